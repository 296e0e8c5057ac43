"""A day on a grid: the arrays against the Pyomo statement, and prices against finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import diving, ties
from solvers.day_ahead import clearing, warm_start
from solvers.day_ahead.clearing import clear
from solvers.day_ahead.data import Day, Demand, Network, Requirement, Status, Stock, Unit
from solvers.day_ahead.groups import group
from solvers.day_ahead.horizon import first_periods, split_periods
from solvers.day_ahead.model import compiled, region_of, shape_of
from solvers.day_ahead.payments import offered_cost, payments
from solvers.grid import Grid, Line, Link
from tests.solvers import test_day_ahead

HOURS = 4


@st.composite
def days(draw, commits=True):
    def pick(*values):
        return draw(st.sampled_from(values))

    def series(*values):
        return tuple(pick(*values) for _ in range(HOURS))

    lines = (
        Line(0, 1, 0.1, pick(None, 20, 50)),
        Line(1, 2, 0.2, 40, pick(0, 1)),
        Line(0, 2, 0.1, 60),
    )
    grids = [Grid(4, lines, (Link(2, 3, limit, 10),)) for limit in series(15, 50)]
    units, statuses = [], []
    for _ in range(draw(st.integers(2, 5))):
        price, is_fixed = pick(10, 20, 45), not commits or pick(True, False, False)
        unit = Unit(
            pick(0, 10), pick(0, 400), ((20, price), (pick(10, 60), price + 5)), must_run=is_fixed
        )
        unit = unit._replace(reserve_capacity=pick(0, 15, 99), reserve_price=pick(0, 3))
        unit = unit._replace(ramp=pick(None, None, 25), start_cost=pick(0, 500))
        unit = unit._replace(min_up=pick(1, 3), min_down=pick(1, 2))
        if pick(False, False, True):
            terms = [(*unit[:2], ((mw, price),), *unit[3:7]) for mw in series(5, 30, 80)]
            unit = Unit(*terms[0], *unit[7:11], tuple(terms))
        units.append(unit)
        statuses.append(Status(is_fixed or pick(True, False), pick(1, 9), pick(None, 15)))
    if pick(True, False):
        level, final = pick((10, 0), (10, 15), (None, 0))
        stock = Stock(level, 40, 0.8, series(0, 0, 5), final, 2)
        units.append(Unit(-20, -160, ((20, 8), (20, 12)), 0, 30, must_run=True, stock=stock))
        statuses.append(Status())
    demands = [Demand(series(20, 45, 70), series(0, 5), 500, 2) for _ in range(2)]
    demands[1] = demands[1]._replace(benefit=30, steps=((3000, (10,) * HOURS),))
    needs = (
        Requirement(0, series(0, 20), (0, 1, 2, 3), 900),
        Requirement(0, (8,) * HOURS, (1, 2), 90),
    )
    needs += (Requirement(1, series(5, 15), (0, 1, 2, 3), 900),)
    nodes = tuple(pick(0, 1, 2, 3) for _ in (*units, *demands))
    network = Network(tuple(grids), nodes, needs[: draw(st.integers(0, 3))])
    rest = {"one_way": True} if commits and pick(True, False) else {}
    rest |= {"period_hours": pick(1.0, 0.25), "network": network}
    return Day(HOURS, tuple(units), tuple(statuses), tuple(demands), (), 3000, False, **rest)


@settings(max_examples=50)
@given(days())
def test_the_arrays_reach_the_cost_of_the_statement(day):
    groups = group(day, together=False)
    model = compiled(shape_of(day, groups))
    optimum, _ = clearing._branch(model, region_of(model, day, groups), 0)
    spills = np.append(model.places("spill"), model.places("unfilled"))
    found = clearing._clear(day, 0, "highest", plain=False)
    spilled = model.cost[spills] @ optimum.value[spills]
    stated = day.period_hours * clearing._cost(model, optimum)
    assert found.cost + day.period_hours * spilled == pytest.approx(stated, abs=1e-3)
    assert offered_cost(day, found) == pytest.approx(found.cost, abs=1e-2)


@settings(max_examples=20)
@given(test_day_ahead.days(coupled=True))
def test_the_cost_of_a_schedule_is_the_objective_of_the_statement(day):
    found = clear(day, 0.01)
    assert offered_cost(day, found) == pytest.approx(found.cost, abs=1e-2)


@settings(max_examples=25)
@given(days(commits=False), st.integers(0, HOURS - 1))
def test_a_price_lies_between_the_costs_of_a_mw_less_and_a_mw_more(day, hour):
    def cost(change):
        load = tuple(1 + change * (t == hour) for t in range(HOURS))
        demands = (*day.demands, Demand(load, (0,) * HOURS, 1e5))
        network = day.network._replace(nodes=(*day.network.nodes, 1))
        units = tuple(
            u._replace(stock=u.stock and u.stock._replace(inflows=(0,) * HOURS, final_level=0))
            for u in day.units
        )
        changed = day._replace(units=units, demands=demands, network=network)
        return clearing._clear(changed, 0, "highest", plain=False)

    less, now, more = (cost(change) for change in (-0.01, 0, 0.01))
    low, high = np.diff([less.cost, now.cost, more.cost]) / 0.01 / day.period_hours
    assert low - 1e-2 <= now.on_grid.prices[0, 1, hour] <= high + 1e-2


@settings(max_examples=40)
@given(days(commits=False))
def test_the_methods_for_large_grids_give_the_same_schedule(day):
    plain = clearing._clear(day, 0, "highest", plain=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ties, "_LARGE", 0)
        patch.setattr(warm_start, "_FROM_ANGLES", 0)
        large = clearing._clear(day, 0, "highest", plain=False)
    assert large.energy == pytest.approx(plain.energy, abs=1e-4)
    assert large.reserve == pytest.approx(plain.reserve, abs=1e-4)
    assert large.on_grid.flows == pytest.approx(plain.on_grid.flows, abs=1e-4)
    assert large.on_grid.prices == pytest.approx(plain.on_grid.prices, abs=1e-4)


@settings(max_examples=15)
@given(days())
def test_shorter_periods_change_no_payment(day):
    whole = first_periods(day, clear(day, 0.01), HOURS - 1)
    split = split_periods(*whole, 3)
    assert offered_cost(*split) == pytest.approx(whole[1].cost, abs=1e-4)
    paid = [own.period_hours * payments(own, plan).make_whole.sum() for own, plan in (whole, split)]
    assert paid[0] == pytest.approx(paid[1], abs=1e-4)


def one_node(units, load, *needs, statuses=None):
    network = Network((Grid(1),) * len(load), (0,) * (len(units) + 1), needs)
    demand = Demand(tuple(load), (0,) * len(load), 500)
    statuses = statuses or (Status(),) * len(units)
    return Day(len(load), tuple(units), statuses, (demand,), (), 3000, network=network)


def test_reserve_costs_the_profit_that_its_holder_gives_up():
    """Only the cheap unit can hold it, so each MW of it is replaced by one that costs 20 more."""
    cheap, dear = Unit(0, 0, ((100, 10),), 0, 100, 1), Unit(0, 0, ((100, 30),))
    found = clear(one_node([cheap, dear], [120], Requirement(0, (25,), (0,), 900)), 0)
    assert found.energy.ravel().tolist() == [75, 45, 120]
    assert found.on_grid.prices.ravel().tolist() == [30, 21, 0]


def test_equal_offers_share_pro_rata_and_a_store_with_nothing_to_gain_idles():
    offers = [Unit(0, 0, ((mw, 0),), must_run=True) for mw in (100, 300)]
    store = Unit(-50, 0, ((50, 0), (50, 5)), must_run=True, stock=Stock(10, 100, 0.9, (0, 0)))
    found = clear(one_node([*offers, store], [200, 0]), 0)
    assert found.energy[:3].tolist() == [[50, 0], [150, 0], [0, 0]]


def test_a_secure_commitment_starts_the_unit_behind_the_lines():
    grid = Grid(2, (Line(0, 1, 0.1, 60), Line(0, 1, 0.1, 60)))
    units = Unit(0, 0, ((200, 10),)), Unit(10, 500, ((90, 40),), 300)
    day = Day(1, units, (Status(), Status(False)), (Demand((100,), (0,), 500),), (), 3000)
    costs = [
        clear(day._replace(network=Network((grid,), (0, 1, 1), (), n1)), 0).cost
        for n1 in (False, True)
    ]
    assert costs == [1000, 600 + 300 + 500 + 30 * 40]


@pytest.mark.long
def test_hundreds_of_equal_offers_still_share_pro_rata():
    """So many directions among the optima that, with a pattern in their sizes, some would cancel."""
    sizes = np.arange(1.0, 1201)
    found = clear(
        one_node([Unit(0, 0, ((mw, 7),), must_run=True) for mw in sizes], [sizes.sum() / 4] * 2), 0
    )
    assert found.energy[:-1, 1] == pytest.approx(sizes / 4, abs=1e-5)


@settings(max_examples=25)
@given(days(), st.sampled_from([0.001, 0.05]))
def test_a_search_that_ends_early_or_hands_over_reports_a_true_gap(day, gap):
    best = clearing._clear(day, 0, "highest", plain=False).cost
    hasty = clearing._clear(day._replace(most_dives=1), gap, "highest", plain=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diving, "_MOST_SOLVES", 1)
        handed = clearing._clear(day, gap, "highest", plain=False)
    assert handed.gap <= gap + 1e-6
    for found in hasty, handed:
        spilled = any(
            unit.stock and any((*unit.stock.inflows, unit.stock.final_level)) for unit in day.units
        )
        assert spilled or best - 1e-3 <= found.cost <= best + found.gap * abs(found.cost) + 1e-2
