"""The figures that sum up one book: its price indices, its spread and its depth."""

from collections.abc import Sequence
from math import fsum

from protocols.intraday import Depth, IndexRow, TradeRow


class Liquidity:
    """The spread and the depth that the feed has shown, as means over time and over the zones."""

    def __init__(self, opens: int, zones: int) -> None:
        self._since, self.shown = opens, [Depth()] * zones
        self._open_ms = self._two_sided_ms = 0
        self._spread = self._depth = 0.0

    def show(self, now: int, books: list[Depth]) -> None:
        ms = max(0, now - self._since)
        for book in self.shown:
            self._open_ms += ms
            self._depth += ms * depth_of(book)
            if book.bids and book.asks:
                self._two_sided_ms += ms
                self._spread += ms * (book.asks[0][0] - book.bids[0][0])
        self._since, self.shown = now, books

    def means(self) -> tuple[float | None, float | None]:
        return _ratio(self._spread, self._two_sided_ms), _ratio(self._depth, self._open_ms)


def depth_of(book: Depth) -> float:
    return round(sum([mw for _, mw in book.bids + book.asks]), 6)


def weighted_price(trades: Sequence[TradeRow]) -> float | None:
    return _ratio(fsum(t.price * t.quantity for t in trades), volume_of(trades))


def volume_of(trades: Sequence[TradeRow]) -> float:
    return round(fsum(trade.quantity for trade in trades), 6)


def index_row(
    period: int, trades: Sequence[TradeRow], liquidity: Liquidity, hours: float
) -> IndexRow:
    recent = ([t for t in trades if t.minutes_ahead <= minutes] for minutes in (180, 60))
    prices = map(weighted_price, (trades, *recent))
    return IndexRow._make(
        (period, len(trades), hours * volume_of(trades), *prices, *liquidity.means())
    )


def _ratio(total: float, weight: float) -> float | None:
    return round(total / weight, 9) + 0.0 if weight else None
