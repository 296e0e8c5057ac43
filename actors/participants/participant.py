"""What every participant does: bid through a strategy, keep its books, and let it learn."""

import traceback
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Self

from numpy.random import Generator
from pydantic import Field, ValidationError, ValidationInfo, field_validator

from actors.agent import Agent, AgentSettings, Context, MarketError
from actors.kinds import PACKAGES, is_ours
from actors.participants.bidders.bidder import Bidder
from actors.participants.observer import Figures, Observer
from actors.participants.strategies.choice import StrategyChoice, choose
from actors.participants.strategies.shown import shown
from actors.participants.strategies.strategy import Learning, Strategy
from actors.participants.strategies.trained import Trained
from actors.settings import Name, Rounds, SettingError
from protocols.auction import Absence, Award, Bulletin, Call, Notice, Rejection, Statement
from protocols.records import ACTIONS, ActionRow


class Outage(Rounds):
    """A span of rounds out of service."""


class _InMarket(AgentSettings):
    market: Name
    """The id of the market operator to which the agent bids."""


class StrategistSettings(AgentSettings):
    default_bidder: ClassVar[type[Bidder]]

    strategy: StrategyChoice = Field(None, validate_default=True)
    """How the agent bids. By default, the first strategy that is listed for its market."""

    @classmethod
    def bidder_for(cls, operator: type[Agent] | None) -> type[Bidder]:
        """What bids for it in that operator's market."""
        return cls.default_bidder

    @field_validator("strategy", mode="before")
    @classmethod
    def _suits_its_market(cls, given: Any, info: ValidationInfo) -> StrategyChoice:
        operator = info.context and info.context.agent_classes.get(info.data.get("market"))
        return choose(given, cls.bidder_for(operator), info)

    def strategies(self) -> list[StrategyChoice]:
        """The one that learns, or else that of its main market, comes first."""
        return [self.strategy]

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if self.strategy.policy is None:
            return self
        return self.model_copy(update={"strategy": self._with_policy(self.strategy, "strategy")})

    def _with_policy(self, choice: StrategyChoice, *path: str) -> StrategyChoice:
        try:
            return (
                choice if choice.policy is None else choice.with_policy_of(self.id, self.run_clock)
            )
        except ValueError as error:
            raise SettingError(str(error), self.id, *path, "learned") from None


class ParticipantSettings(StrategistSettings, _InMarket):  # the strategy depends on the market
    outages: tuple[Outage, ...] = ()
    """Ranges of rounds in which the agent does not bid, as in `[{start: 100, end: 200}]`."""

    def is_out(self, round: int) -> bool:
        return any(outage.covers(round) for outage in self.outages)


class BalancedSettings(ParticipantSettings):
    imbalance_price: float = Field(200.0, ge=0)
    """The price that the agent pays for a shortfall, per MWh. A shortfall is energy that the agent
    needs but has not bought, or has sold but cannot deliver."""


