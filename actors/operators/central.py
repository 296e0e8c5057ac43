"""The central baselines. Each takes the place of both markets, and schedules the whole day."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import sub
from typing import Literal, Self

from numpy.random import Generator
from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.operators.auction import Entry
from actors.operators.energy_auction import (
    EnergyAuction,
    EnergyAuctionSettings,
    NoDispatchError,
    Outcome,
    softened,
    why_infeasible,
)
from actors.settings import SettingError
from protocols.auction import SIGN, SYSTEM, Step, Trade
from protocols.energy import Bid
from protocols.local import CENTRAL, LOADS, CallForNeeds, LoadRow, Needs
from protocols.message import DAY_HOURS, Message
from protocols.records import AWARDS, AwardRow
from solvers import flexible
from solvers.flexible import Need, Plan
from solvers.nodal import Order
from solvers.programme import InfeasibleError


class PlannerSettings(EnergyAuctionSettings):
    settlement: Literal["marginal"] = "marginal"
    """All energy is settled at the price of its period. There is no other choice."""

    def check_round(self, hours: int) -> None:
        if hours != DAY_HOURS:
            raise SettingError(
                "this kind of operator plans one day at a time. Set `round_length: day`", "kind"
            )

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        for name, member in members.items():
            if member.links_hours:
                fault = (
                    f"'{self.id}' treats each hour's bid separately, but what this agent can do "
                    "in one hour depends on other hours"
                )
                raise SettingError(
                    f"{fault}. Use a wholesale market, or remove this agent", name, "market"
                )
        return self


class Planner(EnergyAuction):
    """A central planner: collects all needs and offers, and minimises the day's social cost."""

    Settings = PlannerSettings
    settings: PlannerSettings
    conversation, clears_in_turn = CENTRAL, False

    def __init__(self, settings: PlannerSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._needs: dict[str, Needs] = {}
        self._books: list[list[Entry[Bid]]] = []
        self._problem: object = None  # the last one: days are often alike
        self._plan = Plan([], [], [])
        self._rent = 0.0

    def kept(self, needs: Sequence[Needs], hour: int, book: list[Entry[Bid]]) -> float:
        """The share of an hour's controllable load that may not be moved."""
        return 0.0

    def rebate(self, reduction: float, price: float) -> float:
        """What a customer is let off its bill for using this many MW less than usual."""
        return 0.0

    def periods_a_call(self, ctx: Context) -> int:
        """Its calls begin once a day."""
        return ctx.periods

    def wake(self, ctx: Context, timer: str) -> None:
        super().wake(ctx, timer)
        if timer == "call":
            self._needs, self._books = {}, []
            gate_closure = ctx.now + self.settings.gate_closure_ms
            ctx.publish(CallForNeeds(round=ctx.round, period=0, gate_closure=gate_closure))

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if not isinstance(message, Needs):
            super().receive(ctx, sender, message)
        elif message.round == ctx.round and len(self._books) < ctx.periods:
            self._needs[sender] = message
        elif message != self._needs.get(sender):
            ctx.count_late()

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        self.record_payoff(ctx, self._rent)
        self._rent = 0.0

    def clear(self, ctx: Context, book: list[Entry[Bid]]) -> None:
        """The hours' gates close one after another, early in the day. After the last, it plans."""
        self._books.append(book)
        if len(self._books) < ctx.periods:
            self.open(ctx, len(self._books))
            return
        self._needs = dict(sorted(self._needs.items()))
        try:
            self._solve()
        except NoDispatchError:
            if ctx.is_ideal:
                raise
            ctx.log("warning", "minimums waived")
            self._books = list(map(softened, self._books))
            self._ration()
            self._solve()
        for hour, book in enumerate(self._books):
            self.period = hour
            self._serve(ctx, book)

    def match(self, ctx: Context, book: list[Entry[Bid]]) -> Outcome:
        sizes = (sum(len(bid.steps) for _, _, bid in book) for book in self._books)
        ends = [0, *accumulate(sizes)]
        accepted = self._plan.accepted[ends[self.period] : ends[self.period + 1]]
        return Outcome(accepted, {SYSTEM: self._plan.prices[self.period]}, 0.0)

    def _ration(self) -> None:
        """Cut each hour's load down to the offers that arrived, for all customers alike."""
        shares = []
        for hour, book in enumerate(self._books):
            supply = sum(s.quantity for _, _, bid in book if bid.side == "sell" for s in bid.steps)
            critical = math.fsum(own.critical[hour] for own in self._needs.values())
            shares.append(min(1.0, supply / critical) if critical else 1.0)
        for name, own in self._needs.items():
            cuts = [(1 - share) * load for share, load in zip(shares, own.critical, strict=True)]
            fields = ("critical", "baseline", "limit")
            less = {field: tuple(map(sub, getattr(own, field), cuts)) for field in fields}
            self._needs[name] = own.model_copy(update=less)

    def _solve(self) -> None:
        needs = list(self._needs.values())
        kept = [self.kept(needs, hour, book) for hour, book in enumerate(self._books)]
        firm = [math.fsum(own.critical[hour] for own in needs) for hour in range(len(kept))]
        orders = [
            Order(hour, SIGN[bid.side], *step)
            for hour, book in enumerate(self._books)
            for _, _, bid in book
            for step in bid.steps
        ]
        problem = firm, orders, [_need(own, kept) for own in needs if _responds(own)]
        if problem == self._problem:
            return
        pricing = self.settings.price_rule, self.settings.price_cap, self.settings.floor
        try:
            self._problem, self._plan = problem, flexible.plan(*problem, pricing)
        except InfeasibleError:
            raise NoDispatchError(f"no plan is feasible{_obstacle(firm, orders)}") from None

    def _serve(self, ctx: Context, book: list[Entry[Bid]]) -> None:
        hour, placed = self.period, iter(self._plan.placed)
        price, trades, hours = self._plan.prices[hour], {}, ctx.period_hours
        for name, own in self._needs.items():
            critical, usual = own.critical[hour], own.baseline[hour]
            load = critical + (next(placed)[hour] if _responds(own) else 0.0)
            rebate = self.rebate(usual - load, price)
            average = price - rebate / load if load else price
            trades[name] = Trade("energy", load, average, hours * (price * load - rebate))
        rows = (AwardRow(hour, "energy", SYSTEM, name, "buy", *t[1:]) for name, t in trades.items())
        ctx.record(AWARDS, rows)
        self.announce(ctx, list(trades), [(trade,) for trade in trades.values()])

        load = math.fsum(trade.quantity for trade in trades.values())
        self.post(
            ctx, book, self.match(ctx, book), Trade("energy", load, price, hours * price * load)
        )
        rent = math.fsum(t.payment - hours * price * t.quantity for t in trades.values())
        self._rent += rent
        baseline = math.fsum(own.baseline[hour] for own in self._needs.values())
        critical = math.fsum(own.critical[hour] for own in self._needs.values())
        ctx.record(LOADS, [LoadRow.of(hour, baseline, critical, load, price, rent)])


class AggregatorSettings(PlannerSettings):
    contract_price: float = Field(50.0, ge=0)
    """The price that the aggregator pays customers for reducing their load, per MWh."""


class Aggregator(Planner):
    """Pays customers to move load from hours above its contract price to cheap hours.

    These are equations 18 and 19, at the prices that the reductions themselves bring about.
    """

    Settings = AggregatorSettings
    settings: AggregatorSettings

    def kept(self, needs: Sequence[Needs], hour: int, book: list[Entry[Bid]]) -> float:
        price = self.settings.contract_price
        supply = sum(_net_supply(step, SIGN[b.side], price) for _, _, b in book for step in b.steps)
        critical = math.fsum(own.critical[hour] for own in needs)
        controllable = math.fsum(own.baseline[hour] - own.critical[hour] for own in needs)
        return min(1.0, max(0.0, (supply - critical) / controllable)) if controllable else 1.0

    def rebate(self, reduction: float, price: float) -> float:
        """The customer buys what it gives up at the market's price, and sells it on by contract."""
        return (self.settings.contract_price - price) * max(0.0, reduction)


def _responds(own: Needs) -> bool:
    return own.baseline != own.critical


def _need(own: Needs, kept: list[float]) -> Need:
    usual = [load - critical for load, critical in zip(own.baseline, own.critical, strict=True)]
    return Need(
        math.fsum(usual),
        tuple(share * load for share, load in zip(kept, usual, strict=True)),
        tuple(limit - critical for limit, critical in zip(own.limit, own.critical, strict=True)),
        own.penalty,
    )


def _net_supply(step: Step, sign: int, price: float) -> float:
    """The most MW that a step adds to supply at a price."""
    if step.slope:
        return sign * min(max((price - step.price) / step.slope, step.minimum), step.quantity)
    return sign * (step.quantity if (step.price <= price) == (sign > 0) else step.minimum)


def _obstacle(firm: list[float], orders: list[Order]) -> str:
    for hour, load in enumerate(firm):
        own = [order for order in orders if order.node == hour]
        steps = [*(Step(*order[2:]) for order in own), Step(load, 0, minimum=load)]
        if fault := why_infeasible([*(order.sign for order in own), -1], steps):
            return f" in period {hour}: {fault}"
    return ". Lower a generator's minimum, or add capacity."
