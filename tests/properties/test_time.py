"""The length of a period changes nothing but the clock, and a series nothing but its own periods."""

from copy import deepcopy

import pytest

from tests.helpers import inline
from tests.properties.markets import Draw

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.long) for seed in (0, 2, 3))]
MARKETS = ["wholesale", "nodal", "joint", "tender", "local", "planner", "exchange"]
MARKETS += [pytest.param(m, marks=pytest.mark.long) for m in ("day-ahead", "coupled")]
MORE = [pytest.param(m, marks=pytest.mark.long) for m in ("joint+", "tender+", "day-ahead+")]
VARYING = (
    "marginal_cost",
    "cost_slope",
    "marginal_utility",
    "minimum",
    "fixed_cost",
    "reserve_cost",
    "deployment_cost",
    "firm_share",
    "penalty",
    "feeder_limit",
    "reserve_price",
    "limit",
)


def unlinked(market, seed):
    """Agents for which no period binds another, with hourly rows."""
    agents = [a for a in Draw(market, seed, rich=True).agents if a["kind"] != "storage"]
    for number, agent in enumerate(agents):
        if "reserve_market" in agent:  # a tie would be drawn anew each day
            agent["reserve_price"] += number / 100
        for key in "strategy", "start_cost", "ramp", "min_up":
            agent.pop(key, None)
        if agent["kind"] == "customer" and market != "planner":
            agent["controllable_share"] = 0
        if agent["kind"] == "local-market":
            agent["feeder_limit"] = 70
        for value in agent.values():
            if isinstance(value, dict):
                value |= {"minutes": 60, "repeat": True}
    return agents


def run(agents, **header):
    return inline({"round_length": "day", "agents": agents} | header)


def payoffs(results, round=0):
    rows = results.payoffs.query("round == @round")
    return pytest.approx(dict(zip(rows["agent"], rows["payoff"], strict=True)), rel=1e-6, abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS + MORE)
def test_hourly_data_gives_the_same_energy_money_and_prices_in_quarter_hours(market, seed):
    agents = unlinked(market, seed)
    hours, quarters = run(agents), run(agents, period_minutes=15)
    assert payoffs(quarters).expected == payoffs(hours)
    figures = [{k: v for k, v in r.metrics.items() if "gap" not in k} for r in (hours, quarters)]
    assert figures[1] == pytest.approx(figures[0], rel=1e-5, abs=0.01)
    fine = quarters.prices.assign(period=quarters.prices["period"] // 4)
    both = fine.merge(hours.prices, on=["period", "market", "product", "node"])
    assert len(both) == len(fine) >= len(hours.prices)
    assert both["price_x"].tolist() == pytest.approx(both["price_y"].tolist(), abs=1e-4)


@pytest.mark.parametrize("market", [m for m in MARKETS if m not in ("tender", "planner")])
@pytest.mark.long
def test_a_lost_bid_costs_the_same_in_quarter_hours(market):
    agents = unlinked(market, 1)
    victim = next(a for a in reversed(agents) if "capacity" not in a or market == "joint")
    if market == "joint":
        agents[0]["demand"] = 160  # which two plants cannot cover with its reserve
    victim["imbalance_price"], network = 5, {"links": [{"from": victim["id"], "loss": 1}]}
    hours, quarters = (run(agents, network=network, period_minutes=m) for m in (60, 15))
    assert payoffs(quarters).expected == payoffs(hours)
    assert payoffs(hours).expected != payoffs(run(agents))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("market", MARKETS + MORE)
@pytest.mark.long
def test_each_day_of_a_series_is_as_if_its_value_were_constant(market, seed):
    first = unlinked(market, seed)
    second, both = deepcopy(first), deepcopy(first)
    items = (
        [own for a in agents for own in (a, *a.get("lines", ()), *a.get("links", ()))]
        for agents in (second, both)
    )
    for changed, varying in zip(*items, strict=True):
        for key in (key for key in VARYING if changed.get(key)):
            changed[key] *= 0.8
            varying[key] = [varying[key]] * 24 + [changed[key]] * 24
    results = run(both, rounds=2)
    assert payoffs(results, 0).expected == payoffs(run(first))
    assert payoffs(results, 1).expected == payoffs(run(second))
