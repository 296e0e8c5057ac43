"""A market of a new kind: a Vickrey auction, in which no seller gains by hiding its costs.

The operator buys a fixed amount from the cheapest offers. It pays each seller what the others
would have asked for the same MW, so a seller's own price decides only how much it sells.
"""

from typing import NamedTuple

from pydantic import Field

import bidwire


class Premium(NamedTuple):
    """What a seller was paid in one period, and how much of that lay above its own offer."""

    period: int
    seller: str
    payment: float
    premium: float


PREMIUMS = bidwire.Table(
    "premiums",
    Premium,
    key=("round", "period", "market", "seller"),
    metrics=(
        bidwire.Metric("paid", "payment", "currency/round"),
        bidwire.Metric("above_offers", "premium", "currency/round"),
    ),
    charts=(bidwire.Chart("Each seller's premium", ("premium",), "currency", by="seller"),),
)


class Vickrey(bidwire.Auction):
    # With the energy market's messages, every built-in plant and strategy can take part.
    conversation = bidwire.sealed_bids(
        "vickrey", "trader", bidwire.CallForBids, bidwire.Bid, bidwire.Prices
    )

    class Settings(bidwire.Auction.Settings):
        demand: float = Field(100.0, gt=0)  # MW
        price_cap: float = Field(100.0, gt=0)  # also what any MW that nobody offers would cost

    def call(self, ctx, gate_closure):
        limits = {"price_floor": 0.0, "price_cap": self.settings.price_cap}
        return bidwire.CallForBids(
            round=ctx.round, period=self.period, gate_closure=gate_closure, **limits
        )

    def lots(self, bid):
        return [bidwire.Lot("energy", bid.steps, bid.side)]

    def objection(self, bid):
        if bid.side != "sell":
            return "only sellers can bid"
        for quantity, price, slope, minimum in bid.steps:
            if slope or minimum or not (quantity >= 0 and 0 <= price <= self.settings.price_cap):
                return "each step must be flat, have no minimum, and lie between 0 and the cap"
        return None

    def clear(self, ctx, book):
        book = [book[place] for place in self.draw(len(book))]  # equal offers draw lots
        cost, accepted = self.cheapest(book)
        trades, rows = [], []
        for entry, amounts in zip(book, accepted, strict=True):
            asked = sum(step.area(mw) for step, mw in zip(entry.bid.steps, amounts, strict=True))
            cost_without, _ = self.cheapest([other for other in book if other is not entry])
            sold, premium = sum(amounts), cost_without - cost
            price = (asked + premium) / sold if sold else 0.0
            paid, extra = ctx.period_hours * (asked + premium), ctx.period_hours * premium
            trades.append((bidwire.Trade("energy", sold, price, paid),))
            rows.append(Premium(self.period, entry.agent, paid, extra))

        volume = sum(trade.quantity for [trade] in trades)
        hourly = sum(row.payment for row in rows) / ctx.period_hours
        price = hourly / volume if volume else self.settings.price_cap
        date = {"round": ctx.round, "period": self.period}
        ctx.publish(bidwire.Prices(**date, nodes=["system"], prices=[price]))
        self.record_price(ctx, price, volume)
        self.settle(ctx, book, [[amounts] for amounts in accepted], trades)
        ctx.record(PREMIUMS, rows)

    def cheapest(self, book):
        """The least cost of the demand, and the MW that it takes of each bidder's steps."""
        accepted = [[0.0] * len(entry.bid.steps) for entry in book]
        offers = sorted(
            (step.price, bidder, number, step.quantity)
            for bidder, entry in enumerate(book)
            for number, step in enumerate(entry.bid.steps)
        )
        cost, left = 0.0, self.settings.demand
        for price, bidder, number, quantity in offers:
            accepted[bidder][number] = taken = min(quantity, left)
            cost, left = cost + price * taken, left - taken
        return cost + self.settings.price_cap * left, accepted
