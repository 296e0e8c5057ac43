"""A run as figures need it: thinned to what a chart can show, and read a part at a time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from datetime import timedelta, timezone
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from actors.settings import Series, value_at
from bidwire.analysis.replay import Stored
from bidwire.metrics import Outcome, observations, outcome
from bidwire.reporting.parts import MOST_LINES, Chart, add_line, add_shade, figure, text
from bidwire.storage.reader import Reader
from bidwire.terminal import natural
from bidwire.window import learners_and_their_plants
from scenarios.places import InputError

Key = TypeVar("Key", bound=Hashable)

_FULL = 1e-5  # MW short of the limit
_MOST_POINTS = 125
_MOST_PERIODS = 750  # a month is drawn hour by hour
VALID = ("accepted", "partial", "declined")  # the statuses of bids that took part in a clearing


class Thinned(NamedTuple):
    """A row for each point of a chart: the mean of the hours behind it, and their range."""

    mean: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame

    def draw(self, chart: go.Figure, column: str, name: str, style: int) -> None:
        """A line, and a shade that keeps the peaks which the means would lose."""
        time = self.mean.index
        if (self.high[column] - self.low[column]).max() > 1e-9:
            add_shade(chart, time, self.low[column], self.high[column], name, style)
        add_line(chart, time, self.mean[column], name, style)


class RunView:
    def __init__(self, reader: Reader, round: int | None = None, period: int | None = None) -> None:
        """Some figures show a single period: by default, the last of the last round."""
        self.reader = reader
        self.scenario: dict[str, Any] = reader.scenario
        self.agents: dict[str, dict[str, Any]] = {a["id"]: a for a in self.scenario["agents"]}
        self.learners = learners_and_their_plants(reader)
        self.rounds: int = reader.manifest["rounds_done"]
        self._periods = reader.clock.periods
        self._round, self._period = self.rounds - 1 if round is None else round, period
        for name, given, count in ("round", round, self.rounds), ("period", period, self._periods):
            if given is not None and not 0 <= given < count:
                mend = f"Name one from 0 to {count - 1}."
                raise InputError(f"{reader.folder}: it holds no {name} {given}. {mend}")
        # With very many agents, each gets fewer points, so that the page stays small.
        most = 100_000 // len(self.agents)
        self.is_whole = self.rounds * self._periods <= min(_MOST_PERIODS, max(30, 3 * most))
        points = max(10, min(_MOST_POINTS, most))
        self.width = 1 if self.is_whole else -(-self.rounds // points)

    @property
    def repeats(self) -> bool:
        """Whether the run plays some of its data more than once."""
        return 0 < self.reader.cycle < self.rounds * self._periods

    @property
    def chosen_round(self) -> range:
        return range(self._round, self._round + 1)

    @property
    def smoothing(self) -> str:
        if self.is_whole:
            return ""
        span = f"{self.width:,} rounds" if self.width > 1 else "a round"
        return (
            f"Each point is the mean of {span}, and its shade runs from the lowest to the highest."
        )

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
        """Each market and product. Those under another market come last, as they may be many."""
        return sorted(
            self.outcome.products(), key=lambda p: ("market" in self.agents[p[0]], natural(p[0]))
        )

    @cached_property
    def history(self) -> dict[tuple[str, ...], Thinned]:
        """Prices, quantities and payoffs by round, under the paths of the metrics."""
        return self.by_round(lambda rounds: observations(self.reader, rounds))

    @cached_property
    def paid_prices(self) -> dict[Any, np.ndarray]:
        return self._paid(range(self.rounds))

    @cached_property
    def measured_prices(self) -> dict[Any, np.ndarray]:
        return self._paid(self.outcome.rounds)

    def _paid(self, rounds: range) -> dict[Any, np.ndarray]:
        """By market and product: the price of each period with trade, as a mean by volume."""
        found = defaultdict(list)
        for span in self.reader.even_spans(rounds):
            rows = self.reader.frame("prices", span).query("volume > 0")
            rows["paid"] = rows["price"] * rows["volume"]
            sums = rows.groupby(["market", "product", "round", "period"])[["paid", "volume"]].sum()
            for key, own in (sums["paid"] / sums["volume"]).groupby(["market", "product"]):
                found[key].append(own.round(9).to_numpy())
        return {key: np.concatenate([[], *found[key]]) for key in self.products}

    def by_round(
        self, read: Callable[[range], Iterable[tuple[Key, pd.DataFrame]]]
    ) -> dict[Key, Thinned]:
        """Thin frames that are indexed by round. A missing value is left out."""
        if self.is_whole:
            whole = read(range(self.rounds))
            return {key: Thinned(*[self.over_time(frame)] * 3) for key, frame in whole}
        parts: defaultdict[Key, list[list[Any]]] = defaultdict(list)
        for span in self.reader.spans():
            for key, frame in read(span):
                groups = frame.groupby(frame.index.get_level_values("round") // self.width)
                parts[key].append([groups.sum(), groups.count(), groups.min(), groups.max()])
        thinned = {}
        for key, spans in parts.items():
            sums, counts, lows, highs = (
                pd.concat(frames).groupby(level=0) for frames in zip(*spans, strict=True)
            )
            frames = sums.sum() / counts.sum(), lows.min(), highs.max()
            first = frames[0].index.to_numpy() * self.width
            middle = (first + np.minimum(first + self.width, self.rounds) - 1) / 2
            thinned[key] = Thinned(
                *(self.over_time(f.set_axis(pd.Index(middle, name="round"))) for f in frames)
            )
        return thinned

    def lines(
        self, title: str, unit: str, read: Callable[[range], Iterable[pd.DataFrame]]
    ) -> Chart:
        """A chart with a line for each column of the frames that `read` gives."""
        history = self.by_round(lambda rounds: enumerate(read(rounds)))[0]
        chart, names = figure(str(history.mean.index.name), text(unit)), history.mean.columns
        for style, name in enumerate(names[:MOST_LINES]):
            history.draw(chart, name, name, style)
        note = f"The first {MOST_LINES} of {len(names):,} lines." * (len(names) > MOST_LINES)
        return Chart(title, chart, note)

    def over_time(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A frame by round, and perhaps by period, with the index that a chart's axis shows."""
        index, clock = frame.index, self.reader.clock
        rounds = index.get_level_values("round")
        periods = index.get_level_values("period") if "period" in index.names else 0 * rounds
        if clock.start and not self.repeats:  # a chart's axis cannot change its clocks
            zone = timezone(clock.start.utcoffset() or timedelta())
            times = self.reader.times(rounds * clock.periods + periods).tz_convert(zone)
            return frame.set_axis(times.tz_localize(None).rename(f"time ({zone})"))
        if not periods.any():  # a market that clears once a round
            return frame.set_axis(rounds)
        return frame.set_axis((rounds * clock.hours + periods * clock.period_hours).rename("hour"))

    def last(self, table: str) -> pd.DataFrame:
        """A table's rows for the chosen period, or else for each market's last of that round."""
        frame, prices = (self.reader.frame(name, self.chosen_round) for name in (table, "prices"))
        periods = prices.groupby("market")["period"].max().clip(upper=self._period)
        return frame[frame["period"] == frame["market"].map(periods)]

    def chosen(self, table: str) -> pd.DataFrame:
        """A table's rows for the chosen period, or else for its own last of that round."""
        frame = self.reader.frame(table, self.chosen_round)
        period = frame["period"].max() if self._period is None else self._period
        return frame[frame["period"] == period]

    def moment(self, period: int) -> str:
        """What `last` returned, in words."""
        clock, words = self.reader.clock, f"round {self._round:,}"
        words += f", period {period}" if period else ""
        minutes = self.reader.in_the_data(self._round * clock.periods + int(period)) * clock.minutes
        return f"{words} ({clock.date(minutes)})" if clock.start else words

    def with_limits(self, flows: pd.DataFrame) -> pd.DataFrame:
        """Rows of `flows`, with each line's `limit` at that time and whether it is `full`."""
        times = flows["round"] * self._periods + flows["period"]
        keys = zip(flows["market"], flows["line"], flows["flow"] < 0, strict=True)
        series = (self._limits.get(key, np.inf) for key in keys)
        limits = np.array(list(map(value_at, series, times)))
        return flows.assign(limit=limits, full=flows["flow"].abs() >= limits - _FULL)

    @cached_property
    def _limits(self) -> dict[tuple[str, str, bool], Series]:
        """By market, line, and whether the flow runs backwards."""
        stored = Stored(self.reader)
        return {
            (name, line["id"], is_back): stored.series(limit)
            for name, agent in self.agents.items()
            for line in (*agent.get("lines", ()), *agent.get("links", ()))
            for is_back, limit in (
                (False, line["limit"]),
                (True, line["limit"]),
                (True, line.get("reverse_limit")),
            )
            if limit is not None
        }
