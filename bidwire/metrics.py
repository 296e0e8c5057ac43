"""A run in a few numbers: prices, quantities and payoffs over its measured rounds."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import pandas as pd

from bidwire import traffic
from bidwire.families import Observation, families, market_metrics
from bidwire.storage.reader import Reader
from bidwire.window import in_words, learners, measured_rounds

POSTED = "posted"  # prices with those of the periods without trade, which is no metric
_MOST_NAMES = 5000  # with more nodes or agents than this, only the totals are metrics
GENERAL = {  # the metrics that any market can have: each one's unit and meaning
    "price.MARKET.PRODUCT[.NODE]": (
        "currency/MWh",
        "The posted price, in the periods with trade. In each period, nodes count by their volume.",
    ),
    "quantity.MARKET.PRODUCT[.AGENT]": ("MW", "What was traded, or one agent's award."),
    "payment.MARKET.PRODUCT[.AGENT]": (
        "currency/h",
        "What sellers and feed-in are paid, less what stores and pumps pay; or one agent's sum.",
    ),
    "congestion_rent.MARKET[.LINE]": (
        "currency/round",
        "The flows times the differences in price along them, in a market with links.",
    ),
    "shortfall.MARKET.PRODUCT": ("MW", "What the operator needed, and could not buy."),
    "dual.MARKET.PRODUCT": ("currency/MWh", "What one more MW would have cost the operator."),
    "payoff[.AGENT]": ("currency/round", "All payoffs, with those of operators; or one agent's."),
    "owner_payoff[.OWNER]": ("currency/round", "The payoffs of all agents with that `owner`."),
    "generation[.TECHNOLOGY]": ("MWh/round", "The output, from the table `dispatch`."),
    "emissions[.TECHNOLOGY]": ("t CO2/round", "The emissions, from the table `dispatch`."),
}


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


def observations(reader: Reader, rounds: range) -> Iterator[Observation]:
    """Frames with a row for each period or round, a column for each name, and "" for the whole."""
    yield from _trade(reader, rounds)
    for market in market_metrics(reader):
        yield from market.observations(rounds)
    for family, own in families(reader).items():
        for name, days in own.figures(rounds).items() if own.figures else ():
            if days.notna().any():
                yield (family, str(name)), days.dropna().to_frame("")

    if "procurement" in reader.names:
        needs = reader.frame("procurement", rounds).set_index(["round", "period"])
        for key, rows in needs.groupby(["market", "product"]):
            for figure in ("shortfall", "dual"):
                if rows[figure].notna().all():
                    yield (figure, *map(str, key)), rows[[figure]].set_axis([""], axis=1)

    yield from _payoffs(reader, rounds)
    if "dispatch" in reader.names:
        rows = reader.frame("dispatch", rounds)
        rows["generation"] = rows["output"].clip(lower=0) * reader.clock.period_hours
        for figure in ("generation", "emissions"):
            totals = rows.groupby(["round", "technology"])[figure].sum().unstack(fill_value=0)
            totals = totals.reindex(pd.Index(rounds, name="round"), fill_value=0.0)
            yield (figure,), with_whole(totals, totals.sum(axis=1))


def _payoffs(reader: Reader, rounds: range) -> Iterator[Observation]:
    rows = sum(part.rows for part in reader.tables["payoffs"].parts)
    if rows > _MOST_NAMES * reader.manifest["rounds_done"] and not reader.owners:
        sums = [
            some.groupby("round")["payoff"].sum() for [some] in reader.by_agents(rounds, "payoffs")
        ]
        yield ("payoff",), pd.concat(sums).groupby("round").sum().to_frame("")
        return
    payoff = reader.frame("payoffs", rounds).pivot(index="round", columns="agent", values="payoff")
    if len(payoff):
        yield ("payoff",), with_whole(payoff, payoff.sum(axis=1))
    if len(payoff) and reader.owners:
        owned = payoff.T.groupby(reader.owners.get).sum().T
        yield ("owner_payoff",), with_whole(owned, owned.sum(axis=1))


def _trade(reader: Reader, rounds: range) -> Iterator[Observation]:
    """Each market's prices, quantities and payments."""
    scenario, awards = reader.manifest["scenario"], reader.frame("awards", rounds)
    by_product, own_metrics = (
        dict(iter(awards.groupby(["market", "product"]))),
        market_metrics(reader),
    )
    bystanders = {name for market in own_metrics for name in market.bystanders()}
    always_open = {key for market in own_metrics for key in market.always_open()}
    prices = reader.frame("prices", rounds)
    posted: dict[Any, pd.DataFrame] = dict(iter(prices.groupby(["market", "product"])))
    periods = range(reader.clock.periods)
    every_period = pd.MultiIndex.from_product([rounds, periods], names=["round", "period"])
    for key in sorted({*posted, *always_open}):
        rows, (market, product) = posted.get(key, prices[:0]), map(str, key)
        price, volume = (by_period(rows, "node", column) for column in ("price", "volume"))
        traded = volume.sum(axis=1)
        if len(rows):
            paid = ((price * volume).sum(axis=1) / traded).where(traded > 0, price.mean(axis=1))
            # Nobody pays the price of a period without trade, which is often just the cap.
            every = with_whole(price, paid)
            yield ("price", market, product), every.where(traded > 0, axis=0)
            yield (POSTED, market, product), every
        index = every_period if key in always_open else price.index
        traded = traded.reindex(index, fill_value=0.0).astype(float)
        if scenario.get("record", "all") != "all":  # without awards, a share of 0 would be untrue
            yield ("quantity", market, product), traded.to_frame("")
            continue

        own = by_product.get(key, awards[:0])
        members = [name for name in reader.members.get(market, ()) if name not in bystanders]
        quantity, payment = (
            by_period(_netted(own, column), "agent", column).reindex(
                index, columns=members, fill_value=0.0
            )
            for column in ("quantity", "payment")
        )
        yield ("quantity", market, product), with_whole(quantity, traded)

        is_of_rounds = not index.get_level_values("period").any()
        hours = reader.clock.hours if is_of_rounds else reader.clock.period_hours
        is_sale = own["side"] == "sell"
        received = own.assign(payment=own["payment"].where(is_sale, -own["payment"]))
        sales = received[is_sale | (own["quantity"] < 0)]  # with what buyers feed in
        whole = (
            sales.groupby(["round", "period"])["payment"].sum().reindex(index, fill_value=0.0)
            / hours
        )
        yield ("payment", market, product), with_whole(payment / hours, whole)


def _netted(awards: pd.DataFrame, column: str) -> pd.DataFrame:
    """An agent that trades on both sides counts as a seller, with its purchases below zero."""
    is_sale = awards["side"] == "sell"
    is_turned = ~is_sale & awards["agent"].isin(awards["agent"][is_sale].unique())
    return awards.assign(**{column: awards[column].mask(is_turned, -awards[column])})


def by_period(rows: pd.DataFrame, names: str, values: str) -> pd.DataFrame:
    return rows.groupby(["round", "period", names])[values].sum().unstack(fill_value=0)


def with_whole(frame: pd.DataFrame, whole: "pd.Series[float]") -> pd.DataFrame:
    named = frame if len(frame.columns) <= _MOST_NAMES else frame.iloc[:, :0]
    return pd.concat([whole.rename(""), named], axis=1)
