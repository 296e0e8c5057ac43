"""A store's regret against its best plan, and that of other trained agents."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import bidwire
from bidwire.analysis import stores
from scenarios.bench import _BENCHES
from tests.helpers import cli, consumer, generator, inline, write
from tests.policies import policy_for

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def store(**settings):
    return {
        "id": "store",
        "kind": "storage",
        "market": "iso",
        "capacity": 10,
        "energy": 25,
        "value": 40,
    } | settings


def price_taker(prices, own, kind="wholesale", **header):
    others = generator("grid", 1000, list(prices)), consumer("town", 500, 900)
    return inline(write({"id": "iso", "kind": kind}, own, *others, **header))


def best_by_lp(prices, level, efficiency, hours):
    """Sales and purchases, with stored energy worth 40."""
    held = hours * np.hstack([-np.tri(len(prices)), efficiency * np.tri(len(prices))])
    gains = hours * np.concatenate([prices - 40, efficiency * 40 - prices])
    room = np.repeat([25 - level, level], len(prices))
    return -linprog(-gains, np.vstack([held, -held]), room, bounds=(0, 10)).fun


@pytest.mark.parametrize(
    ("kind", "efficiency", "header"),
    [
        ("wholesale", 0.9, {"rounds": 48}),
        ("nodal-iso", 0.73, {"rounds": 12, "period_minutes": 15}),
        ("wholesale", 1.0, {"rounds": 2, "round_length": "day"}),
    ],
)
def test_a_price_takers_best_plan_is_that_of_a_linear_programme(kind, efficiency, header):
    prices, hours = (
        np.random.default_rng(2).uniform(5, 90, 48).round(1),
        header.get("period_minutes", 60) / 60,
    )
    results = price_taker(prices, store(efficiency=efficiency), kind, **header)
    for skipped in 0, results.rounds // 2:
        found = bidwire.analyze(results.folder, plan_rounds=results.rounds - skipped)
        own, first = found["agents"]["store"], 24 * bool(skipped)
        level = results.table("stores")["level"][23] if skipped else 12.5
        best = own["plan_rounds"] * (own["payoff"] + found["regret"]["store"])
        assert 0.995 < best / best_by_lp(prices[first:], level, efficiency, hours) < 1 + 1e-6
        assert (found["nash"], found["not_covered"]) == (False, {})


def test_its_own_effect_on_the_price_counts():
    """Selling x MW lowers the price to 100 - 6x. Truthfully it sells 10 and gains nothing."""
    agents = (
        store(energy=100, fill=1),
        generator("grid", 100, 10, cost_slope=6),
        consumer("town", 15, 900),
    )
    results = inline(write({"id": "iso", "kind": "wholesale"}, *agents, rounds=3))
    assert bidwire.analyze(results.folder)["regret"]["store"] == pytest.approx(5 * (70 - 40))
    assert "a plan for rounds 0 to 2, with hindsight" in cli("analyze", results.folder).stdout


@pytest.mark.parametrize("capacity", [100, 600])
def test_a_large_store_would_ask_just_less_than_its_rival(capacity):
    agents = (
        store(capacity=capacity, energy=10_000, value=20),
        generator("rival", 100, 90),
        consumer("town", 50, 100),
    )
    results = inline(write({"id": "iso", "kind": "wholesale", "price_cap": 100}, *agents, rounds=4))
    assert bidwire.analyze(results.folder)["regret"]["store"] == pytest.approx(
        50 * (90 - 20), abs=0.1
    )


def test_no_verdict_rests_on_a_plan_that_is_too_poor_or_too_short(monkeypatch):
    results = price_taker([10, 90], store(), rounds=2)
    monkeypatch.setattr(stores, "best_payoff", lambda *_: 0.0)
    assert "its best is unknown" in bidwire.analyze(results.folder)["not_covered"]["store"]
    price_taker([10, 90], store(), "exchange", rounds=2)
    idle = policy_for("scenario.json", "store", [0, 0])
    found = bidwire.analyze(inline("scenario.json", set={"store.strategy": idle}).folder)
    assert (found["regret"], found["nash_among_learners"]) == ({}, None)


def test_a_store_that_follows_its_best_plan_has_no_regret():
    found = bidwire.analyze(price_taker([10, 90, 10, 90], store(efficiency=1), rounds=4).folder)
    assert (found["regret"]["store"], found["agents"]["store"]["payoff"]) == (0, 400)


def test_a_trained_store_in_an_exchange_is_judged_over_its_round():
    prices = np.random.default_rng(3).uniform(5, 90, 24).round(1)
    price_taker(prices, store(), "exchange", round_length="day")
    idle = policy_for("scenario.json", "store", [0, 0])
    found = bidwire.analyze(inline("scenario.json", set={"store.strategy": idle}).folder)
    assert found["regret"] == {"store": pytest.approx(best_by_lp(prices, 12.5, 0.9, 1), rel=0.005)}


@pytest.mark.parametrize("kind", ["wholesale", "exchange"])
@pytest.mark.parametrize(("action", "regret"), [([-1, 1], 4800 - 2000), ([1, 1], 0)])
def test_a_trained_pivotal_seller_has_the_regret_that_it_has_by_hand(kind, action, regret):
    changes = {"seller.strategy": policy_for("rl-pivotal", "seller", action), "spot.kind": kind}
    if kind == "exchange":
        stored = Path("policy.json")
        stored.write_text(stored.read_text().replace("EnergyBidder", "ExchangeBidder"))
    found = bidwire.analyze(inline("rl-pivotal", rounds=2, set=changes).folder)
    assert (found["regret"]["seller"], found["nash_among_learners"]) == (regret, not regret)


@pytest.mark.long
@pytest.mark.parametrize(
    ("bench", "agent", "action"),
    [
        ("2-local", "customer", [-1]),
        ("9-firm", "firm", [-1]),
        ("7-day-ahead", "thermal-unit", [-1, 1]),
    ],
)
def test_other_trained_agents_have_regret_for_a_poor_bid(bench, agent, action):
    """The first two offer nothing. The last is truthful, and would gain by withholding."""
    source = _BENCHES / f"{bench}.yaml"
    results = inline(source, rounds=1, set={f"{agent}.strategy": policy_for(source, agent, action)})
    assert bidwire.analyze(results.folder)["regret"][agent] > 0
