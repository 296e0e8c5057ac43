"""What holds for every learner, and the two that have no paper of their own here."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import bidwire
from actors import kinds
from tests.helpers import inline

LEARNING = [kind for kind in kinds.LEARNERS if kind != "random"]
MENU = {"quantity_step": 50, "price_step": 5}


def made(kind, actions, seed=0, **settings):
    cls = bidwire.built_in(kind)
    return cls(cls.Settings(**settings), actions, np.random.default_rng(seed))


def play(learner, reward, rounds):
    actions = []
    for round in range(rounds):
        actions.append(action := learner.choose(0))
        learner.learn(0, action, reward(action, round), 0)
    return actions


@pytest.mark.parametrize(
    ("spillover", "others"), [("propensity", 1.8 + 2 * 0.1), ("reward", 1.8 + 0.1)]
)
def test_roth_erev_by_hand(spillover, others):
    learner = made(
        "roth-erev", 3, propensity=2, recency=0.1, experimentation=0.2, spillover=spillover
    )
    learner.learn(0, 0, -50, 0)  # one reward gives no scale
    learner.learn(0, 1, 30, 0)  # the best so far counts 1
    assert learner.propensities[0] == pytest.approx([others, 1.8 + 0.8, others])


def test_exp3_by_hand():
    learner = made("exp3", 2)
    learner.choose(0)
    learner.learn(0, 0, 10, 0)
    learner.learn(0, 1, 4, 0)  # a loss of 1, on a chance of a half
    weight = math.exp(-math.sqrt(math.log(2) / 2 / 2) * 2)
    assert learner.chances(0) == pytest.approx([1 / (1 + weight), weight / (1 + weight)])


def test_exp3_keeps_within_its_regret_bound_when_the_best_action_changes():
    def reward(action, round):
        return float(action == (0 if round < 1000 else 3))

    rounds, earned = 5000, []
    for seed in range(5):
        earned.append(sum(map(reward, play(made("exp3", 5, seed), reward, rounds), range(rounds))))
    assert 4000 - np.mean(earned) < 2 * math.sqrt(rounds * 5 * math.log(5))


@pytest.mark.parametrize("kind", LEARNING)
@pytest.mark.parametrize(("low", "gap"), [(0, 5000), (-0.003, 0.001)])
def test_a_learner_finds_the_best_action_whatever_the_scale(kind, low, gap):
    actions = play(made(kind, 6), lambda action, _: low + gap * (action == 4), 3000)
    assert actions[-300:].count(4) > 200


@pytest.mark.parametrize("kind", LEARNING)
def test_a_learner_goes_on_from_its_saved_data_as_if_never_stopped(kind):
    def reward(action, round):
        return action * (round % 7)

    first, second = made(kind, 5), made(kind, 5)
    play(first, reward, 60)
    second.load(json.loads(json.dumps(first.save())))
    second.rng.bit_generator.state = first.rng.bit_generator.state
    assert play(first, reward, 300) == play(second, reward, 300)


def test_frozen_agents_play_what_they_learned_from_the_first_round():
    trained = inline("two-node-duopoly", out="trained")
    changes = {"gen-*.strategy.learned": "trained", "gen-*.strategy.frozen": True}
    frozen = inline("two-node-duopoly", rounds=30, seed=9, set=changes)
    assert frozen.payoffs.query("agent == 'gen-1'")["payoff"].tolist() == [5000] * 30
    saved = [json.loads((run.folder / "learned.json").read_text()) for run in (trained, frozen)]
    for own in (own for run in saved for own in run["agents"].values()):
        del own["last"]  # a draw decides among equally good actions
    assert saved[0] == saved[1]
    assert (frozen.folder / "inputs/learned.json").exists()


@pytest.mark.parametrize(
    ("change", "error", "said"),
    [
        ({"learned": None, "frozen": True}, bidwire.InputError, "learned: this is missing"),
        ({"learned": "nowhere"}, bidwire.InputError, "there is no file"),
        (
            {"learned": "trained/manifest.json"},
            bidwire.InputError,
            "is not a learned.json that bidwire wrote",
        ),
        ({"learned": "cut.json"}, bidwire.InputError, "damaged .*42 finite numbers"),
        ({"kind": "exp3"}, bidwire.InputError, "had the learner sa-q, not exp3"),
        ({"price_step": 4}, bidwire.InputError, "had the menu"),
        ({"learned_by": "con-1"}, bidwire.InputError, "nothing that 'con-1' learned"),
        (
            {"learned_by": "gen-2"},
            bidwire.RunError,
            "a menu of 21 actions, but this agent's menu has 42",
        ),
    ],
)
def test_learning_that_does_not_fit_is_refused(change, error, said):
    saved = json.loads(
        (inline("two-node-duopoly", rounds=5, out="trained").folder / "learned.json").read_text()
    )
    saved["agents"]["gen-1"]["data"]["values"].pop()
    Path("cut.json").write_text(json.dumps(saved))
    with pytest.raises(error, match=said):
        inline(
            "two-node-duopoly",
            rounds=1,
            set={"gen-1.strategy": {"kind": "sa-q", "learned": "trained", **MENU} | change},
        )
