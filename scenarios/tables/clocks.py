"""Each row's time on the wall clock, and the days on which that clock changes."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from actors.settings import DateOrder
from scenarios.tables.time_columns import Times
from scenarios.tables.timestamps import read_date

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
NO_DAY = datetime(4000, 1, 1)  # for times without a date
# Europe changes at one instant, and so at three times of day. The USA changes at 2:00.
_USUAL_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York")


class Moment(NamedTuple):
    wall: datetime
    offset: timedelta | None = None


def zones(name: str | None) -> list[ZoneInfo]:
    """Those whose clock changes are taken as such."""
    return [ZoneInfo(zone) for zone in ([name] if name else _USUAL_ZONES)]


def jump_at(wall: datetime, zone: ZoneInfo) -> timedelta:
    """An hour if the clock skips this time, less an hour if it passes it twice, or else none."""
    before, after = (zone.utcoffset(wall.replace(fold=fold)) or timedelta() for fold in (0, 1))
    return after - before


def moments(times: Times, order: DateOrder, zone: str | None) -> list[Moment]:
    """Those of the rows up to the first that has none."""
    found: list[Moment] = []
    is_dated = bool(times.written[0] and times.written[0].date)
    for written in times.written:
        day = written and (read_date(written.date, order) if written.date else NO_DAY.date())
        if not written or not day or is_dated != bool(written.date):
            break
        found.append(Moment(_midnight(day) + (written.clock or timedelta()), written.offset))
    if is_dated and times.counts:
        return _counted(times, found, zones(zone))
    for k in range(1, len(found) if is_dated else 0):
        wall = found[k].wall
        if wall.time() == time() and DAY > found[k - 1].wall - wall >= DAY - HOUR:
            found[k] = found[k]._replace(wall=wall + DAY)  # 24:00, written as that day's 0:00
    return [_local(moment, zone) for moment in found] if zone and is_dated else found


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time())


def _local(moment: Moment, zone: str) -> Moment:
    if moment.offset is None:
        return moment
    local = (moment.wall - moment.offset).replace(tzinfo=UTC).astimezone(ZoneInfo(zone))
    return Moment(local.replace(tzinfo=None), local.utcoffset())


def _counted(times: Times, found: list[Moment], known: Sequence[ZoneInfo]) -> list[Moment]:
    """Times of rows that are numbered within their day, or that only stand in order in it."""
    clocks = [written.clock for written in times.written[: len(found)] if written]
    dates = [m.wall - (clock or timedelta()) for m, clock in zip(found, clocks, strict=True)]
    days = [
        (day, [clock for _, clock in rows])
        for day, rows in groupby(zip(dates, clocks, strict=True), key=lambda row: row[0])
    ]
    numbered = [clock / HOUR for clock in clocks if clock is not None]
    most = max(numbered or [len(rows) for _, rows in days] or [0])
    per_hour = 1
    if times.counts == "periods":
        per_hour = next((n for n in (2, 4, 12) if 23 * n - 1 <= most <= 25 * n), 1)
    first = 1 if numbered and min(numbered) == 1 else 0
    result = []
    for k, (day, rows) in enumerate(days):
        change = _change_on(day, len(rows) / per_hour - 24, known)
        places = [n if clock is None else clock / HOUR - first for n, clock in enumerate(rows)]
        if not numbered and k == 0 and len(days) > 1 and not change and most >= 23:
            places = [n + max(24 * per_hour - len(rows), 0) for n in places]  # it starts late
        counts_on = places == list(range(len(rows)))  # as 1 to 25, and not by the clock
        for place in places:
            wall = day + place * HOUR / per_hour
            if change and counts_on and wall >= change[0]:
                wall += change[1]
            result.append(Moment(wall))
    return result


def _change_on(
    day: datetime, extra_hours: float, known: Sequence[ZoneInfo]
) -> tuple[datetime, timedelta] | None:
    """When the clock jumps, and how far, if that makes the day so much longer."""
    for zone in known if abs(extra_hours) == 1 else ():
        for wall in (day + hour * HOUR for hour in range(24)):
            if (jump := jump_at(wall, zone)) == -extra_hours * HOUR:
                return wall + HOUR * (extra_hours > 0), jump
    return None
