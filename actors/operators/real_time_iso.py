"""The operator that dispatches a day-ahead commitment on what really happens."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import fsum
from typing import Literal

from numpy.random import Generator

from actors.agent import AgentSettings, Context
from actors.operators.auction import Auction, Entry, Lot, step_fault
from actors.operators.books import check_equal
from actors.operators.energy_auction import PriceSettings
from actors.operators.grid_clearing import GridClearing
from actors.operators.grid_settings import SecureSettings
from actors.settings import Name, SettingError
from protocols.auction import SIGN, Trade
from protocols.day_ahead import Forward, Forwards
from protocols.energy import Prices
from protocols.message import HOUR, MINUTE, Message
from protocols.real_time import (
    MAKE_WHOLE,
    MAKE_WHOLE_PAYMENTS,
    REAL_TIME,
    REAL_TIME_ENERGY,
    MakeWholeRow,
    RealTimeBid,
    RealTimeCall,
    at_any_price,
)
from protocols.records import PRICES, PriceRow

_SLACK = 1e-5  # MW, or money


class RealTimeSettings(SecureSettings, PriceSettings):
    market: Name
    """The id of the `day-ahead-iso` whose committed units this market dispatches."""
    missing_bid: Literal["leave-out"] = "leave-out"
    """A bid that does not arrive is always left out. The trader then keeps its day-ahead
    schedule."""

    def check_contacts(self, markets: Mapping[str, AgentSettings]) -> None:
        ahead = markets["market"]
        left = self.run_clock.minutes * MINUTE - ahead.opening() - vars(ahead)["gate_closure_ms"]
        if self.price_cap < (lost_load := vars(ahead)["value_of_lost_load"]):
            fault = f"offers to '{ahead.id}' can be as high as {lost_load:g}"
            raise SettingError(f"{fault}. Make this price cap at least as high", "price_cap")
        if self.gate_closure_ms > left - 4:
            fault = (
                f"the first real-time gate must close within the period in which '{ahead.id}' "
                "clears"
            )
            raise SettingError(
                f"{fault}. Lower `gate_closure_ms` here or in '{ahead.id}'", "gate_closure_ms"
            )


class RealTimeIso(Auction[RealTimeBid]):
    """Dispatches the committed units in each period, and settles deviations from day-ahead."""

    Settings = RealTimeSettings
    settings: RealTimeSettings
    role, product = "dispatcher", REAL_TIME_ENERGY
    conversation = REAL_TIME

    def __init__(self, settings: RealTimeSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        self._grid = GridClearing(settings, type(self).__name__)
        self._forwards: dict[str, Forward] = {}
        # These add up over a round: money as offered, and MWh.
        self._profits: dict[str, float] = {}
        self._consumed = defaultdict[str, float](float)
        self._missed = defaultdict[str, float](float)
        self._spill_payments = 0.0

    def start(self, ctx: Context) -> None:
        """Each round begins with the day-ahead market's schedule."""

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if not isinstance(message, Forwards):
            super().receive(ctx, sender, message)
            return
        self._forwards = {own.agent: own for own in message.forwards}
        self._profits = {own.agent: own.profit for own in message.forwards if own.terms}
        self.wake(ctx, "call")

    def wake(self, ctx: Context, timer: str) -> None:
        if timer != "call":
            super().wake(ctx, timer)
            return
        length = ctx.hours * HOUR // ctx.periods
        self.open(ctx, ctx.now // length % ctx.periods)
        if self.period + 1 < ctx.periods:
            ctx.set_timer((ctx.now // length + 1) * length, "call")

    def call(self, ctx: Context, gate_closure: int) -> RealTimeCall:
        limits = {"price_cap": self.settings.price_cap, "price_floor": self.settings.floor}
        return RealTimeCall(
            round=ctx.round, period=self.period, gate_closure=gate_closure, **limits
        )

    def lots(self, bid: RealTimeBid) -> Sequence[Lot]:
        return (Lot(REAL_TIME_ENERGY, bid.steps, bid.side, bid.node),)

    def objection(self, bid: RealTimeBid) -> str | None:
        for number, step in enumerate(bid.steps):
            if fault := step_fault(step, bid.side, self.settings.floor, self.settings.price_cap):
                return f"step {number} {fault}"
        return self._grid.objection(bid)

    def clear(self, ctx: Context, book: list[Entry[RealTimeBid]]) -> None:
        silent = self._forwards.keys() - {entry.agent for entry in book}
        book = sorted([*book, *(self._as_scheduled(ctx, self._forwards[k]) for k in silent)])
        accepted, prices, rent = self._grid.match(ctx, self.period, book)
        date, hours = {"round": ctx.round, "period": self.period}, ctx.period_hours
        ctx.publish(Prices(**date, nodes=tuple(prices), prices=tuple(prices.values())))

        left, amounts, trades = iter(accepted), [], list[tuple[Trade, ...]]()
        bought, worth = dict.fromkeys(prices, 0.0), []
        for agent, _, bid in book:
            amounts.append([own := [next(left) for _ in bid.steps]])
            mw, price, forward = round(fsum(own), 9), prices[bid.node], self._forwards.get(agent)
            # What a plant cannot help producing is settled too, or spilling would pay it.
            spilled = bid.steps[0].quantity - own[0] if bid.can_spill else 0.0
            self._spill_payments += hours * price * spilled
            change = (
                round(mw + spilled - (forward.energy[self.period] if forward else 0.0), 9) + 0.0
            )
            trades.append((Trade(REAL_TIME_ENERGY, change, price, hours * price * change + 0.0),))
            bought[bid.node] += max(-SIGN[bid.side] * mw, 0.0)
            worth.append(-SIGN[bid.side] * price * mw)
            self._note(ctx, agent, bid, own, trades[-1][0])
        check_equal(
            "payments in and payments out (with rent)", worth, [rent], self.settings.price_cap
        )
        ctx.record(
            PRICES, [PriceRow(self.period, self.product, n, prices[n], bought[n]) for n in prices]
        )
        if self.period + 1 == ctx.periods:
            paid = self._make_whole(ctx)
            for place, (agent, _, _) in enumerate(book):
                trades[place] += (Trade(MAKE_WHOLE, 0.0, 0.0, paid.get(agent, 0.0)),)
        self.settle(ctx, book, amounts, trades)

    def close_round(self, ctx: Context) -> None:
        super().close_round(ctx)
        for event, amount in sorted(self._missed.items()):
            if amount > ctx.periods * _SLACK:
                ctx.log("warning", event, MWh=round(amount, 6))
        self._consumed.clear()
        self._missed.clear()
        self._spill_payments = 0.0

    def _as_scheduled(self, ctx: Context, own: Forward) -> Entry[RealTimeBid]:
        mw, limits = own.energy[self.period], (self.settings.floor, self.settings.price_cap)
        node = own.node if own.node in self._grid.nodes else next(iter(self._grid.nodes))
        bid = {"round": ctx.round, "period": self.period, "node": node, "side": own.side}
        bid |= {"steps": [at_any_price(mw, own.side, *limits)], "falls_short": True}
        return Entry(own.agent, -1, RealTimeBid.of(bid))

    def _note(
        self, ctx: Context, agent: str, bid: RealTimeBid, amounts: list[float], trade: Trade
    ) -> None:
        """A bid's first step is what it must deliver or take."""
        hours, is_load = ctx.period_hours, bid.side == "buy"
        if bid.steps:
            missed = max(bid.steps[0].quantity, 0.0) - max(amounts[0], 0.0)
            self._missed["load unserved" if is_load else "surplus"] += hours * missed
        if is_load:
            self._consumed[agent] += hours * fsum(amounts)
        elif agent in self._profits and trade.quantity and not bid.falls_short:
            own = self._forwards[agent]
            terms, scheduled = own.terms[self.period % len(own.terms)], own.energy[self.period]
            extra = terms.cost(scheduled + trade.quantity) - terms.cost(scheduled)
            self._profits[agent] += trade.payment - hours * extra

    def _make_whole(self, ctx: Context) -> dict[str, float]:
        """What each unit is paid, and each consumer pays. Without consumers, the ISO pays."""
        losses = {name: -profit for name, profit in self._profits.items() if profit < -_SLACK}
        total = fsum([*losses.values(), round(self._spill_payments, 9)])  # below zero at the floor
        energy = fsum(self._consumed.values())
        charges = {k: total * mwh / energy for k, mwh in self._consumed.items() if total and mwh}
        rows = [MakeWholeRow(name, loss, 0.0) for name, loss in losses.items()]
        rows += [MakeWholeRow(name, 0.0, charge) for name, charge in charges.items()]
        ctx.record(MAKE_WHOLE_PAYMENTS, rows)
        if total and not charges:
            self.record_payoff(ctx, -total)
        return losses | charges
