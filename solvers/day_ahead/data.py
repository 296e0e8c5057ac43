"""What a day's clearing takes and gives. Power is in MW, and prices are per MWh."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from solvers.grid import Grid
from solvers.programme import Floats

LONG_AGO = 10**6  # periods
_DECIMALS = 7


class Stock(NamedTuple):
    """A store's MWh at the start and when full, its efficiency, and each period's MW of inflow."""

    level: float | None  # without one, the clearing chooses it, and ends there too
    energy: float
    efficiency: float
    inflows: tuple[float, ...]
    final_level: float = 0.0  # the least at which it ends, unless that would cost lost load
    discharge_cost: float = 0.0  # the part of its last step's price that is not its energy's worth

    @property
    def first_levels(self) -> tuple[float, float]:
        return (0.0, self.energy) if self.level is None else (self.level, self.level)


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
        minimum, _, steps = (self.by_period[period] if self.by_period else self)[:3]
        return minimum, minimum + sum([width for width, _ in steps])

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

    @property
    def spill_price(self) -> float:
        """What a store loses with each MWh that it spills."""
        assert self.stock
        is_selling = len(self.steps) > (self.minimum < 0)
        return self.steps[-1][1] - is_selling * self.stock.discharge_cost if self.steps else 0.0

    def cost(self, output: Floats) -> Floats:
        """Of an hour's running at each output, as offered. Periods are the last axis."""
        periods = len(self.by_period) or 1
        cost = np.zeros_like(output) + each_period(self, "minimum_cost", periods)
        above = output - each_period(self, "minimum", periods)
        for [width], [price] in zip(*steps_of([self], periods), strict=True):
            cost, above = cost + price * above.clip(0, width), above - width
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


class Requirement(NamedTuple):
    """The MW of reserve that some nodes must hold. A MW counts for each requirement of its node."""

    direction: int  # 0 is up, and 1 is down
    amounts: tuple[float, ...]  # by period
    nodes: tuple[int, ...]
    shortfall_price: float


class Network(NamedTuple):
    """Where the providers stand, and what the grid asks of them."""

    grids: tuple[Grid, ...]  # by period, since their limits may vary
    nodes: tuple[int, ...]  # by provider
    requirements: tuple[Requirement, ...] = ()
    is_secure: bool = False  # against the loss of any one line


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
    network: Network | None = None  # then it has no scenarios
    look_ahead: int = 0  # its last periods. On a network, a unit may be partly on in those
    most_dives: int | None = None  # of the search for a commitment on a network


def each_period(bid: Unit | Demand, field: str, periods: int) -> Floats:
    if isinstance(bid, Unit) and bid.by_period:
        place = Unit._fields.index(field)
        return np.array([terms[place] for terms in bid.by_period], float)
    if not bid.by_period:
        return np.full(periods, getattr(bid, field), float)
    return np.array([getattr(bid.at(t), field) for t in range(periods)], float)


def steps_of(units: Sequence[Unit], periods: int) -> tuple[Floats, Floats]:
    """The MW and the prices, by step, unit and period. A step that is not offered has 0 MW."""
    offers = [[terms[2] for terms in unit.by_period or [unit]] for unit in units]
    count = max((len(steps) for own in offers for steps in own), default=0) or 1
    found = np.zeros((len(units), periods, count, 2))
    for row, own in zip(found, offers, strict=True):
        row[:] = [steps + ((0.0, 0.0),) * (count - len(steps)) for steps in own]
    widths, prices = found.transpose(3, 2, 0, 1)
    return widths, prices


def tidy(values: Floats) -> Floats:
    return values.round(_DECIMALS) + 0.0


class OnGrid(NamedTuple):
    """What a schedule adds for a network. Periods are each array's last axis."""

    prices: Floats  # by product and node
    flows: Floats  # by line and link
    surplus: Floats  # by node
    requirement_prices: Floats
    shortfalls: Floats  # by requirement


class Schedule(NamedTuple):
    """Periods are each array's last axis. Providers are the units and then the demands."""

    on: Floats  # by unit
    started: Floats  # by unit
    energy: Floats  # by provider: produced, or consumed
    reserve: Floats  # by direction (up, down) and provider
    deployed: Floats  # by direction, provider and scenario
    curtailed: Floats  # by scenario: load shed, less surplus spilled
    surplus: Floats  # scheduled output that no load takes
    prices: Floats  # of energy, of up reserve and of down reserve. On a grid, means by load
    cost: float  # expected, with the benefit lost on load that is not scheduled
    gap: float  # the share by which the best commitment might cost less
    statuses: tuple[Status, ...]
    first_levels: tuple[float, ...] = ()  # by unit: the MWh with which a store begins
    on_grid: OnGrid | None = None
