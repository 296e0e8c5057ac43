"""A seller's offer for a whole day, which the operator commits and schedules."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.participants.assets.asset import Asset, Capability
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.strategies.day_ahead import Costs, UnitMenu
from actors.participants.strategies.strategy import Part
from actors.settings import value_at
from protocols.auction import Call, Trade
from protocols.day_ahead import Case, DayAheadCall, Stock, Terms, UnitOffer

if TYPE_CHECKING:
    from actors.participants.trader import TraderSettings


class DayBidder(EnergyBidder):
    """One bid covers the day. Money is expected over the operator's scenarios."""

    def __init__(self, participant: Any) -> None:
        super().__init__(participant)
        self.cases: dict[int, tuple[Case, ...]] = {}  # today's, by period

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        return super().periods(ctx, call) and range(ctx.periods)

    def follow(self, notice: Any) -> None:
        self.cases = dict(enumerate(notice.hours))

    def close_books(self, ctx: Context) -> None:
        self.cases = {}
        super().close_books(ctx)


class UnitBidder(DayBidder):
    menu = UnitMenu

    def capability(self, ctx: Context, period: int, trades: Sequence[Trade]) -> Capability:
        """The operator keeps to a plant's ramps and minimum times, so they bind nothing here."""
        trader = self.participant
        if trader.asset.level is not None:
            return trader.capability(ctx, period)
        return trader.asset.outlook(ctx.round * ctx.periods + period)

    def bid(self, ctx: Context, call: DayAheadCall) -> UnitOffer:  # type: ignore[override]
        trader = self.participant
        asked: dict[Terms, Terms] = {}  # the strategy is asked once for periods that are alike

        def priced(true: Terms) -> Terms:
            if true not in asked:
                widths, costs = [mw for mw, _ in true.steps], tuple(x for _, x in true.steps)
                ends = list(accumulate(widths, initial=true.minimum))[1:]
                state = trader.output(-1), trader.asset.level
                bought = sum(end < 1e-9 for end in ends)
                prices, share = Part.of(trader.ask(Costs(call, costs, bought, *state)))
                widths[bought:] = [share * mw for mw in widths[bought:]]
                asked[true] = true._replace(steps=tuple(zip(widths, prices, strict=True)))
            return asked[true]

        return unit_offer(trader.asset, trader.settings, call, trader.held, priced)

    def surplus(
        self, ctx: Context, able: Capability, period: int, mw: float, trades: Sequence[Trade]
    ) -> float:
        if trades is self.no_trade:
            return -able.cost(mw)
        asset, (_, up, down, running, start, _) = self.participant.asset, (t[1] for t in trades)

        def fuel(output: float) -> float:
            return able.running_cost + able.curve.area(output)

        now, hours = ctx.round * ctx.periods + period, ctx.period_hours
        cost = running * fuel(mw) + start * value_at(asset.start_cost, now) / hours
        cost += value_at(asset.reserve_cost, now) * (up + down)
        for case in self.cases.get(period, ()):  # it saves fuel when it is backed down, or fails
            if case.fails:
                extra = -fuel(mw)
            elif asset.deployment_cost is None:
                extra = fuel(mw + case.up - case.down) - fuel(mw)
            else:
                upward = value_at(asset.deployment_cost, now) * case.up
                extra = upward + fuel(mw - case.down) - fuel(mw)
            cost += case.probability * extra
        return sum(trade.payment for trade in trades) - hours * cost


def unit_offer(
    asset: Asset,
    settings: "TraderSettings",
    call: DayAheadCall,
    held: float = 0.0,
    priced: Callable[[Terms], Terms] = lambda true: true,
) -> UnitOffer:
    """An asset's offer, beside the reserve that it holds elsewhere."""

    def terms(period: int) -> Terms:
        able, deployment = asset.outlook(period).holding(held).running(), asset.deployment_cost
        reserve = asset.reserve_limit(period, call.response_minutes)
        return Terms(
            able.least,
            able.running_cost + able.curve.area(able.least),
            tuple(able.curve.blocks(able.least, able.most, settings.segments)),
            value_at(asset.start_cost, period),
            min(reserve, able.most - min(able.least, 0)),
            value_at(asset.reserve_cost, period),
            None if deployment is None else value_at(deployment, period),
        )

    periods = settings.run_clock.span(call.round)
    offered, dynamics = [priced(terms(period)) for period in periods], asset.dynamics(periods)
    stock = dynamics.stock and Stock(*dynamics.stock)
    return UnitOffer(
        round=call.round,
        period=0,
        **offered[0]._asdict(),
        ramp=dynamics.ramp,
        min_up=dynamics.min_up,
        min_down=dynamics.min_down,
        must_run=bool(held)
        or not dynamics.committable
        or any(asset.outlook(t).least > 0 for t in periods),
        by_period=offered if len(set(offered)) > 1 else (),
        stock=stock
        and stock._replace(level=max(stock.level - held, 0), energy=stock.energy - held),
    )
