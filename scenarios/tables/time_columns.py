"""Which of a table's columns tell the time, and what they say in each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

from scenarios.tables.sheets import UNTITLED, Sheet, header_key
from scenarios.tables.timestamps import Written, read_time

_HOURS = re.compile(r"(?:delivery_?)?(?:hour|stunde|heure|hora|uur)(?:_?(?:end|begin|start|of).*)?")
_TIMES = re.compile(r"(?:.*_)?(?:date_?time|time_?stamp|time|date|datum|zeit|uhrzeit|mtu)(?:_.*)?")
_PERIODS = re.compile(r"(?:.*_|settlement)?(?:period|interval|quarter)|hr|he|h|ora")
_ANY_CLOCK = re.compile(r"(?<![\d:])(\d\d?):([0-5]\d)")
_COUNTS_TIME = re.compile(
    r"(?:.*_)?(?:t|time|min|minutes?|sec|seconds?|epoch|start|period|interval|quarter)(?:_.*)?"
)
# The gaps of minutes, seconds or milliseconds, and of a day's quarter- or half-hours.
_WITHIN_AN_HOUR = [{k * unit} for k in (5, 10, 15, 30) for unit in (1, 60, 60_000)] + [
    {1, -95},
    {1, -47},
]
_BARE = {"time", "timestamp", "time_stamp", "datetime", "date_time", "date"}
_DAY_PARTS = ("year", "month", "day")
_SERIAL_ORIGIN, _UNIX_ORIGIN = datetime(1899, 12, 30), datetime(1970, 1, 1)
_IN_AN_HOUR = (60, 3600, 100)  # minutes, seconds, and 0100 for 1:00


class Times(NamedTuple):
    """For each row that is not empty: its number, its time as written, and what that says."""

    keys: tuple[str, ...]  # of the columns
    rows: list[int]
    texts: list[str]
    written: list[Written | None]
    counts: str = ""  # "hours" or "periods", if a number stands for the clock, as so many hours


def heads_times(titles: Sequence[str], below: Sequence[str]) -> bool:
    """Whether a row is the header of a table with times."""
    if not any(titles[1:]):
        return False
    if "hour" in map(str.lower, titles):
        return True
    return not any(map(_is_time, titles[:1])) and any(
        _is_time(cell) or (_is_named(header_key(title)) and _number(cell) is not None)
        for title, cell in zip(titles[:8], below, strict=False)  # times stand at the left
    )


def find_times(sheet: Sheet, named: str | None = None) -> Times | None:
    """The table's times, from the column `named` or else from those that look the part."""
    if not sheet.filled:
        return None
    top = {key: [cells[row] for row in sheet.filled[:3]] for key, cells in sheet.columns.items()}
    keys = [key for key in top if key.startswith(UNTITLED) or not key.startswith("#")]
    keys.sort(key=lambda key: not _is_named(key))
    stamps, dates, clocks, counters = list[str](), list[str](), list[str](), list[str]()
    repeated: list[str] = []
    for key in [named] if named else keys:
        if is_time_column(sheet, key) or key == named or _is_named(key):
            said = [time for time in _column(sheet, key) if time]
            if not any(time.date for time in said):
                is_clock = any(map(_is_time, top[key]))
                is_sure = key == named or key in _BARE - {"date"} or _HOURS.fullmatch(key)
                if said and (is_clock or is_sure):
                    (clocks if is_clock else counters).append(key)
            elif not any(time.clock for time in said):
                # One that stays for longer than a day's quarter-hours is a label: `week_start`.
                if key == named or _is_named(key) or len(said) < 96 * len(set(said)) + 5:
                    dates.append(key)
            elif key == named or len(set(top[key])) > 1 or len(top[key]) == 1:
                stamps.append(key)
            elif key in _BARE and len(set(said)) > 1:  # other such times tell when a row was made
                repeated.append(key)
    if stamps or repeated:
        return _alone(sheet, (stamps or repeated)[0])
    if named and not (dates or clocks or counters):
        return _alone(sheet, named)
    if named and not dates:
        dates = [key for key in keys if key != named and _is_date_column(sheet, key)]
    elif named:
        clocks = [key for key in keys if key != named and _is_clock_column(sheet, key)]
        counters = [key for key in keys if _HOURS.fullmatch(key) and _counts(sheet, key)]
    clocks = [key for key in clocks if key == named or _is_named(key) or len(set(top[key])) > 1]
    days = _alone(sheet, dates[0]) if dates else _from_parts(sheet)
    periods = [key for key in keys if _PERIODS.fullmatch(key) and _counts(sheet, key)]
    within = next(iter(clocks + counters + (periods if days else [])), None)
    if within is None:
        if days and len(set(days.texts)) == 1 and not (named or _is_named(days.keys[0])):
            return None
        return days and _joined(days, None)
    counts = "" if clocks else "hours" if counters and not _PERIODS.fullmatch(within) else "periods"
    times = _with_minutes(sheet, _alone(sheet, within))._replace(counts=counts)
    latest = max((time.clock for time in times.written if time and time.clock), default=timedelta())
    if days and latest <= timedelta(hours=300 if counts == "periods" else 25):
        return _joined(days, times)
    if days and counts == "periods":  # it counts through the whole table
        return _joined(days, None)._replace(keys=days.keys + times.keys)
    return times._replace(keys=times.keys + (days.keys if days else ()))


