"""The messages that every sealed-bid auction shares."""

from typing import Literal

from pydantic import ConfigDict

from protocols.message import Message

Side = Literal["sell", "buy"]
SIGN: dict[Side, int] = {"sell": 1, "buy": -1}


class Dated(Message):
    """A message about one delivery period of one round."""

    round: int
    period: int


class Call(Dated):
    """Bids that arrive by `gate_closure` (simulated ms) count."""

    gate_closure: int


class SealedBid(Dated):
    """A bid. It alone may hold NaN or infinity, so that the operator can reject it."""

    model_config = ConfigDict(allow_inf_nan=True)


class Rejection(Dated):
    """The bid for this period takes no part in the clearing."""

    reason: str
