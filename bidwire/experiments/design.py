"""What a sweep consists of: a checked scenario for each combination of settings."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

from bidwire.placing import versions
from bidwire.window import learners, measured_rounds
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source

_MOST_RUNS = 1_000_000
_NUMBER = re.compile(r"[-+]?(?!0\d)(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")  # 007 stays text


class Case(NamedTuple):
    """One combination. `key` is a hash of all that decides its results, but for the seed."""

    key: str
    labels: dict[str, Any]
    scenario: Scenario


class Run(NamedTuple):
    case: Case
    seed: int

    @property
    def folder(self) -> str:
        return f"runs/{self.case.key}-seed-{self.seed}"

    def scenario(self) -> Scenario:
        return self.case.scenario.changed(seed=self.seed)


@dataclass(frozen=True)
class Design:
    name: str
    varied: list[str]
    cases: list[Case]
    seeds: range

    def runs(self) -> list[Run]:
        return [Run(case, seed) for case in self.cases for seed in self.seeds]

    @property
    def measured(self) -> str:
        """How each run is summed up, in words."""
        measures = dict.fromkeys(case.scenario.header.measure for case in self.cases)
        each = (f"{m.statistic} of its last {m.last_rounds:,} rounds" for m in measures)
        return f"Each run counts as the {', or the '.join(each)}.".replace(
            "last 1 rounds", "last round"
        )

    @property
    def key(self) -> str:
        return _hash(sorted(case.key for case in self.cases))


def design(
    source: Source, fixed: Sequence[Override], vary: Mapping[str, Sequence[Override]], seeds: int
) -> Design:
    """Check every combination, so that a mistake in the last is found before the first runs."""
    if not isinstance(seeds, Integral) or seeds < 1:
        raise InputError(f"`seeds` must be the number of seeds, 1 or more. It is '{seeds}'.")
    runs = seeds
    for path, choices in vary.items():
        if path == "seed":
            raise InputError(
                "vary seed: the seed cannot be varied like a setting. Give the number of seeds "
                "with --seeds, and set `seed` to choose the first seed."
            )
        if not choices:
            raise InputError(f"vary {path}: give at least one value.")
        runs *= len(choices)
    if runs > _MOST_RUNS:
        raise InputError(
            f"this sweep has {runs:,} runs, and the limit is {_MOST_RUNS:,}. Use fewer values or "
            "seeds."
        )

    labelled = [zip(choices, _labels(choices), strict=True) for choices in vary.values()]
    loaded = [
        (
            {o.path: label for o, label in chosen},
            load_scenario(source, [*fixed, *(o for o, _ in chosen)]),
        )
        for chosen in product(*labelled)
    ]
    # If one combination learns, all are measured as learners are, or they could not be compared.
    learning = any(learners(scenario.resolved, scenario.plugins) for _, scenario in loaded)
    cases: dict[str, Case] = {}
    for labels, scenario in loaded:
        scenario = _with_window(scenario, learning)
        tables = {
            c: hashlib.sha256(scenario.inputs[c]).hexdigest() for c in scenario.references.values()
        }
        key = _hash([scenario.resolved | {"seed": None}, tables, versions()])
        if key in cases:
            raise InputError(
                f"vary: {describe(cases[key].labels)} and {describe(labels)} are the same "
                "scenario. Remove a value, or vary a setting that no other setting overwrites."
            )
        cases[key] = Case(key, labels, scenario)
    first = scenario.header.seed
    return Design(scenario.name, list(vary), list(cases.values()), range(first, first + seeds))


def _with_window(scenario: Scenario, learning: bool) -> Scenario:
    header = scenario.header
    last = len(measured_rounds(header.model_dump(), header.rounds, learning))
    measure = header.measure.model_copy(update={"last_rounds": last})
    return scenario.changed(measure=measure)


def describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{path}={label}" for path, label in labels.items())


def _labels(choices: Sequence[Override]) -> list[Any]:
    """A setting's values for a table: numbers if they all are, and otherwise text."""
    texts = [_text(choice.value) for choice in choices]
    if not all(_NUMBER.fullmatch(text) for text in texts):
        earlier = [texts[:place].count(text) for place, text in enumerate(texts)]  # of classes
        return [f"{t} ({n + 1})" if n else t for t, n in zip(texts, earlier, strict=True)]
    numbers = [int(text) if text.lstrip("+-").isdecimal() else float(text) for text in texts]
    return numbers if len(set(numbers)) == len(set(texts)) else texts


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_text, value)) + "]"
    if isinstance(value, type):
        return value.__name__
    return "null" if value is None else str(value)


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]
