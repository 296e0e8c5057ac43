"""The sum of a trader's trades for each period, which its asset follows only once all are made."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from actors.agent import Context
from actors.participants.assets.asset import Capability
from actors.participants.assets.curve import Curve, Span
from actors.participants.assets.forecast_error import Forecasts
from actors.participants.bidders.energy import SLACK, followed
from protocols.auction import SIGN
from protocols.records import IMBALANCES, POSITIONS, ImbalanceRow, PositionRow

if TYPE_CHECKING:
    from actors.participants.trader import Trader

# For a period, the least and the most MW that orders without a statement may add to the position.
Pending = Callable[[int], tuple[float, float]]


class Leeway(NamedTuple):
    """The least and the most MW that an asset can deliver, and the marginal cost of each."""

    least: float
    most: float
    curve: Curve


class Position:
    """Of the current round. MW are net sales, so those of a load are below zero."""

    def __init__(self, trader: "Trader") -> None:
        self._trader, self._sign = trader, SIGN[trader.asset.side]
        self._is_linked = trader.settings.links_hours
        self.payoff = 0.0  # of the last round that was closed, without the markets' payments
        self._begin()

    def _begin(self) -> None:
        periods = self._trader.settings.run_clock.periods
        self.sold = [0.0] * periods
        self._balanced = [(0.0, 0.0)] * periods  # the MW that a TSO supplied, and its bill
        self._forecasts: Forecasts | None = None
        self._prospects: list[Capability] = []
        self._outputs: list[float] = []
        self._costs: list[float] = []

    def add(self, period: int, mw: float) -> None:
        self.sold[period] += mw

    def balance(self, period: int, mw: float, bill: float) -> None:
        """An operator has supplied that much of a shortfall, or below zero, taken a surplus."""
        self._balanced[period] = mw, bill

    def foreseen(
        self, ctx: Context, able: Capability, period: int, minutes_ahead: float = math.inf
    ) -> Capability:
        """A true capability as the trader's forecast has it. By default, the first forecast."""
        own, asset = self._trader.settings, self._trader.asset
        if not (own.forecast_error and able.most):
            return able
        if self._forecasts is None:
            group = own.technology or asset.side
            self._forecasts = Forecasts(ctx, own.forecast_error, own.id, group)
        return self._forecasts.of(asset, able, period, minutes_ahead)

    def leeway(
        self,
        ctx: Context,
        period: int,
        minutes_ahead: float = math.inf,
        traded: float = 0.0,
        pending: Pending = lambda _: (0.0, 0.0),
    ) -> Leeway:
        """What the asset is expected to be able to deliver, so long before the period starts.

        `traded` are the MW that the trader has sold for it, and of which no statement has come.
        """
        trader, periods = self._trader, self._trader.settings.run_clock.span(ctx.round)
        self._prospects = self._prospects or trader.asset.prospects(periods, trader.held)
        able = self.foreseen(ctx, self._prospects[period], period, minutes_ahead)
        if self._is_linked or able.minimum:  # a plant or a store
            others = zip(self.sold, map(pending, range(len(periods))), strict=True)
            outputs = [(mw + low, mw + high) for mw, (low, high) in others]
            outputs[period] = (self.sold[period] + traded,) * 2
            able = trader.asset.leeway(able, periods, period, outputs, trader.held)
        if able.side == "sell":
            return Leeway(able.least, able.most, able.curve)
        spans = (Span(-end, -start, price, -slope) for start, end, price, slope in able.curve.spans)
        return Leeway(-able.most, -able.least, Curve.of([*spans][::-1]))

    def deliver(self, ctx: Context) -> list[float]:
        """Have the asset follow the position as nearly as it can, and return the shortfalls."""
        trader, sign = self._trader, self._sign
        if trader.is_out(ctx.round):
            return [0.0] * ctx.periods
        for period in range(len(self._outputs), ctx.periods):  # only once
            able = trader.capability(ctx, period)
            mw = trader.schedule[period] = followed(able, sign * self.sold[period] + 0.0)
            self._outputs.append(sign * mw + 0.0)
            self._costs.append(sign * able.cost(mw) * ctx.period_hours)
        return [sold - output for sold, output in zip(self.sold, self._outputs, strict=True)]

    def close_round(self, ctx: Context) -> None:
        """What no TSO has settled is bought at its own `imbalance_price`, or spilled."""
        price, self.payoff = self._trader.settings.imbalance_price, 0.0
        for period, short in enumerate(self.deliver(ctx)):
            supplied, bill = self._balanced[period]
            if abs(short) > 10 * SLACK or bill:
                rest = short - supplied
                payment = price * rest * ctx.period_hours if rest > 10 * SLACK else 0.0
                ctx.record(IMBALANCES, [ImbalanceRow(period, short, bill + payment)])
                self.payoff -= payment
        self.payoff -= sum(self._costs)
        if ctx.records(POSITIONS):
            ctx.record(POSITIONS, (self._row(ctx, t) for t in range(len(self._outputs))))
        self._begin()

    def _row(self, ctx: Context, period: int) -> PositionRow:
        """A load's cost is the utility that it went without."""
        able = self._trader.capability(ctx, period)
        whole = able.cost(able.most) * ctx.period_hours if able.side == "buy" else 0.0
        return PositionRow(
            period, self.sold[period], self._outputs[period], self._costs[period] + whole + 0.0
        )
