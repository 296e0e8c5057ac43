"""An asset that sells energy, and may also sell reserve and redispatch from the same MW."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.random import Generator
from pydantic import Field

from actors.agent import AgentSettings, Context
from actors.participants.energy_strategies import Opportunity
from actors.participants.participant import Desk
from actors.participants.portfolio import Portfolio, Source
from actors.participants.tender_strategies import TenderOpportunity
from actors.participants.trader import Trader, TraderSettings
from actors.settings import Name, SettingError, is_unset
from protocols.auction import Award, Rejection, Side, Statement, Step, Trade
from protocols.message import Message
from protocols.redispatch import CallForRedispatch, RedispatchBid
from protocols.tender import CallForTenders, Tender

_PRODUCTS = {"market": "energy", "reserve_market": "reserve", "redispatch_market": "redispatch"}


class SellerSettings(TraderSettings):
    reserve_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `tso` to offer reserve to. What wins is withheld from energy and redispatch."""
    reserve_offer: float | None = Field(None, ge=0, le=1e6, exclude_if=is_unset)
    """The most reserve that it offers, in MW. By default, all that it can hold."""
    reserve_price: float | None = Field(None, ge=0, exclude_if=is_unset)
    """What it asks for reserve, per MW and hour."""
    redispatch_market: Name | None = Field(None, exclude_if=is_unset)
    """The id of a `redispatch-iso`, to which its strategy offers what its schedule leaves."""

    def contacts(self) -> dict[str, str]:
        return {field: market for field in _PRODUCTS if (market := getattr(self, field))}

    def check_contacts(self, markets: Mapping[str, AgentSettings]) -> None:
        super().check_contacts(markets)
        for field, market in markets.items():
            if field != "market" and getattr(market, "product", None) != _PRODUCTS[field]:
                raise SettingError(f"'{market.id}' buys no {_PRODUCTS[field]}. Name another", field)
        if grid := markets.get("redispatch_market"):
            if grid.contacts()["market"] != self.market:
                fault = f"'{grid.id}' checks another market than '{self.market}'. Name its own"
                raise SettingError(fault, "redispatch_market")
        elif getattr(self.strategy.menu_settings, "redispatch_margins", ()):
            raise SettingError("this is missing, for its redispatch_margins", "redispatch_market")
        if self.reserve_market:
            self._check_tender(markets["reserve_market"], markets["market"])
        elif (self.reserve_price, self.reserve_offer) != (None, None):
            raise SettingError("this is missing. Name the tso that it offers to", "reserve_market")

    def _check_tender(self, tso: Any, energy: AgentSettings) -> None:
        if self.reserve_price is None:
            raise SettingError("this is missing. Say what it asks", "reserve_price")
        if self.reserve_price > tso.price_cap:
            raise SettingError(f"make it the cap, {tso.price_cap:g}, or less", "reserve_price")
        if 0 < (self.reserve_offer or 0) < tso.min_quantity:
            raise SettingError(f"the least that counts is {tso.min_quantity} MW", "reserve_offer")
        if getattr(energy, "opens_ms", 0) < (after := tso.gate_closure_ms + 2):
            fault = f"its tender must close before '{self.market}' calls for bids"
            mend = f"give that opens_ms: {after} or more, or '{tso.id}' a shorter gate_closure_ms"
            raise SettingError(f"{fault}: {mend}", "reserve_market")


class Seller(Trader):
    """The markets clear in turn, and each is offered only what the earlier ones have left."""

    side = "sell"
    settings: SellerSettings

    def __init__(self, settings: SellerSettings, rng: Generator) -> None:
        super().__init__(settings, rng)
        if settings.reserve_market:
            self.desks[settings.reserve_market] = ReserveDesk(self)
        if settings.redispatch_market:
            self.desks[settings.redispatch_market] = RedispatchDesk(self)

    def firm_room(self, hours: range) -> float:
        """The MW that it can hold in reserve through all those hours of the run."""
        return min(most - max(least, 0.0) for least, most in map(self.limits, hours))

    def move(self, period: int, amount: float) -> None:
        """Redispatch has changed its output."""


