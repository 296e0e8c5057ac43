"""The fast path against its Pyomo statement, another solver, and finite differences."""

from unittest.mock import patch

import clarabel
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pyomo.contrib.solver.solvers.highs import Highs
from scipy import sparse

from solvers import quadratic
from solvers.nodal import NodalMarket, Order, statement
from solvers.programme import InfeasibleError
from tests.solvers.books import lost_welfare, markets

CAP = 1e6


def clear(grid, book, rule="highest"):
    try:
        return NodalMarket(grid, rule, CAP, -CAP).clear(book)
    except InfeasibleError:
        return None


def clarabel_dispatch(grid, book, cost, curvature, limits=()):
    """Minimise over dispatches, with the grid as distribution factors: no angles, and no HiGHS."""
    incidence = np.zeros((len(grid.lines), grid.nodes))
    for k, line in enumerate(grid.lines):
        incidence[k, [line.start, line.end]] = 1, -1
    weighted = incidence / np.array([line.reactance for line in grid.lines]).reshape(-1, 1)
    injection = np.array([[o.sign * (o.node == n) for o in book] for n in range(grid.nodes)])
    flows = weighted @ np.linalg.pinv(incidence.T @ weighted) @ injection
    rows = [(injection.sum(axis=0), 0), *limits]
    for row, line in zip(flows, grid.lines, strict=True):
        rows += [(row, line.limit), (-row, line.limit)] if line.limit else []
    for row, order in zip(np.eye(len(book)), book, strict=True):
        rows += [(row, order.quantity), (-row, -order.minimum)]
    options = clarabel.DefaultSettings()
    options.verbose = False
    matrix, bounds = (np.array(part, float) for part in zip(*rows, strict=True))
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(rows) - 1)]
    hessian = sparse.diags(np.array(curvature, float), format="csc")
    return clarabel.DefaultSolver(
        hessian, np.array(cost, float), sparse.csc_matrix(matrix), bounds, cones, options
    ).solve()


@settings(max_examples=60)
@given(markets(sloped=False))
def test_welfare_is_that_of_the_pyomo_statement(market):
    clearing = clear(*market)
    assume(clearing)
    solved = Highs().solve(statement(*market))
    assert lost_welfare(market[1], clearing.accepted) == pytest.approx(
        solved.incumbent_objective, abs=1e-5
    )


@settings(max_examples=300)
@given(markets())
def test_welfare_and_feasibility_agree_with_another_solver(market):
    grid, book = market
    costs, slopes = [o.sign * o.price for o in book], [o.sign * o.slope for o in book]
    clearing, other = clear(grid, book), clarabel_dispatch(grid, book, costs, slopes)
    assert (clearing is None) == ("Infeasible" in str(other.status))
    if clearing:
        assert lost_welfare(book, clearing.accepted) == pytest.approx(other.obj_val, abs=1e-3)


@settings(max_examples=40)
@given(markets())
def test_the_pyomo_objective_is_the_welfare_that_the_fast_path_maximises(market):
    model, book = statement(*market), market[1]
    for variable, order in zip(model.accepted.values(), book, strict=True):
        variable.value = order.quantity
    assert model.lost_welfare() == pytest.approx(lost_welfare(book, [o.quantity for o in book]))


@pytest.mark.long
@settings(max_examples=200)
@given(markets(sloped=False, firm=False))
def test_ties_go_to_the_most_volume_and_then_pro_rata(market):
    grid, book = market
    # Small enough weights turn the three aims into one, whose optimum is nearly the same.
    cost = np.array([o.sign * o.price - 1e-2 * (o.sign > 0) for o in book])
    accepted = np.array(clear(grid, book).accepted)
    best = clarabel_dispatch(grid, book, cost, 0 * cost)
    assert cost @ accepted == pytest.approx(best.obj_val, abs=1e-3)
    shares = [2 / o.quantity if o.quantity else 0 for o in book]
    fairest = clarabel_dispatch(grid, book, 0 * cost, shares, [(cost, cost @ accepted + 1e-7)])
    assert accepted == pytest.approx(fairest.x, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize(("rule", "extra"), [("highest", 1e-3), ("lowest", -1e-3)])
@settings(max_examples=200)
@given(market=markets())
def test_prices_sum_to_the_cost_of_one_more_mw_at_every_node(rule, extra, market):
    grid, book = market
    loads = [Order(node, -1, extra, 0, 0, extra) for node in range(grid.nodes)]
    before, after = clear(grid, book, rule), clear(grid, book + loads)
    assume(before)
    if after is None:
        assert max(np.sign(extra) * np.array(before.prices)) == pytest.approx(CAP)
    else:
        cost = lost_welfare(book + loads, after.accepted) - lost_welfare(book, before.accepted)
        assert sum(before.prices) == pytest.approx(cost / extra, abs=0.1)


@pytest.mark.long
@settings(max_examples=200)
@given(markets(), st.sampled_from(["highest", "lowest", "midpoint"]))
def test_nobody_would_rather_trade_another_amount_at_the_posted_prices(market, rule):
    clearing = clear(*market, rule)
    assume(clearing)
    gaps = [clearing.prices[line.end] - clearing.prices[line.start] for line in market[0].lines]
    assert np.dot(clearing.flows, gaps) >= -1e-2, "the grid never pays out more than it takes in"
    for order, amount in zip(market[1], clearing.accepted, strict=True):
        gain = order.sign * (clearing.prices[order.node] - order.price - order.slope * amount)
        assert gain < 1e-6 or amount == order.quantity
        assert gain > -1e-6 or amount == order.minimum


@pytest.mark.long
@settings(max_examples=200)
@given(markets(), st.randoms())
def test_neither_the_order_of_the_book_nor_the_algorithm_decides(market, random):
    grid, book = market
    clearing, places = clear(grid, book), random.sample(range(len(book)), len(book))
    assume(clearing)
    with patch.object(quadratic, "solve", quadratic.solve_by_chords):
        other = clear(grid, [book[place] for place in places])
    assert other.accepted == pytest.approx([clearing.accepted[place] for place in places], abs=1e-5)
    assert other.prices == pytest.approx(clearing.prices, abs=1e-5)


@settings(max_examples=60)
@given(markets(firm=False), st.randoms())
def test_a_clearing_does_not_depend_on_earlier_ones(market, random):
    grid, book = market
    used = NodalMarket(grid, "highest", CAP, -CAP)
    used.clear(book[1:])
    used.clear([order._replace(price=random.choice([10, 20, 30])) for order in book])
    assert used.clear(book) == clear(grid, book)
