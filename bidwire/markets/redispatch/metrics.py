"""What it took to make the wholesale schedule fit the grid."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from bidwire.families import Family, Figures, MarketMetrics, Observation
from bidwire.markets.redispatch import KINDS
from bidwire.metrics import by_period, with_whole
from bidwire.terminal import number
from protocols.redispatch import DOWN, UP

REDISPATCH = Family.of(
    "redispatch",
    cost=("cost of redispatch, and of any overload left", "currency/round"),
    volume=("energy raised", "MWh/round"),
    congested=("time with an overloaded schedule", "hours/round"),
    overload_left=("overload left", "MWh/round"),
)
FAMILIES = {"redispatch": REDISPATCH}


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        is_there = "redispatch" in self.reader.names
        return {"redispatch": REDISPATCH._replace(figures=self._figures)} if is_there else {}

    def finding(self, figures: Figures) -> Iterator[str]:
        if (cost := figures.get(("redispatch", "cost"))) is not None:
            yield f"Redispatch cost {number(cost)} {self.reader.a_round}."

    def bystanders(self) -> list[str]:
        return self.reader.of_kind(*KINDS)

    def observations(self, rounds: range) -> Iterator[Observation]:
        """Who was moved, for what. It has no prices, and most hours may have no awards."""
        reader = self.reader
        if not self.families() or reader.manifest["scenario"]["record"] != "all":
            return
        awards = reader.frame("awards", rounds)
        for market, hours in reader.frame("redispatch", rounds).groupby("market"):
            index = pd.MultiIndex.from_frame(hours[["round", "period"]])
            members = reader.members.get(str(market), [])
            for product in (UP, DOWN):
                own = awards[(awards["market"] == market) & (awards["product"] == product)]
                for column in ("quantity", "payment"):
                    wide = by_period(own, "agent", column).reindex(
                        index, columns=members, fill_value=0.0
                    )
                    wide /= reader.clock.period_hours if column == "payment" else 1
                    yield (column, str(market), product), with_whole(wide, wide.sum(axis=1))

    def columns(self, figures: Figures) -> dict[str, dict[str, float]]:
        net = defaultdict[str, float](float)
        for path, value in figures.items():
            if len(path) == 4 and path[0] == "quantity" and path[2] in (UP, DOWN):
                net[path[3]] += value if path[2] == UP else -value
        return {"redispatch MW": dict(net)} if net else {}

    def _figures(self, rounds: range) -> pd.DataFrame:
        hours = self.reader.frame("redispatch", rounds)
        days = (
            hours.assign(congested=hours["overload"] > 0)
            .groupby("round")[[*REDISPATCH.units]]
            .sum()
        )
        days = days * [1, *[self.reader.clock.period_hours] * 3]  # all but the cost
        return days.assign(
            cost=days["cost"].add(self.unbilled(rounds, hours["market"]), fill_value=0.0)
        )
