import math

import numpy as np
import pytest

from actors.learning.sa_q import SaQ


def learner(actions, **settings):
    return SaQ(SaQ.Settings(**settings), actions, np.random.default_rng(0))


def test_an_action_is_worth_its_mean_reward():
    q = learner(2)
    for reward in (10, 20, 60):
        q.learn(0, 1, reward, 0)
    assert list(q.values) == [0, 30]


def test_a_worse_action_is_taken_with_the_metropolis_probability():
    q = learner(2, temperature=100, cooling=1)
    q.learn(0, 0, 150, 0)
    share = np.mean([q.choose(0) for _ in range(20_000)])
    assert share == pytest.approx(math.exp(-150 / 100) / 2, abs=0.008)  # 3.6 standard errors


def test_it_is_greedy_once_the_temperature_has_underflowed():
    q = learner(5, cooling=0.4)
    q.learn(0, 3, 1, 0)
    choices = [q.choose(0) for _ in range(2000)]
    assert q.temperature == 0
    assert set(choices[100:]) == {3}


def test_equal_values_favour_no_action():
    q = learner(3, temperature=0)
    q.learn(0, 1, -1, 0)
    counts = np.bincount([q.choose(0) for _ in range(4000)])
    assert counts == pytest.approx([2000, 0, 2000], abs=120)
