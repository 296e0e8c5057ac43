"""The conversation of an hourly market for energy and spinning reserve together."""

from protocols.auction import Call, Dated, SealedBid, sealed_bids


class JointCall(Call):
    """The market is open for offers at prices up to these caps."""

    price_cap: float
    reserve_price_cap: float


class JointOffer(SealedBid):
    """Energy along a line, and reserve at one price. Together they fit within the capacity."""

    capacity: float
    intercept: float
    slope: float
    reserve_capacity: float
    reserve_price: float


class JointPrices(Dated):
    energy: float
    reserve: float


JOINT = sealed_bids("joint", "unit", JointCall, JointOffer, JointPrices)
