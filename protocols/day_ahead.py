"""The conversation of a day-ahead market for energy and for up and down reserve.

A bid covers the whole day, and each hour has its own award. Besides the three products, an award
holds the trades named here, which are no products.
"""

from typing import NamedTuple

from protocols.auction import Call, Dated, SealedBid, sealed_bids
from protocols.conversation import Conversation, Rule

PRODUCTS = ("energy", "reserve-up", "reserve-down")
RUNNING = "running"  # 1 if the unit is on; the payment makes it whole
START = "start"  # 1 if it starts
DEPLOYMENT = "deployment"  # the MWh of reserve that it is expected to deliver, both ways
# Demand's awards repeat these public figures as prices, so that its statement is complete.
POSTED = (
    "served_before",
    "energy_before",
    "make_whole_before",
    "make_whole",
    "reserve_payments",
    "lost_load",
)


class DayAheadCall(Call):
    """The market is open for the day's bids, at prices up to the cap."""

    price_cap: float


class UnitOffer(SealedBid):
    """Running costs `minimum_cost` an hour, and gives `minimum` MW and any of `steps`."""

    minimum: float
    minimum_cost: float
    steps: tuple[tuple[float, float], ...]  # MW and price, in rising order of price
    start_cost: float
    reserve_capacity: float  # each way
    reserve_price: float
    deployment_price: float | None  # upward; by default that of its steps
    ramp: float | None  # MW an hour
    min_up: int
    min_down: int


class DemandBid(SealedBid):
    """Each hour's load, and the MW by which it offers to move either way."""

    reveals = ("bid curve", "usual load")
    load: tuple[float, ...]
    reserve: tuple[float, ...]
    benefit: float
    reserve_price: float
    deployment_price: float


class Case(NamedTuple):
    """What a unit does in one scenario: it deploys these MW of reserve, or it fails."""

    probability: float
    up: float
    down: float
    fails: bool


class Deployment(Dated):
    """For each hour, the scenarios in which a unit leaves its schedule. Its fuel follows them."""

    hours: tuple[tuple[Case, ...], ...]


class DayAheadPrices(Dated):
    """Each hour's prices, and the costs that demand bears per MWh that it consumes.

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
        *sealed_bids("", "thermal-unit", DayAheadCall, UnitOffer, DayAheadPrices).rules,
        Rule("operator", Deployment, "thermal-unit", final=True, binding=True),
        *sealed_bids("", "demand", DayAheadCall, DemandBid, DayAheadPrices).rules,
    ),
)
