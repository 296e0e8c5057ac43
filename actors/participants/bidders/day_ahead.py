"""A seller's offer for a whole day, which the operator commits and schedules."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from actors.agent import Context
from actors.participants.assets.asset import Asset, Capability
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.strategies.day_ahead import Costs, UnitMenu
from protocols.auction import Call, Trade
from protocols.day_ahead import Case, DayAheadCall, Stock, UnitOffer
from protocols.message import DAY_HOURS


def hours_of(day: int) -> range:
    return range(day * DAY_HOURS, (day + 1) * DAY_HOURS)


class DayBidder(EnergyBidder):
    """One bid covers the day. Money is expected over the operator's scenarios."""

    def __init__(self, participant: Any) -> None:
        super().__init__(participant)
        self.cases: dict[int, tuple[Case, ...]] = {}  # today's, by hour

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        return super().periods(ctx, call) and range(DAY_HOURS)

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
        return trader.asset.outlook(ctx.round * DAY_HOURS + period)

    def bid(self, ctx: Context, call: DayAheadCall) -> UnitOffer:  # type: ignore[override]
        trader = self.participant
        true = unit_offer(trader.asset, call, trader.settings.segments, trader.held)
        widths, costs = [width for width, _ in true.steps], tuple(cost for _, cost in true.steps)
        bought = sum(end < 1e-9 for end in list(accumulate(widths, initial=true.minimum))[1:])
        prices = trader.ask(Costs(call, costs, bought, trader.output(-1), trader.asset.level))
        return UnitOffer.of(dict(true) | {"steps": list(zip(widths, prices, strict=True))})

    def surplus(self, able: Capability, period: int, mw: float, trades: Sequence[Trade]) -> float:
        if trades is self.no_trade:
            return -able.cost(mw)
        asset, (_, up, down, running, start, _) = self.participant.asset, (t[1] for t in trades)

        def fuel(output: float) -> float:
            return able.running_cost + able.curve.area(output)

        cost = running * fuel(mw) + start * asset.dynamics(range(0)).start_cost
        cost += asset.reserve_cost * (up + down)
        for case in self.cases.get(period, ()):  # it saves fuel when it is backed down, or fails
            if case.fails:
                extra = -fuel(mw)
            elif asset.deployment_cost is None:
                extra = fuel(mw + case.up - case.down) - fuel(mw)
            else:
                extra = asset.deployment_cost * case.up + fuel(mw - case.down) - fuel(mw)
            cost += case.probability * extra
        return sum(trade.payment for trade in trades) - cost


def unit_offer(asset: Asset, call: DayAheadCall, segments: int, held: float = 0.0) -> UnitOffer:
    """An asset's true offer, beside the reserve that it holds elsewhere."""
    hours, rated = hours_of(call.round), asset.rating()
    dynamics = asset.dynamics(hours)
    limits = [asset.outlook(hour).holding(held).running()[1:3] for hour in hours]
    low = rated.minimum if dynamics.committable else min(rated.least, min(limits)[0])
    stock = dynamics.stock and Stock(*dynamics.stock)
    return UnitOffer(
        round=call.round,
        period=0,
        minimum=low,
        minimum_cost=rated.running_cost + rated.curve.area(low),
        steps=rated.curve.blocks(low, rated.most, segments),
        start_cost=dynamics.start_cost,
        reserve_capacity=min(
            asset.reserve_limit(hours[0], call.response_minutes), rated.most - min(low, 0)
        ),
        reserve_price=asset.reserve_cost,
        deployment_price=asset.deployment_cost,
        ramp=dynamics.ramp,
        min_up=dynamics.min_up,
        min_down=dynamics.min_down,
        must_run=bool(held) or not dynamics.committable,
        limits=limits if set(limits) != {(low, rated.most)} else (),
        stock=stock
        and stock._replace(level=max(stock.level - held, 0), energy=stock.energy - held),
    )
