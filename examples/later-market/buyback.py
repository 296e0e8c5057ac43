"""A market after the exchange: an outside buyer takes any MW at a share of the exchange's price."""

import bidwire


class Tariff(bidwire.Message):
    prices: tuple[float, ...]  # by period


class Sales(bidwire.Message):
    quantities: tuple[float, ...]


class Seller(bidwire.PositionBidder):
    """Sells what the exchange has left of its plant, if the tariff covers the cost."""

    def receive(self, ctx, tariff):
        quantities = []
        for period, price in enumerate(tariff.prices):
            _, most, curve = self.position.leeway(ctx, period)
            sold = self.position.sold[period]
            pays = price * (most - sold) > curve.area(most) - curve.area(sold)
            quantities.append(most - sold if pays else 0.0)
        ctx.send(self.market, Sales(quantities=quantities))


class Buyback(bidwire.LaterMarket):
    bidders_by_side = {"sell": Seller}  # noqa: RUF012
    conversation = bidwire.Conversation(
        "buyback",
        (
            bidwire.Rule("later-market", Tariff, "trader", public=True),
            bidwire.Rule("trader", Sales, "later-market", binding=True),
            bidwire.Rule("later-market", bidwire.Statement, "trader", final=True, binding=True),
        ),
    )

    class Settings(bidwire.LaterMarket.Settings):
        share: float = 1.5

    def open(self, ctx, handover):
        self.prices = [self.settings.share * price for price in handover.prices[0]]
        ctx.publish(Tariff(prices=self.prices))

    def hear(self, ctx, sender, sales):
        for period, (mw, price) in enumerate(zip(sales.quantities, self.prices, strict=True)):
            sold = bidwire.Trade("buyback", mw, price, mw * price * ctx.period_hours)
            self.settle(ctx, sender, period, sold, bidwire.Trade("buyback", 0.0, price, 0.0))
