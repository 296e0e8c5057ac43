"""Short real trainings. They need the extra `train`, which `make test-all` installs."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest

import bidwire
from actors.participants.strategies.trained import Network
from bidwire.experiments import reproducing
from bidwire.training import training
from bidwire.training.plan import has_extra, plan_for
from scenarios.bench import _BENCHES
from scenarios.loader import load_scenario
from tests.helpers import COMMAND, cli, inline, spawn, wait_for


def trains(test):
    return pytest.mark.long(pytest.mark.skipif(not has_extra(), reason="no PyTorch")(test))


def policies(own):
    return json.loads((own.folder / "learned.json").read_text())["agents"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--agents sellers", "no participant matches 'sellers'. Use one of"),
        ("--agents seller --algorithm dqn", "`algorithm` must be"),
        ("--agents seller --discount 1", "`discount` must be less than 1. It is '1.0'"),
        ("--agents seller", "training needs extra packages"),
    ],
)
def test_a_mistake_is_named_before_anything_is_written(monkeypatch, options, said):
    monkeypatch.setattr(training, "has_extra", lambda: False)
    done = cli("train", "rl-pivotal", *options.split())
    assert (done.exit_code, said in done.stderr, list(Path().iterdir())) == (2, True, [])


def test_its_claims_name_the_missing_extra(monkeypatch):
    monkeypatch.setattr(reproducing, "has_extra", lambda: False)
    assert "needs extra packages" in cli("reproduce", "deep-rl").stderr


def test_only_an_agent_whose_rounds_depend_on_each_other_looks_ahead():
    scenario = load_scenario("rl-battery")
    assert [plan_for(scenario, name).discount for name in ("grid", "batt*")] == [0, 0.97]
    assert plan_for(scenario, "town, grid").agents == ("grid", "town")


@trains
@pytest.mark.parametrize(
    ("algorithm", "steps", "least"),
    [pytest.param("ppo", 10_000, 4560, marks=pytest.mark.oldest), ("sac", 8000, 3500)],
)
def test_a_pivotal_seller_learns_and_its_folder_runs(algorithm, steps, least):
    done = cli(
        "train",
        "rl-pivotal",
        "--agents=seller",
        f"--algorithm={algorithm}",
        f"--steps={steps}",
        "--out=out",
        "--json",
    )
    curve = json.loads(done.stdout)["payoffs"]["seller"]
    assert curve["last"] > 1.2 * curve["first"]
    assert least < inline("out").metrics["payoff.seller"] <= 4800
    assert cli("report", "out").exit_code == 0
    assert "Learning curves" in Path("out/report.html").read_text("utf-8")
    assert "this folder holds a training" in cli("analyze", "out").stderr

    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    logged = EventAccumulator("out/tensorboard/0-seller").Reload().Scalars("payoff")
    assert [event.value for event in logged] == pytest.approx(
        list(bidwire.load_training("out").curve["payoff"])
    )


@trains
@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_the_stored_numbers_act_as_the_librarys_policy_does(algorithm):
    import pickle

    own = bidwire.train("rl-battery", "battery", algorithm=algorithm, steps=1500)
    [model] = pickle.loads((own.folder / "checkpoint.bin").read_bytes())[1]._models
    network = Network.model_validate(policies(own)["battery"]["network"])
    for seen in np.random.default_rng(1).uniform(-1, 1, (20, network.inputs)):
        theirs = model.predict(seen, deterministic=True)[0]
        assert network.act(list(seen)) == pytest.approx(theirs, abs=1e-5)


@trains
@pytest.mark.parametrize("algorithm", ["ppo", "sac"])
def test_a_training_that_was_stopped_ends_as_one_that_was_not(monkeypatch, algorithm):
    from bidwire.training.learners import Learners

    def stopping(self, done, steps):
        if done == 1024:
            raise KeyboardInterrupt
        return learn(self, done, steps)

    options, learn = {"algorithm": algorithm, "steps": 2048}, Learners.learn
    whole = bidwire.train("two-node-duopoly", "gen-*", **options)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(training, "_SAVE_SECONDS", 0)
        patch.setattr(Learners, "learn", stopping)
        bidwire.train("two-node-duopoly", "gen-*", out="out", **options)
    assert bidwire.load_training("out").manifest["steps_done"] == 1024
    assert cli("resume", "out").exit_code == 0
    assert policies(bidwire.load_training("out")) == policies(whole)
    with pytest.raises(bidwire.InputError, match="differs in its scenario"):
        bidwire.train("two-node-duopoly", "gen-*", out="out", seed=2, **options)
    more = bidwire.train("two-node-duopoly", "gen-*", out="out", **options | {"steps": 2560})
    assert list(more.curve["step"].unique()) == [512, 1024, 1536, 2048, 2560]


@trains
def test_ctrl_c_says_how_to_go_on():
    process = spawn(*COMMAND, "train", "rl-battery", "--agents=battery", "--out=out")
    wait_for(process, "out/tensorboard/0-battery")
    process.send_signal(signal.SIGINT)
    said = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in said) == (130, False)
    assert cli("run", "out", "--runtime=inline", "--rounds=2").exit_code == 0


@trains
def test_agents_that_are_alike_can_share_a_policy():
    own = bidwire.train("rl-competitive", "seller-*", shared=True, steps=512)
    assert [policies(own)[f"seller-{k}"]["network"] for k in (2, 3)] == ["seller-1"] * 2
    assert inline(own.folder, rounds=1).bids.query("side == 'sell'")["price"].nunique() == 1
    with pytest.raises(bidwire.InputError, match=re.escape("cannot share a policy")):
        bidwire.train("rl-battery", ["grid", "battery"], shared=True)


@trains
@pytest.mark.parametrize(
    ("source", "agents"),
    [
        (_BENCHES / "9-firm.yaml", "firm"),
        (_BENCHES / "9-intraday.yaml", "plant"),
        (_BENCHES / "2-local.yaml", "neigh*"),
        ("rl-battery", "battery"),
    ],
)
def test_the_folder_of_any_training_is_a_scenario_that_can_be_moved_and_resumed(source, agents):
    bidwire.train(source, agents, steps=0, episode_rounds=1).folder.rename("moved")
    assert '"trained"' in json.dumps(inline("moved", rounds=2).manifest["scenario"])
    assert cli("resume", "moved").exit_code == 0


@trains
@pytest.mark.filterwarnings("ignore")
def test_torchrl_trains_through_the_environment_alone():
    import torch
    from tensordict.nn import NormalParamExtractor, TensorDictModule
    from torchrl.envs import ExplorationType, GymWrapper, set_exploration_type
    from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
    from torchrl.objectives import ClipPPOLoss

    torch.manual_seed(1)
    options = {"actions": "continuous", "reward": lambda agent, payoff, figures: payoff / 1000}
    env = GymWrapper(
        bidwire.gym_env("rl-pivotal", "seller", set={"seller.capacity": 200}, **options)
    )
    env.set_seed(1)
    size, spread = env.observation_spec["observation"].shape[0], ["loc", "scale"]
    network = torch.nn.Sequential(MLP(size, 4, num_cells=[32]), NormalParamExtractor())
    module = TensorDictModule(network, ["observation"], spread)
    actor = ProbabilisticActor(module, spread, distribution_class=TanhNormal, return_log_prob=True)
    critic = ValueOperator(MLP(size, 1, num_cells=[32]), ["observation"])
    loss = ClipPPOLoss(actor, critic, entropy_bonus=False, normalize_advantage=True)
    loss.make_value_estimator(gamma=0.0, lmbda=0.0)
    optimiser = torch.optim.Adam(loss.parameters(), 0.003)

    def payoff():
        with torch.no_grad(), set_exploration_type(ExplorationType.DETERMINISTIC):
            return 1000 * env.rollout(24, actor)["next", "reward"].mean().item()

    before = payoff()
    for _ in range(25):
        with torch.no_grad():
            batch = loss.value_estimator(env.rollout(128, actor))
        for _ in range(5):
            parts = loss(batch)
            optimiser.zero_grad()
            (parts["loss_objective"] + parts["loss_critic"]).backward()
            optimiser.step()
    assert payoff() > 1.3 * before > 0
