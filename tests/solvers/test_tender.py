from itertools import product

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pyomo.contrib.solver.solvers.highs import Highs

from solvers import tender

pairs = st.tuples(
    st.sampled_from([5.0, 10.0, 20.0, 27.0, 40.0]), st.sampled_from([0, 10, 20, 20.1, 40])
)
books = st.lists(st.lists(pairs, max_size=3).map(tuple), max_size=4)
demands = st.sampled_from([0, 5, 20, 39.5, 40, 60, 200])


def totals(bids, taken):
    won = [bid[k] for bid, k in zip(bids, taken, strict=True) if k is not None]
    return round(sum(q * price for q, price in won), 6), sum(q for q, _ in won)


@settings(max_examples=400)
@given(books, demands, st.randoms())
def test_it_is_the_cheapest_and_then_the_smallest_of_all_choices(bids, demand, random):
    every = [totals(bids, taken) for taken in product(*([None, *range(len(b))] for b in bids))]
    needed = min(demand, max(volume for _, volume in every))
    best = min(t for t in every if t[1] >= needed)
    precedence = random.sample(range(len(bids)), len(bids))
    assert totals(bids, tender.clear(bids, demand, precedence)) == best


@settings(max_examples=60)
@given(books, demands)
def test_it_costs_what_the_pyomo_statement_does(bids, demand):
    assume(any(bids))
    model = tender.statement(bids, tender.coverable(bids, demand))
    solved = Highs().solve(model, rel_gap=0)
    cost, _ = totals(bids, tender.clear(bids, demand, range(len(bids))))
    assert cost == pytest.approx(solved.incumbent_objective, abs=1e-4)


def test_precedence_decides_only_a_tie():
    same = ((20.0, 30.0),)
    assert tender.clear([same, same], 20, [1, 0]) == [None, 0]
    assert tender.clear([same, same], 20, [0, 1]) == [0, None]
    assert tender.clear([same, ((20.0, 29.999),)], 20, [0, 1]) == [None, 0]


def test_a_larger_pair_wins_where_it_is_cheaper_in_all():
    assert tender.clear([((20.0, 50.0),), ((30.0, 30.0),)], 20, [0, 1]) == [None, 0]


def test_huge_costs_do_not_overflow():
    assert tender.clear([((1e9, 1e6), (5.0, 9.0)), ((1e9, 9e5),)], 6, [0, 1]) == [None, 0]
