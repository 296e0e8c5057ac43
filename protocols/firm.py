"""How a firm steers the agents that it owns."""

from operator import not_

from pydantic import Field

from protocols.conversation import Conversation, Rule
from protocols.message import Message


class Report(Message):
    """A plant's payoff in a finished round, and whether it bid as it was told."""

    reveals = ("payoff",)

    round: int
    payoff: float
    has_followed: bool
    # What it knows as the next round begins, if its firm steers by continuous actions.
    figures: tuple[tuple[str, float, float], ...] = Field((), exclude_if=not_)


class Instruction(Message):
    """How a plant is to move its true prices in this round. To withhold is to ask the cap."""

    round: int
    markup: float = 0.0
    margin: float = 0.0
    withhold: bool = False
    choice: tuple[float, float] | None = Field(None, exclude_if=not_)  # of a continuous action


FIRM = Conversation("firm", (Rule("trader", Report, "firm"), Rule("firm", Instruction, "trader")))
