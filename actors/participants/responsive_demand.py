"""Demand that buys a day's energy, and offers part of its load as reserve."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Annotated, Self

from numpy.random import Generator
from pydantic import Field, model_validator

from actors.agent import Context
from actors.kinds import DEMAND_STRATEGIES
from actors.participants.choice import StrategyChoice, strategies
from actors.participants.demand_strategies import DemandMenu, Hour
from actors.participants.participant import BalancedSettings, Participant
from actors.settings import Series, SettingError, series, value_at, values_of
from protocols.auction import Call, Statement, Trade
from protocols.day_ahead import DayAheadCall, DemandBid
from protocols.message import DAY_HOURS
from protocols.records import REWARDS, RewardRow

_YEAR = 364  # days


class ResponsiveDemandSettings(BalancedSettings):
    strategy: Annotated[StrategyChoice, strategies(DEMAND_STRATEGIES, DemandMenu)] = Field(
        "fixed", validate_default=True
    )
    """How it chooses each hour's responsive share."""
    load: Annotated[Series, series(whole=True, ge=0, le=1e9)]
    """Its forecast load, in MW."""
    responsive_share: float = Field(0.1, ge=0, le=1)
    """The share of its load that it offers as up and as down reserve, before any learning."""
    max_share: float = Field(0.5, ge=0, le=1)
    """The greatest share that it can offer."""
    benefit: float = Field(500.0, ge=0)
    """What its energy is worth to it, per MWh."""
    reserve_price: float = Field(2.0, ge=0)
    """What it asks for holding reserve, per MW and hour."""
    deployment_price: float = Field(40.0, ge=0)
    """What it asks for delivering reserve either way, per MWh."""
    seasons: tuple[Annotated[int, Field(gt=0, lt=_YEAR)], ...] = (56, 119, 210, 301)
    """The days of a 364-day year on which a new season begins, and learning starts again."""

    @model_validator(mode="after")
    def _is_within_its_limit(self) -> Self:
        if self.responsive_share > self.max_share:
            fault = f"lower it to max_share, {self.max_share:g}, or raise that"
            raise SettingError(fault, "responsive_share")
        return self

    def loads(self, day: int) -> list[float]:
        return [value_at(self.load, day * DAY_HOURS + hour) for hour in range(DAY_HOURS)]

    def bid(self, day: int, shares: Sequence[float]) -> DemandBid:
        """With these shares of each hour's load as reserve."""
        loads = self.loads(day)
        return DemandBid(
            round=day,
            period=0,
            load=loads,
            reserve=[share * load for share, load in zip(shares, loads, strict=True)],
            benefit=self.benefit,
            reserve_price=self.reserve_price,
            deployment_price=self.deployment_price,
        )


class ResponsiveDemand(Participant):
    """Its payoff is equation 2's reward: its gain from offering reserve, less security's cost."""

    Settings = ResponsiveDemandSettings
    settings: ResponsiveDemandSettings
    role = "demand"

    def __init__(self, settings: ResponsiveDemandSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._load: Sequence[float] = ()
        self._offered: Sequence[float] = ()

    def periods(self, call: Call) -> Sequence[int]:
        return range(DAY_HOURS)

    def bid(self, ctx: Context, call: DayAheadCall) -> DemandBid:
        settings = self.settings
        season, days = self._season(call.round)
        known = values_of(settings.load)
        ahead = known[days.start * DAY_HOURS % len(known) :][: len(days) * DAY_HOURS]
        shares = []
        for load in settings.loads(call.round):
            hour = Hour(load, settings.responsive_share, settings.max_share, season, ahead)
            if (share := self.ask(hour)) > settings.max_share:
                name = type(self.strategy).__name__
                raise ValueError(
                    f"{name} offered {share:g}, but max_share is {settings.max_share:g}"
                )
            shares.append(share)
        bid = settings.bid(call.round, shares)
        self._load, self._offered = bid.load, bid.reserve
        return bid

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return self._reward(period, trades).reward

    def settle(self, ctx: Context, statement: Statement) -> None:
        super().settle(ctx, statement)
        ctx.record(REWARDS, [self._reward(statement.period, statement.trades)])

    def close_books(self, ctx: Context) -> None:
        for hour in self.hours_without_statement(ctx):
            load = value_at(self.settings.load, ctx.round * DAY_HOURS + hour)
            self.settle_imbalance(ctx, hour, load, self.settings.imbalance_price)
            lost = -load * self.settings.imbalance_price  # it has no figures from "before"
            ctx.record(REWARDS, [RewardRow(hour, load, 0, 0, 0, lost, 0, 0, 0, 0, lost)])

    def _reward(self, hour: int, trades: Sequence[Trade]) -> RewardRow:
        """Equations 2-6, from its own trades and the public figures."""
        (_, energy, price, _), up, down, *posted = trades
        served, price_before, make_whole_before, *charges = (trade.price for trade in posted)
        make_whole, payments, lost_load = charges
        benefit, load = self.settings.benefit, self._load[hour]
        before = load * (served if abs(price_before - benefit) < 1e-6 else price_before < benefit)
        parts = (
            (benefit - price) * energy - (benefit - price_before) * before,
            make_whole_before * before - make_whole * energy,
            up.payment + down.payment,
            -payments * energy,
            -lost_load * energy,
        )
        amounts = load, self._offered[hour], up.quantity, down.quantity
        return RewardRow(hour, *amounts, *parts, sum(parts))

    def _season(self, day: int) -> tuple[int, range]:
        """A day's season, counted from the start of the run, and that season's days."""
        starts = sorted({0, *self.settings.seasons})
        year, place = day // _YEAR, bisect_right(starts, day % _YEAR) - 1
        first, end = ([*starts, _YEAR][k] + year * _YEAR for k in (place, place + 1))
        return year * len(starts) + place, range(first, end)
