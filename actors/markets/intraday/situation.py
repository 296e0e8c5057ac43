"""What a strategy is shown of one order book, and how it answers."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from protocols.intraday import SIGN, Condition, Depth, Side

_Span = tuple[float, float, float, float]  # from and to which MW, the price at 0 MW and the slope


class Quote(NamedTuple):
    """An order that a strategy wants to have in the book."""

    side: Side
    quantity: float
    price: float
    condition: Condition = "rest"


class Costs(NamedTuple):
    """What each MW of a position costs the trader. Positions are net sales.

    Between `least` and `most` the asset delivers it. Above, it is a shortfall at the
    `imbalance_price`. Below, it is a surplus, which is worth nothing.
    """

    least: float
    most: float
    spans: tuple[_Span, ...]
    imbalance_price: float
    segments: int

    def between(self, low: float, high: float) -> float:
        """The hourly cost of raising the position from `low` to `high`."""
        total = self.imbalance_price * max(0.0, high - max(low, self.most))
        for start, end, price, slope in self.spans:
            first, last = max(low, start, self.least), min(high, end, self.most)
            if last > first:
                total += (price + slope * (first + last) / 2) * (last - first)
        return total


class Situation(NamedTuple):
    """One book, as far as the trader's messages have told it."""

    round: int
    period: int
    minutes_left: float  # until the gate closes
    is_last: bool  # the gate closes before the trader's next regular look
    book: Depth
    day_ahead_price: float | None
    price_floor: float
    price_cap: float
    tick: float
    asset_side: Side
    position: float  # its net sale in all markets, in MW
    traded: float  # the part of that which it sold in this book
    can_sell: float  # the most MW that its orders may come to
    can_buy: float
    orders: tuple[Quote, ...]  # that it has in the book
    costs: Costs

    @property
    def reference_price(self) -> float | None:
        """The latest trade's, or else the day-ahead price, or else the middle of the spread."""
        bids, asks, trades, _ = self.book
        if trades or self.day_ahead_price is not None:
            return trades[-1][0] if trades else self.day_ahead_price
        return (bids[0][0] + asks[0][0]) / 2 if bids and asks else None

    def room(self, side: Side) -> float:
        return self.can_sell if side == "sell" else self.can_buy

    def limit(self, side: Side, mw: float) -> float:
        """The price at which selling or buying that many MW would neither gain nor lose."""
        return self.costs.between(*sorted((self.position, self.position + SIGN[side] * mw))) / mw

    def steps(self, side: Side) -> Sequence[tuple[float, float]]:
        """All that it can sell or buy, from its position on: MW, and their `limit` price."""
        if not (room := self.room(side)):
            return ()
        return _steps(
            self.costs, self.position, SIGN[side] * room, self.price_floor, self.price_cap
        )

    def quote(self, side: Side, mw: float, price: float, condition: Condition = "rest") -> Quote:
        """An order. It asks no less than the floor, and bids no more than the cap."""
        price = max(price, self.price_floor) if side == "sell" else min(price, self.price_cap)
        return Quote(side, mw, price, condition)

    def sell(self, mw: float, price: float, condition: Condition = "rest") -> Quote:
        return self.quote("sell", mw, price, condition)

    def buy(self, mw: float, price: float, condition: Condition = "rest") -> Quote:
        return self.quote("buy", mw, price, condition)

    def within_limits(self, price: float) -> float:
        floor, cap = self.price_floor, self.price_cap
        return floor if price < floor else cap if price > cap else price

    def least_margin(self, side: Side) -> float:
        """Enough to keep its bid a tick under its ask, so that the two cannot meet each other."""
        return 0.0 if side == self.asset_side else self.tick / 2

    def marked_up(self, share: float, margin: float = 0.0) -> list[Quote]:
        """All its `steps`, at prices that are moved in its favour by a share and an amount."""
        quotes = []
        for side, sign in SIGN.items():
            for mw, price in self.steps(side):
                move = max(share * abs(price) + margin, self.least_margin(side))
                quotes.append(Quote(side, mw, self.within_limits(price + sign * move)))
        return quotes

    def truthful(self) -> list[Quote]:
        return self.marked_up(0.0)


@lru_cache(maxsize=8192)  # from one look to the next, most books and positions stay as they are
def _steps(
    costs: Costs, position: float, move: float, floor: float, cap: float
) -> tuple[tuple[float, float], ...]:
    low, high = sorted((position, position + move))
    cuts = {low, high, costs.least, costs.most}
    for start, end, _, slope in costs.spans:  # cut where no trade moves them, so orders can stay
        first, last, count = max(start, costs.least), min(end, costs.most), costs.segments
        if last > first:
            cuts |= {first + (last - first) * k / count for k in range(count)} if slope else {first}
    parts = pairwise(sorted({round(cut, 9) for cut in cuts if low <= cut <= high}))
    found = [(b - a, round(costs.between(a, b) / (b - a), 6)) for a, b in parts if b - a > 1e-6]
    # A later MW can be traded only after an earlier one, so it is never offered more cheaply.
    steps, worst = [], -float("inf")
    for mw, price in found if move > 0 else [(mw, -price) for mw, price in reversed(found)]:
        if (worst := max(worst, price)) <= (cap if move > 0 else -floor):
            steps.append((mw, worst if move > 0 else 0.0 - worst))
    return tuple(steps)
