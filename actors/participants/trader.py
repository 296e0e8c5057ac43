"""A participant whose asset can trade in any market for energy, reserve or redispatch."""

from collections.abc import Mapping
from operator import not_
from pkgutil import resolve_name
from types import MappingProxyType
from typing import Annotated, Any, ClassVar, Self

from numpy.random import Generator
from pydantic import Field, ValidationInfo, field_validator

from actors.agent import Agent, AgentSettings, Context
from actors.kinds import CONTACTS, LATER
from actors.participants.assets.asset import Asset, Capability
from actors.participants.assets.forecast_error import ForecastError
from actors.participants.bidders.bidder import Bidder
from actors.participants.bidders.day_ahead import DayBidder
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.bidders.position import TIMER, PositionBidder
from actors.participants.bidders.real_time import RealTimeBidder
from actors.participants.bidders.redispatch import RedispatchBidder
from actors.participants.bidders.tender import ReserveBidder
from actors.participants.observer import PRICE, Figures
from actors.participants.ownership import Ownership
from actors.participants.participant import BalancedSettings, Participant
from actors.participants.planning.forecasts import FORECAST, ForecastChoice
from actors.participants.position import Position
from actors.participants.strategies.choice import StrategyChoice, choose
from actors.participants.strategies.energy import EnergyMenuSettings
from actors.participants.strategies.firm import Instructed
from actors.participants.strategies.fixed import Truthful
from actors.participants.strategies.strategy import Strategy
from actors.settings import Cost, Name, SettingError, derived, files_of, is_unset, mean_over, under
from protocols.auction import SIGN, SYSTEM, Statement
from protocols.records import DISPATCH

_FIRM_MS = 6  # for a report, an instruction and a bid, with half the time to spare
_FURTHER: dict[str, type[Bidder]] = {
    "reserve_market": ReserveBidder,
    "redispatch_market": RedispatchBidder,
    "real_time_market": RealTimeBidder,
}


