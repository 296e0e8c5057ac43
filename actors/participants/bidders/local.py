"""A household's bids to a local market, or its needs for a central operator."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from actors.agent import Context
from actors.kinds import CUSTOMER_STRATEGIES
from actors.participants.assets.household import SLACK
from actors.participants.bidders.bidder import Bidder
from actors.participants.strategies.local import CustomerMenu, Urgency
from protocols.auction import Trade
from protocols.energy import CallForBids
from protocols.local import CUSTOMERS, CallForNeeds, CustomerBid, CustomerRow, Needs
from protocols.message import rebuilt

if TYPE_CHECKING:
    from actors.participants.customer import Customer

_UNMETERED = 1e-9  # MW
_NONE = ()


class LocalBidder(Bidder):
    strategies, menu = CUSTOMER_STRATEGIES, CustomerMenu
    participant: "Customer"

    def __init__(self, participant: "Customer") -> None:
        super().__init__(participant)
        self.planned: list[float] | None = None  # under a protocol that fixes the day's load
        self._home, self._paid = participant.asset, 0.0

    def bid(self, ctx: Context, call: CallForBids | CallForNeeds) -> CustomerBid | Needs:
        if type(call) is not CallForBids:
            return self.needs(call.round)
        home, round, period = self._home, call.round, call.period
        usual = home.usual[period]
        critical, limit = (1 - home.share) * usual, usual if usual > home.limit else home.limit
        bid = {
            "round": round,
            "period": period,
            "critical": critical,
            "baseline": usual,
            "blocks": (),
        }
        urgency = home.share and Urgency(call, critical, limit, home.remaining, home.hours)
        if not urgency or (blocks := self.participant.ask(urgency)) is _NONE:
            return rebuilt(CustomerBid, bid)  # no strategy had a hand in it
        checked = CustomerBid.of(bid | {"blocks": blocks})
        most, asked = min(limit - critical, home.remaining / home.hours), 0.0
        for quantity, _ in checked.blocks:
            asked += quantity
        if most + SLACK < asked < math.inf:
            raise self.overreach(f"bid for {asked:g} MW, but the customer can use only {most:g} MW")
        return checked

    def needs(self, day: int) -> Needs:
        home = self._home
        return Needs(
            round=day,
            period=0,
            critical=[(1 - home.share) * load for load in home.usual],
            baseline=tuple(home.usual),
            limit=[max(load, home.limit) for load in home.usual],
            penalty=home.penalty,
        )

    def worth(self, ctx: Context, period: int, trades: Sequence[Trade]) -> float:
        return self._home.penalty * ctx.period_hours * trades[0].quantity - trades[0].payment

    def settle(self, ctx: Context, period: int, trades: Sequence[Trade]) -> None:
        """It uses its critical and its planned load, whatever it has bought."""
        [(_, bought, _, payment)] = trades
        used = self._home.use(period, bought if self.planned is None else self.planned[period])
        if not -_UNMETERED < used - bought < _UNMETERED:
            price = self.participant.settings.imbalance_price
            self.settle_imbalance(ctx, period, used - bought, price)
        self._paid += payment
        self.payoff += self._home.penalty * ctx.period_hours * used - payment

    def close_books(self, ctx: Context) -> None:
        for period in self.unsettled(ctx):
            self.settle(ctx, period, (Trade("energy", 0.0, 0.0, 0.0),))
        if not self.participant.is_out(ctx.round):
            home = self._home
            totals = (need := home.share * home.energy), home.moved, home.remaining, self._paid
            ctx.record(CUSTOMERS, [CustomerRow(home.energy - need, *totals)])
        self.planned, self._paid = None, 0.0
