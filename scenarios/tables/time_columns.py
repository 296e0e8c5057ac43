"""Which of a table's columns tell the time, and what they say in each row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from scenarios.tables.cells import Cells, Indices
from scenarios.tables.sheets import UNTITLED, Sheet, header_key
from scenarios.tables.stamps import DAY, HOUR, Stamps, stored, written
from scenarios.tables.timestamps import read_time

_HOURS = re.compile(r"(?:delivery_?)?(?:hour|stunde|heure|hora|uur)(?:_?(?:end|begin|start|of).*)?")
_TIMES = re.compile(
    r"(?:.*_)?(?:date_?time|time_?stamp|time|date|datum|fecha|zeit|uhrzeit|mtu)(?:_.*)?"
)
_PERIODS = re.compile(r"(?:.*_|settlement|delivery)?(?:periodo?|interval|quarter)|hr|he|h|ora")
_QUARTER = re.compile(r"h(\d\d?) ?q([1-4])", re.IGNORECASE)  # the third of the first hour is H1Q3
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
_SERIAL_1970 = 25_569  # as spreadsheets count days
_IN_AN_HOUR = (60, 3600, 100)  # minutes, seconds, and 0100 for 1:00


class Times(NamedTuple):
    """The rows that are not empty, and what each says of its time."""

    keys: tuple[str, ...]  # of the columns
    rows: Indices
    stamps: Stamps
    counts: str = ""  # "hours" or "periods", if a number stands for the clock, as so many hours
    per_hour: int | None = None  # how many of those periods, if the table says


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
    if not len(sheet.filled):
        return None
    top = {key: [cells[row] for row in sheet.filled[:3]] for key, cells in sheet.columns.items()}
    keys = [key for key in top if key.startswith(UNTITLED) or not key.startswith("#")]
    keys.sort(key=lambda key: not _is_named(key))
    stamps, dates, clocks, counters = list[str](), list[str](), list[str](), list[str]()
    repeated: list[str] = []
    for key in [named] if named else keys:
        if is_time_column(sheet, key) or key == named or _is_named(key):
            said = stamps_of(sheet, key)
            dated = said.day[said.day >= 0]
            if not len(dated):
                is_clock = any(map(_is_time, top[key]))
                is_sure = key == named or key in _BARE - {"date"} or _HOURS.fullmatch(key)
                if said.is_time.any() and (is_clock or is_sure):
                    (clocks if is_clock else counters).append(key)
            elif not (said.clock > 0).any():
                # One that stays for longer than a day's quarter-hours is a label: `week_start`.
                if key == named or _is_named(key) or len(dated) < 96 * len(np.unique(dated)) + 5:
                    dates.append(key)
            elif key == named or len(set(top[key])) > 1 or len(top[key]) == 1:
                stamps.append(key)
            elif key in _BARE and (np.ptp(dated) or np.nanmax(said.clock) > np.nanmin(said.clock)):
                repeated.append(key)  # other such times tell when a row was made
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
    if quarters := next((key for key in keys if _QUARTER.fullmatch(top[key][0])), None):
        return (
            _joined(sheet, days, _quarters(sheet, quarters)) if days else _quarters(sheet, quarters)
        )
    if within is None:
        if days and not np.ptp(days.stamps.day) and not (named or _is_named(days.keys[0])):
            return None
        return days and _joined(sheet, days, None)
    counts = "" if clocks else "hours" if counters and not _PERIODS.fullmatch(within) else "periods"
    times = _subdivided(sheet, _alone(sheet, within)._replace(counts=counts), periods)
    latest = np.nanmax(times.stamps.clock, initial=0)
    if days and latest <= HOUR * (300 if times.counts == "periods" else 25):
        return _joined(sheet, days, times)
    if days and counts == "periods":  # it counts through the whole table
        return _joined(sheet, days, None)._replace(keys=days.keys + times.keys)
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
            clocks = list(map(_ANY_CLOCK.search, column.take(sheet.filled)))
            minutes = [int(clock[1]) * 60 + int(clock[2]) if clock else 0 for clock in clocks]
            steps = [(later - earlier) % 1440 for earlier, later in pairwise(minutes)]
            if any(steps[:3]) and (wrong := [k for k, step in enumerate(steps) if step != 60]):
                return key, int(sheet.filled[wrong[0] + 1])
        elif _COUNTS_TIME.fullmatch(key):
            numbers = [_number(column[row]) or 0.0 for row in sheet.filled[:200]]
            gaps = {later - earlier for earlier, later in pairwise(numbers)}
            if gaps in _WITHIN_AN_HOUR:
                return key, int(sheet.filled[1])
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
    return Times((key,), sheet.filled, stamps_of(sheet, key))


@lru_cache(maxsize=1)
def _read(cells: Cells, key: str) -> Stamps:
    if (times := cells.stamps()) is not None:
        return stored(times)
    texts = cells.texts()
    first = [number for number in map(_number, texts[:13].to_pylist()) if number is not None]
    if not first:
        return written(texts)
    step = mode([b - a for a, b in pairwise(first)] or [1])
    is_counter = bool(_HOURS.fullmatch(key)) or ("date" not in key and step in (1, 0.5, 0.25))
    in_an_hour = step if step in _IN_AN_HOUR else 1 / 24 if abs(step * 24 - 1) < 0.01 else 1
    pointed = pc.replace_substring(texts, ",", ".").to_pandas()
    numbers = np.asarray(pd.to_numeric(pointed, errors="coerce"), float)
    hours = np.where(np.abs(numbers) < 1e7 * in_an_hour, numbers, np.nan) / in_an_hour
    found = Stamps([], np.full(len(hours), -1), np.round(hours * HOUR), np.nan * hours)
    is_text = np.isnan(numbers)
    # Under a header such as `run_time`, a large number is no date.
    if key in _BARE or not _is_named(key) or "date" in key or "stamp" in key:
        unix = (numbers > 1e8) & (numbers < 4e12)
        seconds = numbers[unix] / np.where(numbers[unix] > 1e11, 1000, 1)
        found.put(unix, Stamps.since_1970(np.round(seconds / 60), 0.0))
        serial = (numbers > 20_000) & (numbers < 80_000) & (not is_counter and step <= 1)
        minutes = np.round(numbers[serial] * DAY) - _SERIAL_1970 * DAY
        found.put(serial, Stamps.since_1970(minutes, np.nan))
        is_text |= np.asarray(pc.match_substring_regex(texts, r"^(19|20)\d\d[01]\d[0-3]\d"))
    said = written(texts.take(rows := np.flatnonzero(is_text)))
    found.put(rows[said.is_time], said.take(said.is_time))
    return found


def stamps_of(sheet: Sheet, key: str) -> Stamps:
    return _read(sheet.columns[key].take(sheet.filled), key)


def _from_parts(sheet: Sheet) -> Times | None:
    if not sheet.columns.keys() >= set(_DAY_PARTS):
        return None
    parts = [sheet.columns[key].take(sheet.filled).texts() for key in _DAY_PARTS]
    stamps = written(pc.binary_join_element_wise(*parts, "-"))
    if pc.any(pc.less(parts[0][1:], parts[0][:-1])).as_py() or stamps.day[0] < 0:
        return None  # a typical year mixes several
    return Times(_DAY_PARTS, sheet.filled, stamps)


def _quarters(sheet: Sheet, key: str) -> Times:
    found = map(_QUARTER.fullmatch, sheet.columns[key].take(sheet.filled))
    clock = HOUR * np.array([4 * int(k[1]) - 4 + int(k[2]) if k else np.nan for k in found], float)
    stamps = Stamps([], np.full(len(clock), -1), clock, np.nan * clock)
    return Times((key,), sheet.filled, stamps, "periods", 4)


def _subdivided(sheet: Sheet, hours: Times, counters: list[str]) -> Times:
    """Hours with the minutes, or the numbered intervals, that stand beside them."""
    key = "minute" if "minute" in sheet.columns else next(iter(counters), None)
    if key in (None, *hours.keys) or hours.counts != "hours" or not _HOURS.fullmatch(hours.keys[0]):
        return hours
    numbers, clock = sheet.floats(key or "")[hours.rows], hours.stamps.clock
    both = hours._replace(keys=(*hours.keys, key or ""))
    if key == "minute" and not np.isnan(numbers[0]):
        return both._replace(stamps=hours.stamps._replace(clock=clock + numbers), counts="")
    if (count := np.nanmax(numbers) + 1 - numbers[0]) not in (2, 4, 12) or clock[1] != clock[0]:
        return hours
    first = HOUR * (np.nanmin(clock) >= HOUR)
    numbered = (clock - first) * count + HOUR * (numbers + 1 - numbers[0])
    return Times(both.keys, both.rows, hours.stamps._replace(clock=numbered), "periods", int(count))


def _joined(sheet: Sheet, days: Times, within: Times | None) -> Times:
    """Dates with the times beside them, if any. A date holds until the next."""
    places, is_given = (
        np.arange(len(days.rows)),
        sheet.columns[days.keys[-1]].is_filled()[days.rows],
    )
    day = days.stamps.day[np.maximum.accumulate(places * is_given)]
    if within is None:
        return Times(
            days.keys,
            days.rows,
            Stamps(days.stamps.dates, day, np.full(len(day), np.nan), days.stamps.offset),
            "periods",
        )
    own = within.stamps
    clock = np.where(day < 0, np.nan, own.clock)
    stamps = Stamps(days.stamps.dates, np.where(own.is_time, day, -1), clock, own.offset)
    return within._replace(keys=days.keys + within.keys, stamps=stamps)
