"""What it cost to serve the load. The other figures are declared with the market's tables."""

import pandas as pd

from bidwire.families import Family, MarketMetrics
from bidwire.markets.intraday import KINDS


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        """The cost is known only if a TSO balances every trader."""
        reader = self.reader
        balanced = {name for tso in reader.of_kind(KINDS[1]) for name in reader.members[tso]}
        traders = {name for own in reader.members.values() for name in own} - {*self.bystanders()}
        if not (traders <= balanced and {"positions", "balancing"} <= {*reader.names}):
            return {}
        return {"system": Family("system", {"cost": "currency/round"}, self._figures)}

    def bystanders(self) -> list[str]:
        return self.reader.of_kind(*KINDS)

    def always_open(self) -> list[tuple[str, str]]:
        return [(market, "intraday") for market in self.reader.of_kind(KINDS[0])]

    def _figures(self, rounds: range) -> pd.DataFrame:
        rows = (self.reader.frame(name, rounds) for name in ("positions", "balancing"))
        return pd.concat(own[["round", "cost"]] for own in rows).groupby("round").sum()
