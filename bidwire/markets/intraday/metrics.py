"""What it cost to serve the load. The other figures are declared with the market's tables."""

from collections.abc import Iterator

import pandas as pd

from bidwire.families import Family, Figures, MarketMetrics
from bidwire.markets.intraday import KINDS
from bidwire.terminal import number

SYSTEM = Family.of("system", cost=("cost of output, unserved load and balancing", "currency/round"))
FAMILIES = {"system": SYSTEM}


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        """The cost is known only if a TSO balances every trader."""
        reader = self.reader
        balanced = {name for tso in reader.of_kind(KINDS[1]) for name in reader.members[tso]}
        traders = {name for own in reader.members.values() for name in own} - {*self.bystanders()}
        if not (traders <= balanced and {"positions", "balancing"} <= {*reader.names}):
            return {}
        return {"system": SYSTEM._replace(figures=self._figures)}

    def finding(self, figures: Figures) -> Iterator[str]:
        if (cost := figures.get(("system", "cost"))) is not None:
            yield f"Serving and balancing the load cost {number(cost)} {self.reader.a_round}."

    def bystanders(self) -> list[str]:
        return self.reader.of_kind(*KINDS)

    def always_open(self) -> list[tuple[str, str]]:
        return [(market, "intraday") for market in self.reader.of_kind(KINDS[0])]

    def _figures(self, rounds: range) -> pd.DataFrame:
        rows = (self.reader.frame(name, rounds) for name in ("positions", "balancing"))
        return pd.concat(own[["round", "cost"]] for own in rows).groupby("round").sum()
