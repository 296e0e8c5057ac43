"""What the TSO paid."""

from collections.abc import Iterator

from bidwire.families import Figures, MarketMetrics
from bidwire.markets.tender import KINDS
from bidwire.terminal import number


class Metrics(MarketMetrics):
    def finding(self, figures: Figures) -> Iterator[str]:
        for market in self.reader.of_kind(*KINDS):
            if paid := figures.get(("payment", market, "reserve")):
                yield (
                    f"'{market}' posts the price of its dearest award, and paid the winners their "
                    f"own bids: {number(paid)} an hour."
                )
