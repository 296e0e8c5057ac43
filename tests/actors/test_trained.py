"""Trained policies as strategies, and what the numbers of a continuous action bid."""

import json
import re
import sys
from pathlib import Path

import pytest

import bidwire
from scenarios.bench import _BENCHES
from tests.helpers import cli, consumer, generator, inline, output_of, write
from tests.policies import acting, policy_for

WHOLESALE = {"id": "iso", "kind": "wholesale", "price_cap": 1000, "price_floor": -100}
STORE = {"id": "own", "kind": "storage", "market": "iso", "capacity": 10, "energy": 90, "value": 40}
CASES = [
    ("1-nodal", "generator", "strategy"),
    ("2-local", "customer", "strategy"),
    ("4-joint", "reserve-generator", "strategy"),
    ("5-tender", "hydro-producer", "strategy"),
    ("8-coupled", "storage", "strategy"),
    ("9-exchange", "generator", "strategy"),
    ("9-firm", "firm", "strategy"),
    ("9-intraday", "plant", "later_markets.intraday-market"),
    pytest.param("7-day-ahead", "thermal-unit", "strategy", marks=pytest.mark.long),
    pytest.param("7-day-ahead", "responsive-demand", "strategy", marks=pytest.mark.long),
]


def market(own, operator=WHOLESALE, **header):
    return write(operator, own, generator("rival", 500, 60), consumer("town", 50, 900), **header)


def bids_of(own, always, operator=WHOLESALE, **header):
    source = market(own, operator, **header)
    results = inline(source, set={"own.strategy": policy_for(source, "own", always)})
    return results.bids.query("agent == 'own'")


@pytest.mark.parametrize(
    ("own", "action", "steps"),
    [
        (generator("own", 80, 30), [-1, 1], [(0, 80, 30)]),
        (generator("own", 80, 30), [1, -0.5], [(0, 20, 1000)]),
        (generator("own", 80, 30), [0, 0], [(0, 40, 30 + 30 / 2 + 940 / 2**7)]),
        (generator("own", 80, 800), [0, 1], [(0, 80, 900)]),
        (generator("own", 80, 30, minimum=25), [-1, -1], [(25, 25, 30)]),
        (consumer("own", 80, 200), [-0.5, 0.5], [(0, 60, 150)]),
        (consumer("own", 80, 5000), [1, 1], [(0, 80, 0)]),
        (STORE, [0, 0], [(-5, 0, 36), (0, 5, 40)]),
        (STORE, [1, 1], [(-10, 0, 996), (0, 10, 1000)]),
        (STORE, [-1, 1], [(-10, 0, -100), (0, 10, -96)]),
    ],
)
def test_an_action_bids_what_the_docs_say(own, action, steps):
    assert bids_of(own, action)[["minimum", "quantity", "price"]].to_numpy().tolist() == [
        pytest.approx(step) for step in steps
    ]


def test_an_action_withholds_in_the_markets_whose_strategies_name_only_prices():
    joint = {"id": "iso", "kind": "joint-iso", "price_cap": 100, "reserve_price_cap": 20}
    bids = bids_of(generator("own", 80, 60), [0, 0, 1], joint)
    assert bids[["product", "quantity", "price"]].to_numpy().tolist() == [
        ["energy", 40, 80],
        ["reserve", 40, 20],
    ]
    bids = bids_of(
        generator("own", 80, 30),
        [-1, -0.5],
        {"id": "iso", "kind": "day-ahead-iso"},
        round_length="day",
    )
    assert (
        bids.query("product == 'energy'").groupby("period")["quantity"].sum().tolist() == [20] * 24
    )


def test_a_store_in_an_exchange_chooses_a_schedule_that_its_level_allows():
    """It holds 45 MWh and buys 18 more. At 1, `price` takes any price, and at -1 none worse than 40."""
    source = market(STORE, {"id": "iso", "kind": "exchange"}, round_length="day")
    plan = [1, -1] * 2 + [-1, 1] * 9 + [-1, -1] * 13
    results = inline(source, set={"own.strategy": policy_for(source, "own", plan)})
    assert list(results.table("stores")["output"]) == pytest.approx(
        [-10] * 2 + [10] * 6 + [3] + [0] * 15
    )
    assert "imbalances" not in results.manifest["tables"]


