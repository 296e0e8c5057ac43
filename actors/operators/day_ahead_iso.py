"""The system operator of a day-ahead market that commits units, for energy and reserve."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any, ClassVar

from numpy.random import Generator

from actors.agent import Context, MarketError
from actors.operators import day_ahead_bids
from actors.operators.auction import Auction, Entry, Lot
from actors.operators.day_ahead_accounts import Accounts
from actors.operators.day_ahead_grid import record_grid
from actors.operators.day_ahead_settings import DayAheadSettings
from actors.operators.named_grid import NamedGrid
from protocols.auction import Trade
from protocols.day_ahead import (
    DAY_AHEAD,
    DEPLOYMENTS,
    POSTED,
    DayAheadCall,
    DayAheadPrices,
    DemandBid,
    Deployment,
    DeploymentRow,
    FirstLevel,
    Forward,
    Forwards,
    UnitOffer,
)
from protocols.records import BIDS
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Day, Demand, Status
from solvers.day_ahead.horizon import first_periods, split_periods
from solvers.programme import InfeasibleError
from solvers.ties import PriceRule

DayBid = UnitOffer | DemandBid
Figures = dict[str, tuple[float, ...]]
Statuses = tuple[Status, ...]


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
        self._grid = NamedGrid(settings) if settings.is_nodal else None
        self._has_reserve = bool(settings.reserves) or not settings.is_nodal
        self._span, self._horizon = settings.span, 0
        self._lots: dict[int, Sequence[Lot]] = {}  # of the period that is being settled, by bid

    def start(self, ctx: Context) -> None:
        self._first_round = ctx.round
        super().start(ctx)

    def periods_a_call(self, ctx: Context) -> int:
        return ctx.periods

    def call(self, ctx: Context, gate_closure: int) -> DayAheadCall:
        call = self.settings.call(ctx.round, gate_closure)
        self._horizon = ctx.periods + call.look_ahead
        return call

    def lots(self, bid: DayBid) -> Sequence[Lot]:
        known = self._lots.get(id(bid))
        return known or day_ahead_bids.lots(bid, self.period // self._span, self._has_reserve)

    def objection(self, bid: DayBid) -> str | None:
        if self._grid and bid.node not in self._grid.nodes:
            return f"the node '{bid.node}' is not in this market"
        return day_ahead_bids.objection(bid, self.settings.value_of_lost_load, self._horizon)

    def can_stand_in(self, bid: DayBid) -> bool:
        """Yesterday's load is not today's, and nor is its wind or a store's level."""
        return isinstance(bid, UnitOffer) and not (bid.by_period or bid.stock)

    def clear(self, ctx: Context, book: list[Entry[DayBid]]) -> None:
        offered = {entry.agent: entry.bid for entry in book}
        book = [e._replace(bid=day_ahead_bids.averaged(e.bid, self._span)) for e in book]
        units = [entry for entry in book if isinstance(entry.bid, UnitOffer)]
        demands = [entry for entry in book if isinstance(entry.bid, DemandBid)]
        drawn = [units[place] for place in self.draw(len(units))]  # settles their ties
        try:
            accounts, reference = self._schedule(ctx, drawn, units, demands)
        except InfeasibleError:
            flows = ", and also to the flows that links and phase shifts force" * bool(self._grid)
            raise MarketError(
                f"no schedule keeps to every unit's ramps and minimum times{flows}."
            ) from None

        book, names = drawn + demands, [entry.agent for entry in drawn]
        accounts.check([entry.agent for entry in book])
        accounts.record(ctx, names)
        nodes = list(self._grid.nodes) if self._grid else []
        if self._grid:
            needs = [need.id for need in self.settings.reserves]
            record_grid(ctx, accounts.day, accounts.schedule, self._grid, needs)
        self._deploy(ctx, accounts, drawn, demands)
        for name, unit, level in zip(
            names, accounts.day.units, accounts.schedule.first_levels, strict=True
        ):
            if unit.stock and unit.stock.level is None:
                ctx.send(name, FirstLevel(round=ctx.round, period=0, level=level))
        ctx.publish(prices := accounts.prices(ctx.round, reference, nodes))
        self._settle_each_period(ctx, book, accounts, prices)
        if market := self.settings._real_time:
            ctx.send(market, _forwards(ctx, {e.agent: offered[e.agent] for e in book}, accounts))

    def _schedule(
        self,
        ctx: Context,
        drawn: list[Entry[DayBid]],
        units: list[Entry[DayBid]],
        demands: list[Entry[DayBid]],
    ) -> tuple[Accounts, Figures]:
        """The round's part of the best plan, and the figures of the market "before"."""
        own, periods = self.settings, ctx.periods // self._span
        day = self._day(ctx, drawn, demands, self._statuses)
        kept = first_periods(day, clear(day, own.gap, own.price_rule), periods)
        accounts = Accounts(*split_periods(*kept, self._span))
        if own.most_dives and accounts.schedule.gap > own.gap + 1e-6:
            ctx.log("warning", "the search ended short of its gap", gap=accounts.schedule.gap)
        self._statuses = _carried(periods, self._statuses, drawn, accounts.schedule.statuses)
        if own.is_nodal or own._real_time:  # then no demand is rewarded by its gain
            return accounts, accounts.reference()
        before = self._day(ctx, units, demands, self._statuses_before)
        before = before._replace(demands=tuple(map(_without_reserve, day.demands)))
        figures, statuses = _reference(before, own.gap, own.price_rule, periods)
        self._statuses_before = _carried(periods, self._statuses_before, units, statuses)
        return accounts, figures

    def _settle_each_period(
        self, ctx: Context, book: list[Entry[DayBid]], accounts: Accounts, prices: DayAheadPrices
    ) -> None:
        units = len(accounts.day.units)
        for period in range(ctx.periods):
            self.period = period
            trades = list(accounts.trades[period])
            posted = tuple(Trade(name, 0.0, getattr(prices, name)[period], 0.0) for name in POSTED)
            trades[units:] = [own + posted for own in trades[units:]]
            amounts = []
            for (_, _, bid), own in zip(book, trades, strict=True) if ctx.records(BIDS) else ():
                varies = bid.by_period or isinstance(bid, DemandBid)
                if not period or (varies and not period % self._span):
                    self._lots.pop(id(bid), None)
                    self._lots[id(bid)] = self.lots(bid)
                amounts.append(day_ahead_bids.amounts(self._lots[id(bid)], own))
            self.settle(ctx, book, amounts, trades)
        self.period, self._lots = 0, {}

    def _validated(self, trades: Sequence[tuple[Trade, ...]]) -> Sequence[tuple[Trade, ...]]:
        """Its own have passed the check of its books, and a large grid has a great many."""
        return trades if type(self) is DayAheadIso else super()._validated(trades)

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
        offers: dict[str, Any] = {entry.agent: entry.bid for entry in units}
        history = [statuses.get(name) or self._first_status(ctx, offers[name]) for name in offers]
        return self.settings.day(ctx.round, offers, history, [entry.bid for entry in demands])

    def _first_status(self, ctx: Context, offer: UnitOffer) -> Status:
        """On the first day, a unit has long been running unless it says otherwise."""
        if ctx.round == self._first_round and (before := offer.status_before):
            return Status(before > 0, abs(before))
        return Status(on=ctx.round == self._first_round)


