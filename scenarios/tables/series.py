"""A column's numbers: row by row, or as one for each period of a run."""

import math
import re
from array import array
from itertools import pairwise

import numpy as np
from pydantic import FiniteFloat, TypeAdapter, ValidationError

from actors.clock import Clock
from actors.settings import Check, Column, SettingError, Wanted
from scenarios.places import InputError
from scenarios.problems import sentence
from scenarios.tables import units
from scenarios.tables.cells import Indices, Unusable
from scenarios.tables.sheets import Sheet, header_key
from scenarios.tables.stamps import HOUR
from scenarios.tables.timelines import MISSING, Shares, Timeline
from solvers.programme import Floats

_FINITE = TypeAdapter(FiniteFloat).validate_python
_GAP = re.compile(r"|-+|\u2013|#?n/?[ae]|n\.a\.|nan|null|none|missing", re.IGNORECASE)
SKIP = "skip"  # a `fill` that no scenario can name: a gap stays NaN
_FILLS = {
    "previous": "the previous value",
    "linear": "a straight line between the neighbouring values",
    "zero": "0",
}


def numbers(sheet: Sheet, header: str, rows: range | Indices, check: Check) -> tuple[float, ...]:
    values, cells = [], sheet.numbers(header_key(header)) if len(rows) else ()
    for row in rows:
        try:
            values.append(check(cells[row]))
        except ValidationError as error:
            if isinstance(cells[row], Unusable):
                raise InputError(f"{sheet.place(row)}: {cells[row]}.") from None
            fault = sentence(header, error.errors()[0])
            raise InputError(f"{sheet.place(row)}: {fault}") from None
    return tuple(values)


def gaps_in(sheet: Sheet, key: str, values: Floats) -> tuple[int, ...]:
    """The rows whose cell is empty, or says that there is no value."""
    rows = np.flatnonzero(np.isnan(values))
    cells = zip(rows.tolist(), sheet.columns[key].take(rows), strict=True)
    return tuple(row for row, cell in cells if _GAP.fullmatch(cell))


