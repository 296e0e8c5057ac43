"""What a whole column says of times, worked out once for each date and each time of day."""

import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.tables.cells import Indices
from scenarios.tables.timestamps import Written, read_time
from solvers.programme import Flags, Floats

HOUR, DAY = 60, 1440  # times are in minutes
_FEW = 2000  # cells, which are quicker to read one by one
_SPAN_END = r"(:\d\d\S*) (?:-|\x{2013}|to) .*:.*"
_CLOCKED = r"^(?P<date>[^:]*\d),?(?P<clock>[Tt ]\d\d?:.*)$"
_COMPACT = r"^(?P<date>(?:19|20)\d{6})(?P<clock>[Tt _]?\d{2,6}\D?.*)$"


class Stamps(NamedTuple):
    """For each row: its place among `dates` or -1, and its clock and UTC offset or NaN."""

    dates: list[str]  # they stay text until their order is known
    day: Indices
    clock: Floats
    offset: Floats

    @classmethod
    def of(cls, times: Iterable[Written | None]) -> "Stamps":
        dates: dict[str, int] = {}
        rows = [
            (dates.setdefault(date, len(dates)) if date else -1, _minutes(clock), _minutes(offset))
            for date, clock, offset in (time or (None, None, None) for time in times)
        ]
        day, clock, offset = np.reshape(np.array(rows, float), (-1, 3)).T
        return cls(list(dates), day.astype(np.int64), clock, offset)

    @classmethod
    def since_1970(cls, minutes: Floats, offset: Floats | float) -> "Stamps":
        day, days = pd.factorize(minutes // DAY)
        dates = np.datetime_as_string(days.astype(np.int64).astype("datetime64[D]")).tolist()
        return cls(dates, day, minutes % DAY, offset + 0 * minutes)

    @property
    def is_time(self) -> Flags:
        return (self.day >= 0) | ~np.isnan(self.clock)

    def take(self, rows: Any) -> "Stamps":
        return Stamps(self.dates, self.day[rows], self.clock[rows], self.offset[rows])

    def put(self, rows: Any, other: "Stamps") -> None:
        self.day[rows] = np.where(other.day < 0, -1, other.day + len(self.dates))
        self.clock[rows], self.offset[rows] = other.clock, other.offset
        self.dates.extend(other.dates)


def stored(times: pd.DatetimeIndex) -> Stamps:
    """Of times that their file stored as times."""
    origin, minute = pd.Timestamp("1970"), pd.Timedelta(minutes=1)
    wall = np.asarray((times.tz_localize(None) - origin) / minute)
    utc = np.asarray((times.tz_convert(None) - origin) / minute) if times.tz else np.nan
    return Stamps.since_1970(np.floor(wall + 0.5), np.round(wall - utc))


def written(texts: Any) -> Stamps:
    """Of an Arrow array of text."""
    if len(texts) <= _FEW:
        return _each(texts)
    if re.search(r" (?:-|\u2013|to) ", first := texts[0].as_py()):
        texts = pc.replace_substring_regex(texts, _SPAN_END, r"\1")
    parts = pc.extract_regex(texts, _CLOCKED if ":" in first else _COMPACT)
    dates, clocks = (part.fill_null("") for part in parts.flatten())
    dated, timed = _each(dates), _each(clocks, after="20000101")
    found = dated._replace(clock=timed.clock, offset=timed.offset)
    rest = np.flatnonzero((found.day < 0) | np.isnan(found.clock))
    found.put(rest, _each(texts.take(rest)))
    return found


def _each(texts: Any, after: str = "") -> Stamps:
    coded = pc.dictionary_encode(texts.cast(pa.string()))
    words = coded.dictionary.to_pylist()
    return Stamps.of(read_time(after + word) for word in words).take(np.asarray(coded.indices))


def _minutes(span: timedelta | None) -> float:
    return np.nan if span is None else span.total_seconds() / 60
