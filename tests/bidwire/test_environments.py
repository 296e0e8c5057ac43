import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test

import bidwire
from scenarios.bench import _BENCHES
from tests.helpers import inline

pytestmark = pytest.mark.filterwarnings("ignore:.*WARN")  # prices have no bounds
STEERED = {
    "two-node-duopoly": ["gen-1", "con-2"],
    "joint-reserve": ["gen-1", "gen-3"],
    "hydro-tender": ["producer-2"],
    _BENCHES / "2-local.yaml": ["customer", "supplier"],
    _BENCHES / "7-day-ahead.yaml": ["responsive-demand", "thermal-unit"],
}


@pytest.mark.long
@pytest.mark.parametrize("source", STEERED, ids=range(len(STEERED)))
def test_the_libraries_own_checks_pass(source):
    def made():
        return bidwire.parallel_env(source, STEERED[source], rounds=3)

    parallel_api_test(made(), num_cycles=5)
    parallel_seed_test(made, num_cycles=5)
    check_env(bidwire.gym_env(source, STEERED[source][0], rounds=3), skip_render_check=True)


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
    with pytest.raises(bidwire.InputError, match="never bids from a menu"):
        bidwire.gym_env("local-dr", "customers-4", set={"customers.count": 4})
    env = bidwire.gym_env("two-node-duopoly", "gen-1")
    with pytest.raises(bidwire.InputError, match="call reset"):
        env.step(0)
    env.reset()
    for action in 42, -1, 0.5, None:
        with pytest.raises(bidwire.InputError, match="is not an action in Discrete"):
            env.step(action)
