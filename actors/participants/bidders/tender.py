"""Offers of reserve for whole rounds, to a tender."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.kinds import TENDER_STRATEGIES
from actors.participants.assets.portfolio import Portfolio, Source
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies.tender import TenderMenu, TenderOpportunity
from actors.settings import SettingError, mean_over, values_of
from protocols.auction import Call, Trade
from protocols.tender import CallForTenders, Tender

if TYPE_CHECKING:
    from actors.participants.trader import Trader, TraderSettings


class TenderBidder(Bidder):
    """Bids a producer's portfolio, and holds an award on the plants where that costs least."""

    strategies, menu = TENDER_STRATEGIES, TenderMenu

    def opportunity(self, ctx: Context, call: CallForTenders) -> TenderOpportunity:
        return TenderOpportunity(call, self.participant.portfolio(call.round))

    def bid(self, ctx: Context, call: CallForTenders) -> Tender:
        situation, participant = self.opportunity(ctx, call), self.participant
        pairs = participant.ask(situation) if self is participant.bidder else situation.pairs(0)
        bid = Tender(round=call.round, period=call.period, pairs=pairs)
        most, possible = max(bid.pairs or [(0.0, 0.0)])[0], situation.portfolio.capacity
        if possible + 1e-6 < most < math.inf:
            raise self.overreach(
                f"bid {most:g} MW, but the plants can hold only {possible:g} MW of reserve"
            )
        return bid

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        [(_, quantity, _, payment)] = trades
        return payment - ctx.hours * self.hourly_cost(ctx, quantity) if quantity else 0.0

    def hourly_cost(self, ctx: Context, reserve: float) -> float:
        return float(self.participant.portfolio(ctx.round).cost(reserve))


class ReserveBidder(TenderBidder):
    """Offers what one asset can hold, which its other markets then lack.

    As its `reserve_market`, a tender gets a fixed price, and has no part in the strategy's reward.
    """

    participant: "Trader"

    @classmethod
    def check(cls, settings: "TraderSettings", markets: Mapping[str, Any]) -> None:
        main, price = markets["market"], settings.reserve_price
        tso = markets.get("reserve_market", main)
        if price is None and tso is not main and "reserve_cost" not in settings.model_fields_set:
            raise SettingError(
                "this is missing. Give the price that the trader asks for reserve, per MW and hour",
                "reserve_price",
            )
        if max(values_of(price or 0)) > tso.price_cap:
            raise SettingError(
                f"must not exceed the price cap of '{tso.id}', which is {tso.price_cap:g}",
                "reserve_price",
            )
        if 0 < (settings.reserve_offer or 0) < tso.min_quantity:
            raise SettingError(
                f"must be at least {tso.min_quantity} MW, the `min_quantity` of '{tso.id}'",
                "reserve_offer",
            )
        if settings.reserve_market and issubclass(settings.strategy.bidder, cls):
            raise SettingError(
                f"the trader already offers its reserve to its `market`, '{main.id}'. Remove this "
                "setting",
                "reserve_market",
            )
        if tso is not main and main.opening() < (after := tso.gate_closure_ms + 2):
            fault = f"the tender of '{tso.id}' must close before '{main.id}' calls for bids"
            mend = (
                f"Give '{main.id}' `opens_ms: {after}` or more, or give '{tso.id}' a shorter "
                "`gate_closure_ms`"
            )
            raise SettingError(f"{fault}. {mend}", "reserve_market")

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        return super().periods(ctx, call) if self is self.participant.bidder else (call.period,)

    def opportunity(self, ctx: Context, call: CallForTenders) -> TenderOpportunity:
        trader, rounds = self.participant, range(call.round, call.round + call.rounds)
        periods = trader.settings.run_clock.span(call.round, call.rounds)
        room = trader.asset.firm_reserve(periods, call.response_minutes)
        most, price = trader.settings.reserve_offer, trader.settings.reserve_price
        room = 0.0 if any(map(trader.is_out, rounds)) else room if most is None else min(room, most)
        asked = mean_over(trader.asset.reserve_cost if price is None else price, periods)
        source = Source(max(0.0, room), asked)
        return TenderOpportunity(call, Portfolio([source], 1), call.price_cap)

    def hourly_cost(self, ctx: Context, reserve: float) -> float:
        periods = self.participant.settings.run_clock.span(ctx.round)
        return mean_over(self.participant.asset.reserve_cost, periods) * reserve

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        super().settle(ctx, period, trades)
        self.participant.held = trades[0].quantity

    def close_books(self, ctx: Context) -> None:
        if self is not self.participant.bidder:
            self.heard.clear()
