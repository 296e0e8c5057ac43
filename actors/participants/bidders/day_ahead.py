"""A seller's offer for a whole day, which the operator commits and schedules."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.participants.assets.asset import Asset, Capability
from actors.participants.assets.forecast_error import Forecasts
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.strategies.day_ahead import Costs, UnitMenu
from actors.participants.strategies.strategy import Part
from actors.settings import cycles, value_at
from protocols.auction import SYSTEM, Call, Trade
from protocols.day_ahead import RUNNING, Case, DayAheadCall, FirstLevel, Terms, UnitOffer

if TYPE_CHECKING:
    from actors.participants.trader import Trader, TraderSettings

Outlook = Callable[[int], Capability]  # by period, counted from the start of the run
Block = tuple[float, float]  # MW, and their price


class DayBidder(EnergyBidder):
    """One bid covers the day. Money is expected over the operator's scenarios."""

    def __init__(self, participant: Any) -> None:
        super().__init__(participant)
        self.cases: dict[int, tuple[Case, ...]] = {}  # today's, by period
        own = participant.settings
        # Before a real-time market, trades are only money. The asset runs as that market says.
        self.is_forward = bool(own.real_time_market)
        self.forwards: dict[int, Sequence[Trade]] = {}
        expected = own.expected()
        self._expected: Asset = participant.asset if expected is own else own.asset_class(expected)

    def outlook(self, ctx: Context) -> Outlook:
        """What it expects its asset to be able to do. A later round has today's errors."""
        own, asset = self.participant.settings, self._expected
        if not own.forecast_error:
            return asset.outlook
        errors = Forecasts(ctx, own.forecast_error, own.id, own.technology or asset.side)
        return lambda period: errors.of(asset, asset.outlook(period), period % ctx.periods)

    def scheduled(self, period: int) -> tuple[float, bool]:
        """The MW that it has traded ahead of real time, and whether it is committed."""
        trades = self.forwards.get(period, ())
        is_on = any(trade.product == RUNNING and trade.quantity for trade in trades)
        return trades[0].quantity if trades else 0.0, is_on

    @abstractmethod
    def forward_worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        """What a period's trades come to, apart from the cost or the utility of the energy."""

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        return super().periods(ctx, call) and range(ctx.periods)

    def follow(self, notice: Any) -> None:
        if isinstance(notice, FirstLevel):
            self.participant.asset.level = notice.level
        else:
            self.cases = dict(enumerate(notice.hours))

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return (self.forward_worth if self.is_forward else super().worth)(ctx, period, trades)

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        if self.is_forward:
            self.forwards[period] = trades
            self.payoff += self.forward_worth(ctx, period, trades)
        else:
            super().settle(ctx, period, trades)

    def unsettled(self, ctx: Context) -> list[int]:
        return [] if self.is_forward else super().unsettled(ctx)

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
                steps = priced_steps(trader, call, true.minimum, true.steps)
                asked[true] = true if steps == true.steps else true._replace(steps=steps)
            return asked[true]

        outlook = self.outlook(ctx)
        return unit_offer(trader.asset, trader.settings, call, trader.held, priced, outlook)

    def forward_worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        asset, (_, up, down, _, start, _) = self.participant.asset, (t[1] for t in trades)
        now = ctx.round * ctx.periods + period
        cost = ctx.period_hours * value_at(asset.reserve_cost, now) * (up + down)
        return sum(t.payment for t in trades) - cost - start * value_at(asset.start_cost, now)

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


def priced_steps(
    trader: "Trader", call: Any, minimum: float, steps: Sequence[Block]
) -> tuple[Block, ...]:
    """The true steps above a minimum, as the trader's strategy offers them."""
    widths, costs = [mw for mw, _ in steps], tuple(cost for _, cost in steps)
    bought = sum(end < 1e-9 for end in list(accumulate(widths, initial=minimum))[1:])
    state = trader.output(call.period - 1), trader.asset.level
    prices, share = Part.of(trader.ask(Costs(call, costs, bought, *state)))
    widths[bought:] = [share * mw for mw in widths[bought:]]
    return tuple(zip(widths, prices, strict=True))


def horizon(
    settings: "TraderSettings", call: DayAheadCall, outlook: Outlook
) -> dict[int, Capability]:
    """What an asset can do in each period that a bid covers. In a round of outage, nothing."""
    clock, own = settings.run_clock, settings.run_clock.span(call.round)
    found = {period: outlook(period) for period in range(own.start, own.stop + call.look_ahead)}
    for period, able in found.items() if settings.outages else ():
        if settings.is_out(period // clock.periods):
            found[period] = Capability(able.side, 0.0, 0.0, able.curve)
    return found


def unit_offer(
    asset: Asset,
    settings: "TraderSettings",
    call: DayAheadCall,
    held: float = 0.0,
    priced: Callable[[Terms], Terms] = lambda true: true,
    outlook: Outlook | None = None,
) -> UnitOffer:
    """An asset's offer, beside the reserve that it holds elsewhere."""

    def terms(able: Capability, reserve: float, period: int) -> Terms:
        able, deployment = able.holding(held), asset.deployment_cost
        least = able.running().least if able.minimum else able.least
        return Terms(
            least,
            able.running_cost + able.curve.area(least),
            tuple(able.curve.blocks(least, able.most, settings.segments)),
            value_at(asset.start_cost, period),
            min(reserve, able.most - min(least, 0)),
            value_at(asset.reserve_cost, period),
            None if deployment is None else value_at(deployment, period),
        )

    ahead, offered, last = horizon(settings, call, outlook or asset.outlook), list[Terms](), None
    has_steady_costs = not cycles(asset.start_cost, asset.reserve_cost, asset.deployment_cost)
    for period, able in ahead.items():
        now = able, asset.reserve_limit(period, call.response_minutes)
        offered.append(
            offered[-1] if has_steady_costs and now == last else priced(terms(*now, period))
        )
        last = now
    dynamics = asset.dynamics(range(min(ahead), max(ahead) + 1))
    if stock := dynamics.stock:
        level = None if stock.level is None else max(stock.level - held, 0)
        stock = stock._replace(level=level, energy=stock.energy - held)
    hours = vars(settings).get("status_before")
    return UnitOffer(
        round=call.round,
        period=0,
        node=settings.node if call.is_nodal else SYSTEM,
        **offered[0]._asdict(),
        ramp=dynamics.ramp,
        min_up=dynamics.min_up,
        min_down=dynamics.min_down,
        must_run=bool(held)
        or not dynamics.committable
        or any(ahead[t].least > 0 for t in settings.run_clock.span(call.round)),
        by_period=offered if len(set(offered)) > 1 else (),
        stock=stock,
        status_before=hours and math.copysign(settings.run_clock.periods_in(abs(hours)), hours),
    )