def is_time_column(sheet: Sheet, key: str) -> bool:
    return any(_is_time(sheet.columns[key][row]) for row in sheet.filled[:2])


def unread_times(sheet: Sheet) -> list[str]:
    """The columns that are headed as times."""
    return [key for key in sheet.columns if key in _BARE or _HOURS.fullmatch(key)]


def not_hourly(sheet: Sheet) -> tuple[str, int] | None:
    """A column that cannot be read as times, and the first row that it shows to be no next hour."""
    for key, column in sheet.columns.items() if len(sheet.columns) > 1 else ():
        if _ANY_CLOCK.search(column[sheet.filled[0]]) and not key.startswith("#"):
            clocks = [_ANY_CLOCK.search(column[row]) for row in sheet.filled]
            minutes = [int(clock[1]) * 60 + int(clock[2]) if clock else 0 for clock in clocks]
            steps = [(later - earlier) % 1440 for earlier, later in pairwise(minutes)]
            if any(steps[:3]) and (wrong := [k for k, step in enumerate(steps) if step != 60]):
                return key, sheet.filled[wrong[0] + 1]
        elif _COUNTS_TIME.fullmatch(key):
            numbers = [_number(column[row]) or 0.0 for row in sheet.filled[:200]]
            gaps = {later - earlier for earlier, later in pairwise(numbers)}
            if gaps in _WITHIN_AN_HOUR:
                return key, sheet.filled[1]
    return None


def _is_named(key: str) -> bool:
    return bool(_HOURS.fullmatch(key) or _TIMES.fullmatch(key))


def _is_time(cell: str) -> bool:
    # A shorter number than 202601311400 is more likely a value.
    return (len(cell) >= 12 or _number(cell) is None) and read_time(cell) is not None


def _is_date_column(sheet: Sheet, key: str) -> bool:
    first = is_time_column(sheet, key) and read_time(sheet.columns[key][sheet.filled[0]])
    return bool(first and first.date and not first.clock)


def _is_clock_column(sheet: Sheet, key: str) -> bool:
    first = is_time_column(sheet, key) and read_time(sheet.columns[key][sheet.filled[0]])
    return bool(first and not first.date)


def _counts(sheet: Sheet, key: str) -> bool:
    """Whether a column starts as a counter does."""
    return [_number(sheet.columns[key][row]) for row in sheet.filled[:2]] in ([0, 1], [1, 2])


