"""When each row of a table holds, and which rows make each period of a run."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scenarios.tables.cells import Indices
from scenarios.tables.stamps import HOUR
from solvers.programme import Floats

MISSING = -1  # in the place of a row that the table lacks


class Shares(NamedTuple):
    """A period is the weighted mean of the rows from one of the `bounds` to the next."""

    places: Indices  # among the timeline's rows
    weights: Floats
    bounds: Indices


@dataclass
class Timeline:
    """It stops at the first fault, which matters only to a run that gets that far."""

    rows: Indices
    begins: Floats  # in minutes from the start of the run
    lengths: Floats
    keys: tuple[str, ...] = ()  # the columns that told the time
    is_dated: bool = False
    is_matched: bool = False  # to the run's `start`, by its dates
    time_of_day: float | None = None  # of the first row
    skipped: list[float] = field(default_factory=list)  # the hours that a wall clock leaves out
    fault: str | None = None
    notes: list[tuple[float, str]] = field(default_factory=list)  # with the time each is about
    doubtful: frozenset[int] = frozenset()  # rows at a time that a clock may have skipped
    changes: list[float] = field(default_factory=list)  # when its wall clock jumps
    offsets: tuple[Floats, Floats] | None = None  # each row's instant and offset, if it names one
    _shares: dict[tuple[int, int, float], Shares] = field(default_factory=dict)

    @classmethod
    def by_position(cls, rows: int, minutes: int) -> "Timeline":
        places = np.arange(rows)
        return cls(places, places.astype(float) * minutes, np.full(rows, float(minutes)))

    @property
    def end(self) -> float:
        return float(self.begins[-1] + self.lengths[-1]) if len(self.rows) else 0.0

    def is_like(self, other: "Timeline") -> bool:
        pairs = (self.rows, other.rows), (self.begins, other.begins)
        return all(np.array_equal(*pair) for pair in pairs)

    def shares(self, minutes: int, count: int, origin: float = 0.0) -> Shares:
        """For so many periods of that length, from the time `origin` on."""
        if (key := (minutes, count, origin)) not in self._shares:
            self._shares[key] = self._share_out(*key)
        return self._shares[key]

    def _share_out(self, minutes: int, count: int, origin: float) -> Shares:
        places, begins, lengths = np.arange(len(self.rows)), self.begins, self.lengths
        for hour in self.skipped:  # it is the mean of its neighbours
            near = np.flatnonzero((self.begins >= hour - HOUR) & (self.begins < hour + 2 * HOUR))
            places, begins = np.append(places, near), np.append(begins, [hour] * len(near))
            lengths = np.append(lengths, [HOUR] * len(near))
        begins = begins - origin
        firsts = np.clip(begins // minutes, 0, count).astype(np.int64)
        counts = np.clip(np.ceil((begins + lengths) / minutes), 0, count).astype(np.int64) - firsts
        spans = np.repeat(np.arange(len(places)), counts)
        periods = (
            firsts[spans] + np.arange(len(spans)) - np.repeat(counts.cumsum() - counts, counts)
        )
        order = np.argsort(periods, kind="stable")
        spans, periods = spans[order], periods[order]
        ends = np.minimum((begins + lengths)[spans], (periods + 1) * minutes)
        overlaps = ends - np.maximum(begins[spans], periods * minutes)
        weights = overlaps * self.lengths[places[spans]] / lengths[spans]
        return Shares(places[spans], weights, np.searchsorted(periods, np.arange(count + 1)))
