"""Which rows of a table make each hour of a run."""

import re
from calendar import isleap
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import pairwise, takewhile
from statistics import mode
from typing import get_args

from actors.settings import DateOrder, TimedFile, suggest
from scenarios.places import InputError
from scenarios.tables.cells import Unusable
from scenarios.tables.clocks import DAY, HOUR, NO_DAY, Moment, jump_at, moments, zones
from scenarios.tables.sheets import UNTITLED, Sheet, header_key
from scenarios.tables.time_columns import Times, find_times, not_hourly, unread_times
from scenarios.tables.timestamps import read_date

BY_POSITION = "none"  # as a `time_column`
_NOTHING, _MINUTE = timedelta(), timedelta(minutes=1)
_ENDS = re.compile(r"(?:^|_|hour|time|interval|period)end(?:e|ing)?(?:$|_|time)")
_OR_BY_POSITION = f"To read a row an hour whatever its time, set `time_column: {BY_POSITION}`."


@dataclass
class Hours:
    """It stops at the first fault, which matters only to a run that gets that far."""

    rows: list[tuple[int, ...]] = field(default_factory=list)  # each hour is their mean
    per_hour: int = 1
    keys: tuple[str, ...] = ()  # the columns that told the time
    start: timedelta | None = None  # of the first row, after midnight
    fault: str | None = None
    notes: list[tuple[int, str]] = field(default_factory=list)  # with the hour that each is about


def by_position(sheet: Sheet) -> Hours:
    return Hours([(row,) for row in range(len(sheet.lines))])


def find_hours(sheet: Sheet, options: TimedFile) -> Hours:
    named = options.time_column and header_key(options.time_column)
    if named == BY_POSITION:
        return by_position(sheet)
    if named and named not in sheet.columns:
        mend = suggest(named, filter(None, sheet.titles))
        raise InputError(f"{sheet.name}: no column is headed '{options.time_column}'. {mend}")
    times = find_times(sheet, named)
    if times is None:
        hours = by_position(sheet)
        if sheet.filled and (doubt := not_hourly(sheet)):
            key, row = doubt
            said = f"'{sheet.columns[key][row]}' is not an hour after the row before"
            mend = "Write the times as 2026-01-31 14:15, so that they can be read"
            fault = f"{sheet.place(row)}: {key}: {said}. {mend}. {_OR_BY_POSITION}"
            return Hours(hours.rows[:row], fault=fault)
        for key in unread_times(sheet):
            said = f"'{key}' holds no times that bidwire knows, so each row was read as an hour"
            hours.notes.append((0, f"{sheet.name}: {said}."))
        return hours
    orders = [options.date_order] if options.date_order else _likeliest_orders(times)
    readings = [_Walk(sheet, times, order, options.time_zone).hours() for order in orders]
    return readings[0] if len(readings) == 1 else _agreed(sheet, times, readings)


def _likeliest_orders(times: Times) -> list[DateOrder]:
    """Those in which most dates exist, and then most follow one another. One of any that agree."""
    texts = list(dict.fromkeys(time.date for time in times.written if time and time.date))
    readings: dict[tuple[object, ...], tuple[tuple[int, int], DateOrder]] = {}
    for order in get_args(DateOrder):
        days = [read_date(text, order) for text in texts]
        in_a_row = sum(bool(a and b and abs(b - a) == DAY) for a, b in pairwise(days))
        readings.setdefault(tuple(days), ((sum(map(bool, days)), in_a_row), order))
    best = max(score for score, _ in readings.values())
    return [order for score, order in readings.values() if score == best]


def _agreed(sheet: Sheet, times: Times, readings: list[Hours]) -> Hours:
    """The hours that are the same whichever way the dates are read."""
    doubt = f"{sheet.place(times.rows[0])}: in '{times.texts[0]}', the day or the month could lead"
    mend = "Set `date_order: day-first` or `month-first`."
    first = readings[0]
    if all(other.rows == first.rows for other in readings):
        first.notes.append((0, f"{doubt}. The hours are the same either way."))
        return first
    hours = zip(*(reading.rows for reading in readings), strict=False)
    shared = [rows[0] for rows in takewhile(lambda rows: len(set(rows)) == 1, hours)]
    return replace(first, rows=shared, fault=f"{doubt}, and the hours depend on it. {mend}")


