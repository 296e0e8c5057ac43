"""From a table's times to its timeline: down the rows, each of which must follow the last."""

import re
from calendar import isleap
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from statistics import mode

import numpy as np

from actors.clock import Clock
from actors.settings import DateOrder, TimedFile
from scenarios import limits
from scenarios.places import InputError
from scenarios.tables import clocks
from scenarios.tables.cells import Unusable
from scenarios.tables.sheets import UNTITLED, Sheet
from scenarios.tables.stamps import DAY, HOUR
from scenarios.tables.time_columns import Times
from scenarios.tables.timelines import MISSING, Timeline
from solvers.programme import Floats

BY_POSITION = "none"  # as a `time_column`
_ENDS = re.compile(r"(?:^|_|hour|time|interval|period)end(?:e|ing)?(?:$|_|time)")
OR_BY_POSITION = (
    f"To ignore the times and read each row as one period, set `time_column: {BY_POSITION}`."
)
_ZONES = {  # that a header can name. CET alone may or may not have summer time
    r"(?<![a-z])(?:utc|gmt)(?![a-z+-])": "UTC",
    "cet/cest": "Europe/Berlin",
    "eet/eest": "Europe/Athens",
    "wet/west": "Europe/Lisbon",
}
_STEADY = 3  # equal gaps, after which a table is taken to have changed its step


