"""The stochastic day-ahead clearing, against hand calculations, HiGHS alone, and brute force."""

from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.day_ahead import clearing
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Day, Demand, Scenario, Status, Unit
from solvers.day_ahead.payments import payments

OFF = Status(on=False)


def day(units, load, statuses=None, scenarios=(), share=0.0, **rest):
    demand = Demand(tuple(load), tuple(share * mw for mw in load), 500, 2, 40)
    statuses = statuses or (OFF,) * len(units)
    return Day(len(load), tuple(units), tuple(statuses), (demand,), tuple(scenarios), 3000, **rest)


@st.composite
def days(draw, coupled):
    def pick(*values):
        return draw(st.sampled_from(values))

    units = []
    for _ in range(draw(st.integers(1, 3))):
        price = pick(10, 20, 45)
        unit = Unit(pick(0, 10, 30), pick(0, 400, 900), ((20, price), (pick(10, 40), price + 5)))
        unit = unit._replace(start_cost=pick(0, 300, 2000), reserve_capacity=pick(15, 99))
        unit = unit._replace(reserve_price=pick(0, 3), deployment_price=pick(10, 50))
        if coupled:
            unit = unit._replace(ramp=pick(None, None, 25), min_up=pick(1, 3), min_down=pick(1, 2))
        units += [unit] * draw(st.integers(1, 3))
    statuses = [Status(pick(True, False), pick(1, 2, 9)) for _ in units]
    scenarios = [
        Scenario(0.01, 0, pick(0, -0.1)),
        Scenario(0.1, None, 0.1),
        Scenario(0.1, None, -0.1),
    ]
    load = [pick(25, 61, 97, 143, 230) for _ in range(5)]
    chosen = scenarios[: draw(st.integers(0, 3))]
    return day(units, load, statuses, chosen, pick(0, 0.2), cover_load=pick(True, False))


@settings(max_examples=60)
@given(st.booleans().flatmap(days))
@pytest.mark.long
def test_groups_and_the_search_reach_the_cost_of_the_plain_statement(problem):
    found, plain = clear(problem, 0), clear(problem, 0, plain=True)
    assert found.cost == pytest.approx(plain.cost, rel=1e-7, abs=1e-3)
    assert found.gap < 1e-6
    for unit, status, on in zip(problem.units, problem.statuses, found.on, strict=True):
        history = [float(status.on)] * status.hours + list(on)
        *spells, _ = ((state, len(list(hours))) for state, hours in groupby(history))
        assert all(hours >= (unit.min_up if state else unit.min_down) for state, hours in spells)


@pytest.mark.long
@settings(max_examples=25)
@given(days(coupled=False), st.sampled_from([0, 0.02]))
def test_without_ramps_or_minimum_times_the_search_alone_keeps_to_its_gap(problem, gap):
    best = clear(problem._replace(cover_load=False), 0, plain=True).cost
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(clearing, "_branch")
        found = clear(problem._replace(cover_load=False), gap)
    assert found.gap <= gap + 1e-7
    assert best - 1e-3 <= found.cost <= best + found.gap * found.cost + 1e-3


def test_with_no_uncertainty_it_is_plain_unit_commitment():
    units = [
        Unit(40, 900, ((60, 12),), 800),
        Unit(10, 450, ((20, 25), (20, 31)), 300),
        Unit(5, 400, ((25, 60),), 50),
    ]
    load = [62, 128, 41, 163]

    def dispatch(on, mw):
        running = [unit for unit, is_on in zip(units, on, strict=True) if is_on]
        cost, left = sum(u.minimum_cost for u in running), mw - sum(u.minimum for u in running)
        if left < 0:
            return np.inf
        for price, width in sorted((price, width) for u in running for width, price in u.steps):
            cost, left = cost + price * min(width, left), max(0, left - width)
        return np.inf if left else cost

    def total(plan):
        starts = np.maximum(np.diff(plan, axis=0, prepend=0), 0).sum(0) @ [800, 300, 50]
        return starts + sum(map(dispatch, plan, load))

    best = min(product(product((0, 1), repeat=3), repeat=4), key=total)
    found = clear(day(units, load), 0)
    assert (found.cost, found.on.T.tolist()) == (pytest.approx(total(best)), list(map(list, best)))
    assert found.prices.tolist() == [[12, 25, 12, 60], [0] * 4, [0] * 4]
    assert not found.reserve.any()


