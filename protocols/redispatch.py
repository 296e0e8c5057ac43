"""The conversation in which an ISO buys changes to the wholesale schedule."""

from typing import NamedTuple

from protocols.auction import Dated, SealedBid, Step, sealed_bids
from protocols.energy import CallForBids
from protocols.records import Table

UP, DOWN = "redispatch-up", "redispatch-down"


class Schedule(Dated):
    """The MW that wholesale has sold less those that it has bought, at each node."""

    reveals = ("nodal schedule",)
    nodes: tuple[str, ...]
    injections: tuple[float, ...]


class CallForRedispatch(CallForBids):
    """The schedule would overload a line."""


class RedispatchBid(SealedBid):
    """Steps that it would sell above its schedule, and steps of it that it would buy back."""

    node: str
    up: tuple[Step, ...]
    down: tuple[Step, ...]


class Redispatched(Dated):
    """The MW that were moved."""

    volume: float


REDISPATCH = sealed_bids(
    "redispatch", "trader", CallForRedispatch, RedispatchBid, Redispatched, "grid"
)


class RedispatchRow(NamedTuple):
    """The MW over the lines' limits before redispatch and after it, the MW that were raised
    (`volume`), and their net cost."""

    period: int
    overload: float
    overload_left: float
    volume: float
    cost: float


REDISPATCH_HOURS = Table("redispatch", RedispatchRow, "market")
