"""The conversation of a day-ahead market for energy and for up and down reserve.

A bid covers the whole day, and each period has its own award. Besides the three products, an award
holds the trades named here, which are no products.
"""

from operator import not_
from typing import NamedTuple

from pydantic import Field

from protocols.auction import SYSTEM, Dated, Notice, ReserveCall, SealedBid, Side, sealed_bids
from protocols.conversation import Conversation, Rule
from protocols.records import Metric, Table

YEAR = 364  # days
PRODUCTS = ("energy", "reserve-up", "reserve-down")
RUNNING = "running"  # 1 if the unit is on; the payment makes it whole
START = "start"  # 1 if it starts
DEPLOYMENT = "deployment"  # the MW of reserve that it is expected to deliver, both ways
# Demand's awards repeat these public figures as prices, so that its statement is complete.
POSTED = (
    "served_before",
    "energy_before",
    "make_whole_before",
    "make_whole",
    "reserve_payments",
    "lost_load",
)


class DayAheadCall(ReserveCall):
    """The market is open for the day's bids, at prices up to the cap."""

    price_cap: float
    look_ahead: int = Field(0, exclude_if=not_)  # the periods after the round that a bid covers too
    is_nodal: bool = Field(False, exclude_if=not_)  # whether a bid must name its node


class Stock(NamedTuple):
    """A store's MWh at the start and when full, its efficiency, and each period's MW of inflow."""

    level: float | None  # without one, the operator chooses it, and ends the plan there too
    energy: float
    efficiency: float
    inflows: tuple[float, ...]
    final_level: float = 0.0  # the least at which it wants the plan to end
    discharge_cost: float = 0.0  # the part of its last step's price that is not its energy's worth


class Terms(NamedTuple):
    """The fields of a `UnitOffer` that can differ from period to period."""

    minimum: float
    minimum_cost: float
    steps: tuple[tuple[float, float], ...]
    start_cost: float
    reserve_capacity: float
    reserve_price: float
    deployment_price: float | None

    def cost(self, output: float) -> float:
        """Of an hour's running. Beyond its steps, the last price goes on."""
        cost, above, price = self.minimum_cost, output - self.minimum, 0.0
        for width, price in self.steps:
            cost, above = cost + price * min(max(above, 0.0), width), above - width
        return cost + price * max(above, 0.0)


class DayBid(SealedBid):
    """A bid for the whole round, and for the periods that the operator looks ahead."""

    node: str = Field(SYSTEM, exclude_if=lambda node: node == SYSTEM)


class UnitOffer(DayBid):
    """Running costs `minimum_cost` an hour, and gives `minimum` MW and any of `steps`."""

    minimum: float
    minimum_cost: float
    steps: tuple[tuple[float, float], ...]  # MW and price, in rising order of price
    start_cost: float
    reserve_capacity: float  # each way
    reserve_price: float
    deployment_price: float | None  # upward; by default that of its steps
    ramp: float | None  # MW from one period to the next
    min_up: int  # periods
    min_down: int
    must_run: bool = Field(False, exclude_if=not_)
    by_period: tuple[Terms, ...] = Field((), exclude_if=not_)  # where they vary
    stock: Stock | None = Field(None, exclude_if=not_)
    # For how many periods it was on before the run, or below zero, off.
    status_before: int | None = Field(None, exclude_if=not_)

    def terms(self, period: int) -> Terms:
        if period < len(self.by_period):
            return self.by_period[period]
        return Terms(*map(vars(self).__getitem__, Terms._fields))


class DemandBid(DayBid):
    """Each period's load, and the MW by which it offers to move either way."""

    reveals = ("bid curve", "usual load")
    load: tuple[float, ...]
    reserve: tuple[float, ...]
    benefit: float
    reserve_price: float
    deployment_price: float
    # The parts of its load that are worth more than `benefit`: a price, and each period's MW.
    steps: tuple[tuple[float, tuple[float, ...]], ...] = Field((), exclude_if=not_)
    by_period: tuple[tuple[float, ...], ...] = Field((), exclude_if=not_)  # `prices`, if they vary

    def prices(self, period: int) -> tuple[float, ...]:
        """The benefit, the prices of reserve and of deployment, and those of its steps."""
        if period < len(self.by_period):
            return self.by_period[period]
        steps = (price for price, _ in self.steps)
        return self.benefit, self.reserve_price, self.deployment_price, *steps


class Case(NamedTuple):
    """What a provider does in one scenario: it deploys these MW of reserve, or it fails."""

    probability: float
    up: float
    down: float
    fails: bool


