"""An asset's offers to leave its wholesale schedule."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from actors.agent import AgentSettings, Context
from actors.participants.bidders.bidder import Bidder
from actors.participants.bidders.energy import SLACK
from actors.participants.strategies.energy import Opportunity
from actors.settings import SettingError
from protocols.auction import SIGN, Call, Side, Step, Trade
from protocols.redispatch import CallForRedispatch, RedispatchBid

if TYPE_CHECKING:
    from actors.participants.trader import Trader, TraderSettings


class RedispatchBidder(Bidder):
    """Asks the strategy twice: to sell into the grid, and to buy from it.

    A load sells by using less than its schedule, and buys by using more.
    """

    participant: "Trader"

    @classmethod
    def check(cls, settings: "TraderSettings", markets: Mapping[str, AgentSettings]) -> None:
        if (grid := markets["redispatch_market"]).contacts()["market"] != settings.market:
            fault = (
                f"'{grid.id}' does not check this trader's market, '{settings.market}'. Name the "
                "`redispatch-iso` that does"
            )
            raise SettingError(fault, "redispatch_market")

    def periods(self, ctx: Context, call: Call) -> Sequence[int]:
        is_open = ctx.now < call.gate_closure and call.period in self.participant.bidder.heard
        return (call.period,) if is_open else ()

    def bid(self, ctx: Context, call: CallForRedispatch) -> RedispatchBid:
        trader, period = self.participant, call.period
        able, scheduled = trader.capability(ctx, period), trader.schedule.get(period, 0.0)
        least = able.running().least if scheduled > 0 else able.least
        rooms = [able.most - scheduled, scheduled - least]
        if scheduled < least - SLACK or (able.minimum and period in trader.imbalanced):
            rooms = [0.0, 0.0]  # it cannot even keep to its schedule
        up, down = (
            self._steps(ctx, call, side, room)
            for side, room in zip(SIGN, rooms[:: SIGN[able.side]], strict=True)
        )
        return RedispatchBid(
            round=call.round, period=period, node=trader.settings.node, up=up, down=down
        )

    def _steps(self, ctx: Context, call: CallForRedispatch, side: Side, room: float) -> list[Step]:
        if room < SLACK:
            return []
        trader, asset, period = self.participant, self.participant.asset, call.period
        way: Side = "sell" if side == asset.side else "buy"  # along its own curve
        curve = trader.capability(ctx, period).curve.seen_from(
            trader.schedule.get(period, 0.0), way
        )
        state = trader.output(period - 1), asset.level
        bid = trader.ask(Opportunity(call, side, 0.0, room, asset.capacity, curve, *state))
        steps = [step for step in (Step(*given) for given in bid) if step.quantity]
        if (amount := sum(step.quantity for step in steps)) > room + SLACK:
            raise self.overreach(
                f"bid {amount:g} MW of redispatch, but its schedule leaves only {room:g} MW"
            )
        return steps

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        trader, (up, down) = self.participant, trades
        able, before = trader.capability(ctx, period), trader.schedule.get(period, 0.0)
        sign = SIGN[able.side]
        after = before + sign * up.quantity - sign * down.quantity
        missed = self._missed(ctx, period, up.quantity)
        cost = ctx.period_hours * sign * (able.cost(after - missed) - able.cost(before))
        imbalance = ctx.period_hours * trader.settings.imbalance_price * max(missed, 0)
        return up.payment - down.payment - cost - imbalance

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        trader, (up, down) = self.participant, trades
        payoff = self.payoff + self.worth(ctx, period, trades)
        missed = self._missed(ctx, period, up.quantity)
        self.settle_imbalance(ctx, period, missed, trader.settings.imbalance_price)
        self.payoff = payoff  # its worth counts the imbalance already
        trader.moved[period] = SIGN[trader.asset.side] * (up.quantity - down.quantity - missed)

    def _missed(self, ctx: Context, period: int, raised: float) -> float:
        """A plant that is off cannot be raised to less than its minimum."""
        able = self.participant.capability(ctx, period)
        is_off = able.minimum and not self.participant.schedule.get(period)
        return raised - able.nearest(raised) if is_off and raised else 0.0
