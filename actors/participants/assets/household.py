"""A household with critical and controllable load."""

import math
from array import array
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from pydantic import Field

from actors.settings import Clocked, Cost, Power, mean_over, value_at

SLACK = 1e-10  # MWh: what rounding leaves of a need that has been met
_HOURS = np.arange(24) + 0.5
_KW = 1e-3  # in MW


class HouseholdSettings(Clocked):
    load: Power | None = None
    """The customer's usual load, in MW. By default, the load of a synthetic household, which is the
    same every day."""
    seed: int | None = Field(None, ge=0)
    """Draw the synthetic load from this seed and the customer's id, so that it does not depend on
    the run's seed."""
    households: int = Field(1, ge=1, le=10**8, exclude_if=lambda count: count == 1)
    """The number of identical households that this customer represents. It multiplies the synthetic
    load."""
    controllable_share: float = Field(0.4, ge=0, le=1)
    """The share of each hour's load that the customer can move to any hour of the same day."""
    max_power: float | None = Field(None, ge=0, le=1e9)
    """The most that the customer can draw, in MW. It can always draw its usual load, even if that
    is higher. By default, the peak of the day's usual load."""
    penalty: Cost = 200.0
    """The customer's loss on energy that it needed and did not get, per MWh. If this is a series,
    each day uses that day's mean."""


class Household:
    """Each day it needs the energy of its `usual` load, and can move a `share` of that."""

    def __init__(self, settings: HouseholdSettings, synthetic: Sequence[float]) -> None:
        self.settings, self.share = settings, settings.controllable_share
        self.hours, self.usual = settings.run_clock.period_hours, synthetic

    def begin(self, day: int) -> None:
        own, periods = self.settings, self.settings.run_clock.span(day)
        self.penalty = mean_over(own.penalty, periods)
        if own.load is not None:
            self.usual = [value_at(own.load, period) for period in periods]
        self.limit = max(self.usual) if own.max_power is None else own.max_power
        self.energy, self.moved = self.hours * math.fsum(self.usual), 0.0
        self.remaining = self.share * self.energy

    def use(self, period: int, wanted: float) -> float:
        """The MW that it draws: at least its critical load, and no more than it can use."""
        usual = self.usual[period]
        used = critical = (1 - self.share) * usual
        if wanted > critical:
            used = min(wanted, max(usual, self.limit), critical + self.remaining / self.hours)
            self.moved += self.hours * (used - critical)
            left = self.share * self.energy - self.moved
            self.remaining = left if left > SLACK else 0.0
        return used


def synthetic_days(settings: HouseholdSettings, rngs: Sequence[Generator]) -> list[Sequence[float]]:
    """For each stream, MW in each period: a standing load and two peaks. The shapes are made up."""
    if settings.load is not None:
        return [()] * len(rngs)
    size, morning, evening, early, late = np.array([rng.random(5) for rng in rngs]).T[:, :, None]
    kilowatts = (
        0.3
        + 0.35 * _bump(13.5, 4.5)
        + (0.3 + 0.4 * early) * _bump(6.5 + 2.5 * morning, 1.3)
        + (0.7 + 0.6 * late) * _bump(17.5 + 3 * evening, 1.9)
    )
    hourly = settings.households * (kilowatts * (0.6 + 0.8 * size) * _KW).round(7)
    days = hourly.repeat(60 // settings.run_clock.minutes, axis=1)
    return [array("d", day.tobytes()) for day in days]  # a quarter of a list's memory


def _bump(hour: float | np.ndarray, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((_HOURS - hour) / width) ** 2)
