"""A load's bid for a day's energy, with a part of it as reserve."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.kinds import DEMAND_STRATEGIES
from actors.participants.assets.asset import Asset, Capability
from actors.participants.bidders.day_ahead import DayBidder, hours_of
from actors.participants.strategies.day_ahead import DemandMenu, Hour
from actors.settings import SettingError, values_of
from protocols.auction import Trade
from protocols.day_ahead import REWARDS, YEAR, DayAheadCall, DemandBid, RewardRow
from protocols.message import DAY_HOURS

if TYPE_CHECKING:
    from actors.participants.traders import Consumer, ConsumerSettings


class DemandBidder(DayBidder):
    strategies, menu = DEMAND_STRATEGIES, DemandMenu
    participant: "Consumer"
    _offered: Sequence[float] = ()
    _lost_load = 0.0  # its value, per MWh

    @classmethod
    def check(cls, settings: "ConsumerSettings", markets: Mapping[str, Any]) -> None:
        if min(values_of(settings.demand)) < 0:
            mend = "Give what it feeds in to a generator with an availability"
            raise SettingError(f"'{settings.market}' takes no negative load. {mend}", "feeds_in")

    def bid(self, ctx: Context, call: DayAheadCall) -> DemandBid:  # type: ignore[override]
        trader, own = self.participant, self.participant.settings
        season, days = _season(call.round, own.seasons)
        known, shares = values_of(own.demand), []
        ahead = known[days.start * DAY_HOURS % len(known) :][: len(days) * DAY_HOURS]
        for able in map(trader.asset.outlook, hours_of(call.round)):
            hour = Hour(able.most, own.responsive_share or 0.0, own.max_share, season, ahead)
            if (share := trader.ask(hour)) > own.max_share:
                raise self.overreach(f"offered {share:g}, but max_share is {own.max_share:g}")
            shares.append(share)
        bid = demand_bid(trader.asset, call, own.segments, shares, trader.held)
        self._offered, self._lost_load = bid.reserve, call.price_cap
        return bid

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """Firm load that the operator sheds is lost, and not bought elsewhere."""
        able, mw = self.capability(ctx, period, trades), trades[0].quantity
        self.participant.schedule[period] = mw
        self.payoff += self.surplus(able, period, mw, trades)
        ctx.record(REWARDS, [self._gain(able, period, trades)])

    def surplus(self, able: Capability, period: int, mw: float, trades: Sequence[Trade]) -> float:
        if self.participant.settings.reward == "gain":
            return self._gain(able, period, trades).reward
        (energy, up, down, *posted), own = trades, self.participant.settings
        charges = sum(trade.price for trade in posted[3:]) * energy.quantity
        moved = sum(case.probability * (case.up + case.down) for case in self.cases.get(period, ()))
        costs = own.reserve_price * (up.quantity + down.quantity) + own.deployment_price * moved
        utility = able.cost(max(mw, able.least)) - self._lost_load * max(able.least - mw, 0.0)
        return utility - energy.payment - charges + up.payment + down.payment - costs

    def close_books(self, ctx: Context) -> None:
        """Load whose bid never arrived is all bought outside the market."""
        trader, price = self.participant, self.participant.settings.imbalance_price
        for hour in self.unsettled(ctx):
            able = trader.capability(ctx, hour)
            self.settle_imbalance(ctx, hour, load := able.most, price)
            self.payoff += able.cost(load) * (trader.settings.reward == "surplus")
            lost = -load * price  # it has no figures from "before"
            ctx.record(REWARDS, [RewardRow(hour, load, 0, 0, 0, lost, 0, 0, 0, 0, lost)])
        self.cases = {}

    def _gain(self, able: Capability, hour: int, trades: Sequence[Trade]) -> RewardRow:
        """Equations 2-6 of Lakić and others, from its own trades and the public figures."""
        (_, energy, price, _), up, down, *posted = trades
        served, price_before, make_whole_before, *charges = (trade.price for trade in posted)
        make_whole, payments, lost_load = charges
        [(_, _, benefit, slope)], load = able.curve.spans, able.most
        before = load * (served if abs(price_before - benefit) < 1e-6 else price_before < benefit)
        before = able.nearest((price_before - benefit) / slope if slope else before)
        sloping = slope * (energy**2 - before**2) / 2
        parts = (
            (benefit - price) * energy - (benefit - price_before) * before + sloping,
            make_whole_before * before - make_whole * energy,
            up.payment + down.payment,
            -payments * energy,
            -lost_load * energy,
        )
        amounts = load, self._offered[hour], up.quantity, down.quantity
        return RewardRow(hour, *amounts, *parts, sum(parts))


def demand_bid(
    asset: Asset, call: DayAheadCall, segments: int, shares: Sequence[float], held: float = 0.0
) -> DemandBid:
    """A load's true bid, with these shares of each hour as reserve. Firm load bids the cap."""
    hours, cap = (
        [asset.outlook(hour).holding(held) for hour in hours_of(call.round)],
        call.price_cap,
    )
    blocks = hours[0].curve.blocks(0.0, asset.capacity or 1.0, segments)
    steps, start = [(cap, [able.least for able in hours])], 0.0
    for width, price in blocks:
        own = [max(min(able.most, start + width) - max(able.least, start), 0.0) for able in hours]
        steps.append((min(max(price, -cap), cap), own))
        start += width
    return DemandBid(
        round=call.round,
        period=0,
        load=[able.most for able in hours],
        reserve=[min(k * a.most, a.most - a.least) for k, a in zip(shares, hours, strict=True)],
        benefit=steps.pop()[0],
        reserve_price=asset.reserve_cost,
        deployment_price=asset.deployment_cost,
        steps=[step for step in steps if any(step[1]) or len(blocks) > 1],
    )


def _season(day: int, seasons: Sequence[int]) -> tuple[int, range]:
    """A day's season, counted from the start of the run, and that season's days."""
    starts = sorted({0, *seasons})
    year, place = day // YEAR, bisect_right(starts, day % YEAR) - 1
    first, end = ([*starts, YEAR][k] + year * YEAR for k in (place, place + 1))
    return year * len(starts) + place, range(first, end)
