"""What the tests of the intraday market share."""

import pandas as pd
import pytest

import bidwire
from protocols.intraday import Instructions, Order, Report

GATE = 2_880_000  # of an hour's book


class Scripted(bidwire.Agent):
    """Sends each order of its script at the time that stands before it, and logs its reports."""

    role = "trader"

    class Settings(bidwire.Agent.Settings):
        market: str = "book"
        owner: str | None = None
        script: list[tuple[int, int, int, int, str, float, float, str]] = ()

    def start(self, ctx):
        for place, (time, *_) in enumerate(self.settings.script):
            ctx.set_timer(time, str(place))

    def wake(self, ctx, timer):
        order = Order(*self.settings.script[int(timer)][1:])
        ctx.send(self.settings.market, Instructions(round=ctx.round, orders=[order]))

    def receive(self, ctx, sender, message):
        for state in message.orders if isinstance(message, Report) else ():
            ctx.log("info", "report", at=ctx.now, **state._asdict())


def order(time, side, mw, price, id=1, version=0, condition="rest", period=0):
    return [time, id, version, period, side, mw, price, condition]


def scripted(scripts, book=None, owners=None, **header):
    agents = [{"id": "book", "kind": "intraday-market"} | (book or {})]
    for name, script in scripts.items():
        agents.append(
            {"id": name, "kind": Scripted, "script": script, "owner": (owners or {}).get(name)}
        )
    return bidwire.run({"agents": agents} | header, runtime="inline")


def trades_of(results):
    return list(
        results.table("trades")[["seller", "buyer", "quantity", "price"]].itertuples(
            index=False, name=None
        )
    )


def assert_books_balance(results):
    """From the exchange's awards and the single trades, to each trader's position and payoff."""
    scenario, keys = results.manifest["scenario"], ["round", "period", "agent"]
    hours, trades = scenario.get("period_minutes", 60) / 60, results.table("trades")
    kinds = {agent["id"]: agent["kind"] for agent in scenario["agents"]}
    ahead = results.awards.query("product == 'energy'")
    sales = pd.concat(
        [
            ahead.assign(mw=ahead["quantity"].where(ahead["side"] == "sell", -ahead["quantity"])),
            trades.assign(
                agent=trades["seller"], mw=trades["quantity"], price=trades["seller_price"]
            ),
            trades.assign(agent=trades["buyer"], mw=-trades["quantity"]),
        ]
    )
    sales["cash"] = hours * sales["mw"] * sales["price"]
    own = results.table("positions").set_index(keys)
    own = own.join(sales.groupby(keys)[["mw", "cash"]].sum())
    own = own.join(results.table("imbalances").set_index(keys)[["quantity", "payment"]]).fillna(0.0)
    assert list(own["position"]) == pytest.approx(list(own["mw"]), abs=1e-6)
    assert list(own["position"] - own["output"]) == pytest.approx(list(own["quantity"]), abs=1e-4)

    # What the assets put into the grid, with the TSO's balancing energy, is what they take out.
    balancing, by_period = results.table("balancing"), own.groupby(["round", "period"])
    assert list(-by_period["output"].sum()) == pytest.approx(list(balancing["imbalance"]), abs=1e-3)

    payoffs = results.payoffs.set_index(["round", "agent"])["payoff"]
    utility = {a["id"]: a.get("marginal_utility", 0) for a in scenario["agents"]}
    own["gain"] = own["cash"] - own["payment"]
    for (round, agent), rows in own.groupby(["round", "agent"]):
        cost = (
            hours * utility[agent] * rows["output"].sum() if utility[agent] else rows["cost"].sum()
        )
        assert payoffs[round, agent] == pytest.approx(rows["gain"].sum() - cost, abs=1e-4)
    rent = hours * (trades["quantity"] * (trades["price"] - trades["seller_price"])).sum()
    by_kind = payoffs.groupby(payoffs.index.get_level_values("agent").map(kinds)).sum()
    assert by_kind["intraday-market"] == pytest.approx(rent, abs=1e-4)
    assert by_kind["balancing-tso"] == pytest.approx(
        own["payment"].sum() - balancing["cost"].sum(), abs=1e-4
    )