def _forwards(ctx: Context, bids: dict[str, DayBid], accounts: Accounts) -> Forwards:
    """The bids are in the order of the schedule, and in the scenario's periods."""
    found, energy = [], accounts.schedule.energy.tolist()
    for (agent, bid), mw, profit in zip_longest(bids.items(), energy, accounts.profits):
        if isinstance(bid, UnitOffer):
            terms = () if bid.must_run else bid.by_period[: ctx.periods] or (bid.terms(0),)
            found.append(Forward(agent, bid.node, "sell", mw, profit, terms))
        else:
            found.append(Forward(agent, bid.node, "buy", mw))
    return Forwards(round=ctx.round, period=0, forwards=sorted(found))


@lru_cache(maxsize=1024)  # it depends on no action of demand's, so a process's runs can share it
def _reference(day: Day, gap: float, rule: PriceRule, periods: int) -> tuple[Figures, Statuses]:
    accounts = Accounts(*first_periods(day, clear(day, gap, rule), periods))
    return accounts.reference(), accounts.schedule.statuses


def _without_reserve(bid: Demand) -> Demand:
    prices = tuple((benefit, 0.0, 0.0, *steps) for benefit, _, _, *steps in bid.by_period)
    return Demand(bid.load, (0.0,) * len(bid.load), bid.benefit, steps=bid.steps, by_period=prices)


def _carried(
    periods: int, statuses: dict[str, Status], units: list[Entry[DayBid]], ends: Sequence[Status]
) -> dict[str, Status]:
    """Tomorrow's statuses. A unit that sent no offer has been off all day."""
    absent = {
        name: Status(False, periods) if was.on else was._replace(hours=was.hours + periods)
        for name, was in statuses.items()
    }
    return absent | {entry.agent: end for entry, end in zip(units, ends, strict=True)}
