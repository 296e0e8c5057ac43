"""Each row's time on the wall clock, in minutes since 1970, and when that clock changes."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from actors.settings import DateOrder
from scenarios.tables.stamps import DAY, HOUR
from scenarios.tables.time_columns import Times
from scenarios.tables.timestamps import read_date
from solvers.programme import Floats

# Europe changes at one instant, and so at three times of day. The USA changes at 2:00.
USUAL_ZONES = ("Europe/Berlin", "Europe/London", "Europe/Athens", "America/New_York")
_ORIGIN = datetime(1970, 1, 1)


class Moments(NamedTuple):
    wall: Floats
    offset: Floats  # from UTC, or NaN


def zones(name: str | None) -> list[ZoneInfo]:
    """Those whose clock changes are taken as such."""
    return [ZoneInfo(zone) for zone in ([name] if name else USUAL_ZONES)]


def as_datetime(wall: float) -> datetime:
    return _ORIGIN + timedelta(minutes=float(wall))


def jump_at(wall: float, zone: ZoneInfo) -> float:
    """An hour if the clock skips this time, less an hour if it passes it twice, or else none."""
    before, after = (zone.utcoffset(as_datetime(wall).replace(fold=fold)) for fold in (0, 1))
    return ((after or timedelta()) - (before or timedelta())).total_seconds() / 60


def offsets_at(utc: Floats, zone: str) -> Floats:
    times = _index(utc).tz_localize("UTC").tz_convert(ZoneInfo(zone))
    return _minutes(times.tz_localize(None)) - utc


def offsets_of(wall: Floats, zone: str, is_sorted: bool = True) -> Floats:
    """NaN for a time that the clock skips. Among sorted times, a doubled one is first in summer."""
    is_first = wall > np.maximum.accumulate(np.concatenate([[-np.inf], wall[:-1]]))
    times = _index(wall).tz_localize(
        ZoneInfo(zone), ambiguous=is_first if is_sorted else "NaT", nonexistent="NaT"
    )
    return wall - _minutes(times.tz_convert(None))


def _index(minutes: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex((60 * minutes).astype(np.int64).astype("datetime64[s]"))


def _minutes(times: pd.DatetimeIndex) -> Floats:
    return np.where(times.isna(), np.nan, times.to_numpy("datetime64[s]").astype(np.int64) / 60)


def moments(times: Times, order: DateOrder, zone: str | None) -> Moments:
    """Those of the rows up to the first that has none."""
    dates, day, clock, offset = times.stamps
    is_dated = day[0] >= 0
    starts = midnights(dates, order)[day]
    wall = starts + np.nan_to_num(clock) if is_dated else np.where(day < 0, clock, np.nan)
    count = np.append(np.isnan(wall), True).argmax()
    wall, offset = wall[:count], offset[:count]
    if is_dated and times.counts:
        return Moments(_counted(times, starts[:count], zones(zone)), offset)
    if is_dated:  # 24:00, written as that day's 0:00
        back = -np.diff(wall, prepend=np.nan)
        wall = wall + DAY * ((wall % DAY == 0) & (back < DAY) & (back >= DAY - HOUR))
    return Moments(wall, offset)


def midnights(dates: Sequence[str], order: DateOrder) -> Floats:
    """Of each date, or NaN if it does not exist; and a last NaN, for the rows without a date."""
    days = (read_date(text, order) for text in dates)
    return np.array(
        [*(DAY * (day - _ORIGIN.date()).days if day else np.nan for day in days), np.nan]
    )


def _counted(times: Times, midnights: Floats, known: Sequence[ZoneInfo]) -> Floats:
    """Times of rows that are numbered within their day, or that only stand in order in it."""
    numbers, wall = times.stamps.clock[: len(midnights)] / HOUR, midnights.copy()
    days = list(pairwise([*np.flatnonzero(np.diff(midnights, prepend=np.nan)), len(midnights)]))
    is_numbered = not np.isnan(numbers).all()
    most = numbers.max() if is_numbered else max((end - k for k, end in days), default=0)
    per_hour = times.per_hour or 1
    if times.counts == "periods" and not times.per_hour:
        per_hour = next((n for n in (2, 4, 12) if 23 * n - 1 <= most <= 25 * n), 1)
    first = 1 if is_numbered and (numbers.min() == 1 or times.per_hour) else 0
    for k, end in days:
        in_order = np.arange(end - k)
        change = _change_on(midnights[k], (end - k) / per_hour - 24, known)
        places = numbers[k:end] - first if is_numbered else in_order
        if not is_numbered and k == 0 and len(days) > 1 and not change and most >= 23:
            places = places + max(24 * per_hour - end, 0)  # it starts late
        wall[k:end] += places * (HOUR // per_hour)
        if change and (places == in_order).all():  # as 1 to 25, and not by the clock
            wall[k:end] += change[1] * (wall[k:end] >= change[0])
    return wall


def _change_on(
    day: float, extra_hours: float, known: Sequence[ZoneInfo]
) -> tuple[float, float] | None:
    """When the clock jumps, and how far, if that makes the day so much longer."""
    for zone in known if abs(extra_hours) == 1 else ():
        for wall in (day + hour * HOUR for hour in range(24)):
            if (jump := jump_at(wall, zone)) == -extra_hours * HOUR:
                return wall + HOUR * (extra_hours > 0), jump
    return None