def test_a_ramp_limit_reaches_back_into_yesterday():
    slow, dear = Unit(10, 100, ((90, 10),), ramp=20), Unit(0, 0, ((200, 50),))
    found = clear(day([slow, dear], [100] * 3, [Status(True, 5, 30), Status()]), 0)
    assert found.energy[0].tolist() == [50, 70, 90]
    assert found.statuses[0] == Status(True, 8, 90)


def test_a_unit_that_would_lose_money_is_made_whole_in_the_hours_of_its_loss():
    # At a price of 20 it earns 600 an hour, and pays 700 an hour and 1,000 to start.
    problem = day([Unit(20, 500, ((30, 20),), 1000)], [30, 30])
    assert payments(problem, clear(problem, 0)).make_whole.tolist() == [[1100, 100]]


def test_the_last_mw_is_covered_only_by_the_rule():
    units = [Unit(0, 0, ((100, 10),)), Unit(0, 0, ((50, 30),), 1000)]
    assert clear(day(units, [101]), 0).prices[0].tolist() == [30]
    assert clear(day(units, [101], cover_load=False), 0).prices[0].tolist() == [500]


def test_demands_with_equal_prices_share_pro_rata():
    demands = Demand((60,), (10,), 500, 2, 40), Demand((40,), (30,), 500, 2, 40)
    problem = day([Unit(0, 0, ((200, 10),))], [1], scenarios=[Scenario(0.1, None, 0.2)])
    assert clear(problem._replace(demands=demands), 0).reserve[0, 1:, 0].tolist() == [5, 15]


@pytest.mark.parametrize(
    ("error", "cost", "price"), [(0.2, 3 + 0.1 * 15, 4.5), (-0.2, 3 - 0.1 * 10, 3)]
)
def test_one_more_mw_of_trouble_costs_its_reserve_and_the_fuel_burned_or_saved(error, cost, price):
    """The price of security is that cost, and for down reserve at least what it was offered at."""

    def cleared(error):
        unit = Unit(0, 0, ((200, 10),), 0, 200, 3, 15)
        return clear(day([unit], [100], scenarios=[Scenario(0.1, None, error)]), 0)

    found, worse = cleared(error), cleared(1.05 * error)
    way = 1 + (error < 0)
    assert worse.cost - found.cost == pytest.approx(cost)
    assert (found.prices[way, 0], found.prices[3 - way, 0]) == (pytest.approx(price), 0)


def test_deployment_moves_along_the_steps_of_an_offer():
    unit = Unit(0, 0, ((95, 10), (10, 20), (95, 40)), 0, 200)
    found = clear(
        day([unit], [100], scenarios=[Scenario(0.5, None, 0.1), Scenario(0.5, None, -0.1)]), 0
    )
    assert found.cost == pytest.approx((90 * 10 + (95 * 10 + 10 * 20 + 5 * 40)) / 2)


def test_a_unit_cannot_save_fuel_by_going_up_and_down_at_once():
    units = [Unit(0, 0, ((20, 5),), 0, 20), Unit(0, 0, ((200, 30),), 0, 200, 0, 1)]
    found = clear(day(units, [100], scenarios=[Scenario(0.5, 0, -0.1)]), 0)
    assert found.deployed[:, 1].ravel().tolist() == [10, 0]


@pytest.mark.parametrize("rule", ["highest", "lowest", "midpoint"])
def test_the_outage_of_an_idle_unit_gives_down_reserve_no_price(rule):
    units = [Unit(0, 0, ((200, 10),)), Unit(10, 900, ((40, 90),))]
    assert clear(day(units, [100], scenarios=[Scenario(0.01, 1)]), 0, rule).prices[2, 0] == 0


def test_a_load_that_just_fills_the_units_starts_no_other():
    units = [Unit(0, 0, ((100, 10),)), Unit(0, 0, ((50, 30),), 1000)]
    assert clear(day(units, [100]), 0).cost == 1000


def test_a_unit_that_idles_for_nothing_stays_on_and_sets_the_price():
    units = [Unit(0, 0, ((100, 10),)), Unit(0, 0, ((50, 30),), 1000)]
    found = clear(day(units, [100, 50], [OFF, Status()]), 0)
    assert (found.on.tolist(), found.prices[0].tolist()) == ([[1, 1], [1, 1]], [30, 10])


def test_load_that_cannot_be_covered_adds_nothing_to_the_cost_or_the_gap():
    units = [Unit(0, 0, ((100, 10),)), Unit(0, 0, ((50, 30),), min_down=9), Unit(0, 99, ((5, 20),))]
    found = clear(day(units, [120, 50], [OFF, Status(False, 1), OFF]), 1e-4)
    assert found.cost == pytest.approx(1000 + 99 + 100 + 15 * 500 + 500)