class _Walk:
    """Down the rows, each of which must come one step after the last."""

    def __init__(self, sheet: Sheet, times: Times, order: DateOrder, zone: str | None) -> None:
        self._sheet, self._times, self._zone = sheet, times, zone
        self._moments = moments(times, order, zone)
        self._is_dated = bool(times.written[0] and times.written[0].date)
        self._changed: set[object] = set()  # the days whose clock change has been met
        gaps = [_elapsed(*pair) for pair in pairwise(self._moments[:13])]
        self._usual = mode(gaps or [HOUR])
        self._step = self._usual if self._usual > _NOTHING and not HOUR % self._usual else HOUR
        self._hours = Hours(per_hour=HOUR // self._step, keys=times.keys)
        self._labels_ends = False

    def hours(self) -> Hours:
        try:
            if self._moments:
                self._begin()
                self._gather()
            if len(self._moments) < len(self._times.rows):
                raise self._no_time(len(self._moments))
        except InputError as fault:
            self._hours.fault = str(fault)
        return self._hours

    def _begin(self) -> None:
        first, last = (self._moments[k].wall - NO_DAY for k in (0, -1))
        text, step = self._times.texts[0], self._step
        if self._usual < _NOTHING and len(self._moments) > 2:
            raise self._fault(1, "the times run backwards. Sort the rows, earliest first.")
        is_counted = self._is_dated and self._times.counts
        self._labels_ends = not is_counted and (
            (first % DAY == step and not last % HOUR)
            or (step < HOUR and bool(_ENDS.search(self._times.keys[-1])))
        )
        start = self._hours.start = (first - step * self._labels_ends) % DAY
        if step < HOUR and start % HOUR:
            raise self._fault(0, f"'{text}' leaves the first hour incomplete. Start at a full one.")
        if self._labels_ends and not self._times.counts:
            self._note(f"starts at '{text}', so each row was read as the period that ends then")
        elif start >= HOUR and (self._is_dated or not self._times.counts):
            self._note(f"starts {start / HOUR:g} h after midnight, which is the run's first hour")

    def _gather(self) -> None:
        hours, group, jump = self._hours, list[int](), _NOTHING
        for k, row in enumerate(self._times.rows[: len(self._moments)]):
            if not group:
                due, jump = jump, _NOTHING
            if k and (found := self._jump(k)):
                # A period that is named by its end shows the new time one row early.
                due, jump = (due, found) if group else (found, _NOTHING)
            group.append(row)
            if len(group) < hours.per_hour:
                continue
            day = f"{self._moments[k].wall:%Y-%m-%d}"
            if due < _NOTHING and hours.rows:
                hours.rows[-1] += tuple(group)
                self._note(f"has 25 hours on {day}: the two that share a time were averaged", -1)
            else:
                if due > _NOTHING and hours.rows:
                    said = "the one that the clock skips is the mean of its neighbours"
                    self._note(f"has 23 hours on {day}: {said}")
                    hours.rows.append((*hours.rows[-1], *group))
                hours.rows.append(tuple(group))
            group = []
        if group and len(self._moments) == len(self._times.rows):
            raise self._fault(-1, "the last hour is incomplete. Add its other rows, or remove it.")

    def _jump(self, k: int) -> timedelta:
        """How far the clock was put forward before row `k`. Any other irregularity is a fault."""
        before, now = self._moments[k - 1 : k + 1]
        jump = now.wall - before.wall - self._step
        is_steady = _elapsed(before, now) == self._step
        if is_steady and (not jump or abs(jump) == HOUR):
            return jump
        if not self._is_dated:
            if jump < _NOTHING and not jump % DAY and now.wall - NO_DAY <= HOUR:
                return _NOTHING  # the count starts again, each day or each week
        elif jump == DAY and _is_leap_day(before.wall + self._step * (not self._labels_ends)):
            self._note(f"leaves out 29 February {now.wall.year}")
            return _NOTHING
        elif None in (before.offset, now.offset) and self._is_clock_change(before, now, jump):
            self._changed.add(now.wall.date())
            return jump
        raise self._irregular(k, jump)

    def _is_clock_change(self, before: Moment, now: Moment, jump: timedelta) -> bool:
        if abs(jump) != HOUR or now.wall.date() in self._changed:
            return False
        wall = before.wall + self._step if jump > _NOTHING else now.wall
        walls = [wall, wall - self._step] if self._labels_ends else [wall]
        if self._times.counts:  # hours numbered from 1 are named by their start or by their end
            walls.append(wall + self._step)
        return any(jump_at(at, zone) == jump for at in walls for zone in zones(self._zone))

    def _irregular(self, k: int, jump: timedelta) -> InputError:
        before, now = self._times.texts[k - 1 : k + 1]
        step = "an hour" if self._step == HOUR else f"{self._step // _MINUTE} minutes"
        mend = "Add the rows that are missing" if jump > _NOTHING else "Give each time one row"
        if abs(jump) == HOUR and self._is_dated and not self._zone:
            mend += ", or if the clocks changed, set `time_zone`"
        return self._fault(k, f"'{now}' is not {step} after '{before}'. {mend}. {_OR_BY_POSITION}")

    def _no_time(self, k: int) -> InputError:
        text = self._times.texts[k]
        if isinstance(text, Unusable):
            return self._fault(k, f"{text}.")
        shown = f"'{text[:60]}'" if text else "an empty value"
        mend = "Write the hours as 0, 1, 2, or as 2026-01-31 14:00, and all in the same way."
        return self._fault(k, f"{shown} is no time. {mend}")

    def _fault(self, k: int, said: str) -> InputError:
        key = self._times.keys[0].replace(UNTITLED, "column ")
        return InputError(f"{self._sheet.place(self._times.rows[k])}: {key}: {said}")

    def _note(self, said: str, shift: int = 0) -> None:
        self._hours.notes.append((len(self._hours.rows) + shift, f"{self._sheet.name} {said}."))


def _elapsed(before: Moment, now: Moment) -> timedelta:
    if before.offset is None or now.offset is None:
        return now.wall - before.wall
    return (now.wall - now.offset) - (before.wall - before.offset)


def _is_leap_day(wall: datetime) -> bool:
    return isleap(wall.year) and (wall.month, wall.day, wall.hour) == (2, 29, 0)
