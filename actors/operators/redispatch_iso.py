"""The operator that makes a wholesale schedule fit the grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, Self

from numpy.random import Generator
from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.operators.auction import Auction, AuctionSettings, Entry, Lot, step_fault
from actors.operators.books import check_equal
from actors.operators.grid_settings import GridSettings
from actors.operators.named_grid import NamedGrid
from actors.settings import Name, SettingError
from protocols.auction import SIGN, Step, Trade
from protocols.message import Message
from protocols.redispatch import (
    DOWN,
    REDISPATCH,
    REDISPATCH_HOURS,
    UP,
    CallForRedispatch,
    RedispatchBid,
    Redispatched,
    RedispatchRow,
    Schedule,
)
from solvers.grid import Grid
from solvers.nodal import Clearing, NodalMarket, Order
from solvers.programme import InfeasibleError

_SLACK = 1e-6  # MW


class RedispatchSettings(GridSettings, AuctionSettings):
    market: Name
    """The id of the wholesale market whose schedule this operator checks against the grid."""
    price_cap: float = Field(3000.0, gt=0, le=1e9)
    """The highest price that a bid may have, per MWh. The lowest is minus this price."""
    missing_bid: Literal["leave-out"] = "leave-out"
    """A bid that does not arrive is always left out, because an earlier bid was for another
    schedule."""

    def admit(self, members: Mapping[str, AgentSettings]) -> Self:
        if len(self.grid().islands()) != 1:
            fault = (
                "the wholesale market has a single price, so the grid must be connected. Add "
                "lines that join all the nodes"
            )
            raise SettingError(fault, self.id, "lines")
        return super().admit(members)


class RedispatchIso(Auction[RedispatchBid]):
    """Checks the wholesale schedule, and buys redispatch (pay-as-bid) if a line is overloaded.

    Its payoff is minus what that costs.
    """

    Settings = RedispatchSettings
    settings: RedispatchSettings
    role, product = "grid", "redispatch"
    conversation = REDISPATCH
    lossy_note = (
        "Flows and redispatch are computed from the accepted bids. The imbalance that lost bids "
        "cause is not part of any flow, so the results can understate congestion."
    )

    def __init__(self, settings: RedispatchSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._named = NamedGrid(settings)
        self._market = self._on(self._named.grid)
        self._unlimited = self._on(self._with_limits([None] * len(self._named.lines)))
        self._schedule: list[Order] = []
        self._overload = self._cost = 0.0

    def start(self, ctx: Context) -> None:
        """The wholesale market's schedules set its rhythm."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if not isinstance(message, Schedule):
            super().receive(ctx, sender, message)
            return
        if self._named.move_to(ctx, message.period):
            self._market.limit_to(self._named.grid)
        given = dict(zip(message.nodes, message.injections, strict=True))
        injections = [given.get(node, 0.0) for node in self._named.nodes]
        check_equal("the sum of the scheduled injections, in MW, and zero", injections, [])
        injections[0] -= math.fsum(injections)  # wholesale's rounding
        self._schedule = [Order(node, 1, mw, 0, minimum=mw) for node, mw in enumerate(injections)]
        flows = self._unlimited.clear(self._schedule).flows
        self.period, self._overload = message.period, self._excess(flows)
        if self._overload:
            self.open(ctx, message.period)
        else:
            self._record(ctx, flows, 0.0, 0.0)

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        self.record_payoff(ctx, 0.0 - self._cost)
        self._cost = 0.0

    def call(self, ctx: Context, gate_closure: int) -> CallForRedispatch:
        date, cap = {"round": ctx.round, "period": self.period}, self.settings.price_cap
        return CallForRedispatch(**date, gate_closure=gate_closure, price_cap=cap, price_floor=-cap)

    def lots(self, bid: RedispatchBid) -> Sequence[Lot]:
        return Lot(UP, bid.up, "sell", bid.node), Lot(DOWN, bid.down, "buy", bid.node)

    def objection(self, bid: RedispatchBid) -> str | None:
        if bid.node not in self._named.nodes:
            return f"the node '{bid.node}' is not in this market"
        cap = self.settings.price_cap
        for name, steps, side in (UP, bid.up, "sell"), (DOWN, bid.down, "buy"):
            for number, step in enumerate(steps):
                fault = "has a minimum" if step.minimum else step_fault(step, side, -cap, cap)  # type: ignore[arg-type]
                if fault:
                    return f"step {number} of {name} {fault}"
        return None

    def clear(self, ctx: Context, book: list[Entry[RedispatchBid]]) -> None:
        orders = [
            Order(self._named.nodes[lot.node], SIGN[lot.side], *step)
            for entry in book
            for lot in self.lots(entry.bid)
            for step in lot.steps
        ]
        clearing = self._relieve(ctx, [*orders, *self._schedule])
        accepted, amounts, trades = iter(clearing.accepted), [], []
        for _, _, bid in book:
            own = [[next(accepted) for _ in steps] for steps in (bid.up, bid.down)]
            amounts.append(own)
            trades.append((_as_bid(ctx, UP, bid.up, own[0]), _as_bid(ctx, DOWN, bid.down, own[1])))
        raised = [up.quantity for up, _ in trades]
        check_equal("MW raised and lowered", raised, [down.quantity for _, down in trades])
        ctx.publish(Redispatched(round=ctx.round, period=self.period, volume=sum(raised)))
        self.settle(ctx, book, amounts, trades)
        cost = sum(up.payment - down.payment for up, down in trades)
        self._record(ctx, clearing.flows, sum(raised), cost)

    def _relieve(self, ctx: Context, orders: list[Order]) -> Clearing:
        """Where the bids are too few, leave the least overload that they allow."""
        grid = self._named.grid
        try:
            clearing = self._market.clear(orders)
        except InfeasibleError:
            left = self._market.overloads(orders)
            names = ", ".join(self._named.lines[line] for line in left)
            ctx.log("warning", "lines stay overloaded", period=self.period, lines=names)
            limits = [
                limit if limit is None else limit + left.get(number, 0.0) + _SLACK / 10
                for number, (_, _, _, limit, _) in enumerate(grid.lines)
            ]
            clearing = self._on(grid := self._with_limits(limits)).clear(orders)
        self._named.check(orders, clearing, grid)
        return clearing

    def _record(self, ctx: Context, flows: Sequence[float], volume: float, cost: float) -> None:
        self._cost += cost
        self._named.record(ctx, self.period, flows)
        row = RedispatchRow(
            self.period, self._overload, self._excess(flows), volume + 0.0, cost + 0.0
        )
        ctx.record(REDISPATCH_HOURS, [row])

    def _excess(self, flows: Sequence[float]) -> float:
        lines = zip(self._named.grid.lines, flows, strict=True)
        over = (abs(flow) - line.limit for line, flow in lines if line.limit is not None)
        return round(sum((mw for mw in over if mw > _SLACK), 0.0), 9)

    def _with_limits(self, limits: Sequence[float | None]) -> Grid:
        lines = zip(self._named.grid.lines, limits, strict=True)
        return replace(self._named.grid, lines=tuple(k._replace(limit=mw) for k, mw in lines))

    def _on(self, grid: Grid) -> NodalMarket:
        cap = self.settings.price_cap
        return NodalMarket(grid, "highest", cap, -cap, is_redispatch=True)


def _as_bid(ctx: Context, product: str, steps: Sequence[Step], amounts: Sequence[float]) -> Trade:
    quantity = sum(amounts, 0.0)
    payment = sum((step.area(x) for step, x in zip(steps, amounts, strict=True)), 0.0)
    price = payment / quantity if quantity else 0.0
    return Trade(product, quantity, price, ctx.period_hours * payment + 0.0)
