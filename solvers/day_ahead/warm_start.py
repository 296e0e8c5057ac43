"""A basis that is optimal, or nearly so, for a long day on a large grid.

Stores and ramps tie the periods together, and every pivot then costs as much as the whole day. So
each period is first solved alone, and the whole day then only with the lines that come near their
limit. The basis depends on nothing but the day itself.
"""

from contextlib import suppress

import numpy as np

from solvers import highs
from solvers.blocks import blocks, part_of
from solvers.day_ahead.arrays import Model
from solvers.programme import TOLERANCE, Flags, Floats, Region, SolverError

_FROM_ANGLES = 5000  # below this, it saves nothing
_NEAR = 0.5  # of a line's limit


def warm_start(model: Model) -> Flags:
    if model.angle.size >= _FROM_ANGLES:
        with suppress(SolverError):  # a period may need its stores
            return _with_full_lines(model, *_period_by_period(model))
    return model.start


def _period_by_period(model: Model) -> tuple[Flags, Floats]:
    """A basis and its point, with the stores idle and without the rows that join periods."""
    built, start = model.built, model.start.copy()
    (matrix, lower, upper), n = built.region, built.region.matrix.width
    lower, upper = lower.copy(), upper.copy()
    joining = n + np.setdiff1d(np.arange(matrix.height), np.append(model.balance, model.limit))
    lower[joining], upper[joining] = -np.inf, np.inf
    is_idle = np.flatnonzero(built.spread((model.steps[:, model.stores], 1.0)))
    lower[is_idle] = upper[is_idle] = built.spread((model.steps[0, model.stores], model.draws))[
        is_idle
    ]
    point = lower[:n].copy()
    for part, columns, rows in blocks(
        Region(matrix, lower, upper), built.spread((model.angle, 1.0)) > 0
    ):
        if not len(rows):  # the stores' levels, which nothing holds now
            continue
        places = np.append(columns, n + rows)
        found = highs.solve_large(part, built.cost[columns], start[places])
        start[places], point[columns] = found.basic(), found.value[: len(columns)]
    return start, point


def _with_full_lines(model: Model, start: Flags, point: Floats) -> Flags:
    region, limits = model.built.region, model.limit[model.limit >= 0]
    places, kept = region.matrix.width + limits, np.ones(len(start), bool)
    middle, reach = ((region.upper[places] + sign * region.lower[places]) / 2 for sign in (1, -1))
    kept[places], is_first = ~start[places], True
    shed = np.flatnonzero(model.built.spread((model.shed, 1.0)))
    kept[shed] = start[shed] | (point[shed] > 0)  # what no period sheds alone, the day seldom does
    while True:
        flows = np.abs(region.matrix.times(point)[limits] - middle)
        if not (is_first or (flows > reach + TOLERANCE)[~kept[places]].any()):
            return start
        kept[places] |= flows >= _NEAR * reach
        part, columns = part_of(region, kept), kept[: len(point)]
        found = highs.solve_large(part, model.built.cost[columns], start[kept], is_first)
        start[kept], point[columns], is_first = found.basic(), found.value[: columns.sum()], False
