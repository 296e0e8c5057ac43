"""What demand response came to, day by day: the figures on which its schemes are compared."""

from functools import partial
from typing import Any

import pandas as pd

from bidwire.families import TRAFFIC_UNITS, Family, MarketMetrics
from bidwire.storage.reader import Reader

UNITS = {
    "energy_price": "currency/MWh",
    "flexible_price": "currency/MWh",
    "peak": "MW",
    "peak_less_valley": "MW",
    "unserved_percent": "%",
    "imbalance_percent": "% of energy",
    "reward": "currency/round",
    "social_cost": "currency/round",
}


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        found = {"coordination": Family("without wholesale trade", TRAFFIC_UNITS)}
        if "loads" in self.reader.names:
            found["response"] = Family("demand response", UNITS, partial(figures, self.reader))
        return found

    def always_open(self) -> list[tuple[str, str]]:
        """After lost messages, a local market does not clear every hour."""
        return [(name, "energy") for name in self.reader.of_kind("local-market")]

    def links(self, traffic: pd.DataFrame) -> dict[str, pd.DataFrame]:
        ends = traffic[["sender", "recipient"]].isin(self.reader.of_kind("wholesale"))
        return (
            {"coordination": traffic[~ends.any(axis=1)]} if self.reader.of_kind("customer") else {}
        )


def figures(reader: Reader, rounds: range) -> pd.DataFrame:
    """A row for each round, and a column for each figure that the run's tables allow."""
    loads = reader.frame("loads", rounds)
    loads["flexible"] = (loads["load"] - loads["critical"]).round(12)
    agents = reader.manifest["scenario"]["agents"]
    customers = {
        agent["id"]: agent["market"] for agent in agents if reader.kinds[agent["id"]] == "customer"
    }
    hours = pd.MultiIndex.from_product(
        [rounds, range(reader.clock.periods)], names=["round", "period"]
    )
    load = loads.groupby(hours.names)["load"].sum().reindex(hours, fill_value=0.0)
    drawn = None
    if "imbalances" in reader.names:  # what customers drew outside their markets, or left unused
        outside = reader.frame("imbalances", rounds)
        outside = outside[outside["agent"].map(customers).notna()]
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
        payoffs, days = reader.frame("payoffs", rounds), reader.frame("customers", rounds)
        responding = days[days["need"] > 0].merge(payoffs).groupby("round")
        found["unserved_percent"] = 100 * responding["unserved"].sum() / responding["need"].sum()
        found["reward"] = responding["payoff"].mean()
        # Every payment is one agent's loss and another's gain, so only true costs are left.
        involved = payoffs[~payoffs["agent"].isin(_outsiders(agents, set(customers.values())))]
        found["social_cost"] = -involved.groupby("round")["payoff"].sum()
    return pd.DataFrame(found)


def _outsiders(agents: list[dict[str, Any]], markets: set[str]) -> list[str]:
    """The agents that no money reaches from the customers."""
    above = {agent["id"]: agent.get("market", agent["id"]) for agent in agents}
    above |= {a["reserve_market"]: a["market"] for a in agents if "reserve_market" in a}
    tops = {above[market] for market in markets}
    return [agent for agent, market in above.items() if above[market] not in tops]
