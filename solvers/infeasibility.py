"""Find which constraints make a programme infeasible, so that an error can name them."""

import numpy as np

from solvers import highs
from solvers.programme import Floats, Indices, Matrix, Objective, Region


def least_excess(region: Region, rows: Indices) -> Floats:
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
    value = highs.solve(Region(elastic, *bounds), Objective(cost)).value
    return value[n : n + len(rows)] + value[n + len(rows) : n + slacks]
