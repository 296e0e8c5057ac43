"""What every participant does: bid through a strategy, keep its books, and let it learn."""

import traceback
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Self

from numpy.random import Generator
from pydantic import Field, ValidationError

from actors.agent import Agent, AgentSettings, Context, MarketError
from actors.kinds import PACKAGES, is_ours
from actors.participants.choice import StrategyChoice
from actors.participants.shown import shown
from actors.participants.strategy import Learning
from actors.settings import Name, Rounds, SettingError
from protocols.auction import Absence, Award, Call, Rejection, SealedBid, Statement, Trade
from protocols.message import Message
from protocols.records import ACTIONS, IMBALANCES, ActionRow, ImbalanceRow


class Outage(Rounds):
    """A span of rounds out of service."""


class ParticipantSettings(AgentSettings):
    market: Name
    """The id of the operator that it bids to."""
    strategy: StrategyChoice
    outages: tuple[Outage, ...] = ()
    """Spans of rounds in which it does not bid, as in `[{start: 100, end: 200}]`."""

    def is_out(self, round: int) -> bool:
        return any(outage.covers(round) for outage in self.outages)

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if self.strategy.policy is None:
            return self
        try:
            return self.model_copy(update={"strategy": self.strategy.with_policy_of(self.id)})
        except ValueError as error:
            raise SettingError(str(error), self.id, "strategy", "learned") from None


class BalancedSettings(ParticipantSettings):
    imbalance_price: float = Field(200.0, ge=0)
    """What it pays for energy that it needs, or sold, and that no award covers, per MWh."""


class Desk(ABC):
    """A participant's dealings with a further market, and its books of them for one round."""

    def __init__(self) -> None:
        self.payoff = 0.0
        self.heard: dict[int, float | None] = {}  # by period, for the strategy's reward

    @abstractmethod
    def receive(self, ctx: Context, sender: str, message: Message) -> None: ...

    def close_round(self) -> None:
        self.payoff, self.heard = 0.0, {}


class Participant(Agent, ABC):
    """Keeps two sums apart: its true payoff, and the payoff that its strategy has heard of."""

    settings: ParticipantSettings

    def __init__(self, settings: ParticipantSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.strategy = settings.strategy.build(rng)
        self._is_foreign = not is_ours(type(self.strategy))
        self.desks: dict[str, Desk] = {}  # by market
        self._has_outages = bool(settings.outages)
        self._payoff = 0.0
        self._settled: list[int] = []  # the periods for which a statement has come
        self._heard: dict[int, float | None] = {}  # by period

    @abstractmethod
    def bid(self, ctx: Context, call: Any) -> SealedBid:
        """Ask the strategy, and put its answer as the market wants it."""

    @abstractmethod
    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        """What one period's trades add to the payoff."""

    def ask(self, situation: Any) -> Any:
        """What its strategy bids."""
        return self.strategy.bid(shown(situation) if self._is_foreign else situation)

    def base_payoff(self, ctx: Context) -> float:
        """The payoff of a round without any trade."""
        return 0.0

    def periods(self, call: Call) -> Sequence[int]:
        """The periods that one bid covers."""
        return (call.period,)

    def reward(self, ctx: Context, heard: float) -> float:
        """What the strategy is told of a round whose awards were worth `heard`."""
        return heard

    def settle(self, ctx: Context, statement: Statement) -> None:
        """Book trades that bind, whether or not the strategy has heard of them."""
        self._payoff += self.worth(ctx, statement.period, statement.trades)

    def close_books(self, ctx: Context) -> None:
        """The round's last statement is in. Load that must be served is settled as imbalance."""

    def hours_without_statement(self, ctx: Context) -> list[int]:
        if len(self._settled) == ctx.hours or self.is_out(ctx.round):
            return []
        return sorted(set(range(ctx.hours)).difference(self._settled))

    def settle_imbalance(self, ctx: Context, period: int, shortfall: float, price: float) -> None:
        """Buy a shortfall from outside the market. A surplus is spilled, and earns nothing."""
        if shortfall:
            self._payoff -= (payment := price * max(0.0, shortfall))
            ctx.record(IMBALANCES, [ImbalanceRow(period, shortfall, payment)])

    def start(self, ctx: Context) -> None:
        if spans := tuple((outage.start, outage.end) for outage in self.settings.outages):
            ctx.send(self.settings.market, Absence(spans=spans))

    def learned(self) -> dict[str, Any] | None:
        policy = self.strategy.save() if isinstance(self.strategy, Learning) else None
        return policy and self.settings.strategy.describe() | policy

    def has_bid(self, period: int) -> bool:
        return period in self._heard

    def is_out(self, round: int) -> bool:
        return self._has_outages and self.settings.is_out(round)

    def receive(self, ctx: Context, sender: str, message: Any) -> None:
        kind = _kind_of(message.__class__)
        if self.desks and sender in self.desks:
            self.desks[sender].receive(ctx, sender, message)
        elif kind is Statement:
            self._settled.append(message.period)
            self.settle(ctx, message)
        elif kind is Award:
            if message.round == ctx.round:
                period, is_wanted = message.period, self.strategy._wants_payoffs
                self._heard[period] = self.worth(ctx, period, message.trades) if is_wanted else 0.0
            self.strategy.hear(shown(message) if self._is_foreign else message)
        elif kind is Call:  # one of an earlier round, or a duplicate, gets no answer
            is_new = message.round == ctx.round and message.period not in self._heard
            if is_new and not (self._has_outages and self.is_out(message.round)):
                for period in self.periods(message):
                    self._heard[period] = None
                try:
                    ctx.send(sender, self.bid(ctx, message))
                except ValidationError as error:
                    if _arose_in_users_code(error):
                        raise
                    raise MarketError(_misshapen(self.strategy, error)) from error
        else:
            is_answer = kind is Rejection and message.round == ctx.round
            if is_answer and self._heard.get(message.period, 0.0) is None:
                self._heard[message.period] = 0.0
            self.strategy.hear(shown(message) if self._is_foreign else message)

    def close_round(self, ctx: Context) -> None:
        self.close_books(ctx)
        strategy, heard = self.strategy, [*self._heard.values()]
        for desk in self.desks.values():
            self._payoff += desk.payoff
            heard += desk.heard.values()
            desk.close_round()
        self.record_payoff(ctx, self._payoff + self.base_payoff(ctx))
        if strategy._wants_payoffs:
            if type(strategy) is Learning and strategy.action is not None:
                ctx.record(ACTIONS, [ActionRow(strategy.action)])
            total = None if None in heard else self.reward(ctx, sum(heard))  # type: ignore[arg-type]
            strategy.hear_payoffs(heard)
            strategy.close_round(total)
        self._payoff = 0.0
        self._heard.clear()
        self._settled.clear()


def _arose_in_users_code(error: ValidationError) -> bool:
    """If so, the fault lies in a model of the user's, and not in the bid."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames]
    return next(name for name in reversed(packages) if name != "pydantic") not in PACKAGES


def _misshapen(strategy: object, error: ValidationError) -> str:
    first = error.errors()[0]
    return (
        f"the bid of {type(strategy).__name__} holds {first['input']!r} as {first['loc'][0]}, "
        f"which will not do: {first['msg']}. Return a list like that of the built-in strategies, "
        "such as `situation.steps()`."
    )


@cache  # isinstance is slow on pydantic's models, and this runs for every message
def _kind_of(cls: type[Message]) -> type[Message] | None:
    return next((k for k in (Statement, Award, Call, Rejection) if issubclass(cls, k)), None)
