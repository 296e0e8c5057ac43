"""What demand's reserve came to in a day-ahead market, summed over the demand agents."""

from collections.abc import Iterator

import pandas as pd

from bidwire.families import Family, Figures, MarketMetrics
from bidwire.terminal import number

PARTS = ("surplus", "make_whole", "income", "reserve_payments", "lost_load")
_MONEY = "currency/round"
RESERVE = Family.of(
    "demand's reserve",
    reward=("demand's reward", _MONEY),
    surplus=("· surplus", _MONEY),
    make_whole=("· make-whole charges", _MONEY),
    income=("· income from reserve", _MONEY),
    reserve_payments=("· reserve payments", _MONEY),
    lost_load=("· lost load", _MONEY),
    offered_percent=("up reserve that demand offered", "% of load"),
    provided_percent=("up reserve that demand provided", "% of load"),
    make_whole_paid=("make-whole payments", _MONEY),
    system_cost=("expected cost at the offered prices", _MONEY),
    social_cost=("expected cost at the true costs", _MONEY),
    gap_percent=("proven gap to the optimum", "%"),
)
FAMILIES = {"reserve": RESERVE}


class Metrics(MarketMetrics):
    def families(self) -> dict[str, Family]:
        names = self.reader.names
        title = RESERVE.title if "rewards" in names else "day-ahead schedule"
        own = RESERVE._replace(title=title, figures=self.figures)
        return {"reserve": own} if "clearings" in names else {}

    def finding(self, figures: Figures) -> Iterator[str]:
        if (cost := figures.get(("reserve", "system_cost"))) is not None:
            each = self.reader.a_round
            yield f"At the offered prices, the day-ahead schedule cost {number(cost)} {each}."
        if share := figures.get(("reserve", "provided_percent")):
            yield f"Demand provided {number(share)}% of its load as reserve."

    def figures(self, rounds: range) -> pd.DataFrame:
        reader, found, demands = self.reader, {}, set[str]()
        if "rewards" in reader.names:
            hours = reader.frame("rewards", rounds)
            days, demands = hours.drop(columns="agent").groupby("round").sum(), set(hours["agent"])
            found = {name: days[name] for name in ("reward", *PARTS)}
            found["offered_percent"] = 100 * days["offered"] / days["load"]
            found["provided_percent"] = 100 * days["provided_up"] / days["load"]
        clearings = (table := reader.frame("clearings", rounds)).groupby("round")
        members = {
            name for market in set(table["market"]) for name in reader.members.get(market, ())
        }
        cost = clearings["cost"].sum().add(self.unbilled(rounds, table["market"]), fill_value=0)
        if "imbalances" in reader.names:  # the load that never reached the market
            outside = reader.frame("imbalances", rounds)
            outside = outside[outside["agent"].isin(members)]
            cost = cost.add(outside.groupby("round")["payment"].sum(), fill_value=0.0)
        found["system_cost"] = cost
        if demands and "profit" in table:  # 0.3.0 did not record it
            # Sellers' true payoffs fall short of their offered profits by the costs not offered.
            tenders = {name for name, own in reader.members.items() if members.intersection(own)}
            sellers = (members - demands) | (tenders - set(table["market"]))
            payoffs = reader.frame("payoffs", rounds)
            true = payoffs[payoffs["agent"].isin(sellers)].groupby("round")["payoff"].sum()
            found["social_cost"] = cost + clearings["profit"].sum().sub(true, fill_value=0)
        if "rewards" not in reader.names:
            found["make_whole_paid"] = clearings["make_whole"].sum()
        found["gap_percent"] = 100 * clearings["gap"].max()
        return pd.DataFrame(found)
