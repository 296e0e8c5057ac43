"""The merit order, held to the Pyomo statement of a market with one node."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import uniform
from solvers.grid import Grid
from solvers.nodal import NodalMarket
from solvers.programme import InfeasibleError
from tests.solvers.books import markets

CAP = 5000


@pytest.mark.long
@settings(max_examples=500)
@given(markets(), st.sampled_from(["highest", "lowest", "midpoint"]))
def test_it_gives_the_dispatch_and_the_price_of_the_pyomo_statement(market, rule):
    book = [order._replace(node=0) for order in market[1]]
    signs, steps = [order.sign for order in book], [order[2:] for order in book]
    try:
        expected = NodalMarket(Grid(1), rule, CAP, -CAP).solve(book)
    except InfeasibleError:
        with pytest.raises(InfeasibleError):
            uniform.clear(signs, steps)
        return
    crossing = uniform.clear(signs, steps)
    assert crossing.accepted == pytest.approx(expected.accepted, abs=1e-6)
    assert crossing.price(rule, -CAP, CAP) == pytest.approx(expected.prices[0], abs=1e-6)


def test_a_nearly_flat_offer_still_balances():
    steps = [(1e4, 50, 1e-10, 0), (1e4, 50, 3e-10, 0), (4000, 99, 0, 0)]
    accepted = uniform.clear([1, 1, -1], steps).accepted
    assert accepted == pytest.approx([3000, 1000, 4000], abs=1e-3)
    assert accepted[0] + accepted[1] == pytest.approx(4000, abs=1e-9)


def test_prices_that_differ_only_by_rounding_are_tied():
    steps = [(100, 0.1 + 0.2, 0, 0), (100, 0.3, 0, 0), (50, 9, 0, 0)]
    assert uniform.clear([1, 1, -1], steps).accepted == [25, 25, 50]
