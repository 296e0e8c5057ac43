"""The methods for large grids give what the plain ones do, whatever the interior point guesses."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from solvers import interior, quadratic, ties
from solvers.grid import Grid, Line, Link
from solvers.nodal import NodalMarket, Order
from solvers.programme import InfeasibleError
from solvers.security import outage_factors
from tests.helpers import ROOT, output_of
from tests.solvers.books import lost_welfare, markets
from tests.solvers.test_nodal_properties import clarabel_dispatch


def cleared(grid, book, rule="highest", **options):
    try:
        return NodalMarket(grid, rule, 1000, -1000, **options).solve(book)
    except InfeasibleError:
        return None


def lattice(side, seed=0):
    """A square grid of buses, with sloped and flat offers and some lines that bind."""
    rng, nodes = np.random.default_rng(seed), side * side
    pairs = [(n, n + 1) for n in range(nodes) if (n + 1) % side]
    pairs += [(n, n + side) for n in range(nodes - side)]
    lines = tuple(Line(a, b, rng.uniform(0.01, 0.1), rng.choice([25.0, 60, 200])) for a, b in pairs)
    book = [Order(n, -1, rng.uniform(5, 20), 500) for n in range(nodes)]
    for node in rng.choice(nodes, nodes // 4).tolist():
        book.append(Order(node, 1, 100, rng.choice([10.0, 20, 30]), rng.choice([0, 0.05, 0.2])))
    return Grid(nodes, lines), book


@settings(max_examples=120)
@given(markets(), st.sampled_from(["highest", "lowest", "midpoint"]), st.booleans())
def test_the_large_methods_keep_the_rules_for_ties_and_prices(market, rule, has_links):
    grid, book = market
    if has_links and grid.nodes > 2:
        grid = replace(grid, links=(Link(0, 1, 30, 30), Link(1, 2, 30, 10), Link(2, 0, 30, 30)))
    assume(plain := cleared(grid, book, rule))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ties, "_LARGE", 0)
        large = cleared(grid, book, rule)
    for ours, theirs in zip(large, plain, strict=True):
        assert ours == pytest.approx(theirs, abs=1e-5)


def test_a_large_grid_needs_no_slower_method(monkeypatch):
    grid, book = lattice(23)
    slower = quadratic.solve

    def only_for_parts(region, *rest):
        assert len(region.lower) < ties._LARGE
        return slower(region, *rest)

    monkeypatch.setattr(quadratic, "solve", only_for_parts)
    found = cleared(grid, book)
    assert len(set(found.prices)) > 100
    if_free = cleared(
        Grid(grid.nodes, tuple(line._replace(limit=None) for line in grid.lines)), book
    )
    assert lost_welfare(book, found.accepted) > lost_welfare(book, if_free.accepted) + 1


@pytest.mark.long
def test_a_large_grid_has_the_welfare_that_clarabel_finds():
    grid, book = lattice(23)
    other = clarabel_dispatch(grid, book, [o.sign * o.price for o in book], [o.slope for o in book])
    assert lost_welfare(book, cleared(grid, book).accepted) == pytest.approx(
        other.obj_val, rel=1e-7
    )


def test_a_wrong_guess_changes_nothing(monkeypatch):
    grid, book = lattice(5)
    right = cleared(grid, book)
    monkeypatch.setattr(ties, "_LARGE", 0)
    monkeypatch.setattr(
        interior, "binding_bounds", lambda region, *_: (region.lower == region.upper,) * 2
    )
    assert cleared(grid, book).prices == pytest.approx(right.prices, abs=1e-6)


@pytest.mark.long
def test_every_build_of_the_interior_point_solver_gives_the_same_digits():
    """PIQP loads the code that suits the processor. Here it must take its plainest."""
    code = (
        "import sys; sys.modules.update(dict.fromkeys(sys.argv[1:]))\n"
        "from tests.solvers.test_large_grids import cleared, lattice\n"
        "print([hash(cleared(*lattice(23, seed))) for seed in range(3)])"
    )
    fast = "piqp.piqp_python_avx512", "piqp.piqp_python_avx2"
    assert len({output_of(sys.executable, "-c", code, *fast[:k], cwd=ROOT) for k in range(3)}) == 1


def test_a_lost_line_of_a_triangle_goes_wholly_round_the_other_way():
    lines = Line(0, 1, 0.1), Line(1, 2, 0.2), Line(0, 2, 0.3), Line(2, 3, 0.1)
    factors = outage_factors(Grid(4, lines))
    assert factors[:, 0] == pytest.approx([0, -1, 1, 0])
    assert not factors[:, 3].any()  # its loss would cut a node off


def test_two_parallel_lines_carry_only_what_one_of_them_could():
    grid = Grid(2, (Line(0, 1, 0.1, 100), Line(0, 1, 0.1, 60)))
    book = [Order(0, 1, 500, 10), Order(1, 1, 500, 40), Order(1, -1, 200, 90)]
    assert cleared(grid, book).accepted == (120, 80, 200)
    secure = NodalMarket(grid, "highest", 100, -100, is_secure=True).clear(book)
    assert secure == ((60, 140, 200), (10, 40), (30, 30))


@settings(max_examples=60)
@given(markets(firm=False))
def test_a_secure_dispatch_is_the_best_that_survives_each_outage(market):
    grid, book = market
    found, limits = cleared(grid, book, is_secure=True), []
    for lost in range(len(grid.lines)):
        left = Grid(grid.nodes, grid.lines[:lost] + grid.lines[lost + 1 :])
        if len(left.islands()) == 1:
            incidence = np.zeros((len(left.lines), grid.nodes))
            for row, line in zip(incidence, left.lines, strict=True):
                row[[line.start, line.end]] = 1, -1
            weighted = incidence / np.array([[line.reactance] for line in left.lines])
            injection = [[o.sign * (o.node == n) for o in book] for n in range(grid.nodes)]
            flows = weighted @ np.linalg.pinv(incidence.T @ weighted) @ injection
            for row, line in zip(flows, left.lines, strict=True):
                limits += [(row, line.limit), (-row, line.limit)] if line.limit else []
    costs, slopes = [o.sign * o.price for o in book], [o.sign * o.slope for o in book]
    best = clarabel_dispatch(grid, book, costs, slopes, limits).obj_val
    assert lost_welfare(book, found.accepted) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("slope", [0, 1])
def test_a_large_grid_that_cannot_carry_its_firm_load_is_infeasible(slope):
    grid, book = lattice(23)
    firm = [o._replace(slope=slope * o.slope) for o in book] + [Order(0, -1, 900, 500, minimum=900)]
    assert cleared(grid, firm) is None
    assert sum(NodalMarket(grid, "highest", 1000, -1000).overloads(firm).values()) > 300
