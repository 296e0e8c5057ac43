"""Find which constraints make a programme infeasible, so that an error can name them."""

import numpy as np

from solvers import highs
from solvers.programme import Flags, Floats, Indices, InfeasibleError, Matrix, Objective, Region

_SLACK = 1e-6


def least_excess(region: Region, rows: Indices, start: Flags | None = None) -> Floats:
    """By how much each of `rows` must give way, in the least total that leaves a feasible point."""
    matrix, lower, upper = region
    n, slacks = matrix.width, 2 * len(rows)
    elastic = Matrix.of(
        matrix.height,
        n + slacks,
        np.concatenate([matrix.row, rows, rows]),
        np.concatenate([matrix.column, n + np.arange(slacks, dtype=np.int32)]),
        np.concatenate([matrix.value, np.repeat([1.0, -1.0], len(rows))]),
    )
    bounds = np.insert(lower, n, np.zeros(slacks)), np.insert(upper, n, np.full(slacks, np.inf))
    cost = np.concatenate([np.zeros(n), np.ones(slacks)])
    basis = None if start is None else np.insert(start, n, np.zeros(slacks, bool))
    value = highs.solve(Region(elastic, *bounds), Objective(cost), basis).value
    return value[n : n + len(rows)] + value[n + len(rows) : n + slacks]


def check_feasible(region: Region, start: Flags) -> None:
    """On a large grid, HiGHS often fails where it should say that no point is feasible.

    With every row elastic, it has an optimum to find, and that tells.
    """
    rows = np.arange(region.matrix.height, dtype=np.int32)
    if least_excess(region, rows, start).max(initial=0) > _SLACK:
        raise InfeasibleError