class Walk:
    """With a `start`, rows lie where their dates say. Without, the first opens the run."""

    def __init__(
        self,
        sheet: Sheet,
        times: Times,
        order: DateOrder,
        options: TimedFile,
        clock: Clock,
        blank: tuple[int, ...],
    ) -> None:
        self._sheet, self._times, self._options, self._clock = sheet, times, options, clock
        self._is_dated = bool(times.stamps.day[0] >= 0)
        self._is_matched = self._is_dated and clock.start is not None
        self.timeline = replace(
            Timeline.by_position(0, HOUR), keys=times.keys, is_dated=self._is_dated
        )
        self._zone = self._find_zone()
        self._wall, self._offset = clocks.moments(times, order, self._zone)
        self._places = np.arange(len(self._wall))  # among the rows that have times
        self._is_broken = len(self._wall) < len(times.rows)
        self._leave_out(blank)
        try:
            if len(self._wall):
                self._walk()
            if self._is_broken:
                raise self._no_time(len(self._wall))
        except InputError as fault:
            self.timeline.fault = str(fault)

    def text(self, k: int) -> str:
        cells = [self._sheet.columns[key][self._row(k)] for key in self._times.keys]
        return cells[0] if len(cells) == 1 else " ".join(cells).strip()

    def place(self, k: int) -> str:
        return self._sheet.place(self._row(k))

    def _row(self, k: int) -> int:
        beyond = self._places.max(initial=-1) + 1
        return int(self._times.rows[self._places[k] if k < len(self._places) else beyond])

    def _find_zone(self) -> str | None:
        if self._options.time_zone or not self._is_matched:
            return self._options.time_zone or self._clock.zone
        for pattern, zone in _ZONES.items() if np.isnan(self._times.stamps.offset[0]) else ():
            if re.search(pattern, " ".join(self._times.keys)):
                self._note(f"has its times in {zone}, as its header says", -np.inf)
                return zone
        return self._clock.zone

    def _leave_out(self, blank: tuple[int, ...]) -> None:
        """Some exports keep an empty row for the hour that the clock skips."""
        is_naive = np.isnan(self._offset) & self._is_dated & ("utc" not in self._times.keys[0])
        known = [] if self._is_matched and not self._zone else clocks.zones(self._zone)
        nights = np.flatnonzero(is_naive & (self._wall % DAY < 4 * HOUR))
        unreal = [
            nights[np.isnan(clocks.offsets_of(self._wall[nights], zone.key))] for zone in known
        ]
        rows = {int(self._times.rows[k]): k for own in unreal for k in own}
        self.timeline.doubtful, skipped = frozenset(rows), [rows[row] for row in blank]
        self._wall, self._offset = np.delete(self._wall, skipped), np.delete(self._offset, skipped)
        self._places = np.delete(self._places, skipped)

    def _walk(self) -> None:
        gaps = np.diff(self._wall - np.nan_to_num(self._offset))[:12].tolist()
        usual = mode(gaps or [DAY if self._is_matched and self._has_only_dates() else HOUR])
        if usual < 0 and len(self._wall) > 2:
            raise self._fault(1, "the times run backwards. Sort the rows, earliest first.")
        self._is_daily = self._is_matched and usual >= DAY - HOUR
        is_step = usual > 0 and (self._is_matched or not HOUR % usual)
        self._step = (
            DAY if self._is_daily and usual < 7 * DAY - HOUR else usual if is_step else HOUR
        )
        if self._is_dated and self._zone and not self._is_matched:
            self._move_to(self._zone)
        self._is_ending = self._marks_ends()
        if self._is_matched:
            self._localise()
        count = len(self._wall)
        self._lengths, self._missing = np.full(count, float(self._step)), np.zeros(count, np.int64)
        self._jumps: dict[int, float] = {}  # of the wall clock, before these rows
        self._reached = 1
        try:
            self._follow()
        finally:
            self._lay_out(self._reached)

    def _has_only_dates(self) -> bool:
        return bool(np.isnan(self._times.stamps.clock).all())

    def _marks_ends(self) -> bool:
        """Whether each row is named by the end of its interval."""
        (first, last), step, marks = self._wall[[0, -1]], self._step, self._options.time_marks
        if marks or (self._is_dated and self._times.counts) or self._is_daily:
            return marks == "end" and not (self._is_dated and self._times.counts)
        is_headed = bool(_ENDS.search(self._times.keys[-1]))
        looks_so = first % DAY == step and not last % HOUR
        if not self._is_matched:
            return bool(looks_so or (is_headed and step < HOUR))
        assert self._clock.start
        if is_headed or (self._times.stamps.clock == DAY).any():
            return True
        if looks_so and not last % DAY and np.isnan(self._offset[0]):
            if clocks.as_datetime(first - step) == self._clock.start.replace(tzinfo=None):
                return True
            mend = "If they are the ends, set `time_marks: end`"
            self._note(
                f"starts at '{self.text(0)}', and its times were read as the starts of intervals. "
                f"{mend}",
                -np.inf,
            )
        return False

    def _move_to(self, zone: str) -> None:
        """Put the times that have an offset on that zone's wall clock."""
        utc = self._wall - np.nan_to_num(self._offset)
        self._offset = clocks.offsets_at(utc, zone) + 0 * self._offset
        self._wall = utc + np.nan_to_num(self._offset)

    def _localise(self) -> None:
        """Give every row an offset."""
        assert self._clock.start
        wall, zone, shift = self._wall, self._zone, self._step * self._is_ending
        local = np.full(
            len(wall), (self._clock.start.utcoffset() or timedelta()).total_seconds() / 60
        )
        if zone:  # an end such as 03:00 may be written by the old clock or by the new
            local = clocks.offsets_of(wall - shift, zone)
            if shift and (np.diff(wall - local) != shift).any():
                local = clocks.offsets_of(wall, zone)
        self._offset = np.where(np.isnan(self._offset), local, self._offset)

    def _follow(self) -> None:
        """Look only where the gap between two rows differs from the gap before."""
        on_wall = np.diff(self._wall)
        elapsed = np.diff(self._wall - self._offset)
        if not self._is_matched:
            elapsed = np.where(np.isnan(elapsed), on_wall, elapsed)
        turns = np.flatnonzero(np.diff(elapsed, prepend=np.nan) != 0)
        turns = np.union1d(turns, np.flatnonzero(np.diff(on_wall, prepend=np.nan) != 0))
        for first, end in pairwise([*turns.tolist(), len(elapsed)]):
            gap, jump = elapsed[first], on_wall[first] - elapsed[first]
            if gap != self._step and self._is_new_step(first, gap, end - first):
                said = f"changes from rows of {self._step:g} minutes to rows of {gap:g}"
                self._note(f"{said}, at '{self.text(first)}'", -np.inf)
                self._step = self._lengths[first + self._is_ending :] = gap
            for k in range(first + 1, end + 1) if gap != self._step or jump else ():
                self._reached = k
                self._cross(k, gap, jump)
            self._reached = end + 1

    def _is_new_step(self, k: int, gap: float, count: int) -> bool:
        is_plain = gap > 0 and not HOUR % gap and not self._wall[k] % HOUR
        return bool(
            is_plain
            and self._step <= HOUR
            and count >= (_STEADY if gap > self._step else HOUR // gap - 1)
        )

    def _cross(self, k: int, gap: float, jump: float) -> None:
        """Account for the gap before row `k`, in which its offset changes by `jump`."""
        before, now, step = self._wall[k - 1], self._wall[k], self._step
        if np.isnan(gap):
            k -= np.isnan(self._offset[k - 1])
            mend = "Remove the row, or give the table its own `time_zone`."
            raise self._fault(k, f"the clocks in {self._zone} skip '{self.text(k)}'. {mend}")
        if self._is_daily and self._is_next_on_the_calendar(before, now):
            self._lengths[k - 1] = gap
        elif gap == step and abs(jump) == HOUR:
            self._jumps[k] = jump
        elif not self._is_dated and gap < step and not (gap - step) % DAY and now <= HOUR:
            pass  # the count starts again, each day or each week
        elif (
            self._is_dated
            and not self._is_matched
            and gap == step + DAY
            and self._is_leap_day(before)
        ):
            self._note(
                f"leaves out 29 February {clocks.as_datetime(now).year}", now - self._wall[0]
            )
        elif not self._is_matched and self._is_clock_change(k, gap - step):
            self._jumps[k] = gap - step
        elif self._options.fill and gap > step and not (gap + jump * self._is_daily) % step:
            self._missing[k] = (gap + jump * self._is_daily) // step - 1
            self._jumps |= {k: jump} if jump else {}
            limits.check_cells(self._sheet.name, 20 * self._missing[k])
        elif not (self._is_matched and gap > 0 and self._begins(k + 1)[-1] <= 0):  # before the run
            raise self._irregular(k, gap)

    def _is_next_on_the_calendar(self, before: float, now: float) -> bool:
        earlier, later = clocks.as_datetime(before), clocks.as_datetime(now)
        months = 12 * (later.year - earlier.year) + later.month - earlier.month
        if self._step < 28 * DAY - HOUR:
            return bool(now - before == round(self._step / DAY) * DAY)
        return earlier.day == later.day and months == round(self._step / (30.4 * DAY))

    def _is_leap_day(self, before: float) -> bool:
        wall = clocks.as_datetime(before + self._step * (not self._is_ending))
        return isleap(wall.year) and (wall.month, wall.day, wall.hour) == (2, 29, 0)

    def _is_clock_change(self, k: int, jump: float) -> bool:
        before, now = self._wall[k - 1 : k + 1]
        is_second = any(self._wall[other] // DAY == now // DAY for other in self._jumps)
        if (
            abs(jump) != HOUR
            or is_second
            or not self._is_dated
            or not np.isnan(self._offset[k - 1] + self._offset[k])
        ):
            return False
        wall = before + self._step if jump > 0 else now
        walls = [wall, wall - self._step] if self._is_ending else [wall]
        if self._times.counts:  # hours numbered from 1 are named by their start or by their end
            walls.append(wall + self._step)
        return any(clocks.jump_at(at, z) == jump for at in walls for z in clocks.zones(self._zone))

    def _begins(self, count: int) -> Floats:
        """Of the first rows, in minutes from the scenario's `start`."""
        assert self._clock.start
        marks = (self._wall - self._offset)[:count] - self._clock.start.timestamp() / 60
        begins: Floats = marks - self._lengths[:count] * self._is_ending
        return begins

    def _lay_out(self, count: int) -> None:
        found, lengths, missing = self.timeline, self._lengths[:count], self._missing[:count]
        if self._step >= 28 * DAY - HOUR:  # the last month or year is as long as the calendar says
            last = np.datetime64(clocks.as_datetime(self._wall[count - 1]), "M")
            lengths[-1] = ((last + round(self._step / (30.4 * DAY))).astype("M8[m]") - last).astype(
                int
            )
        places = np.arange(count) + missing.cumsum()
        found.rows = np.full(places[-1] + 1, MISSING)
        found.rows[places] = self._times.rows[self._places[:count]]
        found.lengths = np.repeat(lengths, 1 + np.append(missing[1:], 0))
        found.begins = found.lengths.cumsum() - found.lengths
        found.time_of_day = (self._wall[0] - lengths[0] * self._is_ending) % DAY
        if self._is_ending and not self._times.counts:
            said = "so each row was read as the period that ends at the row's time"
            self._note(f"starts at '{self.text(0)}', {said}", -np.inf)
        if not self._is_matched:
            self._open_the_run(places)
        elif not np.isnan((begins := self._begins(count))[0]):
            found.begins += np.repeat(begins - found.begins[places], 1 + np.append(missing[1:], 0))
            if self._is_daily:  # a day with a clock change is longer or shorter
                found.lengths[:-1] = np.minimum(np.diff(found.begins), found.lengths[:-1] + HOUR)
                found.lengths[-1] += self._last_change(count, found.lengths[-1])
            found.is_matched = True

    def _last_change(self, count: int, length: float) -> float:
        edges = self._wall[count - 1] + np.array([0, length])
        return (
            float(np.nan_to_num(-np.diff(clocks.offsets_of(edges, self._zone))[0]))
            if self._zone
            else 0.0
        )

    def _open_the_run(self, places: np.ndarray) -> None:
        """Each day gets 24 hours on the wall clock, whatever that does."""
        found, start = self.timeline, self._clock.start
        time, minutes = found.time_of_day or 0.0, self._clock.minutes
        if found.lengths[0] < minutes and time % minutes:
            self.timeline = Timeline.by_position(0, HOUR)
            said = f"'{self.text(0)}' leaves the first {_period(minutes)} incomplete"
            raise self._fault(
                0, f"{said}. Start the table at the beginning of a full {_period(minutes)}."
            )
        if start and (late := (start.hour * HOUR + start.minute - time) % DAY):
            found.begins -= late
            self._note(
                f"has no dates, so the run starts {late / HOUR:g} h after the table's first row",
                -np.inf,
            )
        elif time >= HOUR and not start and (self._is_dated or not self._times.counts):
            self._note(
                f"starts {time / HOUR:g} h after midnight by its column "
                f"'{self._sheet.title(self._times.keys[-1])}', and its first row opens the run. "
                "To read the times from another column, set `time_column`"
            )
        for k, jump in ((k, jump) for k, jump in self._jumps.items() if k < len(places)):
            # A period that is named by its end shows the new time one row early.
            later = (
                places[k]
                + np.flatnonzero(
                    found.begins[places[k] :] % HOUR == -time % HOUR * (found.lengths[0] < HOUR)
                )[:1]
            )
            for first in later:
                at, day = found.begins[first], f"{clocks.as_datetime(self._wall[k]):%Y-%m-%d}"
                found.begins[first:] += jump
                found.skipped += [at] * int(jump > 0)
                found.changes.append(at)
                said = f"has 25 hours on {day}: the two hours that have the same time were averaged"
                if jump > 0:
                    rule = (
                        "the hour that the clock skips was filled with the mean of its neighbours"
                    )
                    said = f"has 23 hours on {day}: {rule}"
                self._note(said, min(at, at + jump))
        if self._is_dated and not np.isnan(self._offset).any():
            found.offsets = self._wall - self._offset, self._offset
        if self._reached == len(self._wall) and not self._is_broken and found.end % minutes:
            said = f"the last {_period(minutes)} is incomplete"
            raise self._fault(-1, f"{said}. Add its other rows, or remove it.")

    def _irregular(self, k: int, gap: float) -> InputError:
        before, now, wall = self.text(k - 1), self.text(k), self._wall
        twins = np.flatnonzero(wall[:k] == wall[k])
        for key, cells in self._sheet.columns.items() if len(twins) else ():
            labels = cells[self._row(twins[0])], cells[self._row(k)]
            if key not in self._times.keys and labels[0] != labels[1] and self._is_label(key, k):
                title = self._sheet.title(key)
                mend = f"Choose one, as in `where: {{{title}: {labels[0]}}}`."
                said = f"'{now}' has a row for each {title}. {mend}"
                self._note(f"has a row for each {title}, and only '{labels[0]}' was read", -np.inf)
                if self._is_matched:
                    self._reached = 1
                return self._fault(k, said)
        if (gap < 0 and not len(twins)) or (
            self._is_dated and gap > self._step and wall[k - 1] + self._step in wall[k:]
        ):
            mend = "The rows are out of order. Sort them, earliest first."
            return self._fault(k, f"'{now}' does not follow '{before}'. {mend}")
        step = {HOUR: "an hour", DAY: "a day"}.get(int(self._step), f"{self._step:g} minutes")
        mend = "Give each time one row"
        if gap >= DAY and self._has_only_dates() and not self._is_matched:
            mend = "To use each row for its whole day, give the scenario a `start`"
        elif gap > self._step:
            mend = "Add the rows that are missing, or name a rule such as `fill: previous`"
        if (
            abs(gap - self._step) == HOUR
            and self._is_dated
            and not self._zone
            and self._times.stamps.day[k] >= 0
        ):
            mend += ", or if the clocks changed, set `time_zone`"
        return self._fault(k, f"'{now}' is not {step} after '{before}'. {mend}. {OR_BY_POSITION}")

    def _is_label(self, key: str, k: int) -> bool:
        """Whether a column names a few things, such as zones, each of which has its own rows."""
        cells = self._sheet.columns[key]
        is_text = bool(np.isnan(self._sheet.floats(key)[self._row(k)])) and bool(
            cells[self._row(k)]
        )
        return (is_text or bool(re.search("zone|node|area|bus|id$", key))) and not re.search(
            "dst|repeat", key
        )

    def _no_time(self, k: int) -> InputError:
        if isinstance(text := self.text(k), Unusable):
            return self._fault(k, f"{text}.")
        shown = f"'{text[:60]}'" if text else "an empty value"
        mend = "Write the hours as 0, 1, 2, or as 2026-01-31 14:00, and all in the same way."
        return self._fault(k, f"{shown} cannot be read as a time. {mend}")

    def _fault(self, k: int, said: str) -> InputError:
        return InputError(
            f"{self.place(k)}: {self._times.keys[0].replace(UNTITLED, 'column ')}: {said}"
        )

    def _note(self, said: str, time: float = 0.0) -> None:
        self.timeline.notes.append((time, f"{self._sheet.name} {said}."))


def _period(minutes: int) -> str:
    return "hour" if minutes == HOUR else "period"
