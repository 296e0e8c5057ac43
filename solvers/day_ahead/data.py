"""What a day's clearing takes and gives. Power is in MW, and prices are per MWh."""

from typing import Any, NamedTuple

import numpy as np

from solvers.programme import Floats

LONG_AGO = 10**6  # periods


class Stock(NamedTuple):
    """A store's MWh at the start and when full, its efficiency, and each period's MW of inflow."""

    level: float
    energy: float
    efficiency: float
    inflows: tuple[float, ...]


class Unit(NamedTuple):
    """An offer. Running costs `minimum_cost` an hour, and gives `minimum` MW and any of `steps`."""

    minimum: float
    minimum_cost: float
    steps: tuple[tuple[float, float], ...]  # MW and price, in rising order of price
    start_cost: float = 0.0
    reserve_capacity: float = 0.0  # each way
    reserve_price: float = 0.0
    deployment_price: float | None = None  # upward; by default that of its steps
    ramp: float | None = None  # MW from one period to the next
    min_up: int = 1  # periods
    min_down: int = 1
    must_run: bool = False
    by_period: tuple[tuple[Any, ...], ...] = ()  # the fields above `ramp`, where they vary
    stock: Stock | None = None  # then its steps below zero charge it

    def at(self, period: int) -> "Unit":
        if not self.by_period:
            return self
        return Unit._make((*self.by_period[period], *self[7:11], (), self.stock))

    def limits_in(self, period: int) -> tuple[float, float]:
        """Its least and most MW while it is on."""
        own = self.at(period)
        return own.minimum, own.minimum + own.span

    @property
    def is_free(self) -> bool:
        """Whether being on never costs it anything."""
        return not any(minimum or cost for minimum, cost, *_ in self.by_period or [self])

    def is_out(self, period: int) -> bool:
        """Whether it must be off, because nothing of it is available."""
        return not (self.must_run or self.limits_in(period)[1])

    @property
    def span(self) -> float:
        return sum(width for width, _ in self.steps)

    def cost(self, output: Floats) -> Floats:
        """Of an hour's running at each output, as offered. Periods are the last axis."""
        if self.by_period:
            return np.stack(
                [self.at(t).cost(output[..., t]) for t in range(len(self.by_period))], -1
            )
        cost, above = np.full_like(output, self.minimum_cost), output - self.minimum
        for width, price in self.steps:
            cost, above = cost + price * np.clip(above, 0, width), above - width
        return cost


class Status(NamedTuple):
    """How a unit ended the day before. An unknown `output` limits no ramp."""

    on: bool = True
    hours: int = LONG_AGO  # for which it has been so
    output: float | None = None


class Demand(NamedTuple):
    """A bid, with each hour's load and the reserve that it offers each way."""

    load: tuple[float, ...]
    reserve: tuple[float, ...]
    benefit: float
    reserve_price: float = 0.0
    deployment_price: float = 0.0
    steps: tuple[
        tuple[float, tuple[float, ...]], ...
    ] = ()  # a higher price, for these MW by period
    by_period: tuple[tuple[float, ...], ...] = ()  # its `prices`, where they vary

    @property
    def prices(self) -> tuple[tuple[float, ...], ...]:
        """Its benefit, its two prices for reserve and its steps': of each period, or of all."""
        return self.by_period or ((*self[2:5], *(price for price, _ in self.steps)),)

    def at(self, period: int) -> "Demand":
        benefit, reserve_price, deployment_price, *_ = self.prices[period % len(self.prices)]
        return Demand(self.load, self.reserve, benefit, reserve_price, deployment_price)


class Scenario(NamedTuple):
    """One way for the day to go wrong. The probability that is left over is that of none."""

    probability: float
    outage: int | None = None  # the unit that fails
    load_error: float = 0.0  # a share of the forecast


class Day(NamedTuple):
    """Of identical units with the same history, the earlier one starts first and stops last."""

    hours: int  # how many periods it has
    units: tuple[Unit, ...]
    statuses: tuple[Status, ...]
    demands: tuple[Demand, ...]
    scenarios: tuple[Scenario, ...]
    lost_load: float  # its value
    cover_load: bool = True  # commit the capacity for all load, even where it is not worth its cost
    waived: tuple[float, ...] = ()  # the MW of that, by hour, which no commitment can cover
    one_way: bool = False  # no store may charge and discharge in the same hour
    most_surplus: tuple[float, ...] = ()  # the MW, by hour, that covering the load must keep within
    period_hours: float = 1.0


def each_period(bid: Unit | Demand, field: str, periods: int) -> Floats:
    return np.array([getattr(bid.at(t), field) for t in range(periods)], float)


class Schedule(NamedTuple):
    """Periods are each array's last axis. Providers are the units and then the demands."""

    on: Floats  # by unit
    started: Floats  # by unit
    energy: Floats  # by provider: produced, or consumed
    reserve: Floats  # by direction (up, down) and provider
    deployed: Floats  # by direction, provider and scenario
    curtailed: Floats  # by scenario: load shed, less surplus spilled
    surplus: Floats  # scheduled output that no load takes
    prices: Floats  # of energy, of up reserve and of down reserve
    cost: float  # expected, with the benefit lost on load that is not scheduled
    gap: float  # the share by which the best commitment might cost less
    statuses: tuple[Status, ...]
