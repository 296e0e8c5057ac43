"""What every asset that trades energy can tell of itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from actors.participants.assets.curve import Curve
from actors.settings import Series
from protocols.auction import Side
from protocols.day_ahead import Stock


class Capability(NamedTuple):
    """The MW that an asset can sell or buy in one period, and their hourly cost or utility."""

    side: Side
    least: float
    most: float
    curve: Curve
    minimum: float = 0.0  # of a plant that may be off: it cannot run between `least` and this
    running_cost: float = 0.0  # that it pays only while it is on
    must_run: bool = False
    can_spill: bool = False  # its earlier trades are what raised `least`

    def cost(self, amount: float) -> float:
        """For a buyer, this is its utility. What a buyer feeds in is worth nothing to it."""
        area = self.curve.area(amount) if amount > 0 or (amount and self.side == "sell") else 0.0
        return area + self.running_cost if self.running_cost and self.is_on(amount) else area

    def is_on(self, amount: float) -> bool:
        """A plant that is off may still have to give some MW below its minimum, as for heat."""
        return self.must_run or amount > (self.least if 0 < self.least < self.minimum else 0)

    def nearest(self, amount: float) -> float:
        if self.minimum and self.least < amount < self.minimum and not self.must_run:
            is_nearer = 2 * amount >= self.least + self.minimum
            return self.minimum if is_nearer and self.minimum <= self.most else self.least
        amount = self.least if amount < self.least else amount
        return self.most if amount > self.most else amount

    def running(self) -> "Capability":
        least = max(self.least, min(self.minimum, self.most)) if self.minimum else self.least
        return self._replace(least=least, must_run=True)

    def holding(self, reserve: float) -> "Capability":
        """What is left beside its reserve. A plant must run to hold any, and a load must draw."""
        if not reserve:
            return self
        if self.side == "buy":
            return self._replace(least=min(self.least + reserve, self.most), can_spill=True)
        on = self.running()
        most, can_spill = max(on.least, on.most - reserve), on.can_spill or on.least > self.least
        return on._replace(most=most, can_spill=can_spill)


Bounds = Sequence[tuple[float, float]]  # the least and the most MW, for each period of a round


class Dynamics(NamedTuple):
    """How each period binds the next, for an operator that schedules several at once."""

    committable: bool = False
    ramp: float | None = None  # MW from one period to the next
    min_up: int = 1  # periods
    min_down: int = 1
    stock: Stock | None = None


class Asset(ABC):
    """A `period` is counted from the start of the run."""

    side: ClassVar[Side]
    capacity: float  # the most MW of any period
    level: float | None = None  # the MWh that it stores
    standing_cost: Series = 0.0  # of each hour, whatever it does
    start_cost: Series = 0.0
    reserve_cost: Series = 0.0  # per MW and hour
    deployment_cost: Series | None = None  # per MWh of reserve delivered; by default on its curve

    @abstractmethod
    def outlook(self, period: int) -> Capability:
        """What it could do in any period, if no earlier one held it back."""

    def capability(self, period: int, reserve: float) -> Capability:
        """What it can do in the next period to be run, while it holds that reserve."""
        return self.outlook(period).holding(reserve) if reserve else self.outlook(period)

    def prospects(self, periods: range, reserve: float) -> list[Capability]:
        """What it can do in each of the next periods, before it knows what the others bring."""
        found = list(map(self.outlook, periods))
        return [able.holding(reserve) for able in found] if reserve else found

    def leeway(
        self, able: Capability, periods: range, place: int, outputs: Bounds, reserve: float
    ) -> Capability:
        """What is left of a prospect, wherever within `outputs` the round's other periods end up.

        The prospect is that of `periods[place]`, for which `outputs` has its present position.
        """
        return able

    def run(self, period: int, amount: float, is_on: bool) -> None:
        """Move its state through that period."""

    def steady_until(self, period: int) -> int:
        """The period in which its capability may next change, if its output stays the same."""
        return period + 1

    def dynamics(self, periods: range) -> Dynamics:
        return Dynamics()

    def emission_rates(self, periods: range, outputs: Sequence[Any]) -> list[float]:
        """The tonnes of CO2 from each MWh, at those outputs."""
        return [0.0] * len(periods)

    def reserve_limit(self, period: int, response_minutes: float | None) -> float:
        """The most reserve that it can deliver in time, however much room its output leaves."""
        return math.inf

    def firm_reserve(self, periods: range, response_minutes: float | None) -> float:
        """The MW that it can hold in reserve through all those periods."""
        rooms = (self.outlook(period).running() for period in periods)
        limits = (self.reserve_limit(period, response_minutes) for period in periods)
        return min(*limits, *(able.most - max(able.least, 0.0) for able in rooms))