class Deployment(Notice):
    """For each period, the scenarios in which a provider leaves its schedule, at its own cost."""

    hours: tuple[tuple[Case, ...], ...]


class FirstLevel(Notice):
    """The MWh with which a cyclic store begins the run."""

    level: float


class Forward(NamedTuple):
    """What one participant has sold or bought ahead, in MW by period."""

    agent: str
    node: str
    side: Side
    energy: tuple[float, ...]
    profit: float = 0.0  # at its offered costs
    terms: tuple[Terms, ...] = ()  # of a unit that can be made whole: by period, or one for all


class Forwards(Dated):
    """The day-ahead schedule, for the market that dispatches it in real time."""

    reveals = ("bid curve", "nodal schedule")
    forwards: tuple[Forward, ...]


class DayAheadPrices(Dated):
    """Each period's prices, and the costs that demand bears per MWh that it consumes.

    The figures "before" are those of a market in which demand has never offered reserve.
    """

    energy: tuple[float, ...]
    reserve_up: tuple[float, ...]
    reserve_down: tuple[float, ...]
    make_whole: tuple[float, ...]
    reserve_payments: tuple[float, ...]
    lost_load: tuple[float, ...]
    energy_before: tuple[float, ...]
    make_whole_before: tuple[float, ...]
    served_before: tuple[float, ...]  # the share, of the load that was bid at that very price
    # On a grid, the first three are means over the nodes, and these are each node's.
    nodes: tuple[str, ...] = Field((), exclude_if=not_)
    nodal: tuple[tuple[tuple[float, ...], ...], ...] = Field((), exclude_if=not_)

    def at(self, node: str) -> "DayAheadPrices":
        """As one node sees them."""
        if node not in self.nodes:
            return self
        names = "energy", "reserve_up", "reserve_down"
        own = dict(zip(names, self.nodal[self.nodes.index(node)], strict=False))
        return self.model_copy(update=own | {"nodes": (), "nodal": ()})


DAY_AHEAD = Conversation(
    "day-ahead",
    (
        *sealed_bids("", "trader", DayAheadCall, UnitOffer, DayAheadPrices).rules,
        Rule("trader", DemandBid, "operator"),
        Rule("operator", Deployment, "trader", final=True, binding=True),
        Rule("operator", FirstLevel, "trader", final=True, binding=True),
        Rule("operator", Forwards, "dispatcher", binding=True),
    ),
)


class CommitmentRow(NamedTuple):
    """Whether a unit is `on` and has `started`, as 0 or 1, and its make-whole payment."""

    period: int
    agent: str
    on: int
    started: int
    make_whole: float


class ClearingRow(NamedTuple):
    """A day-ahead clearing's expected costs. `gap` is the share by which the best schedule might
    cost less, and `profit` is that of the units at their offered costs."""

    cost: float
    gap: float
    make_whole: float
    reserve_payments: float
    lost_load: float
    profit: float  # of the units, at their offered costs


class DeploymentRow(NamedTuple):
    """The MW of reserve that an agent deploys in a scenario, and whether it `fails` there, as 0 or
    1. `scenario` is a place in the list. An agent that keeps to its schedule has no row."""

    period: int
    agent: str
    scenario: int
    probability: float
    up: float
    down: float
    fails: int


class RewardRow(NamedTuple):
    """A period of a demand agent: its MW, and its reward, which is the sum of the five parts."""

    period: int
    load: float
    offered: float
    provided_up: float
    provided_down: float
    surplus: float
    make_whole: float
    income: float
    reserve_payments: float
    lost_load: float
    reward: float


class RequirementRow(NamedTuple):
    """A period of a reserve requirement: its MW, and what one more MW of it would cost."""

    period: int
    requirement: str
    required: float
    shortfall: float
    price: float


REQUIREMENTS = Table(
    "requirements",
    RequirementRow,
    "market",
    ("round", "period", "market", "requirement"),
    metrics=(Metric("greatest_shortfall", "shortfall", "MW", "max"),),
)
COMMITMENT = Table(
    "commitment", CommitmentRow, "market", ("round", "period", "market", "agent"), "all"
)
CLEARINGS = Table("clearings", ClearingRow, "market", ("round", "market"))
DEPLOYMENTS = Table(
    "deployments",
    DeploymentRow,
    "market",
    ("round", "period", "market", "agent", "scenario"),
    "all",
)
REWARDS = Table("rewards", RewardRow, "agent", ("round", "period", "agent"), "totals")
