"""A table's timeline: by its times, or by its rows' positions if it has none."""

from dataclasses import replace
from itertools import pairwise
from typing import get_args

import numpy as np

from actors.clock import Clock
from actors.settings import DateOrder, TimedFile, suggest
from scenarios.places import InputError
from scenarios.tables.sheets import Sheet, header_key
from scenarios.tables.stamps import HOUR
from scenarios.tables.time_columns import Times, find_times, not_hourly, unread_times
from scenarios.tables.timelines import Timeline
from scenarios.tables.timestamps import read_date
from scenarios.tables.walk import BY_POSITION, OR_BY_POSITION, Walk


def by_position(sheet: Sheet, options: TimedFile, clock: Clock) -> Timeline:
    found = Timeline.by_position(len(sheet.lines), options.minutes or clock.minutes)
    if clock.minutes != HOUR and not options.minutes:
        said = f"has no times, so each of its {len(sheet.lines):,} rows was read as one period"
        mend = f"of {clock.minutes} minutes. If a row is an hour, set `minutes: 60`."
        found.notes.append((0, f"{sheet.name} {said} {mend}"))
    return found


def find_timeline(
    sheet: Sheet, options: TimedFile, clock: Clock, blank: tuple[int, ...] = ()
) -> Timeline:
    """The rows in `blank` are left out: they are empty, at a time that the clock skips."""
    named = options.time_column and header_key(options.time_column)
    if named == BY_POSITION:
        return by_position(sheet, options, clock)
    if named and named not in sheet.columns:
        mend = suggest(named, filter(None, sheet.titles))
        raise InputError(f"{sheet.name}: no column is headed '{options.time_column}'. {mend}")
    if (times := find_times(sheet, named)) is None:
        return _without_times(sheet, options, clock)
    if options.minutes:
        mend = f"Remove it, or set `time_column: {BY_POSITION}` too."
        raise InputError(f"{sheet.name} has times, so `minutes` does not apply. {mend}")
    orders = [options.date_order] if options.date_order else likeliest_orders(times)
    walks = [Walk(sheet, times, order, options, clock, blank) for order in orders]
    return walks[0].timeline if len(walks) == 1 else _agreed(walks)


def _without_times(sheet: Sheet, options: TimedFile, clock: Clock) -> Timeline:
    found = by_position(sheet, options, clock)
    if len(sheet.filled) and not options.minutes and (doubt := not_hourly(sheet)):
        key, row = doubt
        said = f"'{sheet.columns[key][row]}' is not an hour after the row before"
        mend = "Write the times as 2026-01-31 14:15, so that they can be read"
        fault = f"{sheet.place(row)}: {key}: {said}. {mend}. {OR_BY_POSITION}"
        return replace(Timeline.by_position(row, clock.minutes), fault=fault)
    for key in unread_times(sheet):
        each = "an hour" if (options.minutes or clock.minutes) == HOUR else "a period"
        said = f"bidwire cannot read the column '{key}' as times, so each row was read as {each}"
        found.notes.append((0, f"{sheet.name}: {said}."))
    return found


def likeliest_orders(times: Times) -> list[DateOrder]:
    """Those in which most dates exist, and then most follow one another. One of any that agree."""
    dates, places = times.stamps.dates, times.stamps.day
    texts = [dates[k] for k in places[np.diff(places, prepend=-1) != 0].tolist() if k >= 0]
    readings: dict[tuple[object, ...], tuple[tuple[int, int], DateOrder]] = {}
    for order in get_args(DateOrder):
        days = [read_date(text, order) for text in dict.fromkeys(texts)]
        in_a_row = sum(bool(a and b and abs((b - a).days) == 1) for a, b in pairwise(days))
        readings.setdefault(tuple(days), ((sum(map(bool, days)), in_a_row), order))
    best = max(score for score, _ in readings.values())
    return [order for score, order in readings.values() if score == best]


def _agreed(walks: list[Walk]) -> Timeline:
    """The rows that hold at the same times whichever way the dates are read."""
    doubt = (
        f"{walks[0].place(0)}: in '{walks[0].text(0)}', either the day or the month could come "
        "first"
    )
    first, *others = readings = [walk.timeline for walk in walks]
    fitting = [own for own in readings if own.is_matched and own.begins[0] <= 0 < own.end]
    if len(fitting) == 1:
        fitting[0].notes.append(
            (0, f"{doubt}. The date was read in the order that fits the scenario's `start`.")
        )
        return fitting[0]
    if all(map(first.is_like, others)):
        first.notes.append((0, f"{doubt}. The hours are the same either way."))
        return first
    count = min(len(own.rows) for own in readings)
    differs = np.any([own.begins[:count] != first.begins[:count] for own in others], axis=0)
    shared = slice(np.append(differs, True).argmax())
    mend = "Set `date_order: day-first` or `month-first`."
    parts = first.rows[shared], first.begins[shared], first.lengths[shared]
    return Timeline(
        *parts, first.keys, fault=f"{doubt}, and the two readings give different hours. {mend}"
    )
