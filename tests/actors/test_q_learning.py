import numpy as np
import pytest

from actors.learning.q_learning import QLearning


def learner(actions, **settings):
    return QLearning(QLearning.Settings(**settings), actions, np.random.default_rng(0))


def test_the_rate_is_one_over_visits_in_the_learning_stage_and_then_fixed():
    q, values = learner(1, learning_rounds=2, learning_rate=0.1), []
    for reward in (10, 30, 120):
        q.learn(0, q.choose(0), reward, 0)
        values.append(q.values[0][0])
    assert values == [10, 20, 30]


def test_the_next_states_best_value_is_discounted():
    q = learner(2, discount=0.5)
    q.learn(7, 1, 100, 3)
    q.learn(0, 0, 10, 7)
    assert (list(q.values[7]), list(q.values[0])) == ([0, 100], [60, 0])


def test_each_stage_explores_at_its_own_rate():
    q = learner(4, learning_rounds=5000, learning_exploration=0.4, exploration=0.08)
    q.learn(0, 2, 1, 0)
    strayed = np.array([q.choose(0) != 2 for _ in range(10_000)])
    assert strayed[:5000].mean() == pytest.approx(0.4 * 3 / 4, abs=0.02)
    assert strayed[5000:].mean() == pytest.approx(0.08 * 3 / 4, abs=0.012)


def test_the_draw_around_the_best_action_wraps_around_the_ring():
    q = learner(10, learning_rounds=0, exploration=0, spread=0.6)
    q.learn(0, 0, 1, 0)
    shares = np.bincount([q.choose(0) for _ in range(10_000)], minlength=10) / 10_000
    # A normal with a deviation of 0.6 lies within 0.5 of its mean 59.5% of the time.
    assert shares[[9, 0, 1]] == pytest.approx([0.196, 0.595, 0.196], abs=0.015)
