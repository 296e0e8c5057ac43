import pickle
from copy import deepcopy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import bidwire
from scenarios.bench import _BENCHES
from tests.helpers import ROOT, consumer, generator, inline, write

pytestmark = pytest.mark.filterwarnings("ignore:.*WARN")  # prices have no bounds
STEERED = {
    "two-node-duopoly": ["gen-1", "con-2"],
    "joint-reserve": ["gen-1", "gen-3"],
    "hydro-tender": ["producer-2"],
    "rl-battery": ["battery"],
    _BENCHES / "2-local.yaml": ["customer", "supplier"],
    _BENCHES / "3-aggregator.yaml": ["supplier-1"],
    _BENCHES / "7-day-ahead.yaml": ["responsive-demand", "thermal-unit"],
    _BENCHES / "8-coupled.yaml": ["storage", "dear"],
    _BENCHES / "9-exchange.yaml": ["rival", "consumer"],
    _BENCHES / "9-firm.yaml": ["firm", "rival"],
    _BENCHES / "9-intraday.yaml": ["plant", "wind"],
    ROOT / "examples/market": ["coal"],
}


@pytest.mark.long
@pytest.mark.parametrize("actions", ["menu", "continuous"])
@pytest.mark.parametrize("source", STEERED, ids=lambda source: Path(source).stem)
def test_the_libraries_own_checks_pass(source, actions):
    options = {"rounds": 3, "episode_rounds": 2, "actions": actions}
    if "supplier-1" in STEERED[source]:  # a second one serves the firm load that it withholds from
        options["set"] = {"supplier.count": 2}

    def made():
        return bidwire.parallel_env(source, STEERED[source], **options)

    parallel_api_test(made(), num_cycles=3)
    parallel_seed_test(made, num_cycles=3)
    check_env(bidwire.gym_env(source, STEERED[source][0], **options), skip_render_check=True)
    (env := made()).reset()
    assert env.state_space.contains(env.state())


@pytest.mark.parametrize("agents", [["gen-1"], ["gen-1", "gen-2"]])
def test_a_runs_actions_give_its_prices_and_payoffs(agents):
    run = inline("two-node-duopoly", rounds=80, seed=4)
    actions = run.table("actions").pivot(index="round", columns="agent", values="action")
    env = bidwire.parallel_env("two-node-duopoly", agents=agents, rounds=80)
    env.reset(seed=4)
    steps = [env.step(dict(actions.loc[round, agents])) for round in range(80)]
    places = [env.observation_labels["gen-1"].index(f"prices.0.{node}") for node in ("n1", "n2")]
    assert np.ravel([step[0]["gen-1"][places] for step in steps]).tolist() == list(
        run.prices["price"]
    )
    assert [step[1]["gen-1"] for step in steps] == list(
        run.payoffs.query("agent == 'gen-1'")["payoff"]
    )
    assert (env.agents, steps[-1][3]["gen-1"], steps[-2][3]["gen-1"]) == ([], True, False)


def test_an_agent_that_hears_nothing_observes_nothing():
    cut = {"network.partitions": [{"agents": ["gen-1"], "start": 1}]}
    env = bidwire.gym_env("two-node-duopoly", "gen-1", set=cut)
    env.reset()
    heard = dict(zip(env.observation_labels, env.step(36)[0], strict=True))
    assert sorted(heard) == [
        *("award.0.energy.price", "award.0.energy.quantity", "award.0.heard"),
        *("prices.0.heard", "prices.0.n1", "prices.0.n2"),
    ]
    assert heard["award.0.heard"] == 1
    assert not env.step(36)[0].any()


def test_misuse_is_named():
    with pytest.raises(bidwire.InputError, match="'iso' is not a participant"):
        bidwire.parallel_env("two-node-duopoly", ["iso"])
    with pytest.raises(bidwire.InputError, match="never chooses a bid from a menu"):
        bidwire.gym_env("local-dr", "customers-4", set={"customers.count": 4})
    env = bidwire.gym_env("two-node-duopoly", "gen-1")
    with pytest.raises(bidwire.InputError, match="call reset"):
        env.step(0)
    env.reset()
    for action in 42, -1, 0.5, None:
        with pytest.raises(bidwire.InputError, match="is not an action in Discrete"):
            env.step(action)
    env = bidwire.gym_env("two-node-duopoly", "gen-1", actions="continuous")
    env.reset()
    for action in [0], [0, float("nan")], None, "ab", [[1], [1, 2]]:
        with pytest.raises(bidwire.InputError, match="is not an action in Box"):
            env.step(action)
    for option in (
        {"actions": "box"},
        {"observation": 1},
        {"observation": lambda _, own: own},
        {"reward": 1},
        {"episode_rounds": 2001},
    ):
        with pytest.raises(bidwire.InputError, match=f"^`?{next(iter(option))}[`:] "):
            bidwire.gym_env("two-node-duopoly", "gen-1", **option)
    with pytest.raises(bidwire.InputError, match="'firm' cannot steer 'mid'"):
        bidwire.parallel_env(_BENCHES / "9-firm.yaml", ["firm", "mid"])


def battery(**options):
    return bidwire.gym_env("rl-battery", "battery", actions="continuous", **options)


