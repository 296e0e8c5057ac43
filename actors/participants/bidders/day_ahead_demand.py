"""A load's bid for a day's energy, with a part of it as reserve."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from itertools import cycle, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from actors.agent import Context
from actors.kinds import DEMAND_STRATEGIES
from actors.participants.assets.asset import Asset, Capability
from actors.participants.bidders.day_ahead import DayBidder, Outlook, horizon
from actors.participants.strategies.day_ahead import DemandMenu, Hour
from actors.settings import SettingError, value_at, values_of
from protocols.auction import SYSTEM, Trade
from protocols.day_ahead import REWARDS, YEAR, DayAheadCall, DemandBid, RewardRow

if TYPE_CHECKING:
    from actors.participants.traders import Consumer, ConsumerSettings


class DemandBidder(DayBidder):
    strategies, menu = DEMAND_STRATEGIES, DemandMenu
    participant: "Consumer"
    _offered: Sequence[float] = ()
    _lost_load = 0.0  # its value, per MWh
    _knows_its_gain = True  # only a market of one node and one settlement has a "before"

    @classmethod
    def check(cls, settings: "ConsumerSettings", markets: Mapping[str, Any]) -> None:
        if min(values_of(settings.demand)) < 0:
            mend = (
                "Model the power that this consumer feeds in as a generator with an `availability`"
            )
            raise SettingError(
                f"'{settings.market}' does not accept negative load. {mend}", "feeds_in"
            )
        is_nodal = getattr(markets["market"], "is_nodal", False)
        if settings.reward == "gain" and (is_nodal or settings.real_time_market):
            fault = "`gain` needs a market without a grid, `reserves` or a real-time market"
            raise SettingError(f"{fault}. Set `reward: surplus`", "reward")

    def bid(self, ctx: Context, call: DayAheadCall) -> DemandBid:  # type: ignore[override]
        trader, own = self.participant, self.participant.settings
        season, days = _season(call.round, own.seasons)
        known, shares = values_of(own.demand), []
        first, periods = days.start * ctx.periods % len(known), ctx.periods
        ahead = tuple(known[first : first + len(days) * periods])
        for able in map(outlook := self.outlook(ctx), own.run_clock.span(call.round)):
            hour = Hour(
                able.most, own.responsive_share or 0.0, own.max_share, season, ahead, periods
            )
            if (share := trader.ask(hour)) > own.max_share:
                raise self.overreach(f"offered {share:g}, but max_share is {own.max_share:g}")
            shares.append(share)
        bid = demand_bid(trader.asset, own, call, shares, trader.held, outlook)
        self._knows_its_gain = not call.is_nodal
        self._offered, self._lost_load = bid.reserve, call.price_cap
        return bid

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """Firm load that the operator sheds is lost, and not bought elsewhere."""
        if self.is_forward:
            super().settle(ctx, period, trades)
            return
        able, mw = self.capability(ctx, period, trades), trades[0].quantity
        self.participant.schedule[period] = mw
        self.payoff += self.surplus(ctx, able, period, mw, trades)
        if self._knows_its_gain:
            ctx.record(REWARDS, [self._gain(ctx, able, period, trades)])

    def forward_worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return self._balance(ctx, period, trades, 0.0)

    def surplus(
        self, ctx: Context, able: Capability, period: int, mw: float, trades: Sequence[Trade]
    ) -> float:
        if self.participant.settings.reward == "gain":
            return self._gain(ctx, able, period, trades).reward
        utility = able.cost(max(mw, able.least)) - self._lost_load * max(able.least - mw, 0.0)
        return self._balance(ctx, period, trades, utility)

    def _balance(self, ctx: Context, period: int, trades: Sequence[Trade], utility: float) -> float:
        (energy, up, down, *posted), own = trades, self.participant.settings
        charges = sum(trade.price for trade in posted[3:]) * energy.quantity
        moved = sum(case.probability * (case.up + case.down) for case in self.cases.get(period, ()))
        now, hours = ctx.round * ctx.periods + period, ctx.period_hours
        costs = value_at(own.reserve_price, now) * (up.quantity + down.quantity)
        costs += value_at(own.deployment_price, now) * moved
        paid = energy.payment + hours * charges
        return hours * utility - paid + up.payment + down.payment - hours * costs

    def close_books(self, ctx: Context) -> None:
        """Load whose bid never arrived is all bought outside the market."""
        trader, price = self.participant, self.participant.settings.imbalance_price
        for hour in self.unsettled(ctx):
            able = trader.capability(ctx, hour)
            self.settle_imbalance(ctx, hour, load := able.most, price)
            self.payoff += (
                ctx.period_hours * able.cost(load) * (trader.settings.reward == "surplus")
            )
            lost = -load * price * ctx.period_hours  # it has no figures from "before"
            if self._knows_its_gain:
                ctx.record(REWARDS, [RewardRow(hour, load, 0, 0, 0, lost, 0, 0, 0, 0, lost)])
        self.cases = {}

    def _gain(
        self, ctx: Context, able: Capability, hour: int, trades: Sequence[Trade]
    ) -> RewardRow:
        """Equations 2-6 of Lakić and others, from its own trades and the public figures."""
        (_, energy, price, _), up, down, *posted = trades
        served, price_before, make_whole_before, *charges = (trade.price for trade in posted)
        make_whole, payments, lost_load = charges
        [(_, _, benefit, slope)], load = able.curve.spans, able.most
        before = load * (served if abs(price_before - benefit) < 1e-6 else price_before < benefit)
        before = able.nearest((price_before - benefit) / slope if slope else before)
        sloping = slope * (energy**2 - before**2) / 2
        hours = ctx.period_hours
        parts = (
            hours * ((benefit - price) * energy - (benefit - price_before) * before + sloping),
            hours * (make_whole_before * before - make_whole * energy),
            up.payment + down.payment,
            hours * -payments * energy,
            hours * -lost_load * energy,
        )
        amounts = load, self._offered[hour], up.quantity, down.quantity
        return RewardRow(hour, *amounts, *parts, sum(parts))


def demand_bid(
    asset: Asset,
    settings: "ConsumerSettings",
    call: DayAheadCall,
    shares: Sequence[float],
    held: float = 0.0,
    outlook: Outlook | None = None,
) -> DemandBid:
    """A load's true bid, with these shares of each period as reserve. Firm load bids the cap."""
    periods, cap = horizon(settings, call, outlook or asset.outlook), call.price_cap
    needs = [able.holding(held) for able in periods.values()]
    count = settings.segments if any(able.curve.spans[0].slope for able in needs) else 1
    edges = np.linspace(0.0, asset.capacity or 1.0, count + 1).tolist()
    amounts = [[able.least for able in needs]] + [
        [max(min(able.most, end) - max(able.least, start), 0.0) for able in needs]
        for start, end in pairwise(edges[:-1])
    ]
    prices = []
    for period, able in zip(periods, needs, strict=True):
        [(_, _, first, slope)] = able.curve.spans
        blocks = (first + slope * (start + end) / 2 for start, end in pairwise(edges))
        *dearer, benefit = cap, *(min(max(price, -cap), cap) for price in blocks)
        asked = (value_at(x, period) for x in (settings.reserve_price, settings.deployment_price))
        prices.append((benefit, *asked, *(dearer if count > 1 or any(amounts[0]) else ())))
    benefit, reserve_price, deployment_price, *dearer = prices[0]
    return DemandBid(
        round=call.round,
        period=0,
        node=settings.node if call.is_nodal else SYSTEM,
        load=[able.most for able in needs],
        reserve=[min(k * a.most, a.most - a.least) for k, a in zip(cycle(shares), needs)],
        benefit=benefit,
        reserve_price=reserve_price,
        deployment_price=deployment_price,
        steps=list(zip(dearer, amounts, strict=False)),
        by_period=prices if len(set(prices)) > 1 else (),
    )


def _season(day: int, seasons: Sequence[int]) -> tuple[int, range]:
    """A day's season, counted from the start of the run, and that season's days."""
    starts = sorted({0, *seasons})
    year, place = day // YEAR, bisect_right(starts, day % YEAR) - 1
    first, end = ([*starts, YEAR][k] + year * YEAR for k in (place, place + 1))
    return year * len(starts) + place, range(first, end)
