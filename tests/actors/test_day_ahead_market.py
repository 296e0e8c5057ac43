"""The day-ahead ISO, its units and its demand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bidwire
from actors.learning.annealing import Annealing, AnnealingSettings
from actors.participants.strategies.day_ahead import DemandMenu, DemandMenuSettings, Hour
from scenarios.sources import STUDIES
from tests.helpers import by, inline, log_of, simulate

STUDY = STUDIES / "demand-reserve"


def iso(*scenarios, **settings):
    return {"id": "iso", "kind": "day-ahead-iso", "scenarios": scenarios, "gap": 0} | settings


def unit(name, capacity, cost, **settings):
    entry = {"id": name, "kind": "thermal-unit", "market": "iso"}
    return entry | {"capacity": capacity, "marginal_cost": cost} | settings


def demand(name="demand", load=100, **settings):
    return {"id": name, "kind": "responsive-demand", "market": "iso", "load": load} | settings


def days(*agents, rounds=1):
    return simulate(*agents, round_length="day", rounds=rounds)


PAIR = (
    iso({"probability": 0.01, "outage": "a"}, {"probability": 0.1, "load_error": 0.1}),
    unit("a", 80, 10, reserve_cost=1),
    unit("b", 90, 30, reserve_cost=5, start_cost=700, fixed_cost=100),
)


def test_a_day_of_two_units_and_two_scenarios_worked_by_hand():
    """`a` runs flat out, and its 80 MW are covered by demand's 20 and by 60 from `b`.

    One more MW lost with `a` costs 5 + 0.01 * 30 = 5.3. One more of load costs 0.1 * 30 = 3, since
    `b` is the cheaper to deploy and has the reserve already. So security's price is 8.3.
    Without demand's reserve, `b` has only 70 MW spare. Each MW of the 80 that is left uncovered
    costs 0.01 * 3,000, so one more MW of energy from `b` costs 30 + 30 - 5.3 = 54.7.
    When `a` fails, it burns no fuel.
    """
    results = days(*PAIR, demand(responsive_share=0.2))
    awards = results.awards.query("period == 7").set_index(["product", "agent"])
    assert awards["quantity"]["energy"].to_dict() == {"a": 80, "b": 20, "demand": 100}
    assert awards["quantity"]["reserve-up"].to_dict() == {"a": 0, "b": 60, "demand": 20}
    prices = by(results.prices.query("period == 7"), "product", "price")
    assert prices == {"energy": 30, "reserve-up": 8.3, "reserve-down": 0}

    paid_b = 0.89 * 60 * 8.3 + 0.01 * 60 * 30 + 0.1 * 10 * 30
    paid_demand = 0.99 * 20 * 8.3 + 0.01 * 20 * 40
    assert list(awards["payment"]["reserve-up"]) == pytest.approx([0, paid_b, paid_demand])
    row = results.table("rewards").loc[7]
    parts = [(54.7 - 30) * 100, 0, paid_demand, -paid_b - paid_demand, 0]
    assert list(row["surplus":"lost_load"]) == pytest.approx(parts)
    assert row["reward"] == pytest.approx(2470 - paid_b)
    payoffs = {
        "a": 30 * 80 - 0.99 * 800,
        "b": paid_b - 100 - 5 * 60 - 30 * 1.6,
        "demand": 2470 - paid_b,
    }
    assert by(results.payoffs, "agent", "payoff") == pytest.approx(
        {k: 24 * v for k, v in payoffs.items()}
    )
    cost = 0.99 * 800 + 600 + 100 + 300 + 40 + 0.01 * (1800 + 800) + 0.1 * 300
    assert results.metrics["reserve.system_cost"] == pytest.approx(24 * cost)


def test_with_nothing_offered_the_market_is_its_own_reference():
    rewards = days(*PAIR, demand(responsive_share=0)).table("rewards")
    assert not rewards[["surplus", "make_whole", "income"]].to_numpy().any()
    assert list(rewards["lost_load"]) == pytest.approx([-0.01 * 3000 * 10] * 24)


def test_several_demands_share_the_cost_of_security_and_keep_their_own_income():
    whole = days(*PAIR, demand(responsive_share=0.2)).table("rewards")
    pair = demand("x", 40, responsive_share=0.5), demand("y", 60, responsive_share=0)
    split = days(*PAIR, *pair).table("rewards").query("period == 0").set_index("agent")
    assert split["reward"].sum() == pytest.approx(whole["reward"][0])
    assert list(split["income"]) == pytest.approx([whole["income"][0], 0])
    assert list(split["reserve_payments"] / whole["reserve_payments"][0]) == pytest.approx(
        [0.4, 0.6]
    )


def test_a_minimum_time_is_carried_into_the_next_day_and_its_loss_made_whole():
    Path("load.csv").write_text("mw\n" + "50\n" * 22 + "150\n" + "50\n" * 25)
    peaker = unit("peak", 60, 90, minimum=10, start_cost=200, min_up=5)
    late = peaker | {"ramp": 60, "fixed_cost": 1}
    load = {"file": "load.csv", "column": "mw"}
    results = days(
        iso(look_ahead_hours=0), unit("base", 100, 10), late, demand(load=load), rounds=2
    )
    rows = results.table("commitment").query("agent == 'peak'")
    assert list(np.flatnonzero(rows["on"])) == [22, 23, 24, 25, 26]
    assert rows["started"].sum() == 1
    assert list(results.payoffs.query("agent == 'peak'")["payoff"]) == pytest.approx(
        [0, 0], abs=1e-6
    )
    assert rows.query("round == 1")["make_whole"].sum() == pytest.approx(3 * (80 * 10 + 1))


def test_a_unit_that_is_out_drops_its_scenario_and_must_start_again():
    units = PAIR[1] | {"outages": [{"start": 1, "end": 2}], "start_cost": 9}, PAIR[2]
    results = days(PAIR[0], *units, demand(load=50, responsive_share=0.2), rounds=3)
    assert set(results.prices.query("round == 1 and product == 'reserve-up'")["price"]) == {6}
    assert results.table("commitment").query("agent == 'a' and started == 1")["round"].tolist() == [
        2
    ]


def test_load_that_no_unit_can_serve_is_warned_of_and_sets_the_price():
    results = days(iso(), unit("a", 80, 10), demand())
    assert results.metrics["price.iso.energy"] == 500
    assert [row["MWh"] for row in log_of(results) if row["event"] == "load unserved"] == [480]


def test_an_offer_over_the_cap_is_rejected_and_the_market_goes_on():
    results = days(iso(), unit("a", 200, 10), unit("dear", 50, 4000), demand())
    assert set(results.bids.query("agent == 'dear'")["status"]) == {"rejected"}
    assert results.metrics["price.iso.energy"] == 10


@pytest.mark.parametrize(
    ("scenarios", "said"),
    [
        ("probability,outage\n0.1,a\n0.1,c\n", r"scenarios.csv, line 3: .*'c' is not a unit"),
        ("probability,load_error\n0.7,0.1\n0.7,-0.1\n", "add up to 1.4"),
        ("probability,load_error\n0.1,5\n", "line 2: .*must be 1 or less"),
    ],
)
def test_a_bad_table_of_scenarios_is_refused_by_line(scenarios, said):
    Path("scenarios.csv").write_text(scenarios)
    with pytest.raises(bidwire.InputError, match=said):
        days(iso(scenarios={"file": "scenarios.csv"}), *PAIR[1:], demand())


@pytest.mark.parametrize(
    "learner",
    ["sa-q-states", {"kind": "sa-q", "cooling": 0.6}, {"kind": "q-learning", "learning_rounds": 2}],
)
@pytest.mark.long
def test_demand_learns_to_offer_what_the_system_needs(learner):
    results = days(*PAIR, demand(strategy=learner, responsive_share=0.1), rounds=22)
    if learner == "sa-q-states":
        assert set(results.table("rewards").query("round == 0")["offered"]) == {10}
    assert results.table("rewards").query("round == 21")["offered"].median() == pytest.approx(30)


def test_a_unit_can_learn_its_markup():
    results = days(
        iso(),
        unit("a", 200, 10, strategy={"kind": "sa-q", "temperature": 0}),
        unit("b", 50, 90),
        demand(),
        rounds=9,
    )
    assert results.table("actions")["action"].between(0, 4).all()
    assert results.payoffs.query("agent == 'a'")["payoff"].max() > 0


def test_states_are_equally_frequent_and_new_each_season():
    loads = tuple(float(k**2) for k in range(60))
    menu = DemandMenu(DemandMenuSettings(), Hour(0, 0.2, 0.5, 0, loads))

    def state(load, season):
        menu.see(Hour(load, 0.2, 0.5, season, loads))
        return menu.state

    assert np.bincount([state(load, 0) for load in loads]).tolist() == [10] * 6
    assert state(0, 1) == 6
    assert [menu.offer(k, Hour(1, 0.2, 0.5, 0, loads)) for k in (menu.first, 4)] == [0.2, 0.5]


def test_ranking_finds_each_states_best_action_despite_spikes():
    rng = np.random.default_rng(1)
    learner = Annealing(AnnealingSettings(ranked=True), 4, rng)
    for state in [0, 1] * 400:
        action = learner.choose(state)
        learner.learn(state, action, -abs(action - 3 * state) + 1e6 * (rng.random() < 0.02), state)
    assert [learner.choose(0), learner.choose(1)] == [0, 3]


def test_the_shipped_tables_give_the_published_check_figures():
    load, units = pd.read_csv(STUDY / "load.csv")["load"], pd.read_csv(STUDY / "units.csv")
    assert (len(load), load.max(), len(units), units["capacity"].sum()) == (8736, 2850, 32, 3405)
    assert (round(load.sum() / 1000, 2), round(load.min(), 2)) == (15297.07, 965.62)
    chance = np.ones(1)  # of each number of MW being available
    for size, rate in zip(units["capacity"], units["# outage rate"], strict=True):
        chance = np.convolve(chance, [rate, *[0] * (size - 1), 1 - rate])
    assert round(chance.cumsum()[np.ceil(load).astype(int) - 1].sum(), 3) == 9.394


@pytest.mark.long
def test_a_day_of_the_study_keeps_to_its_gap_and_no_unit_loses_money():
    results = inline("demand-reserve", rounds=1)
    assert results.table("clearings")["gap"][0] <= 1e-4
    assert results.payoffs.query("agent != 'demand'")["payoff"].min() > -1e-4
    assert results.metrics["quantity.iso.energy"] == pytest.approx(
        pd.read_csv(STUDY / "load.csv")["load"][:24].mean()
    )


def test_load_that_is_partly_served_gains_nothing_from_offering_nothing():
    results = days(iso(), unit("a", 80, 10, fixed_cost=90_000), demand(responsive_share=0))
    assert results.metrics["reserve.reward"] == pytest.approx(0, abs=1e-6)
    assert results.table("clearings")["make_whole"][0] > 0


def test_the_iso_pays_for_hours_in_which_nobody_consumes():
    Path("load.csv").write_text("mw\n" + "0\n50\n" * 12)
    bound = unit("a", 80, 10, fixed_cost=100, start_cost=900)
    results = days(iso(), bound, demand(load={"file": "load.csv", "column": "mw"}))
    assert by(results.payoffs, "agent", "payoff")["iso"] == pytest.approx(-12 * 100)
