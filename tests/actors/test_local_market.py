"""Customers, local markets, the wholesale market and the central baselines."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import bidwire
from actors.participants.strategies.local import Urgency
from protocols.energy import CallForBids
from tests.helpers import by, consumer, generator, inline, iso, simulate

WHOLESALE = {"id": "top", "kind": "wholesale"}
SUPPLIER = generator("gen", 100, 20, market="top", cost_steps=[{"above": 10, "marginal_cost": 70}])


def local(**settings):
    return {"id": "local", "kind": "local-market", "market": "top"} | settings


def customer(name, load, beta1=None, **settings):
    entry = {"id": name, "kind": "customer", "market": "local", "load": load}
    fixed = {"kind": "three-block", "beta1": beta1, "beta2": 0} if beta1 else "unresponsive"
    return entry | {"strategy": fixed, "controllable_share": 0.5} | settings


def day(*agents, **header):
    return simulate(*agents, round_length="day", **header)


def first_hour(results, market):
    return results.awards.query("period == 0 and market == @market")


def test_the_three_blocks_follow_equations_5_7_and_8():
    call = CallForBids(round=0, period=11, gate_closure=1, price_cap=3000, price_floor=0)
    # 30 + 20 * (12 / 24) * (1 + 9) / 5 = 50
    assert Urgency(call, 1, 5, 9).blocks(30, 20) == ((2, 50), (2, 25))
    assert Urgency(call, 1, 5, 3).blocks(30, 20) == ((2, 38), (1, 19))
    assert Urgency(call, 1, 5, 1.5).blocks(30, 20) == ((1.5, 35),)
    assert Urgency(call, 1, 5, 0).blocks(30, 20) == ()
    assert Urgency(call, 1, 5, 9).blocks(30, 9000) == ((2, 3000), (2, 3000))


def test_a_day_worked_by_hand():
    # Critical load is 1 + 2 + 4. Of the blocks at 60, 50, 30 and 25, the supply at 20 has room for
    # 3 MW: a's 2 at 60, and 1 of b's 2 at 50. That block sets the price until a has its 24 MWh.
    homes = customer("a", 2, 60, max_power=5), customer("b", 4, 50, max_power=6), customer("c", 4)
    results = day(WHOLESALE, SUPPLIER, local(), *homes)
    assert by(first_hour(results, "local"), "agent", "quantity") == {
        "a": 3,
        "b": 3,
        "c": 4,
        "local": 10,
    }
    assert by(first_hour(results, "local"), "agent", "payment")["a"] == 150
    loads = results.table("loads")
    assert list(loads["price"]) == [50] * 12 + [25] * 12
    assert list(loads.loc[0, ["baseline", "response", "load", "critical"]]) == [10, 0, 10, 7]
    assert by(results.table("customers"), "agent", "bought") == {"a": 24, "b": 48, "c": 0}
    assert by(results.payoffs, "agent", "payoff")["a"] == -(12 * 3 * 50 + 12 * 25)
    assert results.metrics["response.social_cost"] == 240 * 20


def test_energy_that_is_not_bought_is_penalised_and_reported():
    results = day(WHOLESALE, SUPPLIER, local(), customer("a", 2, 5))
    assert by(results.payoffs, "agent", "payoff")["a"] == -(24 * 20 + 24 * 200)
    assert results.metrics["response.unserved_percent"] == 100
    assert "response.flexible_price" not in results.metrics


@pytest.mark.parametrize(
    ("limit", "rule", "price"),
    [
        (2, "highest", 60),
        (3, "highest", 60),
        (3, "lowest", 30),
        (4, "lowest", 30),
        (6, "highest", 20),
    ],
)
def test_a_full_feeder_has_its_own_price_and_earns_the_difference(limit, rule, price):
    market = local(feeder_limit=limit, price_rule=rule)
    results = day(WHOLESALE, SUPPLIER, market, customer("a", 2, 60, max_power=5))
    assert by(results.prices.query("period == 0"), "market", "price") == {"local": price, "top": 20}
    assert results.table("loads")["rent"][0] == (price - 20) * min(limit, 5)


def test_a_feeder_that_cannot_carry_the_critical_load_is_named():
    with pytest.raises(
        bidwire.RunError, match=r"'local' failed.*4 MW exceeds the feeder_limit of 3"
    ):
        day(WHOLESALE, SUPPLIER, local(feeder_limit=3), customer("a", 4))


@pytest.mark.parametrize("top", ["wholesale", "planner"])
def test_too_little_supply_is_named(top):
    between, market = ([local()], "local") if top == "wholesale" else ([], "top")
    with pytest.raises(bidwire.RunError, match="period 0: firm demand exceeds all offers by 20 MW"):
        day(WHOLESALE | {"kind": top}, SUPPLIER, *between, customer("a", 120, market=market))


@pytest.mark.parametrize(
    ("top", "market", "length", "said"),
    [
        (
            {},
            {"gate_closure_ms": 59_999},
            "day",
            "local.gate_closure_ms: a local market must close before 'top'",
        ),
        ({"settlement": "pay-as-bid"}, {}, "day", "top.settlement: .* Set `settlement: marginal`"),
        ({"kind": "nodal-iso"}, {}, "day", "'top' is not a market that this agent can join"),
        ({}, {}, "hour", "Set `round_length: day`"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(top, market, length, said):
    with pytest.raises(bidwire.InputError, match=said):
        simulate(WHOLESALE | top, SUPPLIER, local(**market), customer("a", 1), round_length=length)


def test_the_latest_local_gate_still_reaches_the_wholesale_market():
    results = day(WHOLESALE, SUPPLIER, local(gate_closure_ms=59_998), customer("a", 1))
    assert results.metrics["quantity.top.energy"] == 1


@pytest.mark.parametrize("settlement", ["marginal", "pay-as-bid"])
def test_the_nodal_markets_traders_learn_the_same_at_wholesale(settlement):
    learner = {"kind": "sa-q", "quantity_step": 50, "price_step": 20}
    traders = (
        generator("a", 100, 15, strategy=learner),
        generator("b", 150, 20, cost_slope=0.25, strategy="random"),
        consumer("c", 120, 90, strategy=learner),
    )
    nodal, merit = (
        simulate(iso(kind=kind, settlement=settlement), *traders, rounds=100)
        for kind in ("nodal-iso", "wholesale")
    )
    pd.testing.assert_frame_equal(nodal.prices, merit.prices)
    pd.testing.assert_frame_equal(nodal.awards, merit.awards, atol=1e-6)


def test_the_wholesale_market_gets_only_the_sum():
    results = inline("local-dr", rounds=1)
    traffic = pd.read_parquet(results.folder / "traffic.parquet")
    heard = traffic[traffic["recipient"] == "wholesale"]
    assert set(heard["sender"]) == {"local", "base", "middle", "peak"}
    assert set(heard["message"]) == {"Bid"}
    bids = results.bids.query("side == 'buy'")
    summed = bids.query("market == 'local'").groupby(["period", "price"])["quantity"].sum()
    sent = bids.query("market == 'wholesale'").set_index(["period", "price"])["quantity"]
    pd.testing.assert_series_equal(sent.sort_index(), summed, atol=1e-12)


def test_the_aggregator_buys_reductions_only_above_its_contract_price():
    # In hour 0 the load of 14 costs 70. Giving up 4 MW brings it to the step at 20.
    Path("load.csv").write_text("mw\n14\n" + "2\n" * 23)
    home = customer("a", {"file": "load.csv", "column": "mw"}, 1, market="top")
    results = day({"id": "top", "kind": "aggregator", "contract_price": 50}, SUPPLIER, home)
    loads = results.table("loads")
    assert loads["response"][0] == pytest.approx(4)
    assert list(loads["response"][1:]) == pytest.approx([-4 / 23] * 23)
    price = loads["price"][0]
    assert by(results.payoffs, "agent", "payoff")["top"] == pytest.approx(4 * (price - 50))
    assert price >= 50
    dear = day({"id": "top", "kind": "aggregator", "contract_price": 75}, SUPPLIER, home)
    assert not dear.table("loads")["response"].any()


def test_the_planners_cost_is_that_of_another_solver():
    change = {"customers.count": 12, "customers.dr_share": 1, "suppliers.capacity": 0.004}
    planned = inline("local-dr-planner", rounds=1, set=change)
    usual = inline(
        "local-dr-none", rounds=1, set=change | {"customers.dr_share": 0, "peak.capacity": 1}
    )
    load = usual.awards.query("side == 'buy' and market == 'local'")
    load = load.pivot(index="agent", columns="period", values="quantity").to_numpy() * 1000
    room, need = load.max(axis=1)[:, None] - 0.6 * load, 0.4 * load.sum(axis=1)
    # The columns: each customer's kW by hour, its unserved kWh, and each supplier's kW by hour.
    balance = np.hstack([np.tile(np.eye(24), 12), np.zeros((24, 12)), -np.tile(np.eye(24), 3)])
    needs = np.hstack([np.kron(np.eye(12), np.ones(24)), np.eye(12), np.zeros((12, 72))])
    best = linprog(
        [0] * 288 + [200] * 12 + [18] * 24 + [35] * 24 + [60] * 24,
        A_eq=np.vstack([balance, needs]),
        b_eq=[*(-0.6 * load.sum(axis=0)), *need],
        bounds=[(0, most) for most in (*room.ravel(), *need, *[4] * 72)],
    )
    assert planned.metrics["response.social_cost"] == pytest.approx(best.fun / 1000, rel=1e-7)


@settings(max_examples=8)
@given(
    seed=st.integers(0, 99),
    share=st.sampled_from([0.15, 0.6, 1]),
    markets=st.integers(1, 3),
    limit=st.sampled_from([None, 1.02]),
    strategy=st.sampled_from(["q-learning", "random", "three-block"]),
)
@pytest.mark.long
def test_energy_and_money_add_up_and_nothing_beats_the_planner(
    seed, share, markets, limit, strategy
):
    same = {"customers.count": 18, "customers.dr_share": share, "base.capacity": 0.01}
    same |= {"middle.capacity": 0.005, "measure.last_rounds": 1}
    own = {"local.count": markets, "customers.strategy": strategy}
    if limit:
        unlimited = inline("local-dr", seed=seed, rounds=1, set=same | own).table("loads")
        own["local.feeder_limit"] = limit * unlimited["critical"].max()
    own |= {"customers.strategy.learning_rounds": 0} if strategy == "q-learning" else {}
    runs = [
        inline(study, seed=seed, rounds=2, set=same | extra)
        for study, extra in (("local-dr-planner", {}), ("local-dr-central", {}), ("local-dr", own))
    ]
    for results in runs:
        days, awards = results.table("customers"), results.awards
        assert (
            "imbalances" not in results.manifest["tables"]
        )  # so each hour's critical load was bought
        assert (days["bought"] + days["unserved"]).to_numpy() == pytest.approx(
            days["need"], abs=2e-10
        )
        totals = awards.groupby(["round", "agent"])[["quantity", "payment"]].sum()
        bills = days.merge(totals, on=["round", "agent"], suffixes=("", "_awarded"))
        assert bills["quantity"].to_numpy() == pytest.approx(bills["critical"] + bills["bought"])
        assert bills["payment"].to_numpy() == pytest.approx(bills["payment_awarded"])

        sides = awards.pivot_table("quantity", ["round", "period", "market"], "side", "sum")
        assert sides["buy"].to_numpy() == pytest.approx(sides["sell"], abs=2e-7)
        sales = awards[awards["agent"].isin(["base", "middle", "peak"])].query("round == 1")
        rent = results.table("loads").query("round == 1")["rent"].sum()
        last = days.query("round == 1")
        assert last["payment"].sum() == pytest.approx(sales["payment"].sum() + rent, abs=1e-4)
        offers = results.bids.query("round == 1 and side == 'sell'")
        cost = (offers["price"] * offers["awarded"]).sum() + 200 * last["unserved"].sum()
        assert results.metrics["response.social_cost"] == pytest.approx(cost, abs=1e-4)
        assert cost >= runs[0].metrics["response.social_cost"] - 1e-4


@pytest.mark.parametrize(
    ("record", "tables"), [("totals", {"payoffs", "customers"}), ("prices", set())]
)
def test_recording_less_changes_no_figure_and_invents_none(record, tables):
    full, thin = (inline("local-dr", rounds=2, set={"record": level}) for level in ("all", record))
    filled = {name for name in thin.manifest["tables"] if len(thin.table(name))}
    assert filled - {"actions"} == {"prices", "loads", *tables}
    assert thin.metrics.items() < full.metrics.items()
    assert "response.flexible_price" in thin.metrics


@pytest.mark.long
def test_customers_learn_to_get_what_they_need():
    change = {"customers.count": 10, "customers.dr_share": 1, "record": "totals"}
    change |= {"base.capacity": 0.005, "middle.capacity": 0.003}
    learned = inline("local-dr", rounds=120, set=change).metrics
    random = inline("local-dr", rounds=30, set=change | {"customers.strategy": "random"}).metrics
    assert learned["response.reward"] > random["response.reward"]
    assert learned["response.unserved_percent"] < random["response.unserved_percent"] / 2
