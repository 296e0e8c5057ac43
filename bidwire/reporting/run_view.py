"""A run as figures need it: thinned to what a chart can show, and read a part at a time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bidwire.metrics import Outcome, learners, observations, outcome
from bidwire.reporting.parts import MOST_LINES
from bidwire.storage.reader import Reader
from bidwire.terminal import natural
from scenarios.schema import HOURS

Key = TypeVar("Key", bound=Hashable)

_MOST_POINTS = 125
VALID = ("accepted", "partial", "declined")  # the statuses of bids that took part in a clearing


class RunView:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.scenario: dict[str, Any] = reader.manifest["scenario"]
        self.agents: dict[str, dict[str, Any]] = {a["id"]: a for a in self.scenario["agents"]}
        self.learners = set(learners(self.scenario, reader.plugins))
        self.rounds: int = reader.manifest["rounds_done"]
        # With very many agents, each gets fewer points, so that the page stays small.
        points = max(10, min(_MOST_POINTS, 100_000 // len(self.agents)))
        self.width = max(1, -(-self.rounds // points))
        hours = HOURS[self.scenario["round_length"]]
        # A few days say more hour by hour than as a point each.
        self._hours = hours if hours > 1 and self.rounds * hours <= 3 * points else 0

    @property
    def smoothing(self) -> str:
        return f"Each point is the mean of {self.width:,} rounds." if self.width > 1 else ""

    @cached_property
    def bidders(self) -> list[str]:
        """Learners first. Charts style agents in this order, so that each keeps its colour."""
        learning = self.learners
        names = (name for name, agent in self.agents.items() if "strategy" in agent)
        return sorted(names, key=lambda name: (name not in learning, natural(name)))

    def styled(self, names: Iterable[str]) -> list[tuple[int, str]]:
        """A style for each of a few agents."""
        chosen = set(names)
        few = len(self.bidders) <= MOST_LINES
        order = self.bidders if few else [name for name in self.bidders if name in chosen]
        return [(style, name) for style, name in enumerate(order) if name in chosen]

    @cached_property
    def outcome(self) -> Outcome:
        return outcome(self.reader)

    @cached_property
    def products(self) -> list[tuple[str, ...]]:
        """Each market and product, with the local markets last: there may be too many to draw."""
        return sorted(
            self.outcome.products(), key=lambda p: ("market" in self.agents[p[0]], natural(p[0]))
        )

    @cached_property
    def history(self) -> dict[tuple[str, ...], pd.DataFrame]:
        """Prices, quantities and payoffs by round, under the paths of the metrics."""
        return self.by_round(lambda rounds: observations(self.reader, rounds))

    def by_round(
        self, read: Callable[[range], Iterable[tuple[Key, pd.DataFrame]]]
    ) -> dict[Key, pd.DataFrame]:
        """Average frames that are indexed by round over each `width` rounds.

        A missing value is left out of its mean.
        """
        if self._hours:
            return {key: self._by_hour(frame) for key, frame in read(range(self.rounds))}
        sums: defaultdict[Key, list[pd.DataFrame]] = defaultdict(list)
        counts: defaultdict[Key, list[Any]] = defaultdict(list)
        for span in self.reader.spans():
            for key, frame in read(span):
                groups = frame.groupby(frame.index.get_level_values("round") // self.width)
                sums[key].append(groups.sum())
                counts[key].append(groups.count())
        means = {}
        for key in sums:
            total, count = (
                pd.concat(parts[key]).groupby(level=0).sum() for parts in (sums, counts)
            )
            first = total.index.to_numpy() * self.width
            middle = (first + np.minimum(first + self.width, self.rounds) - 1) / 2
            means[key] = total.div(count, axis=0).set_axis(pd.Index(middle, name="round"))
        return means

    def _by_hour(self, frame: pd.DataFrame) -> pd.DataFrame:
        if "period" not in frame.index.names:
            return frame
        rounds, periods = (frame.index.get_level_values(name) for name in ("round", "period"))
        if not periods.any():  # a market that clears once a round
            return frame.droplevel("period")
        return frame.set_axis((rounds * self._hours + periods).rename("hour"))

    def last(self, table: str) -> pd.DataFrame:
        """A table's rows for the last period of the last round, in each market."""
        frame = self.reader.frame(table, range(self.rounds - 1, self.rounds))
        prices = self.reader.frame("prices", range(self.rounds - 1, self.rounds))
        return frame[
            frame["period"] == frame["market"].map(prices.groupby("market")["period"].max())
        ]

    def moment(self, period: int) -> str:
        """What `last` returned, in words."""
        return f"round {self.rounds - 1:,}" + (f", period {period}" if period else "")
