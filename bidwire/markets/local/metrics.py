"""What demand response came to, day by day: the figures on which its schemes are compared."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from bidwire.families import NETWORK, Family, Figures, MarketMetrics
from bidwire.storage.reader import Reader
from bidwire.terminal import number
from scenarios.cohorts import ids_of

RESPONSE = Family.of(
    "demand response",
    energy_price=("customers' price of all their energy", "currency/MWh"),
    flexible_price=("customers' price of controllable energy", "currency/MWh"),
    peak=("customers' peak load", "MW"),
    peak_less_valley=("customers' peak less their lowest load", "MW"),
    unserved_percent=("controllable energy left unserved", "%"),
    imbalance_percent=("energy that no market supplied", "% of energy"),
    reward=("a responding customer's payoff", "currency/round"),
    social_cost=("cost of production, penalties and imbalances", "currency/round"),
)
FAMILIES = {"response": RESPONSE, "coordination": NETWORK._replace(title="without wholesale trade")}
# A consumer's utility is far above any cost, so with one the figure is a large negative number.
_NET = {"social_cost": "costs less consumers' utility; compare it only between runs"}


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        reader, found = self.reader, {"coordination": FAMILIES["coordination"]}
        if "loads" in reader.names:
            labels = {**RESPONSE.labels, **(_NET if "consumer" in reader.kinds_in_use else {})}
            found["response"] = RESPONSE._replace(figures=partial(figures, reader), labels=labels)
        return found

    def finding(self, figures: Figures) -> Iterator[str]:
        price, peak = (figures.get(("response", name)) for name in ("energy_price", "peak"))
        if price is not None and peak is not None:
            size = f"{number(peak)} MW" if peak >= 1 else f"{number(1000 * peak)} kW"
            yield (
                f"Weighted by their use, the customers' price was {number(price)} per MWh, and "
                f"their load peaked at {size}."
            )

    def always_open(self) -> list[tuple[str, str]]:
        """After lost messages, a local market does not clear every hour."""
        return [(name, "energy") for name in self.reader.of_kind("local-market")]

    def links(self, traffic: pd.DataFrame) -> dict[str, pd.DataFrame]:
        ends = traffic[["sender", "recipient"]].isin(self.reader.of_kind("wholesale"))
        return (
            {"coordination": traffic[~ends.any(axis=1)]}
            if "customer" in self.reader.kinds_in_use
            else {}
        )


def figures(reader: Reader, rounds: range) -> pd.DataFrame:
    """A row for each round, and a column for each figure that the run's tables allow."""
    loads = reader.frame("loads", rounds)
    loads["flexible"] = (loads["load"] - loads["critical"]).round(12)
    hours = pd.MultiIndex.from_product(
        [rounds, range(reader.clock.periods)], names=["round", "period"]
    )
    load = loads.groupby(hours.names)["load"].sum().reindex(hours, fill_value=0.0)
    drawn = None
    if "imbalances" in reader.names:  # what customers drew outside their markets, or left unused
        outside = reader.frame("imbalances", rounds)
        outside = outside[outside["agent"].isin(reader.of_kind("customer"))]
        load = load.add(outside.groupby(hours.names)["quantity"].sum(), fill_value=0.0)
        drawn = outside["quantity"].clip(lower=0).groupby(outside["round"]).sum()
    total = load.groupby("round")

    def price_of(energy: str) -> "pd.Series[float]":
        cost = (loads["price"] * loads[energy]).groupby(loads["round"]).sum()
        return cost / loads.groupby("round")[energy].sum()

    found = {
        "energy_price": price_of("load"),
        "flexible_price": price_of("flexible"),
        "peak": total.max(),
        "peak_less_valley": total.max() - total.min(),
    }
    if drawn is not None:
        found["imbalance_percent"] = 100 * drawn.reindex(rounds, fill_value=0.0) / total.sum()
    if "customers" in reader.names:
        sums = _customer_sums(reader, rounds)
        found["unserved_percent"] = 100 * sums["unserved"] / sums["need"]
        found["reward"] = sums["payoff"] / sums["customers"]
        # Every payment is one agent's loss and another's gain, so only true costs are left.
        found["social_cost"] = -sums["involved"]
    return pd.DataFrame(found)


def _customer_sums(reader: Reader, rounds: range) -> pd.DataFrame:
    """By round: sums over the responding customers, and of all payoffs that their money reaches."""
    outsiders, sums = _outsiders(reader), []
    for days, payoffs in reader.by_agents(rounds, "customers", "payoffs"):
        responding = days[days["need"] > 0].merge(payoffs).assign(customers=1).groupby("round")
        involved = payoffs[~payoffs["agent"].isin(outsiders)].groupby("round")["payoff"].sum()
        own = responding[["unserved", "need", "payoff", "customers"]].sum()
        sums.append(pd.concat([own, involved.rename("involved")], axis=1))
    return pd.concat(sums).groupby("round").sum(min_count=1)


def _outsiders(reader: Reader) -> list[str]:
    """The agents that no money reaches from the customers."""
    entries = reader.entries
    above = {entry["id"]: entry.get("market", entry["id"]) for entry in entries}
    above |= {e["reserve_market"]: e["market"] for e in entries if "reserve_market" in e}
    tops = {above[e["market"]] for e in entries if reader.kind_of(e) == "customer"}
    outside = (e for e in entries if above[e.get("market", above[e["id"]])] not in tops)
    return [name for entry in outside for name in ids_of(entry)]
