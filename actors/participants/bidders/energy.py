"""An asset's bids in an hourly energy market."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.participants.assets.asset import Capability
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies.energy import Opportunity
from protocols.auction import SIGN, SealedBid, Trade
from protocols.energy import Bid, CallForBids

if TYPE_CHECKING:
    from actors.participants.trader import Trader

SLACK = 1e-6  # MW, for the rounding in a sum of steps


class EnergyBidder(Bidder):
    """Bids energy period by period. The first trade of a statement is the energy."""

    participant: "Trader"
    no_trade: Sequence[Trade] = (Trade("energy", 0.0, 0.0, 0.0),)

    def capability(self, ctx: Context, period: int, trades: Sequence[Trade]) -> Capability:
        """What the asset can do while it honours these trades."""
        return self.participant.capability(ctx, period)

    def opportunity(self, ctx: Context, call: Any) -> Opportunity:
        trader, asset = self.participant, self.participant.asset
        side, least, most, curve = trader.capability(ctx, call.period)[:4]
        last = trader.output(call.period - 1)
        return Opportunity(call, side, least, most, asset.capacity, curve, last, asset.level)

    def bid(self, ctx: Context, call: CallForBids) -> SealedBid:
        trader = self.participant
        situation = self.opportunity(ctx, call)
        steps = trader.ask(situation)  # a learner plays its round even while it feeds in
        _, side, least, most = situation[:4]
        if most < 0 and side == "buy":
            steps = situation.feed_in()
        fields = {"round": call.round, "period": call.period, "node": trader.settings.node}
        can_spill = trader.capability(ctx, call.period).can_spill
        bid = Bid.of({**fields, "side": side, "steps": steps, "can_spill": can_spill})
        low = high = 0.0
        for quantity, _, _, minimum in bid.steps:
            low, high = low + minimum, high + quantity
        if (low < least - SLACK or high > most + SLACK) and steps and math.isfinite(low + high):
            fault = f"bid {low:g} to {high:g} MW, but the asset can only do {least:g} to {most:g}"
            raise self.overreach(fault)
        return bid

    def surplus(self, able: Capability, period: int, mw: float, trades: Sequence[Trade]) -> float:
        """The payments less the true costs, when the asset runs at `mw`."""
        return SIGN[able.side] * (trades[0].payment - able.cost(mw))

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        able, sold = self.capability(ctx, period, trades), trades[0].quantity
        if not able.minimum:
            return self.surplus(able, period, sold, trades)
        mw, price = _followed(able, sold), self.participant.settings.imbalance_price
        return self.surplus(able, period, mw, trades) - price * max(0.0, sold - mw)

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """The asset follows its trade as nearly as it can, and the rest is an imbalance."""
        trader, able = self.participant, self.capability(ctx, period, trades)
        mw = traded = trades[0].quantity
        if able.minimum or not able.least <= traded <= able.most:
            mw, price = _followed(able, traded), trader.settings.imbalance_price
            if abs(traded - mw) > 10 * SLACK:
                self.settle_imbalance(ctx, period, SIGN[able.side] * (traded - mw), price)
                trader.imbalanced.add(period)
        trader.schedule[period] = mw
        self.payoff += self.surplus(able, period, mw, trades)

    def close_books(self, ctx: Context) -> None:
        for period in self.unsettled(ctx):
            self.settle(ctx, period, self.no_trade)


def _followed(able: Capability, traded: float) -> float:
    """A rounding residue is no imbalance, and starts no plant."""
    nearest = able.nearest(traded)
    return (
        nearest if abs(nearest - traded) > 10 * SLACK or (able.minimum and not nearest) else traded
    )
