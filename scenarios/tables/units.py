"""The units that headers name, and what they come to in bidwire's own."""

import re
from unicodedata import normalize

from actors.settings import Measure

FACTORS = {
    **{
        f"{size}W{h}": x
        for size, x in (("", 1e-6), ("k", 1e-3), ("M", 1.0), ("G", 1e3))
        for h in ("", "h")
    },
    **{"%": 0.01, "/MWh": 1.0, "/kWh": 1000.0, "ct/kWh": 10.0},
}
_POWER = re.compile(r"(?<![a-z0-9/])([kmg]wh?|(?<=[(\[_])wh?(?=[)\]]|$))(?:_?el?)?(?![a-z0-9/])")
_PER_KWH = re.compile(r"(?:(?<![a-z])(ct|cents?|c|p|pence)|\N{CENT SIGN}()|)[ _]?(?:/|per)[ _]?kwh")
_RATE = re.compile(r"(?:/|per)[ _]?[kmg]?wh?(?![a-z])")
_SHARE = re.compile(r"%|(?<![a-z])(?:percent|pct)(?![a-z])")
_BRACKETS = re.compile(r"\s*[(\[].*[)\]]\s*$")
_OTHER_UNITS = ("h", "eur", "usd", "gbp", "€", "$", "£", "t", "kg", "pu", "p.u.")
_SUFFIX = re.compile(r"[ _,]+(?:in[ _])?(?:%|[kmg]wh?|(?:\S*?[ _]?(?:/|per[ _])[km]wh))$")


def is_unit(cell: str) -> bool:
    text = cell.lower()
    return len(text) < 40 and bool(
        _POWER.search(text)
        or _RATE.search(text)
        or _SHARE.search(text)
        or (_BRACKETS.match(text) and not re.search(r"\d", text))
        or text in _OTHER_UNITS
    )


def is_energy(unit: str | None) -> bool:
    return unit is not None and unit.endswith("h") and "/" not in unit


def unit_in(header: str, measure: Measure | None) -> str | None:
    """The unit that a header names, if it is one of that measure."""
    text = header.lower()
    if measure == "power" and not _RATE.search(text) and (found := _POWER.findall(text)):
        return next(unit for unit in FACTORS if unit.lower() == found[-1])
    if measure == "price" and (rate := _PER_KWH.search(text)):
        return "/kWh" if rate.lastindex is None else "ct/kWh"
    return "%" if measure == "share" and _SHARE.search(text) else None


def without_unit(header: str) -> str:
    """`Capacity (MW)` and `capacity_mw` are both about the capacity."""
    return _SUFFIX.sub("", _BRACKETS.sub("", normalize("NFKC", header).lower()))
