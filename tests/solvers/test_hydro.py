"""Water values against a linear programme that knows the whole year."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from solvers.hydro import Margins, Plant, pool_profit, reservoir_worth, water_value

WEEKS, HOURS = 52, 168


def year(seed, samples=1):
    rng = np.random.default_rng(seed)
    season = 50 + 15 * np.cos(2 * np.pi * np.arange(WEEKS) / WEEKS)
    prices = season[:, None] + rng.normal(0, 18, (WEEKS, HOURS))  # a few are negative
    melt = 1000 + 14_000 * np.exp(-(((np.arange(WEEKS) - 26) / 7) ** 2))
    plant = Plant(100, 10, rng.uniform(4e4, 15e4), pump=40 * (seed % 2))
    return plant, prices, melt[:, None] * rng.uniform(0.5, 1.5, (WEEKS, samples))


def perfect_foresight(plant, prices, inflows, level):
    """The best profit, and the dual of the first week's water. Columns: output, pumping, spill, level."""
    weekly, eye = sparse.kron(sparse.eye(WEEKS), np.ones((1, HOURS))), sparse.eye(WEEKS)
    balance = sparse.hstack(
        [weekly, -plant.efficiency * weekly, eye, eye - sparse.eye(WEEKS, k=-1)]
    )
    limits = np.repeat(
        [plant.capacity, plant.pump, np.inf, plant.reservoir], [prices.size] * 2 + [WEEKS] * 2
    )
    solved = linprog(
        np.concatenate([-prices.ravel(), prices.ravel(), np.zeros(2 * WEEKS)]),
        A_eq=balance,
        b_eq=inflows[:, 0] + level * (np.arange(WEEKS) == 0),
        bounds=np.column_stack([0 * np.arange(len(limits)), limits]),
    )
    return -solved.fun, -solved.eqlin.marginals[0]


@pytest.mark.parametrize("seed", range(4))
def test_with_certainty_water_is_worth_what_perfect_foresight_says(seed):
    plant, prices, inflows = year(seed)
    levels, worth = reservoir_worth(plant, prices, inflows)
    for place in (20, 100, 180):
        profit, dual = perfect_foresight(plant, prices, inflows, levels[place])
        assert worth[place] == pytest.approx(profit, rel=5e-4)
        assert water_value(levels, worth, levels[place]) == pytest.approx(dual, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_water_is_worth_no_more_as_the_reservoir_fills_and_reserve_never_lowers_its_worth(seed):
    plant, prices, inflows = year(seed, samples=3)
    worths = []
    for reserve_price in (0, 5, 20, 60):
        levels, worth = reservoir_worth(plant, prices, inflows, (0.8, 1, 1.2), reserve_price)
        values = np.diff(worth) / np.diff(levels)
        assert values.min() >= -1e-6
        assert np.diff(values).max() <= 1e-6
        worths.append(worth)
    assert np.diff(worths, axis=0).min() >= -1e-3
    assert (worths[-1] > 1.01 * worths[0]).all()


def test_uncertain_inflows_are_averaged():
    # One week of two hours at 50 and 20, and 10 MW: 5 MWh earn 250, and 25 earn 700 and spill.
    _, worth = reservoir_worth(Plant(10, 1, 100), np.array([[50.0, 20.0]]), np.array([[5.0, 25.0]]))
    assert worth[0] == pytest.approx((250 + 700) / 2)


def test_a_weeks_profit_by_hand():
    plant, margins = (
        Plant(100, 20, 1e4, pump=30, efficiency=0.5),
        Margins.of(np.array([70.0, 30.0, 10.0]), 40, 0.5),
    )
    assert plant.reserve == 40
    assert pool_profit(plant, margins) == 100 * 30 + 30 * (20 - 10)
    assert pool_profit(plant, margins, reserve=10) == 90 * 30 - 30 * 10 - 30 * 30
