"""A guess at which bounds bind in a large quadratic programme, by PIQP's interior-point method.

PIQP picks its code by the processor, so its last digits differ between machines. None of its
numbers may therefore leave this module.
"""

import numpy as np

from solvers.programme import Flags, Floats, Region, SolverError


def binding_bounds(region: Region, cost: Floats, curvature: Floats) -> tuple[Flags, Flags]:
    """The columns and rows that seem to lie at their lower bound, and those at their upper."""
    fixed = region.lower == region.upper
    value, up, down = _nearly_optimal(region, cost, curvature)
    at_lower, at_upper = up > value - region.lower, down > region.upper - value
    return fixed | (at_lower & (up > down)), fixed | (at_upper & (down > up))


def _nearly_optimal(
    region: Region, cost: Floats, curvature: Floats
) -> tuple[Floats, Floats, Floats]:
    """Values, and how hard each lower bound pushes up and each upper bound pushes down."""
    import piqp  # these are slow to import, and small markets do without them
    from scipy import sparse

    matrix, lower, upper = region
    n, fixed = matrix.width, lower == upper
    columns, x = np.flatnonzero(~fixed[:n]), np.where(fixed[:n], lower[:n], 0.0)
    whole = sparse.csc_matrix((matrix.value, matrix.row, matrix.starts), (matrix.height, n))
    free, given = whole[:, columns].tocsr(), matrix.times(x)
    low, high, is_used = lower[n:] - given, upper[n:] - given, np.diff(free.indptr) > 0
    equal = np.flatnonzero(is_used & fixed[n:])
    ranged = np.flatnonzero(is_used & ~fixed[n:] & (np.isfinite(low) | np.isfinite(high)))

    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = 1e-8
    settings.eps_rel = settings.eps_duality_gap_rel = 1e-12
    settings.max_iter = 60
    solver.setup(
        *(sparse.diags(curvature[columns], format="csc"), cost[columns]),
        *(free[equal].tocsc(), low[equal]),
        *(free[ranged].tocsc(), low[ranged], high[ranged]),
        *(lower[columns], upper[columns]),
    )
    # Short of its accuracy, its point may still show the right bounds.
    if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
        raise SolverError("the interior-point method found no optimum")
    found, (up, down) = solver.result, np.zeros((2, len(lower)))
    x[columns] = found.x
    up[columns], up[n + ranged] = found.z_bl, found.z_l
    down[columns], down[n + ranged] = found.z_bu, found.z_u
    return np.concatenate([x, matrix.times(x)]), up, down
