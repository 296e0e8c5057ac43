import numpy as np
import pytest

from solvers import highs, quadratic
from solvers.programme import Matrix, Region


def test_a_point_that_misses_its_rows_is_refined(monkeypatch):
    """As HiGHS's can on thousands of buses. The least x² + y² with x + y = 10 is at 5 and 5."""
    sound, errors = highs.solve, [3e-5]

    def inexact(region, objective):
        found = sound(region, objective)
        if errors and not objective.cost.any():  # the optimality conditions
            found.value[0] += errors.pop()
        return found

    monkeypatch.setattr(highs, "solve", inexact)
    matrix = Matrix.of(1, 2, np.array([0, 0]), np.array([0, 1]), np.ones(2))
    region = Region(matrix, np.array([0.0, 0, 10]), np.array([9.0, 9, 10]))
    found = quadratic.solve_by_chords(region, np.zeros(2), np.ones(2))
    assert (errors, list(found.value)) == ([], pytest.approx([5, 5, 10], abs=1e-9))
