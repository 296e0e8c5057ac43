"""The conversation of a real-time market, which settles differences from a day-ahead schedule."""

from typing import NamedTuple

from protocols.auction import Side, Step, sealed_bids
from protocols.energy import Bid, CallForBids, Prices
from protocols.records import Metric, Table

REAL_TIME_ENERGY = "real-time"  # the MW by which a dispatch differs from the day-ahead schedule
MAKE_WHOLE = "make-whole"  # a trade of the round's last period, and no product


class RealTimeCall(CallForBids):
    """The market is open for bids on what each asset can really do in this period."""


class RealTimeBid(Bid):
    """All that it can deliver or take, whatever its schedule. The first step is what it must."""

    falls_short: bool = False  # of its schedule, and for another reason than its ramp


def at_any_price(mw: float, side: Side, floor: float, cap: float) -> Step:
    """A step that gives way only at the floor or the cap, so that some dispatch is feasible."""
    is_sale = (side == "sell") == (mw >= 0)
    return Step(max(mw, 0.0), floor if is_sale else cap, minimum=min(mw, 0.0))


REAL_TIME = sealed_bids("real-time", "trader", RealTimeCall, RealTimeBid, Prices, "dispatcher")


class MakeWholeRow(NamedTuple):
    """What a unit is paid for a round's loss in real time, or what a consumer is charged for it."""

    agent: str
    paid: float
    charged: float


MAKE_WHOLE_PAYMENTS = Table(
    "make_whole",
    MakeWholeRow,
    "market",
    ("round", "market", "agent"),
    metrics=(Metric("real_time", "paid", "currency/round"),),
)
