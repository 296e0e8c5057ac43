"""An asset's offers of energy and reserve together."""

from collections.abc import Sequence

from actors.agent import Context
from actors.participants.assets.asset import Capability
from actors.participants.bidders.energy import EnergyBidder
from actors.participants.strategies.joint import Asking, JointMenu, JointOpportunity
from actors.participants.strategies.strategy import Part
from actors.settings import value_at
from protocols.auction import SIGN, Step, Trade
from protocols.joint import JointCall, JointOffer


class JointBidder(EnergyBidder):
    menu = JointMenu
    no_trade = Trade("energy", 0.0, 0.0, 0.0), Trade("reserve", 0.0, 0.0, 0.0)

    def capability(self, ctx: Context, period: int, trades: Sequence[Trade]) -> Capability:
        """Reserve must spin, so a plant that holds any is on."""
        able = self.participant.capability(ctx, period)
        return able.running() if trades[1].quantity > 0 else able

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        super().settle(ctx, period, trades)
        self.participant.capabilities[period] = self.capability(ctx, period, trades)

    def bid(self, ctx: Context, call: JointCall) -> JointOffer:  # type: ignore[override]
        trader, able = self.participant, self.participant.capability(ctx, call.period)
        energy, spans = self.opportunity(able, call), able.curve.seen_from(0, "sell").spans
        first, last = spans[0], [span for span in spans if span.start <= max(able.most, 0)][-1]
        now = call.round * ctx.periods + call.period
        costs = Asking(first.price, value_at(trader.asset.reserve_cost, now))
        if able.side == "buy":
            costs = costs._replace(intercept=min(first.price, call.price_cap))
        rise = last.price - first.price + last.slope * able.most
        asked, share = Part.of(
            trader.ask(JointOpportunity(call, costs, rise, able.side, *energy[-2:]))
        )
        asking = Asking(*asked)
        if share < 1 and able.most > 0:
            able = able._replace(most=max(able.least, share * able.most))
            energy, rise = (
                self.opportunity(able, call),
                rise - (1 - share) * last.slope * energy.maximum,
            )

        if able.side == "sell" and not able.least and len(energy.curve.spans) == 1:
            most, room = able.most, call.price_cap - asking.intercept
            if 0 <= room < rise - 1e-9:  # hold back the MW beyond the cap
                most = room / first.slope
            steps: Sequence[Step] = (Step(most, asking.intercept, first.slope),)
        elif able.most < 0:
            steps = energy.feed_in()
        else:
            is_moved = asking.intercept != costs.intercept
            steps = energy.steps(
                margin=SIGN[able.side] * (asking.intercept - first.price) * is_moved
            )
        room = sum(step.quantity for step in steps) - able.running().least
        reserve = min(trader.asset.reserve_limit(now, call.response_minutes), max(room, 0.0))
        return JointOffer(
            round=call.round,
            period=call.period,
            side=able.side,
            steps=steps,
            can_spill=able.can_spill,
            reserve_capacity=reserve,
            reserve_price=asking.reserve_price if reserve or able.side == "sell" else 0.0,
        )

    def surplus(
        self, ctx: Context, able: Capability, period: int, mw: float, trades: Sequence[Trade]
    ) -> float:
        (energy, reserve), sign, hours = trades, SIGN[able.side], ctx.period_hours
        each = value_at(self.participant.asset.reserve_cost, ctx.round * ctx.periods + period)
        cost, holding = hours * able.cost(mw), hours * each * reserve.quantity
        return sign * energy.payment + reserve.payment - sign * cost - holding
