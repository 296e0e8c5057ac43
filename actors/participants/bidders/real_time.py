"""An asset's bids in real time, within what the day-ahead market has committed."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import AgentSettings, Context
from actors.participants.assets.asset import Capability
from actors.participants.bidders.bidder import Bidder
from actors.participants.bidders.day_ahead import DayBidder, priced_steps
from actors.participants.bidders.energy import SLACK, followed
from actors.settings import SettingError
from protocols.auction import SIGN, Call, Step, Trade
from protocols.real_time import REAL_TIME_ENERGY, RealTimeBid, RealTimeCall, at_any_price

if TYPE_CHECKING:
    from actors.participants.trader import Trader, TraderSettings


class RealTimeBidder(Bidder):
    """A plant's strategy prices what lies above its least output. A store keeps to its schedule.

    The asset runs as this market says, so its costs are booked here.
    """

    participant: "Trader"

    def __init__(self, participant: Any) -> None:
        super().__init__(participant)
        assert isinstance(participant.bidder, DayBidder)
        self._ahead = participant.bidder
        self._was_on = (vars(participant.settings).get("status_before") or 1) > 0
        self._lost_load = participant.settings.imbalance_price  # until a call names the cap
        self._ranges: dict[int, Capability] = {}  # of this round, by period

    @classmethod
    def check(cls, settings: "TraderSettings", markets: Mapping[str, AgentSettings]) -> None:
        if (own := markets["real_time_market"]).contacts()["market"] != settings.market:
            fault = (
                f"'{own.id}' does not follow this trader's market, '{settings.market}'. Name the "
                "`real-time-iso` that does"
            )
            raise SettingError(fault, "real_time_market")

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        return super().periods(ctx, call) if ctx.now < call.gate_closure else ()

    def bid(self, ctx: Context, call: RealTimeCall) -> RealTimeBid:
        trader, period = self.participant, call.period
        able, (scheduled, _) = self._range(ctx, period), self._ahead.scheduled(period)
        floor, cap, least = call.price_floor, call.price_cap, able.least
        self._lost_load = cap
        blocks = able.curve.blocks(least, able.most, trader.settings.segments)
        if trader.asset.level is not None:
            least, blocks = able.nearest(scheduled), []
        elif able.side == "sell" and blocks:
            blocks = list(priced_steps(trader, call, least, blocks))
        forced = max(least, 0.0) if blocks else least
        steps, mw = [at_any_price(forced, able.side, floor, cap)], least
        for width, price in blocks:  # a step counts its MW from the end nearest to zero
            below = min(width, max(-mw, 0.0))
            steps.append(Step(width - below, min(max(price, floor), cap), minimum=0.0 - below))
            mw += width
        available = trader.asset.outlook(ctx.round * ctx.periods + period).most
        bid = {"round": call.round, "period": period, "node": trader.settings.node}
        falls_short = available < scheduled - SLACK or mw < min(able.most, scheduled) - SLACK
        bid["can_spill"] = able.side == "sell" and trader.asset.level is None and forced > 0
        return RealTimeBid.of(bid | {"side": able.side, "steps": steps, "falls_short": falls_short})

    def _range(self, ctx: Context, period: int) -> Capability:
        if period not in self._ranges:
            trader = self.participant
            is_plant = trader.asset.side == "sell" and trader.asset.level is None
            self._ranges[period] = (self._committed if is_plant else trader.capability)(ctx, period)
        return self._ranges[period]

    def _committed(self, ctx: Context, period: int) -> Capability:
        """It is on as it was committed, and keeps to its ramp as far as that allows."""
        trader, now = self.participant, ctx.round * ctx.periods + period
        able, ramp = trader.asset.outlook(now), trader.asset.dynamics(range(0)).ramp
        if not (able.most or able.least) or not (self._is_on(period) or able.least > 0):
            return Capability("sell", 0.0, 0.0, able.curve)
        able = able.holding(trader.held).running()
        least, most, last = able.least, able.most, trader.output(period - 1)
        if ramp:  # it starts to, and stops from, its minimum or one ramp
            edge = max(able.least, ramp)
            if not (self._is_on(period - 1) if period else self._was_on):
                most = min(most, edge)
            elif last is not None:
                least, most = max(least, min(last - ramp, most)), min(most, last + ramp)
            ahead = range(period + 1, min(ctx.periods, period + 2 + int(able.most / ramp)))
            stops = (edge + ramp * k for k, t in enumerate(ahead) if not self._is_on(t))
            most = max(least, min(most, next(stops, most)))
        return able._replace(least=least, most=most, minimum=0.0)

    def _is_on(self, period: int) -> bool:
        is_committable = self.participant.asset.dynamics(range(0)).committable
        return self._ahead.scheduled(period)[1] or not is_committable

    def _outcome(
        self, ctx: Context, period: int, trades: Sequence[Trade]
    ) -> tuple[float, float, float]:
        """The MW at which the asset runs, its shortfall, and the payoff apart from that."""
        able, sign = self._range(ctx, period), SIGN[self.participant.asset.side]
        mw = traded = round(self._ahead.scheduled(period)[0] + trades[0].quantity, 9)
        if able.side == "buy" and mw < able.least:  # firm load that is shed is lost
            cost = able.cost(able.least) - self._lost_load * (able.least - mw)
        else:
            cost = able.cost(mw := followed(able, traded))
        paid = sum(trade.payment for trade in trades)
        return mw, sign * (traded - mw), sign * (paid - ctx.period_hours * cost)

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        _, shortfall, payoff = self._outcome(ctx, period, trades)
        price = self.participant.settings.imbalance_price
        return payoff - price * max(shortfall, 0.0) * ctx.period_hours

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        trader = self.participant
        trader.schedule[period], shortfall, payoff = self._outcome(ctx, period, trades)
        self.payoff += payoff
        self.settle_imbalance(ctx, period, shortfall, trader.settings.imbalance_price)

    def close_books(self, ctx: Context) -> None:
        for period in self.unsettled(ctx):
            self.settle(ctx, period, [Trade(REAL_TIME_ENERGY, 0.0, 0.0, 0.0)])
        self._was_on = not self.participant.is_out(ctx.round) and self._is_on(ctx.periods - 1)
        self._ranges, self._ahead.forwards = {}, {}