@pytest.mark.parametrize(("bench", "agent", "setting"), CASES)
def test_a_policy_earns_in_a_run_what_it_earns_in_the_environment(bench, agent, setting):
    source = _BENCHES / f"{bench}.yaml"
    results = inline(
        source, rounds=3, seed=5, set={f"{agent}.{setting}": policy_for(source, agent)}
    )
    env, act, rewards = (
        bidwire.gym_env(source, agent, rounds=3, actions="continuous"),
        acting(agent),
        [],
    )
    seen, _ = env.reset(seed=5)
    for _ in range(3):
        seen, reward, *_ = env.step(act(seen.astype(float)))
        rewards.append(reward)
    own = results.payoffs.query(
        "agent in ('base', 'mid')" if agent == "firm" else "agent == @agent"
    )
    assert list(own.groupby("round")["payoff"].sum()) == pytest.approx(rewards, rel=1e-4, abs=1e-5)
    assert len(set(rewards)) > 1 or bench == "5-tender"
    assert "rejected" not in set(results.bids["status"])


@pytest.mark.long
@pytest.mark.parametrize(("bench", "agent", "setting"), CASES)
def test_it_has_one_digest_inline_and_on_ray_on_a_bad_network(shared_ray, bench, agent, setting):
    source = _BENCHES / f"{bench}.yaml"
    changes = {
        f"{agent}.{setting}": policy_for(source, agent),
        "network.loss": 0.1,
        "network.jitter_ms": 20,
    }
    options = {"rounds": 3, "set": changes}
    assert bidwire.run(source, actors=3, **options).digest == inline(source, **options).digest


@pytest.mark.long
def test_running_one_imports_no_pytorch_and_its_folder_runs_again_alone():
    source = _BENCHES / "1-nodal.yaml"
    changes = {"generator.strategy": policy_for(source, "generator")}
    code = f"import sys, bidwire; bidwire.run({str(source)!r}, set={changes}, runtime='inline', out='out'); print(sorted({{'torch', 'gymnasium'}} & set(sys.modules)))"
    assert output_of(sys.executable, "-c", code) == "[]\n"
    Path("policy.json").unlink()
    assert bidwire.replay("out").digest == bidwire.load("out").digest
    assert cli("report", "out").exit_code == 0


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"own.strategy": "trained"}, "own.strategy.learned: this is missing"),
        ({"own.strategy.kind": "q-learning"}, "had the learner trained. Use that as its `kind`"),
        ({"own.strategy.learned_by": "rival"}, "it holds nothing that 'rival' learned"),
        ({"round_length": "day"}, "trained with rounds of 1 h and periods of 60 minutes"),
        ({"iso.kind": "exchange"}, "trained in another kind of market"),
    ],
)
def test_a_policy_that_does_not_fit_is_refused(changes, said):
    source = market(generator("own", 80, 30))
    with pytest.raises(bidwire.InputError, match=re.escape(said)):
        inline(source, set={"own.strategy": policy_for(source, "own")} | changes)


def test_a_policy_does_not_bid_without_the_figures_that_it_trained_on():
    strategy = policy_for(market(STORE), "own")
    with pytest.raises(bidwire.RunError, match="observes figures of the asset"):
        inline(market(generator("own", 80, 30)), set={"own.strategy": strategy})
    exchange = {"id": "iso", "kind": "exchange"}
    strategy = policy_for(market(STORE, exchange | {"load_forecast": {"all": 50}}), "own")
    with pytest.raises(bidwire.RunError, match="observes figures of the forecast"):
        inline(market(STORE, exchange), rounds=2, set={"own.strategy": strategy})


@pytest.mark.parametrize(
    "damage",
    [
        lambda own: own["network"]["layers"][0]["weights"][0].pop(),
        lambda own: own["network"]["layers"][1]["biases"].append(0),
        lambda own: own["network"]["layers"][0]["biases"].__setitem__(0, float("nan")),
        lambda own: own["observations"].popitem(),
        lambda own: own.update(network="nobody"),
        lambda own: own.pop("network"),
    ],
)
def test_a_damaged_policy_is_refused(damage):
    strategy = policy_for(source := market(STORE), "own")
    damage((stored := json.loads(Path("policy.json").read_text()))["agents"]["own"])
    Path("policy.json").write_text(json.dumps(stored))
    with pytest.raises(bidwire.InputError, match="the policy of 'own' is damaged"):
        inline(source, set={"own.strategy": strategy})
