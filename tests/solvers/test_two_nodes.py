import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import two_nodes
from solvers.nodal import NodalMarket
from solvers.programme import InfeasibleError
from tests.solvers.books import markets


def outcome(clear, book):
    try:
        return [figure for part in clear(book) for figure in part]
    except InfeasibleError:
        return []


@pytest.mark.long
@settings(max_examples=600)
@given(markets(most_nodes=2), st.sampled_from(["highest", "lowest", "midpoint"]))
def test_the_merit_orders_give_what_highs_does_on_the_statement(market, rule):
    grid, book = market
    assert two_nodes.fits(grid)
    both = NodalMarket(grid, rule, 100, -100)
    assert outcome(both.clear, book) == pytest.approx(outcome(both.solve, book), abs=1e-6)
