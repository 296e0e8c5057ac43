PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(VENV)/bin
PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadfile $(TESTS)
PIP := $(BIN)/python -m pip install --quiet
OLDEST := $(BIN)/python .ci/oldest.py
LIVE := tests/bidwire/test_live.py
PACKAGES := bidwire scenarios actors solvers protocols

.PHONY: demo test test-all test-oldest lint docs pictures bench

demo: $(VENV)/.installed
	$(BIN)/bidwire run two-node-duopoly

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not long'

# TESTS='-m long' leaves out what `make test` has run, and TESTS=--no-skips makes a skip a failure.
# Live runs follow the wall clock, so no other test runs beside theirs.
test-all: $(VENV)/.installed-train
	$(PYTEST) --ignore $(LIVE)
	$(BIN)/pytest $(TESTS) $(LIVE)

# The oldest version of each dependency that pyproject.toml allows, laid over the installed one.
test-oldest: $(VENV)/oldest/.installed
	PYTHONPATH=$(abspath $(VENV))/oldest/site-packages $(PYTEST) -m 'not (long or newest) or oldest'

# The extra `train` comes without its own dependencies, so that PyTorch is not installed twice.
$(VENV)/oldest/.installed: $(VENV)/.installed-train
	rm -rf $(@D)
	$(PIP) --target $(@D)/site-packages $$($(OLDEST)) $$($(OLDEST) pypsa rl)
	$(PIP) --target $(@D)/site-packages --no-deps $$($(OLDEST) train)
	touch $@

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/python -m docs.generate
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

pictures: $(VENV)/.installed-train
	$(BIN)/python -m docs.tools.pictures $(PAGES)

bench: $(VENV)/.installed-dev $(PEERS)/.installed
	PEERS=$(PEERS)/bin/python $(BIN)/python -m benchmarks.bench $(ROWS)

$(PEERS)/.installed: benchmarks/peers/requirements.txt
	$(PYTHON) -m venv $(PEERS)
	$(PEERS)/bin/python -m pip install --quiet --requirement $<
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bidwire needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Compiled bytecode shortens the start of every Ray actor.
$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(PIP) --constraint constraints.txt --editable '.[dev]'
	touch $@

# TorchRL is only for a test, in which a second library trains through the environment.
$(VENV)/.installed-train: $(VENV)/.installed-dev
	$(PIP) --constraint constraints.txt --editable '.[train]' torchrl
	touch $@
