"""The conversation of an hourly energy market. Power is in MW, and prices are per MWh."""

from typing import NamedTuple

from protocols.auction import Call, Dated, Rejection, SealedBid, Side
from protocols.conversation import Conversation, Rule


class Step(NamedTuple):
    """Any amount from `minimum` to `quantity` MW, the x-th MW at price + slope * x.

    A negative amount is trade the other way, such as a generator that pumps.
    """

    quantity: float
    price: float
    slope: float = 0.0
    minimum: float = 0.0

    def area(self, amount: float) -> float:
        """What `amount` MW for an hour come to at this step's own prices."""
        return (self.price + self.slope * amount / 2) * amount


class CallForBids(Call):
    """The market is open for bids at prices from the floor to the cap."""

    price_cap: float
    price_floor: float


class Bid(SealedBid):
    """An offer to sell or a bid to buy, at one node."""

    node: str
    side: Side
    steps: tuple[Step, ...]


class Prices(Dated):
    """The price at each node."""

    nodes: tuple[str, ...]
    prices: tuple[float, ...]


class Trade(Dated):
    """A quantity at an average price. A seller gets the payment, and a buyer makes it."""

    quantity: float
    price: float
    payment: float


class Award(Trade):
    """The news of a trade, for the strategy to learn from."""


class Statement(Trade):
    """The trade itself, which binds the asset and makes its payoff."""


ENERGY = Conversation(
    "energy",
    (
        Rule("operator", CallForBids, "participant", public=True),
        Rule("participant", Bid, "operator"),
        Rule("operator", Rejection, "participant"),
        Rule("operator", Prices, "participant", public=True, final=True),
        Rule("operator", Award, "participant", final=True),
        Rule("operator", Statement, "participant", final=True),
    ),
)
