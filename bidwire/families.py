"""The metrics that belong to one market: a built-in one's, or those that a table declares."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from bidwire import markets
from bidwire.storage.reader import Reader

Observation = tuple[tuple[str, ...], pd.DataFrame]  # a metric's path, and its values over time
Figures = Mapping[tuple[str, ...], float]  # the metrics, by their paths


class Family(NamedTuple):
    """Metrics called FAMILY.FIGURE. `figures` gives a row for each round, and a column for each."""

    title: str
    units: Mapping[str, str]
    figures: Callable[[range], pd.DataFrame] | None = None
    labels: Mapping[str, str] = {}  # by default, a figure's name

    @classmethod
    def of(cls, title: str, **figures: tuple[str, str]) -> "Family":
        """From each figure's label and unit."""
        labels, units = ({name: own[k] for name, own in figures.items()} for k in (0, 1))
        return cls(title, units, None, labels)

    def label(self, figure: str) -> str:
        words = self.labels.get(figure) or figure.removesuffix("_percent").replace("_", " ")
        return f"{words} ({unit})" if (unit := self.units[figure]) else words


class MarketMetrics:
    """What a market adds to the prices, quantities and payoffs that all of them have."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader

    def families(self) -> dict[str, Family]:
        return {}

    def observations(self, rounds: range) -> Iterator[Observation]:
        yield from ()

    def finding(self, figures: Figures) -> Iterator[str]:
        """Sentences on its main figures, which follow those on the prices."""
        yield from ()

    def always_open(self) -> list[tuple[str, str]]:
        """Markets and products for which a period without a price counts as one without trade."""
        return []

    def bystanders(self) -> list[str]:
        """The agents that join a market and trade nothing in it."""
        return []

    def links(self, traffic: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Parts of the traffic that have metrics of their own, by the name of their family."""
        return {}

    def columns(self, figures: Figures) -> dict[str, dict[str, float]]:
        """More columns for the table of agents: by header, each agent's figure."""
        return {}

    def unbilled(self, rounds: range, operators: "pd.Series[str]") -> "pd.Series[float]":
        """The costs that nobody was billed for, by round."""
        if "unbilled" not in self.reader.names:
            return pd.Series(dtype=float, index=pd.Index([], dtype=int, name="round"))
        rows = self.reader.frame("unbilled", rounds)
        return rows[rows["market"].isin(operators)].groupby("round")["cost"].sum()


NETWORK = Family.of(
    "whole run's messages",
    messages=("messages sent", "a round"),
    bytes=("bytes sent", "a round"),
    lost_percent=("messages lost", "%"),
    delay=("mean delay", "simulated ms"),
    busy=("time from each hour's start to its last message", "simulated s a round"),
)


def market_metrics(reader: Reader) -> list[MarketMetrics]:
    return [module.Metrics(reader) for module in markets.parts("metrics", reader.kinds_in_use)]


def families(reader: Reader) -> dict[str, Family]:
    found = {
        name: Family(name, {m.name: m.unit for m in table.metrics}, partial(_totals, reader, name))
        for name, table in reader.tables.items()
        if table.metrics
    }
    for market in market_metrics(reader):
        found |= market.families()
    found["network"] = NETWORK
    return dict(sorted(found.items(), key=lambda item: (not item[1].figures, item[0] != "network")))


def _totals(reader: Reader, table: str, rounds: range) -> pd.DataFrame:
    """A round without rows has a sum of 0, and no other total."""
    rows, found = reader.frame(table, rounds).groupby("round"), {}
    for metric in reader.tables[table].metrics:
        values = rows[metric.column].agg(metric.total).astype(float)
        found[metric.name] = (
            values.reindex(rounds, fill_value=0.0) if metric.total == "sum" else values
        )
    return pd.DataFrame(found).rename_axis("round")
