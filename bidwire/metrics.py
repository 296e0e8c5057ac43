"""A run in a few numbers: prices, quantities and payoffs over its measured rounds."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pandas as pd

from bidwire import traffic
from bidwire.daily import FAMILIES
from bidwire.storage.reader import Reader
from bidwire.window import in_words, learners, measured_rounds
from protocols.redispatch import DOWN, UP
from scenarios.schema import HOURS

POSTED = "posted"  # prices with those of the periods without trade, which is no metric
_MOST_NAMES = 5000  # with more nodes or agents than this, only the totals are metrics


class Outcome(NamedTuple):
    """Each figure by its path, such as ("price", market, product, node)."""

    rounds: range
    statistic: str
    figures: dict[tuple[str, ...], float]

    def metrics(self) -> dict[str, float]:
        return {".".join(path): value for path, value in self.figures.items()}

    def under(self, *prefix: str) -> dict[str, float]:
        """The figures one step below a path, by their last name."""
        return {path[-1]: value for path, value in self.figures.items() if path[:-1] == prefix}

    def products(self) -> list[tuple[str, ...]]:
        """Each market and product that has prices."""
        return [path[1:] for path in self.figures if path[0] == "price" and len(path) == 3]

    def caption(self) -> str:
        return f"{self.statistic} of " * (len(self.rounds) > 1) + in_words(self.rounds)


def is_total(metric: str, metrics: Collection[str]) -> bool:
    """Whether a metric is of a whole market, such as `payoff`, and not of one name under it."""
    return not any(metric[:cut] in metrics for cut, letter in enumerate(metric) if letter == ".")


def outcome(reader: Reader) -> Outcome:
    scenario, done = reader.manifest["scenario"], reader.manifest["rounds_done"]
    statistic = scenario["measure"]["statistic"]
    rounds = measured_rounds(scenario, done, bool(learners(scenario, reader.plugins)))

    # A mean needs only each span's sums, so that memory does not grow with the rounds.
    kept, counts = defaultdict(list), defaultdict[tuple[str, ...], int](int)
    for span in reader.even_spans(rounds):
        for path, frame in observations(reader, span):
            counted = frame.dropna(subset=[""])
            kept[path].append(counted if statistic == "median" else counted.sum().to_frame().T)
            counts[path] += len(counted)
    figures = {}
    for path in (path for path in kept if path[0] != POSTED):
        source = path if counts[path] else (POSTED, *path[1:])  # nothing was ever traded
        joined = pd.concat(kept[source]).fillna(0.0)
        values = joined.median() if statistic == "median" else joined.sum() / counts[source]
        for name, value in values.sort_index().items():
            figures[(*path, str(name)) if name else path] = round(value, 9) + 0.0
    figures |= traffic.figures(reader)
    return Outcome(rounds, statistic, figures)


def observations(reader: Reader, rounds: range) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Frames with a row for each period or round, a column for each name, and "" for the whole."""
    yield from _trade(reader, rounds)
    if "redispatch" in reader.names and reader.manifest["scenario"]["record"] == "all":
        yield from _redispatched(reader, rounds)
    for family, module in FAMILIES.items():
        if module.TABLE in reader.names:
            for name, days in module.figures(reader, rounds).items():
                if days.notna().any():
                    yield (family, str(name)), days.dropna().to_frame("")

    if "procurement" in reader.names:
        needs = reader.frame("procurement", rounds).set_index(["round", "period"])
        for key, rows in needs.groupby(["market", "product"]):
            for figure in ("shortfall", "dual"):
                if rows[figure].notna().all():
                    yield (figure, *map(str, key)), rows[[figure]].set_axis([""], axis=1)

    payoff = reader.frame("payoffs", rounds).pivot(index="round", columns="agent", values="payoff")
    if len(payoff):
        yield ("payoff",), _with_whole(payoff, payoff.sum(axis=1))


def _trade(reader: Reader, rounds: range) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Each market's prices, quantities and payments."""
    scenario, awards = reader.manifest["scenario"], reader.frame("awards", rounds)
    by_product, members = dict(iter(awards.groupby(["market", "product"]))), defaultdict(list)
    for agent in scenario["agents"]:
        for field in ("market", "reserve_market") if "lines" not in agent else ():
            members[agent.get(field)].append(agent["id"])
    prices = reader.frame("prices", rounds)
    posted: dict[Any, pd.DataFrame] = dict(iter(prices.groupby(["market", "product"])))
    # After lost messages a local market does not clear every hour. It then trades nothing.
    local = [name for name, kind in reader.kinds.items() if kind == "local-market"]
    length = HOURS[scenario["round_length"]]
    every_hour = pd.MultiIndex.from_product([rounds, range(length)], names=["round", "period"])
    for key in sorted({*posted, *((market, "energy") for market in local)}):
        rows, (market, product) = posted.get(key, prices[:0]), map(str, key)
        price, volume = (_wide(rows, "node", column) for column in ("price", "volume"))
        traded = volume.sum(axis=1)
        if len(rows):
            paid = ((price * volume).sum(axis=1) / traded).where(traded > 0, price.mean(axis=1))
            # Nobody pays the price of a period without trade, which is often just the cap.
            every = _with_whole(price, paid)
            yield ("price", market, product), every.where(traded > 0, axis=0)
            yield (POSTED, market, product), every
        index = every_hour if market in local else price.index
        traded = traded.reindex(index, fill_value=0.0).astype(float)
        if scenario.get("record", "all") != "all":  # without awards, a share of 0 would be untrue
            yield ("quantity", market, product), traded.to_frame("")
            continue

        own = by_product.get(key, awards[:0])
        quantity, payment = (
            _wide(own, "agent", column).reindex(index, columns=members[market], fill_value=0.0)
            for column in ("quantity", "payment")
        )
        yield ("quantity", market, product), _with_whole(quantity, traded)

        hours = length / index.get_level_values("period").nunique()
        is_sale = own["side"] == "sell"
        received = own.assign(payment=own["payment"].where(is_sale, -own["payment"]))
        sales = received[is_sale | (own["quantity"] < 0)]  # with what buyers feed in
        whole = (
            sales.groupby(["round", "period"])["payment"].sum().reindex(index, fill_value=0.0)
            / hours
        )
        yield ("payment", market, product), _with_whole(payment / hours, whole)


def _redispatched(reader: Reader, rounds: range) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """Who was moved, for what. It has no prices, and most hours may have no awards."""
    awards, agents = reader.frame("awards", rounds), reader.manifest["scenario"]["agents"]
    for market, hours in reader.frame("redispatch", rounds).groupby("market"):
        index = pd.MultiIndex.from_frame(hours[["round", "period"]])
        members = [agent["id"] for agent in agents if agent.get("redispatch_market") == market]
        for product in (UP, DOWN):
            own = awards[(awards["market"] == market) & (awards["product"] == product)]
            for column in ("quantity", "payment"):
                wide = _wide(own, "agent", column).reindex(index, columns=members, fill_value=0.0)
                yield (column, str(market), product), _with_whole(wide, wide.sum(axis=1))


def _wide(rows: pd.DataFrame, names: str, values: str) -> pd.DataFrame:
    return rows.groupby(["round", "period", names])[values].sum().unstack(fill_value=0)


def _with_whole(frame: pd.DataFrame, whole: "pd.Series[float]") -> pd.DataFrame:
    named = frame if len(frame.columns) <= _MOST_NAMES else frame.iloc[:, :0]
    return pd.concat([whole.rename(""), named], axis=1)
