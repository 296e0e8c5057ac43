"""A synthetic household's day. The shapes are made up: plausible, but measured nowhere."""

import numpy as np
from numpy.random import Generator

_HOURS = np.arange(24) + 0.5
_KW = 1e-3  # in MW


def synthetic_day(rng: Generator, households: int = 1) -> list[float]:
    """MW in each hour: a standing load, and a morning and an evening peak of its own."""
    size, morning, evening, early, late = rng.random(5).tolist()
    kilowatts = (
        0.3
        + 0.35 * _bump(13.5, 4.5)
        + (0.3 + 0.4 * early) * _bump(6.5 + 2.5 * morning, 1.3)
        + (0.7 + 0.6 * late) * _bump(17.5 + 3 * evening, 1.9)
    )
    day: list[float] = (households * (kilowatts * (0.6 + 0.8 * size) * _KW).round(7)).tolist()
    return day


def _bump(hour: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((_HOURS - hour) / width) ** 2)
