"""Means over seeds, and how sure they are."""

import math
from collections.abc import Iterable
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

from bidwire.terminal import number


class Estimate(NamedTuple):
    """A mean with its 95% interval, by Student's t. One sample has no spread: that is NaN."""

    seeds: int
    mean: float
    sd: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Iterable[float]) -> "Estimate":
        values = [value for value in samples if not math.isnan(value)]
        count = len(values)
        mean = fmean(values) if values else math.nan
        if count < 2:
            return cls(count, mean, math.nan, math.nan, math.nan)
        sd = stdev(values)
        margin = float(stdtrit(count - 1, 0.975)) * sd / math.sqrt(count)
        return cls(count, mean, sd, mean - margin, mean + margin)

    def __str__(self) -> str:
        margin = f" ± {number(self.high - self.mean)}" if self.seeds > 1 else ""
        return number(self.mean) + margin
