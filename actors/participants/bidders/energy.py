"""An asset's bids in an energy market that clears each period."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from actors.agent import Context
from actors.participants.assets.asset import Capability
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies.energy import EnergyMenuSettings, Opportunity
from protocols.auction import SIGN, SealedBid, Step, Trade
from protocols.energy import Bid, CallForBids

if TYPE_CHECKING:
    from actors.participants.trader import Trader, TraderSettings

SLACK = 1e-6  # MW, for the rounding in a sum of steps


class EnergyBidder(Bidder):
    """Bids energy period by period. The first trade of a statement is the energy."""

    participant: "Trader"
    no_trade: Sequence[Trade] = (Trade("energy", 0.0, 0.0, 0.0),)

    @classmethod
    def check_menu(cls, settings: "TraderSettings", market: Any) -> None:
        menu, cap = settings.strategy.menu_settings, vars(market).get("price_cap")
        has_steps = isinstance(menu, EnergyMenuSettings) and (menu.price_step or menu.quantity_step)
        if has_steps and cap is not None:
            asset = settings.asset_class(settings)
            call = CallForBids(round=0, period=0, gate_closure=0, price_cap=cap, price_floor=-cap)
            side, least, most, curve, *_ = asset.capability(0, 0.0)
            cls.menu(menu, Opportunity(call, side, least, most, asset.capacity, curve))

    def capability(self, ctx: Context, period: int, trades: Sequence[Trade]) -> Capability:
        """What the asset can do while it honours these trades."""
        return self.participant.capability(ctx, period)

    def opportunity(self, able: Capability, call: Any) -> Opportunity:
        trader, asset = self.participant, self.participant.asset
        last = trader.output(call.period - 1) if trader.is_foreign else None  # ours do not ask
        return Opportunity(
            call, able.side, able.least, able.most, asset.capacity, able.curve, last, asset.level
        )

    def bid(self, ctx: Context, call: CallForBids) -> SealedBid:
        trader, period = self.participant, call.period
        able, node = trader.capability(ctx, period), trader.settings.node
        fields = {"round": call.round, "period": period, "node": node, "side": able.side}
        fields["steps"] = self.steps(able, call)
        return Bid.of(fields | {"can_spill": True} if able.can_spill else fields)

    def steps(self, able: Capability, call: CallForBids) -> Sequence[Step]:
        """What its strategy bids for a period."""
        trader, (side, least, most) = self.participant, able[:3]
        steps: Sequence[Step] = trader.ask(situation := self.opportunity(able, call))
        if most < 0 and side == "buy":  # a learner has still played its round
            steps = situation.feed_in()
        if trader.is_foreign:
            steps = Bid.of(
                {"round": 0, "period": 0, "node": "", "side": side, "steps": steps}
            ).steps
            low, high = sum(s.minimum for s in steps), sum(s.quantity for s in steps)
            if steps and (low < least - SLACK or high > most + SLACK) and math.isfinite(low + high):
                can = f"the asset's limits are {least:g} to {most:g} MW"
                raise self.overreach(f"bid {low:g} to {high:g} MW, but {can}")
        return steps

    def surplus(
        self, ctx: Context, able: Capability, period: int, mw: float, trades: Sequence[Trade]
    ) -> float:
        """The payments less the true costs, when the asset runs at `mw`."""
        return SIGN[able.side] * (trades[0].payment - ctx.period_hours * able.cost(mw))

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        able, sold = self.capability(ctx, period, trades), trades[0].quantity
        if not able.minimum:
            return self.surplus(ctx, able, period, sold, trades)
        mw, price = followed(able, sold), self.participant.settings.imbalance_price
        return (
            self.surplus(ctx, able, period, mw, trades)
            - price * max(0.0, sold - mw) * ctx.period_hours
        )

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """The asset follows its trade as nearly as it can, and the rest is an imbalance."""
        trader, able = self.participant, self.capability(ctx, period, trades)
        mw = traded = trades[0].quantity
        if able.minimum or not able.least <= traded <= able.most:
            mw, price = followed(able, traded), trader.settings.imbalance_price
            if abs(traded - mw) > 10 * SLACK:
                self.settle_imbalance(ctx, period, SIGN[able.side] * (traded - mw), price)
                trader.imbalanced += (period,)
        trader.schedule[period] = mw
        self.payoff += self.surplus(ctx, able, period, mw, trades)

    def close_books(self, ctx: Context) -> None:
        for period in self.unsettled(ctx):
            self.settle(ctx, period, self.no_trade)


def followed(able: Capability, traded: float) -> float:
    """A rounding residue is no imbalance, and starts no plant."""
    if (nearest := able.nearest(traded)) == traded:
        return traded
    is_off = able.minimum and nearest == able.least
    return nearest if is_off or abs(nearest - traded) > 10 * SLACK else traded
