"""What demand's reserve came to in a day-ahead market, summed over the demand agents."""

import pandas as pd

from bidwire.daily.unbilled import unbilled
from bidwire.storage.reader import Reader

TABLE, TITLE = "clearings", "demand's reserve"
PARTS = ("surplus", "make_whole", "income", "reserve_payments", "lost_load")
UNITS = {
    **dict.fromkeys(("reward", *PARTS), "currency/round"),
    "offered_percent": "% of load",
    "provided_percent": "% of load",
    "system_cost": "currency/round, as offered",
    "social_cost": "currency/round",
    "gap_percent": "%",
}


def figures(reader: Reader, rounds: range) -> pd.DataFrame:
    found = {}
    if "rewards" in reader.names:
        days = reader.frame("rewards", rounds).drop(columns="agent").groupby("round").sum()
        found = {name: days[name] for name in ("reward", *PARTS)}
        found["offered_percent"] = 100 * days["offered"] / days["load"]
        found["provided_percent"] = 100 * days["provided_up"] / days["load"]
    clearings = (table := reader.frame("clearings", rounds)).groupby("round")
    found["system_cost"] = (
        clearings["cost"].sum().add(unbilled(reader, rounds, table), fill_value=0)
    )
    if "imbalances" in reader.names:  # the load that never reached the market
        agents = reader.manifest["scenario"]["agents"]
        outside = reader.frame("imbalances", rounds)
        outside = outside[outside["agent"].isin([a["id"] for a in agents if "max_share" in a])]
        costs = outside.groupby("round")["payment"].sum()
        found["system_cost"] = found["system_cost"].add(costs, fill_value=0.0)
    if "rewards" in reader.names and "profit" in table:  # 0.3.0 did not record it
        payoffs = reader.frame("payoffs", rounds)
        units = payoffs[payoffs["agent"].map(reader.kinds) == "thermal-unit"]
        markups = (
            clearings["profit"].sum().sub(units.groupby("round")["payoff"].sum(), fill_value=0)
        )
        found["social_cost"] = found["system_cost"] + markups
    found["gap_percent"] = 100 * clearings["gap"].max()
    return pd.DataFrame(found)