def test_an_observation_holds_the_assets_state_and_the_last_prices_scaled():
    raw, scaled = battery(observation="raw"), battery()
    for env in raw, scaled:
        env.reset(options={"first_round": 5})
    price = pd.read_csv(ROOT / "scenarios/studies/deep-rl/prices.csv")["seen"][5]
    found = dict(zip(raw.observation_labels, raw.step([-1, 0])[0], strict=True))
    assert found == pytest.approx(
        {"time.day.sin": 1, "time.day.cos": 0, "time.week.sin": 0.222521, "time.week.cos": 0.974928}
        | {"asset.last_output": 5, "asset.level": 15 / 40, "asset.0.most": 10, "asset.0.cost": 50}
        | {"prices.0.heard": 1, "prices.0.energy": price, "prices.mean": price, "award.0.heard": 1}
        | {"award.0.energy.quantity": 5, "award.0.energy.price": price}
    )
    found = dict(zip(raw.observation_labels, scaled.step([-1, 0])[0], strict=True))
    assert [found[k] for k in ("asset.level", "asset.last_output", "prices.mean")] == pytest.approx(
        [15 / 40, 5 / 15, price / (price + 100)]
    )


def test_it_shows_the_public_forecast_of_the_coming_round_and_not_the_truth_of_its_own():
    exchange = {"id": "iso", "kind": "exchange", "load_forecast": {"all": [10, 20, 30]}}
    wind = generator("wind", 100, 0, availability=0.5, forecast_error=0.2)
    source = write(exchange, wind, consumer("town", 99, 90), rounds=3)
    env = bidwire.gym_env(source, "wind", actions="continuous", observation="raw")
    env.reset()
    seen = dict(zip(env.observation_labels, env.step([-1, 1])[0], strict=True))
    sold = dict(zip(env.observation_labels, env.step([-1, 1])[0], strict=True))
    assert (seen["forecast.0.load"], sold["forecast.0.load"]) == (20, 30)
    assert seen["asset.0.most"] == pytest.approx(sold["award.0.energy.quantity"]) != 50


def test_only_the_state_shows_a_rivals_cost():
    def seen(cost):
        env = bidwire.gym_env(
            "rl-pivotal", "seller", actions="continuous", set={"cheap.marginal_cost": cost}
        )
        env.reset()
        return list(env.step([1, 1])[0]), list(env.state())

    (observation, state), (same, other) = seen(30), seen(35)
    assert observation == same == state[: len(same)]
    assert state != other


def test_a_firm_steers_each_plant_and_sees_their_reports():
    changes = {"rival.strategy": "truthful"}
    env = bidwire.gym_env(
        _BENCHES / "9-firm.yaml", "firm", set=changes, actions="continuous", observation="raw"
    )
    assert env.action_labels == ["price.base", "quantity.base", "price.mid", "quantity.mid"]
    env.reset()
    assert env.step([-1, 1, -1, 1])[1] == 100 * (30 - 10)
    seen, reward, *_ = env.step([-1, 1, -1, -1])
    assert (reward, seen[env.observation_labels.index("plant.base.asset.last_output")]) == (
        5000,
        100,
    )


def test_the_users_functions_give_the_observation_and_the_reward_also_in_a_copy():
    env = battery(
        observation=lambda agent, figures: [figures["asset.level"], len(agent)],
        reward=lambda agent, payoff, figures: payoff + 1000 * figures["asset.level"],
        episode_rounds=24,
    )
    assert (env.reset(seed=1)[0].tolist(), env.observation_space.shape) == ([0.5, 7], (2,))
    env.step([-1, 1])
    outcomes = [own.step([-1, 0]) for own in (deepcopy(env), pickle.loads(pickle.dumps(env)), env)]
    assert len({(*seen, reward) for seen, reward, *_ in outcomes}) == 1
    assert outcomes[0][1] == outcomes[0][4]["payoff"] + 1000 * 5 / 40


def test_episodes_start_on_random_days_and_differ_between_seeds():
    def episodes(seed):
        infos = [env.reset(seed=seed)[1], *(env.reset()[1] for _ in range(20))]
        return [(info["seed"], info["first_round"]) for info in infos]

    env = battery(episode_rounds=48, rounds=120)
    first, second = episodes(1), episodes(2)
    assert first == episodes(1)
    assert len({seed for seed, _ in first + second}) == 42
    assert {round for _, round in first + second} == {0, 24, 48, 72}
    ends = [env.step([0, 0])[2:4] for _ in range(48)]
    assert ends == [(False, False)] * 47 + [(False, True)]


def test_an_episode_that_starts_late_has_that_days_data():
    home = {
        "id": "home",
        "kind": "customer",
        "market": "local",
        "controllable_share": 0,
        "load": [1] * 24 + [2] * 24,
    }
    markets = (
        {"id": "iso", "kind": "wholesale", "opens_ms": 5},
        {"id": "local", "kind": "local-market", "market": "iso"},
    )
    source = write(*markets, home, generator("plant", 10, 30), rounds=2, round_length="day")
    env = bidwire.gym_env(source, "plant", actions="continuous", observation="raw")
    env.reset(options={"first_round": 1})
    seen, _, _, is_over, _ = env.step([-1, 1] * 24)
    sold = [
        x
        for label, x in zip(env.observation_labels, seen, strict=True)
        if label.endswith("quantity")
    ]
    assert (sum(sold), is_over) == (pytest.approx(48), True)


def test_an_episode_starts_with_a_new_tender_and_an_outage_hides_no_figure():
    def made(**changes):
        options = {"rounds": 8, "episode_rounds": 2, "set": {"tender.tender_rounds": 3} | changes}
        return bidwire.gym_env(
            _BENCHES / "8-coupled.yaml", "storage", actions="continuous", **options
        )

    env = made(**{"storage.outages": [{"end": 1}]})
    assert {env.reset()[1]["first_round"] for _ in range(12)} == {0, 3, 6}
    assert "tender.prices.0.price" in env.observation_labels
    assert (
        env.reset(options={"first_round": 0})[0][env.observation_labels.index("asset.0.most")] == 0
    )
    with pytest.raises(bidwire.InputError, match="a round in which new awards begin"):
        env.reset(options={"first_round": 1})
