"""The system operator of a stochastic day-ahead market for energy and reserve."""

from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

from numpy.random import Generator

from actors.agent import Context, MarketError
from actors.operators import day_ahead_bids
from actors.operators.auction import Auction, Entry, Lot
from actors.operators.day_ahead_accounts import Accounts
from actors.operators.day_ahead_settings import DayAheadSettings
from protocols.auction import Trade
from protocols.day_ahead import (
    DAY_AHEAD,
    DEPLOYMENTS,
    POSTED,
    DayAheadCall,
    DemandBid,
    Deployment,
    DeploymentRow,
    UnitOffer,
)
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Day, Demand, Status
from solvers.programme import InfeasibleError
from solvers.ties import PriceRule

DayBid = UnitOffer | DemandBid


class _Reference(NamedTuple):
    figures: dict[str, tuple[float, ...]]
    statuses: tuple[Status, ...]


class DayAheadIso(Auction[DayBid]):
    """Commits units, and buys a day's energy and reserve at the least expected cost."""

    Settings = DayAheadSettings
    settings: DayAheadSettings
    conversation = DAY_AHEAD
    _first_round = 0
    bidders_by_side: ClassVar = {
        "sell": "actors.participants.bidders.day_ahead:UnitBidder",
        "buy": "actors.participants.bidders.day_ahead_demand:DemandBidder",
    }

    def __init__(self, settings: DayAheadSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._statuses: dict[str, Status] = {}
        self._statuses_before: dict[str, Status] = {}  # had demand never offered reserve

    def start(self, ctx: Context) -> None:
        self._first_round = ctx.round
        super().start(ctx)

    def periods_a_call(self, ctx: Context) -> int:
        return ctx.periods

    def call(self, ctx: Context, gate_closure: int) -> DayAheadCall:
        return self.settings.call(ctx.round, gate_closure)

    def lots(self, bid: DayBid) -> Sequence[Lot]:
        return day_ahead_bids.lots(bid, self.period)

    def objection(self, bid: DayBid) -> str | None:
        return day_ahead_bids.objection(
            bid, self.settings.value_of_lost_load, self.settings.run_clock.periods
        )

    def can_stand_in(self, bid: DayBid) -> bool:
        """Yesterday's load is not today's, and nor is its wind or a store's level."""
        return isinstance(bid, UnitOffer) and not (bid.by_period or bid.stock)

    def clear(self, ctx: Context, book: list[Entry[DayBid]]) -> None:
        units = [entry for entry in book if isinstance(entry.bid, UnitOffer)]
        demands = [entry for entry in book if isinstance(entry.bid, DemandBid)]
        drawn = [units[place] for place in self.draw(len(units))]  # settles their ties
        day = self._day(ctx, drawn, demands, self._statuses)
        before = self._day(ctx, units, demands, self._statuses_before)
        before = before._replace(demands=tuple(map(_without_reserve, day.demands)))
        try:
            accounts = Accounts(day, clear(day, self.settings.gap, self.settings.price_rule))
            reference = _reference(before, self.settings.gap, self.settings.price_rule)
        except InfeasibleError:
            raise MarketError(
                "no schedule keeps to every unit's ramps and minimum times."
            ) from None
        self._statuses = _carried(ctx, self._statuses, drawn, accounts.schedule.statuses)
        self._statuses_before = _carried(ctx, self._statuses_before, units, reference.statuses)

        accounts.check([entry.agent for entry in drawn + demands])
        accounts.record(ctx, [entry.agent for entry in drawn])
        self._deploy(ctx, accounts, drawn, demands)
        ctx.publish(prices := accounts.prices(ctx.round, reference.figures))
        for hour in range(ctx.periods):
            self.period = hour
            trades = list(accounts.trades[hour])
            posted = tuple(Trade(name, 0, getattr(prices, name)[hour], 0) for name in POSTED)
            trades[len(units) :] = [own + posted for own in trades[len(units) :]]
            amounts = [
                day_ahead_bids.amounts(self.lots(e.bid), own)
                for e, own in zip(drawn + demands, trades, strict=True)
            ]
            self.settle(ctx, drawn + demands, amounts, trades)
        self.period = 0

    def _deploy(
        self,
        ctx: Context,
        accounts: Accounts,
        units: list[Entry[DayBid]],
        demands: list[Entry[DayBid]],
    ) -> None:
        """Record what each provider does in each scenario, and tell it."""
        if not (numbers := list(self.settings.scenarios_of([entry.agent for entry in units]))):
            return
        for place, (agent, _, _) in enumerate(units + demands):
            hours = accounts.cases(place)
            rows = (
                DeploymentRow(hour, agent, numbers[s], *case[:3], int(case.fails))
                for hour, cases in enumerate(hours)
                for s, case in cases.items()
            )
            ctx.record(DEPLOYMENTS, rows)
            own = [tuple(cases.values()) for cases in hours]
            ctx.send(agent, Deployment(round=ctx.round, period=0, hours=own))

    def _day(
        self,
        ctx: Context,
        units: list[Entry[DayBid]],
        demands: list[Entry[DayBid]],
        statuses: dict[str, Status],
    ) -> Day:
        first = Status(
            on=ctx.round == self._first_round
        )  # on the first day, all have long been running
        offers = {entry.agent: entry.bid for entry in units}
        history = [statuses.get(name, first) for name in offers]
        return self.settings.day(offers, history, [entry.bid for entry in demands])


@lru_cache(maxsize=1024)  # it depends on no action of demand's, so a process's runs can share it
def _reference(day: Day, gap: float, rule: PriceRule) -> _Reference:
    accounts = Accounts(day, clear(day, gap, rule))
    return _Reference(accounts.reference(), accounts.schedule.statuses)


def _without_reserve(bid: Demand) -> Demand:
    prices = tuple((benefit, 0.0, 0.0, *steps) for benefit, _, _, *steps in bid.by_period)
    return Demand(bid.load, (0.0,) * len(bid.load), bid.benefit, steps=bid.steps, by_period=prices)


def _carried(
    ctx: Context, statuses: dict[str, Status], units: list[Entry[DayBid]], ends: Sequence[Status]
) -> dict[str, Status]:
    """Tomorrow's statuses. A unit that sent no offer has been off all day."""
    absent = {
        name: Status(False, ctx.periods) if was.on else was._replace(hours=was.hours + ctx.periods)
        for name, was in statuses.items()
    }
    return absent | {entry.agent: end for entry, end in zip(units, ends, strict=True)}
