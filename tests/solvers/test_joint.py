import numpy as np
import pytest
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.joint_books import CAPS, PAPER, cost, faults, generated
from solvers import joint, joint_direct
from solvers.joint_types import Needs, Offer

EXTERNAL = Offer(1e5, 30, 0, 1e4, 10, last_resort=True)
both_ways = pytest.mark.parametrize("direct", [True, False])


@both_ways
@pytest.mark.parametrize(
    ("rule", "duals"), [("highest", [19.8928, 4]), ("lowest", [19.30384, 3.41104])]
)
def test_the_papers_units_at_their_true_intercepts(direct, rule, duals):
    book = [Offer(*unit, reserve_price=k + 1) for k, unit in enumerate(PAPER)]
    clearing = joint.clear(book, Needs(3000, 300), rule, CAPS, direct)
    assert clearing == ([930, 1350, 720, 0], [70, 150, 80, 0], duals)


@both_ways
def test_equal_reserve_offers_share_pro_rata_and_the_last_resort_gets_none(direct):
    book = [Offer(500, 10, 0.01, 100, 10), Offer(500, 10, 0.01, 300, 10), EXTERNAL]
    assert joint.clear(book, Needs(200, 200), "highest", CAPS, direct).reserve == [50, 150, 0]


def test_the_last_resort_loses_a_tie_in_energy():
    book = [EXTERNAL, Offer(100, 30, 0, 0, 0)]
    assert joint.clear(book, Needs(150, 0), "highest", CAPS).energy == [50, 100]


@pytest.mark.parametrize("rule", ["highest", "lowest"])
def test_in_a_shortage_load_comes_before_reserve_which_is_priced_at_its_cap(rule):
    clearing = joint.clear([Offer(100, 29, 0, 50, 0.5)], Needs(90, 30), rule, CAPS)
    assert (clearing.energy, clearing.reserve, clearing.duals[1]) == ([90], [10], 10)
    assert joint.clear([], Needs(90, 30), rule, CAPS) == ([], [], [30, 10])


@pytest.mark.long
def test_generated_books_are_optimal_and_both_methods_agree():
    direct = 0
    for seed in [*range(1000), 26_912]:  # the last one leaves the dual simplex method undecided
        book, needs, rule = generated(seed)
        covered = joint.coverable(book, needs)
        clearing = joint.clear(book, covered, rule, CAPS)
        assert faults(book, covered, clearing) == pytest.approx((0, 0), abs=1e-4), seed
        general = joint.clear(book, covered, rule, CAPS, direct=False)
        assert np.concatenate(clearing) == pytest.approx(np.concatenate(general), abs=1e-4), seed
        direct += bool(book and joint_direct.clear(book, covered, rule))
    assert 300 < direct < 700


def test_generated_books_agree_with_the_pyomo_statement():
    options = {"qp_regularization_value": 0, "qp_iteration_limit": 1000}
    compared = 0
    for seed in range(150):
        book, needs, rule = generated(seed)
        if not book:
            continue
        solved = Highs().solve(
            joint.statement(book, joint.coverable(book, needs)),
            solver_options=options,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        if solved.solution_status.name == "optimal":  # HiGHS's QP solver gives up on a few
            energy, reserve, _ = joint.clear(book, needs, rule, CAPS)
            ours = sum(map(cost, book, energy, reserve))
            assert ours == pytest.approx(solved.incumbent_objective, abs=1e-3), seed
            compared += 1
    assert compared > 120
