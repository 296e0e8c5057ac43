"""What came of the blocks, and of the links."""

import pandas as pd

from bidwire.families import Family
from bidwire.markets.energy import metrics
from bidwire.markets.exchange import KINDS

BLOCKS = Family.of(
    "block orders",
    offered=("blocks offered", "a round"),
    accepted=("blocks accepted", "a round"),
    paradoxically_rejected=("blocks rejected, although they would have gained", "a round"),
    gap=("welfare that the search may have missed", "currency/round"),
)
FAMILIES = {"blocks": BLOCKS}


class Metrics(metrics.Metrics):
    kinds = KINDS

    def families(self) -> dict[str, Family]:
        parts = self.reader.tables["blocks"].parts if "blocks" in self.reader.names else ()
        has_any = any(part.rows for part in parts)
        return {"blocks": BLOCKS._replace(figures=self._figures)} if has_any else {}

    def _figures(self, rounds: range) -> pd.DataFrame:
        rows = self.reader.frame("blocks", rounds)
        counts = (
            rows.assign(offered=1, accepted=rows["accepted"] > 0)
            .groupby("round")[list(BLOCKS.units)[:3]]
            .sum()
        )
        gaps = self.reader.frame("auctions", rounds).groupby("round")["gap"].sum()
        return counts.reindex(gaps.index, fill_value=0).assign(gap=gaps).astype(float)