def _number(cell: str) -> float | None:
    with suppress(ValueError):
        number = float(cell.replace(",", "."))
        return number if abs(number) < 1e15 else None
    return None


def _alone(sheet: Sheet, key: str) -> Times:
    texts = [sheet.columns[key][row] for row in sheet.filled]
    return Times((key,), sheet.filled, texts, _column(sheet, key))


def _column(sheet: Sheet, key: str) -> list[Written | None]:
    cells = [sheet.columns[key][row] for row in sheet.filled]
    numbers = [number for number in map(_number, cells[:13]) if number is not None]
    step = mode([b - a for a, b in pairwise(numbers)] or [1])
    is_counter = bool(_HOURS.fullmatch(key)) or ("date" not in key and step in (1, 0.5, 0.25))
    in_an_hour = step if step in _IN_AN_HOUR else 1 / 24 if abs(step * 24 - 1) < 0.01 else 1
    # Under a header such as `run_time`, a large number is no date.
    may_be_date = key in _BARE or not _is_named(key) or "date" in key or "stamp" in key

    def read(cell: str) -> Written | None:
        number = _number(cell)
        if number is None:
            return read_time(cell)
        if may_be_date and (compact := read_time(cell)):
            return compact
        if may_be_date and 1e8 < number < 4e12:
            return _moment(_UNIX_ORIGIN, number / (6e4 if number > 1e11 else 60), timedelta())
        if may_be_date and 20_000 < number < 80_000 and not is_counter and step <= 1:
            return _moment(_SERIAL_ORIGIN, number * 1440, None)
        hours = number / in_an_hour
        is_sane = abs(hours) < 1e7
        return Written(None, timedelta(minutes=round(hours * 60)), None) if is_sane else None

    known = {cell: read(cell) for cell in set(cells)}
    return [known[cell] for cell in cells]


def _moment(origin: datetime, minutes: float, offset: timedelta | None) -> Written:
    moment = origin + timedelta(minutes=round(minutes))
    clock = timedelta(hours=moment.hour, minutes=moment.minute)
    return Written(moment.date().isoformat(), clock, offset)


def _from_parts(sheet: Sheet) -> Times | None:
    if not sheet.columns.keys() >= set(_DAY_PARTS):
        return None
    parts = [[sheet.columns[key][row] for key in _DAY_PARTS] for row in sheet.filled]
    texts, years = ["-".join(part) for part in parts], [year for year, _, _ in parts]
    if years != sorted(years) or not read_time(texts[0]):  # a typical year mixes several
        return None
    return Times(_DAY_PARTS, sheet.filled, texts, list(map(read_time, texts)))


def _with_minutes(sheet: Sheet, times: Times) -> Times:
    if "minute" not in sheet.columns or not _HOURS.fullmatch(times.keys[0]):
        return times
    minutes = [sheet.columns["minute"][row] for row in times.rows]
    texts = [f"{hour}:{minute:0>2}" for hour, minute in zip(times.texts, minutes, strict=True)]
    written = list(map(read_time, texts))
    return Times((*times.keys, "minute"), times.rows, texts, written) if written[0] else times


def _joined(days: Times, within: Times | None) -> Times:
    """Dates with the times beside them, if any. A date holds until the next."""
    texts, written = list[str](), list[Written | None]()
    text, day = days.texts[0], days.written[0]
    for k, given in enumerate(days.texts):
        text, day = (given, days.written[k]) if given else (text, day)
        time = within.written[k] if within else Written(None, None, None)
        texts.append(f"{text} {within.texts[k]}" if within else text)
        written.append(time._replace(date=day.date) if time and day and day.date else None)
    if within is None:
        return Times(days.keys, days.rows, texts, written, "periods")
    counts = "" if "minute" in within.keys else within.counts
    return Times(days.keys + within.keys, days.rows, texts, written, counts)
