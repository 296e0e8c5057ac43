"""What a sweep consists of: a checked scenario for each combination of settings."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from bidwire.running import versions
from scenarios.loader import load_scenario
from scenarios.overrides import Override
from scenarios.places import InputError
from scenarios.schema import Scenario
from scenarios.sources import Source

_MOST_RUNS = 1_000_000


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
        base = self.case.scenario
        return replace(base, header=base.header.model_copy(update={"seed": self.seed}))


@dataclass(frozen=True)
class Design:
    name: str
    varied: list[str]
    cases: list[Case]
    seeds: range

    def runs(self) -> list[Run]:
        return [Run(case, seed) for case in self.cases for seed in self.seeds]

    @property
    def key(self) -> str:
        return _hash(sorted(case.key for case in self.cases))


def design(
    source: Source, fixed: Sequence[Override], vary: Mapping[str, Sequence[Override]], seeds: int
) -> Design:
    """Check every combination, so that a mistake in the last is found before the first runs."""
    if not isinstance(seeds, int) or seeds < 1:
        raise InputError(f"seeds: '{seeds}' will not do: give how many, from 1 up.")
    runs = seeds
    for path, choices in vary.items():
        if path == "seed":
            raise InputError("vary seed: give a number of seeds instead, and set the first.")
        if not choices:
            raise InputError(f"vary {path}: give at least one value.")
        runs *= len(choices)
    if runs > _MOST_RUNS:
        raise InputError(f"this sweep has {runs:,} runs. Keep it to {_MOST_RUNS:,}.")

    cases: dict[str, Case] = {}
    labelled = [zip(choices, _labels(choices), strict=True) for choices in vary.values()]
    for combination in product(*labelled):
        scenario = load_scenario(source, [*fixed, *(override for override, _ in combination)])
        labels = {override.path: label for override, label in combination}
        inputs = [
            hashlib.sha256(scenario.inputs[c]).hexdigest() for c in scenario.references.values()
        ]
        key = _hash([scenario.resolved() | {"seed": None}, sorted(inputs), versions()])
        if key in cases:
            raise InputError(
                f"vary: {describe(cases[key].labels)} and {describe(labels)} are the same "
                "scenario. Remove a value, or vary a setting that no other overwrites."
            )
        cases[key] = Case(key, labels, scenario)
    first = scenario.header.seed
    return Design(scenario.name, list(vary), list(cases.values()), range(first, first + seeds))


def describe(labels: Mapping[str, Any]) -> str:
    return ", ".join(f"{path}={label}" for path, label in labels.items())


def _labels(choices: Sequence[Override]) -> list[Any]:
    """A setting's values for a table: numbers if they all are, and otherwise text."""
    texts = [_text(choice.value) for choice in choices]
    try:
        numbers = [json.loads(text) for text in texts]  # stricter than float: 007 stays text
    except ValueError:
        return texts
    plain = all(type(number) in (int, float) for number in numbers)
    return numbers if plain and len(set(numbers)) == len(set(texts)) else texts


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_text, value)) + "]"
    return "null" if value is None else str(value)


def _hash(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]