class ReserveDesk(Desk):
    """Offers reserve at a fixed price. The strategy has no part in it, and is not paid for it."""

    def __init__(self, seller: Seller) -> None:
        super().__init__()
        self._seller, self._called = seller, -1

    def receive(self, ctx: Context, sender: str, message: Message) -> None:
        if isinstance(message, Statement):
            [reserve] = message.trades
            self._seller.held = reserve.quantity
            self.payoff += reserve.payment
        elif isinstance(message, CallForTenders) and self._called < message.round == ctx.round:
            self._called = message.round
            ctx.send(sender, Tender(round=ctx.round, period=0, pairs=self._pairs(ctx, message)))

    def close_round(self) -> None:
        super().close_round()
        self._seller.held = 0.0  # until the next round's statement

    def _pairs(self, ctx: Context, call: CallForTenders) -> Sequence[tuple[float, float]]:
        seller, rounds = self._seller, range(call.round, call.round + call.rounds)
        if any(map(seller.is_out, rounds)):
            return ()
        room = seller.firm_room(range(rounds.start * ctx.hours, rounds.stop * ctx.hours))
        most, price = seller.settings.reserve_offer, seller.settings.reserve_price or 0.0
        source = Source(max(0.0, room if most is None else min(room, most)), price)
        return TenderOpportunity(call, Portfolio([source], 1)).pairs(0)


class RedispatchDesk(Desk):
    """Asks the strategy twice: to sell above the schedule, and to buy some of it back."""

    def __init__(self, seller: Seller) -> None:
        super().__init__()
        self._seller = seller

    def receive(self, ctx: Context, sender: str, message: Any) -> None:
        is_open = message.round == ctx.round and self.heard.get(message.period, 0.0) is None
        if isinstance(message, Statement):
            up, down = message.trades
            self.payoff += self._worth(message.period, up, down)
            self._seller.move(message.period, up.quantity - down.quantity)
        elif isinstance(message, Award) and is_open:
            self.heard[message.period] = self._worth(message.period, *message.trades)
        elif isinstance(message, Rejection) and is_open:
            self.heard[message.period] = 0.0
        elif isinstance(message, CallForRedispatch) and ctx.now < message.gate_closure:  # noqa: SIM102
            if message.period not in self.heard and self._seller.has_bid(message.period):
                self.heard[message.period] = None
                ctx.send(sender, self._bid(ctx, message))

    def _bid(self, ctx: Context, call: CallForRedispatch) -> RedispatchBid:
        seller = self._seller
        least, most = seller.room(call.round * ctx.hours + call.period)
        if (scheduled := seller.schedule.get(call.period, 0.0)) < least - 1e-6:
            most = scheduled  # its bid was lost, and it cannot run below its minimum
        return RedispatchBid(
            round=call.round,
            period=call.period,
            node=seller.settings.node,
            up=self._steps(call, "sell", scheduled, most - scheduled),
            down=self._steps(call, "buy", scheduled, scheduled - least),
        )

    def _steps(self, call: CallForRedispatch, side: Side, start: float, room: float) -> list[Step]:
        if room < 1e-6:
            return []
        seller = self._seller
        curve = seller.curve_in(call.period).seen_from(start, side)
        bid = seller.ask(Opportunity(call, side, 0.0, room, seller.capacity, curve))
        steps = [step for step in (Step(*given) for given in bid) if step.quantity]
        if (amount := sum(step.quantity for step in steps)) > room + 1e-6:
            name = type(seller.strategy).__name__
            raise ValueError(f"{name} bid {amount:g} MW of redispatch, but only {room:g} are left")
        return steps

    def _worth(self, period: int, up: Trade, down: Trade) -> float:
        curve, before = self._seller.curve_in(period), self._seller.schedule.get(period, 0.0)
        cost = curve.area(before + up.quantity - down.quantity) - curve.area(before)
        return up.payment - down.payment - cost
