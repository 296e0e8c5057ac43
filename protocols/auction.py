"""The messages that every sealed-bid auction shares. Power is in MW, and prices are per MWh."""

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import ConfigDict, Field, TypeAdapter

from protocols.conversation import Conversation, Rule
from protocols.message import Message

Side = Literal["sell", "buy"]
SIGN: dict[Side, int] = {"sell": 1, "buy": -1}
SYSTEM = "system"  # the node of a market that has only one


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


class Trade(NamedTuple):
    """MW at an average price. The payment, for the whole period, goes from buyer to seller."""

    product: str
    quantity: float
    price: float
    payment: float


class Dated(Message):
    """A message about one delivery period of one round."""

    round: int
    period: int


class Call(Dated):
    """Bids that arrive by `gate_closure` (simulated ms) count."""

    gate_closure: int


class ReserveCall(Call):
    """A call for reserve, which must be deliverable within `response_minutes`."""

    response_minutes: float | None = Field(None, exclude_if=lambda minutes: minutes is None)


class SealedBid(Dated):
    """A bid. It alone may hold NaN or infinity, so that the operator can reject it."""

    model_config = ConfigDict(allow_inf_nan=True)
    reveals: ClassVar[tuple[str, ...]] = ("bid curve",)


class Rejection(Dated):
    """The bid for this period takes no part in the clearing."""

    reason: str


class Award(Dated):
    """The news of a bid's trades, for the strategy to learn from."""

    trades: tuple[Trade, ...]


class Statement(Dated):
    """The trades themselves, which bind the asset and make its payoff."""

    trades: tuple[Trade, ...]


def validated(trades: Sequence[Any]) -> list[tuple[Trade, ...]]:
    """Each bidder's trades, as an award and a statement hold them."""
    return _TRADES.validate_python(trades)


_TRADES = TypeAdapter(
    list[tuple[Trade, ...]], config=ConfigDict(allow_inf_nan=False, defer_build=True, title="Award")
)


class Notice(Dated):
    """What else binds the asset. Like a statement, it is not for the strategy."""


class Bulletin(Dated):
    """Public news that a participant's forecast hears of, as well as its strategy."""


class Absence(Message):
    """Spans of rounds, with or without an end, in which no old bid may stand in for its own."""

    reveals = ("outages",)
    spans: tuple[tuple[int, int | None], ...]


def sealed_bids(
    name: str,
    bidder: str,
    call: type[Call],
    bid: type[SealedBid],
    prices: type[Dated],
    operator: str = "operator",
) -> Conversation:
    """The usual round, between the roles `operator` and `bidder`."""
    return Conversation(
        name,
        (
            Rule(bidder, Absence, operator, final=True, binding=True),
            Rule(operator, call, bidder, public=True),
            Rule(bidder, bid, operator),
            Rule(operator, Rejection, bidder),
            Rule(operator, prices, bidder, public=True, final=True),
            Rule(operator, Award, bidder, final=True),
            Rule(operator, Statement, bidder, final=True, binding=True),
        ),
    )
