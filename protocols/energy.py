"""The conversation of an hourly energy market."""

from pydantic import Field

from protocols.auction import Call, Dated, SealedBid, Side, Step, sealed_bids


class CallForBids(Call):
    """The market is open for bids at prices from the floor to the cap."""

    price_cap: float
    price_floor: float


class Bid(SealedBid):
    """An offer to sell or a bid to buy, at one node."""

    node: str
    side: Side
    steps: tuple[Step, ...]
    # Its minimums come from earlier trades, and may be waived if no dispatch can meet them.
    can_spill: bool = Field(False, exclude_if=lambda can: not can)


class Prices(Dated):
    """The price at each node."""

    nodes: tuple[str, ...]
    prices: tuple[float, ...]


ENERGY = sealed_bids("energy", "trader", CallForBids, Bid, Prices)
