"""The conversation of an hourly market for energy and spinning reserve together."""

from protocols.auction import SYSTEM, Dated, ReserveCall, sealed_bids
from protocols.energy import Bid


class JointCall(ReserveCall):
    """The market is open for offers at prices up to these caps."""

    price_cap: float
    reserve_price_cap: float

    @property
    def price_floor(self) -> float:
        return -self.price_cap


class JointOffer(Bid):
    """A bid for energy, and reserve at one price. Both come out of the same MW."""

    node: str = SYSTEM
    reserve_capacity: float
    reserve_price: float


class JointPrices(Dated):
    energy: float
    reserve: float


JOINT = sealed_bids("joint", "trader", JointCall, JointOffer, JointPrices)
