"""The units of the built-in settings, as their schema gives them."""

import re
from collections.abc import Iterator
from functools import cache

from actors import kinds
from actors.settings import Settings

_UNITS = {
    r"\bper MWh\b": "currency/MWh",
    r"\bper MW and hour\b": "currency/MW/h",
    r"\bin MW\b": "MW",
    r"\bin MWh\b": "MWh",
    r"\bin ms\b": "ms",
}


def unit_of(setting: str) -> str | None:
    """The unit that a setting's description names, as in "The greatest output, in MW"."""
    return _units().get(setting)


@cache
def _units() -> dict[str, str]:
    tables = kinds.AGENTS, kinds.LEARNERS
    own = [kinds.find(kind, table).Settings for table in tables for kind in table]
    return {
        field.serialization_alias or name: unit
        # Of settings with one name, that of the first kind of agent counts.
        for model in (*_descendants(Settings), *own[::-1])
        for name, field in model.model_fields.items()
        for pattern, unit in _UNITS.items()
        if re.search(pattern, " ".join((field.description or "").split()))
    }


def _descendants(model: type[Settings]) -> Iterator[type[Settings]]:
    for child in model.__subclasses__():
        yield child
        yield from _descendants(child)
