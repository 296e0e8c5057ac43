"""What every asset that trades energy can tell of itself."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from actors.participants.assets.curve import Curve
from protocols.auction import Side


class Capability(NamedTuple):
    """The MW that an asset can sell or buy in one period, and their true cost or utility."""

    side: Side
    least: float
    most: float
    curve: Curve
    minimum: float = 0.0  # of a plant that may be off: it cannot run between 0 and this
    running_cost: float = 0.0  # that it pays only while it is on
    must_run: bool = False
    can_spill: bool = False  # its earlier trades are what raised `least`

    def cost(self, amount: float) -> float:
        """For a buyer, this is its utility. What a buyer feeds in is worth nothing to it."""
        area = self.curve.area(amount) if amount > 0 or (amount and self.side == "sell") else 0.0
        return area + self.running_cost if amount > 0 or self.must_run else area

    def nearest(self, amount: float) -> float:
        if 0 < amount < self.minimum and not self.must_run:
            return self.minimum if 2 * amount >= self.minimum <= self.most else 0.0
        return min(max(amount, self.least), self.most)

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


class Dynamics(NamedTuple):
    """How each period binds the next, for an operator that schedules several at once."""

    committable: bool = False
    start_cost: float = 0.0
    ramp: float | None = None
    min_up: int = 1
    min_down: int = 1
    stock: tuple[float, float, float, tuple[float, ...]] | None = None  # as `day_ahead.Stock`


class Asset(ABC):
    """An `hour` is counted from the start of the run."""

    side: ClassVar[Side]
    capacity: float  # the most MW of any hour
    level: float | None = None  # the MWh that it stores
    standing_cost = 0.0  # of each hour, whatever it does
    reserve_cost = 0.0  # per MW and hour
    deployment_cost: float | None = None  # per MWh of reserve delivered; by default on its curve

    @abstractmethod
    def outlook(self, hour: int) -> Capability:
        """What it could do in any hour, if no earlier hour held it back."""

    def capability(self, hour: int, reserve: float) -> Capability:
        """What it can do in the next hour to be run, while it holds that reserve."""
        return self.outlook(hour).holding(reserve) if reserve else self.outlook(hour)

    def run(self, hour: int, amount: float, must_run: bool) -> None:
        """Move its state through that hour."""

    def rating(self) -> Capability:
        """What it can do when all of it is available."""
        return self.outlook(0)

    def dynamics(self, hours: range) -> Dynamics:
        return Dynamics()

    def reserve_limit(self, hour: int, response_minutes: float | None) -> float:
        """The most reserve that it can deliver in time, however much room its output leaves."""
        return math.inf

    def firm_reserve(self, hours: range, response_minutes: float | None) -> float:
        """The MW that it can hold in reserve through all those hours."""
        rooms = (self.outlook(hour).running() for hour in hours)
        limits = (self.reserve_limit(hour, response_minutes) for hour in hours)
        return min(*limits, *(able.most - max(able.least, 0.0) for able in rooms))
