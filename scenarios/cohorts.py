"""Large populations of customers, which are checked and stored without a line for each member.

The first member of a cohort stands for all of it. That is right only while nothing in the scenario
tells the members apart. Otherwise the population is spelled out like any other.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any

from actors.runtime.recipes import numbered
from scenarios import limits
from scenarios.places import Fields

KEY = "member_numbers"


class NotAlikeError(Exception):
    """The members of a cohort must be spelled out."""


def first_of(stem: str, numbers: range, entry: Fields) -> Fields:
    return Fields(entry.place, {"id": f"{stem}-{numbers[0]}", KEY: (stem, numbers)})


def size_of(entry: Fields) -> int:
    return len(entry[KEY][1]) if KEY in entry else 1


def parted(entry: Fields, ways: int) -> list[Fields]:
    """A cohort's members dealt out into so many cohorts. One agent stays as it is."""
    if KEY not in entry:
        return [entry]
    stem, numbers = entry[KEY]
    parts = [Fields(entry.place, entry) for _ in numbers[:ways]]
    for turn, part in enumerate(parts):
        part |= first_of(stem, numbers[turn::ways], entry)
    return parts


def singles_out(text: str, stem: str) -> bool:
    """Whether an id or a pattern, or a path that starts with one, may mean only some members."""
    start = f"{stem}-"
    fixed, wild, rest = re.split(r"([*?\[]|$)", text, maxsplit=1)
    if re.match(rf"{re.escape(start)}[0-9]", fixed):
        return True
    means_all = wild == "*" and rest[:1] in ("", ".")
    return bool(wild) and start.startswith(fixed) and not means_all


def check_ids(entries: Mapping[str, Fields]) -> None:
    """Spelling the cohorts out will name an id that is used twice."""
    taken: dict[str, list[range]] = {}
    for entry in entries.values():
        if KEY in entry:
            taken.setdefault(entry[KEY][0], []).append(entry[KEY][1])
    for stem, parts in taken.items():
        if any(singles_out(name, stem) for name, entry in entries.items() if KEY not in entry):
            raise NotAlikeError
        spans = sorted((part[0], part[-1]) for part in parts)
        if all(one[1] < other[0] for one, other in pairwise(spans)):
            continue
        if (last := max(part[-1] for part in parts)) > limits.AGENTS:
            raise NotAlikeError
        marks = bytearray(last + 1)
        for part in parts:
            marks[part.start : part[-1] + 1 : part.step] = b"\1" * len(part)
        if marks.count(1) < sum(map(len, parts)):
            raise NotAlikeError


def stored(stem: str, numbers: range) -> dict[str, Any]:
    """How a resolved scenario and a manifest name a cohort."""
    return {"id": stem, KEY: [numbers[0], numbers[-1], numbers.step]}


def numbers_of(entry: Mapping[str, Any]) -> range:
    first, last, step = entry[KEY]
    return range(first, last + 1, step)


def ids_of(entry: Mapping[str, Any]) -> Iterable[str]:
    """Of the agents that a stored entry stands for."""
    return numbered(entry["id"], numbers_of(entry)) if KEY in entry else (entry["id"],)


def count_of(entries: Iterable[Mapping[str, Any] | str]) -> int:
    return sum(1 if isinstance(e, str) or KEY not in e else len(numbers_of(e)) for e in entries)


def spelled_out(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """An entry for each agent, in order of id."""

    def members(entry: dict[str, Any]) -> Iterator[dict[str, Any]]:
        shared = {key: value for key, value in entry.items() if key != KEY}
        return (shared | {"id": name} for name in ids_of(entry))

    if all(KEY not in entry for entry in entries):
        return entries
    return sorted((one for entry in entries for one in members(entry)), key=lambda one: one["id"])
