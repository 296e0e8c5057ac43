"""A participant in an hourly energy market."""

import math
from abc import ABC, abstractmethod
from typing import Annotated, ClassVar

from pydantic import Field

from actors.agent import Context
from actors.kinds import ENERGY_STRATEGIES
from actors.participants.curve import Curve
from actors.participants.energy_strategies import EnergyMenu, Opportunity
from actors.participants.participant import Participant, ParticipantSettings
from actors.participants.strategy import StrategyChoice, strategies
from actors.settings import Name
from protocols.auction import SIGN, Rejection, Side
from protocols.energy import Award, Bid, CallForBids, Statement, Trade
from protocols.message import Message

_SLACK = 1e-6  # MW, for the rounding in a sum of steps


class TraderSettings(ParticipantSettings):
    strategy: Annotated[StrategyChoice, strategies(ENERGY_STRATEGIES, EnergyMenu)] = Field(
        "truthful", validate_default=True
    )
    """How it bids."""
    node: Name = "system"
    """Where it stands. In a market without lines, all stand at one node."""


class Trader(Participant, ABC):
    """An asset with a curve of true prices, and limits that may change by the hour."""

    side: ClassVar[Side]
    settings: TraderSettings
    curve: Curve
    capacity: float

    @abstractmethod
    def limits(self, hour: int) -> tuple[float, float]:
        """The least and the most MW that it can trade in that hour of the run."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case CallForBids():
                self.submit(ctx, self._bid(message, ctx.hours))
            case Statement():
                self.payoff += self._worth(message)
            case Award():
                self.answered(message, self._worth(message))
            case Rejection():
                self.answered(message, 0.0)
            case _:
                self.strategy.hear(message)

    def _bid(self, call: CallForBids, hours: int) -> Bid:
        least, most = self.limits(call.round * hours + call.period)
        steps = self.strategy.bid(
            Opportunity(call, self.side, least, most, self.capacity, self.curve)
        )
        bid = Bid(
            round=call.round,
            period=call.period,
            node=self.settings.node,
            side=self.side,
            steps=steps,
        )
        # The market cannot know the asset's limits, so they are checked here.
        low, high = sum(s.minimum for s in bid.steps), sum(s.quantity for s in bid.steps)
        beyond = low < least - _SLACK or high > most + _SLACK
        if beyond and bid.steps and math.isfinite(low + high):
            raise ValueError(
                f"{type(self.strategy).__name__} bid {low:g} to {high:g} MW, "
                f"but the asset can only do {least:g} to {most:g}"
            )
        return bid

    def _worth(self, trade: Trade) -> float:
        return SIGN[self.side] * (trade.payment - self.curve.area(trade.quantity))
