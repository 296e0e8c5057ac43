"""The conversation of a day-ahead market for energy and for up and down reserve.

A bid covers the whole day, and each period has its own award. Besides the three products, an award
holds the trades named here, which are no products.
"""

from operator import not_
from typing import NamedTuple

from pydantic import Field

from protocols.auction import Dated, Notice, ReserveCall, SealedBid, sealed_bids
from protocols.conversation import Conversation, Rule
from protocols.records import Table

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


class Stock(NamedTuple):
    """A store's MWh at the start and when full, its efficiency, and each period's MW of inflow."""

    level: float
    energy: float
    efficiency: float
    inflows: tuple[float, ...]


class Terms(NamedTuple):
    """The fields of a `UnitOffer` that can differ from period to period."""

    minimum: float
    minimum_cost: float
    steps: tuple[tuple[float, float], ...]
    start_cost: float
    reserve_capacity: float
    reserve_price: float
    deployment_price: float | None


class UnitOffer(SealedBid):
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

    def terms(self, period: int) -> Terms:
        if period < len(self.by_period):
            return self.by_period[period]
        return Terms(*map(vars(self).__getitem__, Terms._fields))


class DemandBid(SealedBid):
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


DAY_AHEAD = Conversation(
    "day-ahead",
    (
        *sealed_bids("", "trader", DayAheadCall, UnitOffer, DayAheadPrices).rules,
        Rule("trader", DemandBid, "operator"),
        Rule("operator", Deployment, "trader", final=True, binding=True),
    ),
)


class CommitmentRow(NamedTuple):
    period: int
    agent: str
    on: int
    started: int
    make_whole: float


class ClearingRow(NamedTuple):
    """A day-ahead clearing's expected costs, and the share by which the best might cost less."""

    cost: float
    gap: float
    make_whole: float
    reserve_payments: float
    lost_load: float
    profit: float  # of the units, at their offered costs


class DeploymentRow(NamedTuple):
    """The MW of reserve that an agent deploys in a scenario, and whether it is the one to fail."""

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
