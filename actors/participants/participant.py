"""What every participant does: bid through a strategy, keep its books, and let it learn."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Agent, AgentSettings, Context
from actors.participants.strategy import StrategyChoice
from actors.settings import Name, SettingError, Settings
from protocols.auction import Award, Call, Dated, Rejection, SealedBid, Statement, Trade
from protocols.message import Message
from protocols.records import ACTIONS, PAYOFFS, ActionRow, PayoffRow


class Outage(Settings):
    """A span of rounds out of service."""

    start: int = Field(0, ge=0)
    """The first round that it is out."""
    end: int | None = None
    """The first round that it is back. By default it never is."""

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise SettingError(f"make it later than the start, {self.start}", "end")
        return self

    def covers(self, round: int) -> bool:
        return self.start <= round and (self.end is None or round < self.end)


class ParticipantSettings(AgentSettings):
    market: Name
    """The id of the operator that it bids to."""
    strategy: StrategyChoice
    outages: tuple[Outage, ...] = ()
    """Spans of rounds in which it does not bid, as in `[{start: 100, end: 200}]`."""

    def contacts(self) -> dict[str, str]:
        return {"market": self.market}


class Participant(Agent, ABC):
    """Keeps two sums apart: its true payoff, and the payoff that its strategy has heard of."""

    settings: ParticipantSettings

    def __init__(self, settings: ParticipantSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.strategy = settings.strategy.build(rng)
        self._payoff = 0.0
        self._heard: dict[tuple[int, int], float | None] = {}  # by round and period

    @abstractmethod
    def bid(self, ctx: Context, call: Any) -> SealedBid:
        """Ask the strategy, and put its answer as the market wants it."""

    @abstractmethod
    def worth(self, ctx: Context, trades: Sequence[Trade]) -> float:
        """What one period's trades add to the payoff."""

    def base_payoff(self, ctx: Context) -> float:
        """The payoff of a round without any trade."""
        return 0.0

    def is_out(self, round: int) -> bool:
        return any(outage.covers(round) for outage in self.settings.outages)

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        match message:
            case Statement():
                self._payoff += self.worth(ctx, message.trades)
            case Award():
                self._answered(message, self.worth(ctx, message.trades))
            case Call():
                if not (self.settings.outages and self.is_out(message.round)):
                    self._heard[message.round, message.period] = None
                    ctx.send(sender, self.bid(ctx, message))
            case Rejection():
                self._answered(message, 0.0)
            case _:
                self.strategy.hear(message)

    def close_round(self, ctx: Context) -> None:
        ctx.record(PAYOFFS, [PayoffRow(self._payoff + self.base_payoff(ctx))])
        if self.strategy.action is not None:
            ctx.record(ACTIONS, [ActionRow(self.strategy.action)])
        known = [payoff for payoff in self._heard.values() if payoff is not None]
        self.strategy.close_round(sum(known) if len(known) == len(self._heard) else None)
        self._payoff = 0.0
        self._heard.clear()

    def _answered(self, answer: Dated, payoff: float) -> None:
        if (answer.round, answer.period) in self._heard:
            self._heard[answer.round, answer.period] = payoff
        self.strategy.hear(answer)
