PYTHON ?= python3
VENV ?= .venv
PEERS ?= .venv-peers
BIN := $(VENV)/bin
PYTEST = $(BIN)/pytest --numprocesses 2 --dist loadfile $(TESTS)
LIVE := tests/bidwire/test_live.py
PACKAGES := bidwire scenarios actors solvers protocols

.PHONY: demo test test-all test-pandas2 test-oldest-ray lint docs bench

demo: $(VENV)/.installed
	$(BIN)/bidwire run two-node-duopoly

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not long'

# TESTS='-m long' leaves out what `make test` has run, and TESTS=--no-skips makes a skip a failure.
# Live runs follow the wall clock, so no other test runs beside theirs.
test-all: $(VENV)/.installed-train
	$(PYTEST) --ignore $(LIVE)
	$(BIN)/pytest $(TESTS) $(LIVE)

# The oldest pandas that bidwire accepts, laid over the one that is installed.
test-pandas2: $(VENV)/.installed-dev $(VENV)/pandas2
	PYTHONPATH=$(abspath $(VENV))/pandas2 $(PYTEST) -m 'not long' tests/scenarios tests/actors/test_fuels.py \
		$(addprefix tests/bidwire/test_,from_python.py results.py report.py sweep.py released.py)

$(VENV)/pandas2: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --target $@ --no-deps pandas==2.2.2 pytz

# The oldest Ray that bidwire accepts, likewise.
test-oldest-ray: $(VENV)/.installed-dev $(VENV)/oldest-ray
	PYTHONPATH=$(abspath $(VENV))/oldest-ray $(PYTEST) -m oldest_ray

$(VENV)/oldest-ray: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --target $@ --no-deps ray==2.52.0

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/python docs/generate.py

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
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	$(BIN)/python -m compileall -q $(PACKAGES)
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

# TorchRL is only for a test, in which a second library trains through the environment.
$(VENV)/.installed-train: $(VENV)/.installed-dev
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[train]' torchrl
	touch $@