class TraderSettings(BalancedSettings):
    default_bidder = EnergyBidder
    asset_class: ClassVar[Any]
    default_technology: ClassVar[str] = "other"
    expectations: ClassVar[tuple[str, ...]] = ()  # the settings that have an `expected_` twin
    day_ahead_only: ClassVar[tuple[str, ...]] = ()  # those that no other market can honour

    node: Name = SYSTEM
    """The node or zone at which the agent is located. In a market without lines or links, all
    agents are at one node."""
    reserve_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `tso` to which the agent offers reserve. The capacity that it sells there is
    withheld from its other markets."""
    reserve_offer: float | None = Field(None, ge=0, le=1e6, exclude_if=is_unset)
    """The most reserve that the agent offers to a `tso`, in MW. By default, all that it can
    hold."""
    reserve_price: Cost | None = Field(None, exclude_if=is_unset)
    """The price that the agent asks from a `tso` for reserve, per MW and hour."""
    redispatch_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `redispatch-iso`. The agent's strategy offers that operator the changes of output
    that its wholesale schedule still allows."""
    real_time_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of the `real-time-iso` that dispatches the agent after its `day-ahead-iso`."""
    later_markets: dict[Name, StrategyChoice] = Field({}, exclude_if=not_)
    """The markets that the agent joins after an `exchange`. Give each market's id with a strategy,
    or with `null`."""
    forecast_error: ForecastError | None = Field(None, exclude_if=is_unset)
    """The error in the agent's forecasts of its own output or load. A plain number, such as 0.1, is
    short for `{size: 0.1}`."""
    owner: Name | None = Field(None, exclude_if=is_unset)
    """The id of the `firm` that directs the agent's bids. Any other name is only a label by which
    results are grouped."""
    has_firm: bool = derived(False)
    technology: Name | None = Field(None, exclude_if=is_unset, validate_default=True)
    """A label by which results and charts group the agent's output. By default, the name of its
    fuel."""
    forecast: Annotated[ForecastChoice | None, FORECAST] = Field(None, exclude_if=is_unset)
    """How the agent forecasts the prices of an `exchange`, in order to plan its bids. By default it
    does not plan."""
    segments: int = Field(3, ge=1, le=100)
    """The number of equal steps into which the agent divides a sloped cost or utility curve when it
    bids for a whole round."""

    @classmethod
    def bidder_for(cls, operator: type[Agent] | None) -> type[Bidder]:
        named = (operator or Agent).bidders_by_side.get(cls.asset_class.side, cls.default_bidder)
        bidder: type[Bidder] = resolve_name(named) if isinstance(named, str) else named
        return bidder

    @field_validator("later_markets", mode="before")
    @classmethod
    def _each_has_a_strategy(cls, given: Any, info: ValidationInfo) -> dict[str, StrategyChoice]:
        if not isinstance(given, dict):
            raise ValueError("give each market's id with a strategy, as in {first: truthful}")
        found = {}
        for market in sorted(given, key=str):
            bidder = cls.bidder_for(files_of(info).agent_classes.get(str(market)))
            with under(market):
                found[str(market)] = choose(given[market], bidder, info)
        return found

    @field_validator("has_firm")
    @classmethod
    def _owner_is_an_agent(cls, _: bool, info: ValidationInfo) -> bool:
        owner = info.context and files_of(info).agent_classes.get(info.data.get("owner", ""))
        return bool(owner and owner.role == "firm")

    @field_validator("technology")
    @classmethod
    def _leaves_no_seller_out(cls, given: str | None, info: ValidationInfo) -> str | None:
        """Once any output has a label, all needs one, or the totals would miss some."""
        is_needed = (
            cls.asset_class.side == "sell" and info.context and files_of(info).has_technologies
        )
        return given or (cls.default_technology if is_needed else None)

    def contacts(self) -> dict[str, str]:
        fields = (*CONTACTS, "owner") if self.has_firm else CONTACTS
        later = {f"{LATER}.{name}": name for name in self.later_markets}
        return {field: name for field in fields if (name := vars(self)[field])} | later

    def strategies(self) -> list[StrategyChoice]:
        return sorted([self.strategy, *self.later_markets.values()], key=lambda own: not own.saved)

    @property
    def has_position(self) -> bool:
        """Whether its asset waits for the end of the round, before it follows its trades."""
        is_active = issubclass(self.strategy.bidder, PositionBidder)
        is_unsure = self.forecast_error and not self.real_time_market
        return is_active or bool(self.later_markets or is_unsure)

    def expected(self) -> Self:
        """Its settings as they look a day ahead."""
        given = {key: vars(self)[f"expected_{key}"] for key in self.expectations}
        known = {key: value for key, value in given.items() if value is not None}
        return self.model_copy(update=known) if known else self

    @property
    def balancing_markets(self) -> list[str]:
        """Those that settle its imbalance."""
        return [name for name, own in self.later_markets.items() if own.bidder.settles_imbalance]

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        later = {k: self._with_policy(own, LATER, k) for k, own in self.later_markets.items()}
        admitted = super().admit(members)
        return admitted.model_copy(update={LATER: later}) if later else admitted

    def _check_position(self, markets: Mapping[str, AgentSettings]) -> None:
        if not self.strategy.bidder.keeps_position:
            fault = f"'{self.market}' does not trade the whole round ahead of delivery"
            field = LATER if self.later_markets else "forecast_error"
            mend = "Use an `exchange` as the agent's `market`" + ", add a `real_time_market`" * (
                field != LATER
            )
            raise SettingError(f"{fault}. {mend}, or remove this setting", field)
        if self.market in self.later_markets:
            raise SettingError(
                "this market is already the agent's `market`. Remove it from `later_markets`",
                LATER,
                self.market,
            )
        is_active = issubclass(self.strategy.bidder, PositionBidder)
        first = markets["market"].contacts().get("market") if is_active else self.market
        for name in self.later_markets:
            if markets[f"{LATER}.{name}"].contacts().get("market") != first:
                mend = (
                    f"Give '{name}' the setting `market: {first}`"
                    if first
                    else f"Remove the setting `market` from '{name}'"
                )
                fault = f"'{name}' must follow the same exchange as this trader does"
                raise SettingError(f"{fault}. {mend}", LATER, name)
        if sum(bool(choice.saved) for choice in self.strategies()) > 1:
            fault = (
                "an agent can learn in only one of its markets. Use a fixed strategy in the "
                "other markets"
            )
            raise SettingError(fault, LATER)
        if len(self.balancing_markets) > 1:
            raise SettingError(
                "only one market can settle an agent's imbalance. Keep one balancing market", LATER
            )

    def check_contacts(self, markets: Mapping[str, AgentSettings]) -> None:
        bidders = [self.strategy.bidder, *(_FURTHER[key] for key in _FURTHER if key in markets)]
        for bidder in (*bidders, *(choice.bidder for choice in self.later_markets.values())):
            bidder.check(self, markets)
        if self.has_position:
            self._check_position(markets)
        if self.forecast_error and (self.links_hours or vars(self).get("committable")):
            fault = (
                "a store, a plant with a `ramp` or a committable plant cannot have a forecast error"
            )
            raise SettingError(f"{fault}. Remove this setting", "forecast_error")
        for key in self.expectations if not self.real_time_market else ():
            if vars(self)[f"expected_{key}"] is not None:
                fault = (
                    "without a `real_time_market`, no market settles the difference between the "
                    "expected and the true value"
                )
                raise SettingError(
                    f"{fault}. Add a `real_time_market`, or remove this setting", f"expected_{key}"
                )
        for key in self.day_ahead_only if not issubclass(bidders[0], DayBidder) else ():
            if vars(self)[key]:
                raise SettingError("this setting works only in a `day-ahead-iso`. Remove it", key)
        if self.forecast:
            if not self.strategy.bidder.plans:
                fault = (
                    "a price forecast is used only for bids to an `exchange`, and "
                    f"'{self.market}' is not one"
                )
                raise SettingError(f"{fault}. Remove this setting", "forecast")
            self.forecast.cls.check(markets["market"])
        asks = self.asset_class.side == "sell" and self.reserve_price is not None
        if ReserveBidder not in bidders and (asks or self.reserve_offer is not None):
            raise SettingError(
                "this is missing. Give the id of the `tso` to which the agent offers reserve",
                "reserve_market",
            )
        for market in markets.values() if self.has_firm else ():
            if market.opening() + vars(market).get("gate_closure_ms", _FIRM_MS) < _FIRM_MS:
                fault = (
                    f"the gate of '{market.id}' closes before the firm's instruction can reach "
                    "this agent"
                )
                raise SettingError(
                    f"{fault}. Give '{market.id}' a `gate_closure_ms` of {_FIRM_MS} or more",
                    "owner",
                )
        menu = self.strategy.menu_settings
        has_margins = isinstance(menu, EnergyMenuSettings) and menu.redispatch_margins
        if has_margins and not self.redispatch_market:
            raise SettingError(
                "this is missing. The strategy has `redispatch_margins`, so give the id of a "
                "`redispatch-iso`",
                "redispatch_market",
            )


class Trader(Participant):
    """Its markets clear in turn, and each is offered only what the earlier ones have left.

    Its position in a period is its `schedule` from the main market, and what redispatch `moved`.
    With later markets it keeps a `Position`, from which the schedule follows at the round's end.
    """

    role = "trader"
    settings: TraderSettings
    _position: Position | None = None
    _active: Mapping[str, PositionBidder] = MappingProxyType({})  # by market

    def __init__(self, settings: TraderSettings, rng: Generator) -> None:
        self.asset: Asset = settings.asset_class(settings)
        super().__init__(settings, rng)
        for field, market in settings.contacts().items():
            if field in _FURTHER:
                self.bidders[market] = _FURTHER[field](self)
        if settings.has_position:
            self._keep_position()
        self._ownership = Ownership(self, str(settings.owner)) if settings.has_firm else None
        if self._ownership and type(self.strategy) is Truthful:
            self.strategy = Instructed()
        self._is_linked = settings.links_hours
        self._last_output: float | None = None
        # These are of the current round.
        self.held, self._periods_run = 0.0, 0  # the MW of reserve that a tender has bought
        self.schedule: dict[int, float] = {}
        self.moved: dict[int, float] = {}
        self.capabilities: dict[int, Capability] = {}
        self.imbalanced: tuple[int, ...] = ()

    def _keep_position(self) -> None:
        self._position, later = Position(self), self.settings.later_markets
        self.later_strategies = {market: self._built(own) for market, own in later.items()}
        for market, choice in later.items():
            assert issubclass(choice.bidder, PositionBidder)
            self.bidders[market] = choice.bidder(self, market)
        self._active = {
            k: own for k, own in self.bidders.items() if isinstance(own, PositionBidder)
        }

    def replace_strategy(self, strategy: Strategy[Any, Any]) -> None:
        learning = {k: strategy for k, own in self.settings.later_markets.items() if own.saved}
        if learning:
            self.later_strategies = {**self.later_strategies, **learning}
        else:
            super().replace_strategy(strategy)

    @property
    def capacity(self) -> float:
        return self.asset.capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        self.asset.capacity = capacity

    @property
    def _size(self) -> float:
        return self.asset.capacity or 1.0

    def _figures(self, ctx: Context) -> Figures:
        asset, size = self.asset, self._size
        found = {"asset.last_output": (self._last_output or 0.0, size)}
        if asset.level is not None:
            found["asset.level"] = asset.level / vars(self.settings)["energy"], 0.0
        ahead = self.bidder.outlook(ctx) if isinstance(self.bidder, DayBidder) else asset.outlook
        for t, able in enumerate(map(ahead, self.settings.run_clock.span(ctx.round))):
            able = self._position.foreseen(ctx, able, t) if self._position else able
            found[f"asset.{t}.most"] = 0.0 if self.is_out(ctx.round) else able.most, size
            found[f"asset.{t}.cost"] = able.curve.first_price, PRICE
        return found

    def start(self, ctx: Context) -> None:
        super().start(ctx)
        if self._ownership:
            self._ownership.start(ctx)

    def receive(self, ctx: Context, sender: str, message: Any) -> None:
        if self._position and sender in self._active and type(message) is not Statement:
            if self._observer:
                self._observer.hear(ctx, sender, message)
            self._active[sender].receive(ctx, message)
        elif not (self._ownership and self._ownership.holds(ctx, sender, message)):
            Participant.receive(self, ctx, sender, message)

    def wake(self, ctx: Context, timer: str) -> None:
        if timer.startswith(TIMER):
            self._active[timer.removeprefix(TIMER)].wake(ctx)
        elif self._ownership:
            self._ownership.wake(ctx, timer)

    def record_payoff(self, ctx: Context, payoff: float) -> None:
        super().record_payoff(ctx, payoff)
        if self._ownership:
            self._ownership.close_round(ctx, payoff)

    def capability(self, ctx: Context, period: int) -> Capability:
        """What its asset can do in a period of this round, after all that it did before."""
        if (able := self.capabilities.get(period)) is None:
            if self._is_linked and self._periods_run < period:
                self._run_until(ctx, period)
            able = self.asset.capability(ctx.round * ctx.periods + period, self.held)
            self.capabilities[period] = able
        return able

    def hold(self, ctx: Context, period: int, end: int) -> int:
        """Keep that period's output towards `end`, for as long as that changes nothing.

        It returns the period in which it has stopped.
        """
        able, first = self.capabilities[period], ctx.round * ctx.periods
        is_steady = able is self.capabilities.get(period - 1) and period + 1 < end
        if not is_steady or self.schedule[period] != self.schedule[period - 1]:
            return period + 1
        if (end := min(end, self.asset.steady_until(first + period) - first)) > period + 1:
            self._periods_run = end
        schedule, capabilities, mw = self.schedule, self.capabilities, self.schedule[period]
        for later in range(period + 1, end):
            schedule[later], capabilities[later] = mw, able
        return end

    def output(self, period: int) -> float | None:
        """Its MW in a past period; -1 is the last of the round before. `None` before the first."""
        if period < 0:
            return self._last_output
        if (scheduled := self.schedule.get(period)) is None:
            able = self.capabilities.get(period)
            scheduled = able.nearest(0.0) if able else 0.0
        return scheduled + self.moved.get(period, 0.0) if self.moved else scheduled

    def base_payoff(self, ctx: Context) -> float:
        payoff = self._position.payoff if self._position else 0.0
        if not (cost := self.asset.standing_cost) or self.is_out(ctx.round):
            return payoff
        return payoff - mean_over(cost, self.settings.run_clock.span(ctx.round)) * ctx.hours

    def reward(self, ctx: Context, heard: float) -> float:
        return heard + self._position.payoff if self._position else heard

    def close_round(self, ctx: Context) -> None:
        if self._position:
            self._position.close_round(ctx)
        super().close_round(ctx)
        if self._is_linked:
            self._run_until(ctx, ctx.periods)
        if self.settings.technology and ctx.records(DISPATCH):
            ctx.record(DISPATCH, self._dispatch(ctx, self.settings.technology))
        self._last_output = self.output(ctx.periods - 1)
        self.held, self._periods_run, self.imbalanced = 0.0, 0, ()
        self.schedule, self.moved, self.capabilities = {}, {}, {}

    def _dispatch(self, ctx: Context, technology: str) -> list[Any]:
        periods, sign = range(0 if self.is_out(ctx.round) else ctx.periods), SIGN[self.asset.side]
        is_plain = len(self.schedule) == len(periods) and not self.moved
        outputs = list(map(self.schedule.get if is_plain else self.output, periods))
        rates = self.asset.emission_rates(self.settings.run_clock.span(ctx.round), outputs)
        hours = ctx.period_hours
        return [
            (t, technology, sign * mw, rates[t] * sign * mw * hours if sign * mw > 0 else 0.0)
            for t, mw in enumerate(outputs)
            if mw
        ]

    def _run_until(self, ctx: Context, end: int) -> None:
        """Carry the asset's state through every earlier period, whether it traded or not."""
        is_in = not self.is_out(ctx.round)
        while (period := self._periods_run) < end:
            able = self.capability(ctx, period)
            output = (self.output(period) or 0.0) if is_in else 0.0
            self.asset.run(ctx.round * ctx.periods + period, output, is_in and able.is_on(output))
            self._periods_run += 1
