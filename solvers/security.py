"""N-1 security: every line keeps to its limit, also after the loss of any one other line.

Few of those pairs of lines ever bind. So a clearing starts with none, and adds those that its flows
run into. It starts anew each time, so that no result depends on an earlier one.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from solvers import highs
from solvers.grid import Grid, Line
from solvers.programme import TOLERANCE, Floats, Indices, Matrix, Region

_LEAST = 1e-7  # a smaller share of a lost line's flow is rounding


@lru_cache(maxsize=2)
def outage_factors(grid: Grid) -> Floats:
    """For each line, the share that it takes over of each lost line's flow.

    A line whose loss would split the grid is left out, since no dispatch can make up for it.
    """
    start, end, reactance, _ = grid.line_arrays()
    nodes = np.arange(grid.nodes)
    # A tie to the ground fixes each island's angles, and carries nothing.
    grounded = np.array([island[0] for island in grid.islands()])
    rows, columns = [start, end, start, end, grounded], [start, end, end, start, grounded]
    values = [*(sign / reactance for sign in (1, 1, -1, -1)), np.ones(len(grounded))]
    matrix = Matrix.summed(grid.nodes, grid.nodes, *map(np.concatenate, (rows, columns, values)))
    transfers = (1.0 * (nodes == line.start) - (nodes == line.end) for line in grid.lines)
    factors = np.zeros((len(start), len(start)))
    for lost, angle in enumerate(map(highs.linear_solver(matrix), transfers)):
        shares = (angle[start] - angle[end]) / reactance
        if abs(elsewhere := 1 - shares[lost]) > _LEAST:
            shares[lost] = 0.0
            factors[:, lost] = np.where(np.abs(shares) > _LEAST, shares / elsewhere, 0.0)
    return factors


class Security:
    """The contingencies of one clearing.

    `angles` has the column of each node in each period, or -1 for an angle that is 0.
    """

    def __init__(self, grids: tuple[Grid, ...], angles: Indices) -> None:
        lines = tuple(Line(*line[:3]) for line in grids[0].lines)  # whatever their limits
        self._factors = outage_factors(Grid(grids[0].nodes, lines))
        self._start, self._end, self._reactance, self._shift = grids[0].line_arrays()
        self._limits = [grid.limits()[1][: len(lines)] for grid in grids]
        self._angles = angles
        self._added: list[tuple[int, int, int]] = []  # a period, a line, and the one that is lost

    def threats(self, value: Floats, with_tight: bool = False) -> bool:
        """Add each line's worst outage if that overloads it, and say whether any was added.

        One that fills a line exactly changes no dispatch, but it can widen the valid prices.
        """
        found, tight, known = [], [], set(self._added)
        angles = np.where(self._angles < 0, 0.0, value[self._angles])
        for t, (limit, angle) in enumerate(zip(self._limits, angles.T, strict=True)):
            flow = (angle[self._start] - angle[self._end] - self._shift) / self._reactance
            moved = self._factors * flow
            over = np.where(np.abs(moved) > TOLERANCE, np.abs(flow[:, None] + moved), 0.0)
            over -= limit[:, None]
            overloaded = np.flatnonzero((over > TOLERANCE).any(axis=1)).tolist()
            found += [(t, line, int(over[line].argmax())) for line in overloaded]
            if with_tight:
                pairs = np.argwhere((over > -TOLERANCE) & (np.abs(moved) > TOLERANCE))
                tight += [(t, line, lost) for line, lost in pairs.tolist()]
        new = [own for own in found if own not in known] or [o for o in tight if o not in known]
        self._added += new
        return bool(new)

    def around(self, region: Region) -> Region:
        """The region, with a row for each contingency that has been added."""
        if not self._added:
            return region
        (t, line, lost), (matrix, lower, upper) = np.array(self._added).T, region
        both = np.array([line, lost])
        weights = np.array([np.ones(len(t)), self._factors[line, lost]]) / self._reactance[both]
        shift = (weights * self._shift[both]).sum(axis=0)
        column = self._angles[np.array([self._start[both], self._end[both]]), t]
        row = np.broadcast_to(matrix.height + np.arange(len(t)), column.shape)
        new = (own[column >= 0] for own in (row, column, np.array([weights, -weights])))
        old: tuple[Any, ...] = matrix.row, matrix.column, matrix.value
        entries = (np.append(*pair) for pair in zip(old, new, strict=True))
        limit = np.array(self._limits)[t, line]
        return Region(
            Matrix.summed(matrix.height + len(t), matrix.width, *entries),
            np.append(lower, shift - limit),
            np.append(upper, shift + limit),
        )
