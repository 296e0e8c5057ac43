"""The usual spellings of a date and of a time of day."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from actors.settings import DateOrder

_MONTHS = (  # by their first letters, in English, German and French
    "jan jän", "feb fév", "mar mär mrz", "apr avr", "may mai", "jun juin",
    "jul juil", "aug aoû", "sep", "oct okt", "nov", "dec dez déc",
)  # fmt: skip
_WORD = r"[^\W\d_]{3,9}\.?"
_NTH = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_DATE = (
    r"\d{4}[-/.] ?\d{1,2}[-/.] ?\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?(?:\d{4}|\d\d)"
    rf"|{_NTH}[- /]?{_WORD}[- /,]*(?:\d{{4}}|\d\d)|{_WORD}[- /]{_NTH}[- /,]+(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}[- /]{_WORD}[- /]\d{{1,2}}|\d{{4}}年\d{{1,2}}月\d{{1,2}}日|(?:19|20)\d{{6}}"
)
_CLOCK = (
    r"(?P<hour>\d{1,5})(?:[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]\d+)?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<offset>z|(?:utc|gmt)?[-+][01]\d(?::?[0-5]\d)?|utc)?"
)
_STAMP = re.compile(
    rf"(?:{_WORD},? )??(?P<date>{_DATE})?(?:(?:^|[t_:]|,? (?:at )?){_CLOCK})?"
    r"(?: ?\(?[a-z]{1,4}[tz](?:/[a-z]{3,4})?\)?| ?uhr| ?h)?"  # a zone's letters add nothing sure
)
_RANGE_END = re.compile(r"(?<=:\d\d) ?\u2013.*| (?:-|\u2013|to) .*:.*")
_CLOCK_RANGE = re.compile(r"(\d\d?:\d\d)-\d\d?:\d\d")
_COMPACT = re.compile(r"((?:19|20)\d{6})[t:_ ]?([0-2]\d)([0-5]\d)?(?:[0-5]\d)?(z|[-+]\d{4})?")
_DOTTED_CLOCK = re.compile(r"(?<=\d) (\d\d?)\.(\d\d)(?:\.\d\d)?$")


class Written(NamedTuple):
    """What a cell says of a time. The date stays text until its order is known."""

    date: str | None
    clock: timedelta | None
    offset: timedelta | None  # from UTC


def read_time(cell: str) -> Written | None:
    """None if the cell is no date or time. For a span, its start."""
    if len(cell) > 80:
        return None
    text = _RANGE_END.sub("", " ".join(cell.lower().split()))
    text = _DOTTED_CLOCK.sub(r" \1:\2", text)
    if span := _CLOCK_RANGE.fullmatch(text):
        text = span[1]
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3] or '00'}{compact[4] or ''}"
    found = _STAMP.fullmatch(text)
    if not found or not (found["date"] or found["minute"] or found["half"]):
        return None
    if found["hour"] is None:
        return Written(found["date"], None, None)
    hour = int(found["hour"])
    if hour > (12 if found["half"] else 24 if found["date"] else hour):
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    # To the minute: spreadsheets drift to 00:59:59.
    minutes = int(found["minute"] or 0) + (int(found["second"] or 0) >= 30)
    return Written(found["date"], timedelta(hours=hour, minutes=minutes), _offset(found["offset"]))


@lru_cache(maxsize=4096)
def read_date(text: str, order: DateOrder) -> date | None:
    """The order counts only where the spelling leaves it open."""
    parts = [text[:4], text[4:6], text[6:]] if text.isdecimal() else re.findall(r"\d+", text)
    if len(parts) == 2:
        word = re.findall(r"[^\W\d_]{3,}", text)[-1]
        named = (k for k, names in enumerate(_MONTHS, 1) if word.startswith(tuple(names.split())))
        month = str(next(named, 0))
        year, day = parts if len(parts[0]) == 4 else reversed(parts)
    elif len(parts[0]) == 4 or (order == "year-first" and len(parts[2]) < 4):
        year, month, day = parts
    elif order == "year-first":
        return None
    else:
        day, month, year = parts if order == "day-first" else (parts[1], parts[0], parts[2])
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = date(century + int(year), int(month), int(day))
    except ValueError:
        return None
    return found if 1 < found.year < 9000 else None  # which leaves room to add hours


def _offset(text: str | None) -> timedelta | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return -offset if "-" in text else offset