class Strategist(Agent):
    """An agent that acts through a strategy."""

    settings: StrategistSettings
    later_strategies: Mapping[str, Strategy[Any, Any]] = MappingProxyType({})  # by market
    _observer: Observer | None = None  # only if a neural network decides for it

    def __init__(self, settings: StrategistSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.strategy = self._built(settings.strategy)
        self.is_foreign = not is_ours(type(self.strategy))

    def _built(self, choice: StrategyChoice) -> Strategy[Any, Any]:
        if isinstance(strategy := choice.build(self.rng), Trained):
            strategy.observer = self._observer = Observer(self)
        return strategy

    def _figures(self, ctx: Context) -> Figures:
        """What it knows of itself, as a round begins."""
        return {}

    def ask(self, situation: Any) -> Any:
        """What its strategy bids."""
        return self.strategy.bid(shown(situation) if self.is_foreign else situation)

    def replace_strategy(self, strategy: Strategy[Any, Any]) -> None:
        """Put that in the place of the first of its settings' `strategies`."""
        self.strategy = strategy

    def learned(self) -> dict[str, Any] | None:
        for strategy in (self.strategy, *self.later_strategies.values()):
            if isinstance(strategy, Learning) and (policy := strategy.save()):
                return self.settings.strategies()[0].describe() | policy
        return None


class Participant(Strategist):
    """An asset, a strategy, and a bidder for each market that it has joined.

    It keeps two sums apart: its true payoff, and the payoff that its strategy has heard of.
    """

    settings: ParticipantSettings

    @property
    def _size(self) -> float:
        """The MW that are typical of it."""
        return 100.0

    def __init__(self, settings: ParticipantSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self.bidder = settings.strategy.bidder(self)  # in its main market
        self.bidders: dict[str, Bidder] = {settings.market: self.bidder}
        self.has_outages, self.has_further = bool(settings.outages), len(settings.contacts()) > 1

    def base_payoff(self, ctx: Context) -> float:
        """The payoff of a round without any trade."""
        return 0.0

    def reward(self, ctx: Context, heard: float) -> float:
        """What the strategy is told of a round whose awards were worth `heard`."""
        return heard

    def is_out(self, round: int) -> bool:
        return self.has_outages and self.settings.is_out(round)

    def start(self, ctx: Context) -> None:
        if spans := tuple((outage.start, outage.end) for outage in self.settings.outages):
            ctx.send(self.settings.market, Absence(spans=spans))

    def receive(self, ctx: Context, sender: str, message: Any) -> None:
        kind, strategy = _KINDS[type(message)], self.strategy
        if self._observer:
            self._observer.hear(ctx, sender, message)
        if kind is None and not strategy._listens:
            return
        bidder = self.bidders.get(sender, self.bidder) if self.has_further else self.bidder
        if kind is Statement:
            bidder.settled.append(message.period)
            bidder.settle(ctx, message.period, message.trades)
        elif kind is Call:  # one of an earlier round, or a duplicate, gets no answer
            is_new = message.round == ctx.round and message.period not in bidder.heard
            if is_new and (periods := bidder.periods(ctx, message)):
                for period in periods:
                    bidder.heard[period] = None
                try:
                    ctx.send(sender, bidder.bid(ctx, message))
                except ValidationError as error:
                    if _arose_in_users_code(error):
                        raise
                    raise MarketError(_misshapen(strategy, error)) from error
        elif kind is Notice:
            bidder.follow(message)
        else:
            if kind is Award and message.round == ctx.round:
                period, is_wanted = message.period, strategy._wants_payoffs
                bidder.heard[period] = (
                    bidder.worth(ctx, period, message.trades) if is_wanted else 0.0
                )
            elif (
                kind is Rejection and message.round == ctx.round and message.period in bidder.heard
            ):
                bidder.heard[message.period] = bidder.heard[message.period] or 0.0
            elif kind is Bulletin:
                bidder.hear(message)
            if strategy._listens and bidder is self.bidder:  # it hears only of its main market
                strategy.hear(shown(message) if self.is_foreign else message)

    def close_round(self, ctx: Context) -> None:
        payoff = 0.0
        for bidder in (bidders := self.bidders.values()):
            bidder.close_books(ctx)
            payoff += bidder.payoff
        self.record_payoff(ctx, payoff + self.base_payoff(ctx))
        for strategy in (self.strategy, *self.later_strategies.values()):
            if strategy._wants_payoffs:
                self._reward(ctx, strategy)
        for bidder in bidders:
            bidder.payoff, bidder.heard, bidder.settled = 0.0, {}, []

    def _reward(self, ctx: Context, strategy: Strategy[Any, Any]) -> None:
        heard: list[Any] = [x for bidder in self.bidders.values() for x in bidder.heard.values()]
        if type(strategy) is Learning and strategy.action is not None:
            ctx.record(ACTIONS, [ActionRow(strategy.action)])
        total = None if None in heard else self.reward(ctx, sum(heard))
        strategy.hear_payoffs(heard)
        strategy.close_round(total)


def _arose_in_users_code(error: ValidationError) -> bool:
    """If so, the fault lies in a model of the user's, and not in the bid."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames]
    return next(name for name in reversed(packages) if name != "pydantic") not in PACKAGES


def _misshapen(strategy: object, error: ValidationError) -> str:
    first = error.errors()[0]
    return (
        f"the bid of {type(strategy).__name__} is not valid: it has {first['input']!r} as "
        f"{first['loc'][0]} ({first['msg']}). Return a list like that of the built-in strategies, "
        "such as `situation.steps()`."
    )


class _Kinds(dict[type, type | None]):
    """Each message's base class. isinstance is slow on pydantic's models."""

    def __missing__(self, cls: type) -> type | None:
        bases = Statement, Award, Call, Rejection, Notice, Bulletin
        return self.setdefault(cls, next((base for base in bases if issubclass(cls, base)), None))


_KINDS = _Kinds()