class Reading:
    """One column, on its way to a value for each period."""

    def __init__(
        self, sheet: Sheet, timeline: Timeline, column: Column, wanted: Wanted, clock: Clock
    ) -> None:
        self._sheet, self._timeline, self._column = sheet, timeline, column
        self._wanted, self._clock, self._key = wanted, clock, header_key(column.column)

    def values(self, given: Floats, gaps: tuple[int, ...], needed: int) -> "array[float]":
        """`given` has a number for each row of the sheet. The run has `needed` periods."""
        timeline, minutes = self._timeline, self._clock.minutes
        origin, count = self._extent(needed)
        shares = timeline.shares(minutes, count, origin)
        is_used = np.zeros(len(timeline.rows), bool)
        is_used[shares.places] = True
        used, (factor, is_energy) = np.flatnonzero(is_used), self._conversion(count)
        rows = self._filled(np.append(given, np.nan)[timeline.rows], gaps, used)
        per_hour = HOUR / timeline.lengths if is_energy else np.ones(len(rows))
        unread = used[np.isnan(rows[used]) & ~np.isin(timeline.rows[used], [MISSING, *gaps])]
        numbers(self._sheet, self._column.column, timeline.rows[unread[:1]], _FINITE)  # it says why
        self._check_rows(rows, used, factor * np.minimum(per_hour, 1))
        with np.errstate(over="ignore"):
            found = _means(rows, per_hour, shares) * factor
        for period in found.argmin(), found.argmax():
            try:
                self._wanted.check(float(found[period]))
            except ValidationError:
                fault = (
                    "this period's rows add up to more than the setting allows. Check the `unit`"
                )
                place = self._place(shares.places[shares.bounds[period]])
                raise InputError(f"{place}: {self._column.column}: {fault}.") from None
        self._say_what_was_done(used, origin + count * minutes, is_energy)
        return array("d", np.roll(found, round(origin / minutes)).tobytes())

    def _extent(self, needed: int) -> tuple[float, int]:
        """From when periods are read, and how many. A table that repeats is read whole."""
        timeline, clock, sheet = self._timeline, self._clock, self._sheet
        first = float(timeline.begins[0]) if len(timeline.rows) else 0.0
        origin = math.ceil(first / clock.minutes) * clock.minutes if self._column.repeat else 0
        has = max(0, int((timeline.end - origin) // clock.minutes))
        is_short = has < needed or first > 0
        if timeline.fault and (self._wanted.is_whole or is_short or origin):
            raise InputError(timeline.fault)
        if self._column.repeat and has:
            return origin, has if origin or self._wanted.is_whole else min(has, needed)
        if is_short and timeline.is_matched:
            date, mend = clock.date, "run fewer rounds"
            has_it, needs = (
                f"ends at {date(timeline.end)}",
                f"goes on until {date(needed * clock.minutes)}",
            )
            if first > 0:
                has_it, needs = f"starts at {date(first)}", f"starts at {date(0)}"
                mend = "check its `time_zone`, start later"
            fault = f"{sheet.name} {has_it}, but the run {needs}"
            raise SettingError(f"{fault}. Add rows, {mend}, or add `repeat: true`")
        periods = "hours" if clock.minutes == HOUR else f"periods of {clock.minutes} minutes"
        said = f"{sheet.name} has {len(sheet.lines)} rows"
        if has != len(sheet.lines) and not timeline.fault:
            said += f", which make {has} {periods}"
        if is_short:
            need, fewer = (
                ("it needs", "") if self._wanted.hours else ("the run has", ", run fewer rounds")
            )
            if clock.start:
                said += f" and ends at {clock.date(timeline.end)}"
                periods += f" and goes on until {clock.date(needed * clock.minutes)}"
            if not timeline.keys and clock.minutes != HOUR and not self._column.minutes:
                fewer += ", say how long a row lasts with `minutes`"
            mend = f"Add rows{fewer}, or add `repeat: true`"
            raise SettingError(f"{said}, but {need} {needed} {periods}. {mend}")
        return 0.0, has if self._wanted.is_whole else needed

    def _conversion(self, count: int) -> tuple[float, bool]:
        """The factor to the setting's unit, and whether the values are energy."""
        column, title = self._column, self._sheet.title(self._key)
        headed, said = units.unit_in(title, self._wanted.measure), f"{self._sheet.name}: '{title}'"
        unit, factor = column.unit or headed, units.FACTORS[headed] if headed else 1.0
        if column.unit and headed not in (None, column.unit):
            self._sheet.note(f"{said} was read in {unit}, as its `unit` says, and not in {headed}.")
        elif factor != 1 and not column.unit:
            # A scale that is nearer to the conversion than to 1 was surely meant as that.
            if abs(math.log(column.scale / factor)) < abs(math.log(column.scale)):
                mend = "To apply both the conversion and the `scale`, set `unit` too."
                self._sheet.note(
                    f"{said} is in {unit}, and bidwire assumed that its `scale` already converts "
                    f"that unit. {mend}"
                )
                return column.scale, units.is_energy(unit)
            self._sheet.note(
                f"{said} is in {unit}, so its {count:,} values were multiplied by {factor:g}."
            )
        return column.scale * (units.FACTORS[unit] if unit else 1.0), units.is_energy(unit)

    def _filled(self, values: Floats, gaps: tuple[int, ...], used: Indices) -> Floats:
        timeline, rule = self._timeline, self._column.fill
        is_gap = (timeline.rows == MISSING) | np.isin(timeline.rows, gaps)
        if not (count := is_gap[used].sum()):
            return values
        if rule == SKIP:
            self._sheet.note(f"{self._sheet.name}: {count:,} missing prices were left out.")
            return values
        known = np.flatnonzero(~is_gap)
        if rule == "zero":
            values[is_gap] = 0.0
        elif rule == "linear" and len(known):
            times = timeline.begins
            values[is_gap] = np.interp(times[is_gap], times[known], values[known], np.nan, np.nan)
        elif rule == "previous":
            values = values[np.maximum.accumulate(np.arange(len(values)) * ~is_gap)]
        if len(left := used[is_gap[used] & np.isnan(values[used])]):
            row = timeline.rows[left[0]]
            cell = "" if row == MISSING else self._sheet.columns[self._key][row]
            fault = f"It is '{cell}'" if cell else "It is empty"
            mend = "Write a number such as 12.5, or fill gaps by a rule such as `fill: linear`"
            if rule:
                after = " and a value after it" * (rule == "linear")
                mend = f"`fill: {rule}` needs a value before the gap{after}"
            raise InputError(
                f"{self._place(left[0])}: `{self._column.column}` must be a number. {fault}. "
                f"{mend}."
            )
        said = f"{count:,} missing value{'s' * int(count > 1)} of '{self._column.column}'"
        self._sheet.note(f"{self._sheet.name}: bidwire filled {said} with {_FILLS[rule or '']}.")
        return values

    def _check_rows(self, values: Floats, used: Indices, factors: Floats) -> None:
        """Limits hold for all if they do for the extremes. If not, find the first at fault."""
        check, rows = self._wanted.check, self._timeline.rows
        with np.errstate(over="ignore"):
            scaled = (values * factors)[used]
        try:
            check(float(scaled.min())), check(float(scaled.max()))
        except ValidationError:
            cells = self._sheet.numbers(self._key)
            for place, value in zip(used.tolist(), scaled.tolist(), strict=True):
                try:
                    check(value if math.isfinite(value) else _FINITE(cells[rows[place]]) * math.inf)
                except ValidationError as error:
                    cell = cells[rows[place]]
                    fault = (
                        f"{cell}."
                        if isinstance(cell, Unusable)
                        else sentence(self._column.column, error.errors()[0])
                    )
                    raise InputError(f"{self._place(place)}: {fault}") from None

    def _place(self, place: int) -> str:
        return self._sheet.place(self._timeline.rows[: place + 1].max())

    def _say_what_was_done(self, used: Indices, end: float, is_energy: bool) -> None:
        sheet, minutes = self._sheet, self._clock.minutes
        for note in (note for time, note in self._timeline.notes if time < end):
            sheet.note(note)
        if sheet.doubt:
            sheet.note(
                f"{sheet.name}: no row has a cell under the last header, '{sheet.titles[-1]}'."
            )
        lengths = self._timeline.lengths[used]
        if len(finer := lengths[lengths < minutes]):
            each = f"{minutes / finer[0]:g} rows {'an hour' if minutes == HOUR else 'a period'}"
            done = "summed" if is_energy else "averaged"
            sheet.note(f"{sheet.name} has {each}, which were {done} ({len(finer):,} rows).")
        if coarser := int((lengths > minutes).sum()):
            done = "spread over" if is_energy else "repeated in"
            rows = f"{coarser:,} rows that are" if coarser > 1 else "1 row that is"
            sheet.note(f"{sheet.name} has {rows} longer than a period, each {done} its periods.")


def _means(values: Floats, per_hour: Floats, shares: Shares) -> Floats:
    """Each period's weighted mean. The sums are exact, so that the rows' order leaves no trace."""
    places, weights, bounds = shares
    firsts, counts = bounds[:-1], np.diff(bounds)
    if len(places) == len(firsts):
        return values[places] * per_hour[places]
    weights = weights / np.repeat(weights[firsts], counts)
    rates = per_hour[places] / np.repeat(per_hour[places[firsts]], counts)
    terms = (values[places] * weights * rates).tolist()
    try:
        sums = [math.fsum(terms[first:end]) for first, end in pairwise(bounds.tolist())]
    except OverflowError:
        sums = np.add.reduceat(terms, firsts).tolist()
    means: Floats = sums / (np.add.reduceat(weights, firsts) / per_hour[places[firsts]])
    return means
