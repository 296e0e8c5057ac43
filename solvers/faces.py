"""A quadratic tie-breaker among the optima of a large linear programme.

Those optima differ in few directions, and thousands of equations hold the rest in place. Many of
the equations repeat each other, which upsets every solver. In terms of the directions, the same
problem is small and sound, and mostly falls into parts.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from solvers import highs
from solvers.algebra import sparse_product
from solvers.blocks import blocks, components, part_of
from solvers.programme import Flags, Floats, Indices, Matrix, Objective, Optimum, Region

_LEAST = 1e-10  # a smaller part of a direction is rounding
Minimise = Callable[[Region, Objective, Flags], Optimum]


def minimise_on_face(face: Region, known: Optimum, objective: Objective, by: Minimise) -> Floats:
    """The best point. `known` lies in the face and has a basis. Only curved columns have a cost."""
    (cost, curvature), (matrix, lower, upper), point = objective, face, known.value
    assert curvature is not None
    basic, n = known.basic(), matrix.width
    bend, slope = (
        np.append(own, np.zeros(matrix.height)) for own in (curvature, cost + curvature * point[:n])
    )
    free = np.flatnonzero((lower < upper) & ~basic).astype(np.int32)
    directions = _directions(face, basic, free, (bend > 0) & (lower < upper))
    moves = _with_rows(matrix, directions)

    # A row for each basic value that moves. A curved one also gets a column, which its row defines.
    counts = (basic & (np.isfinite(lower) | np.isfinite(upper) | (bend > 0)))[moves.row]
    moved, row = np.unique(moves.row[counts], return_inverse=True)
    is_curved = ((bend > 0) & (lower < upper))[moved]
    columns, defined = np.append(free, moved[is_curved]), np.flatnonzero(is_curved)
    smaller = Matrix.of(
        len(moved),
        len(columns),
        np.append(row, defined),
        np.append(moves.column[counts], np.arange(len(free), len(columns))),
        np.append(moves.value[counts], -np.ones(len(defined))),
    )
    bounds = (np.append(own[columns], own[moved]) for own in (lower - point, upper - point))
    is_zero = np.append(columns < 0, is_curved)
    region = Region(smaller, *(np.where(is_zero, 0.0, own) for own in bounds))
    start, steps = np.append(basic[columns], ~is_curved), np.zeros(len(columns))

    for part, own, rows in blocks(region, bend[columns] > 0):
        if bend[columns[own]].any():
            wanted = Objective(slope[columns[own]], bend[columns[own]])
            steps[own] = by(part, wanted, start[np.append(own, len(columns) + rows)]).value[
                : len(own)
            ]
    return point + moves.times(steps[: len(free)])


def _directions(face: Region, basic: Flags, free: Indices, is_curved: Flags) -> Matrix:
    """How far each column moves with each free value, while all other nonbasic ones stay.

    If no curved column can move at all, nothing does.
    """
    matrix, n = face.matrix, face.matrix.width
    square, basics = (
        part_of(face, np.append(basic[:n], ~basic[n:])).matrix,
        np.flatnonzero(basic[:n]),
    )
    solve = highs.linear_solver(square)

    def response(chosen: Indices, sizes: Floats | float = 1.0) -> Floats:
        move = np.zeros(len(basic))
        move[chosen] = sizes
        move[basics] = solve((move[n:] - matrix.times(move[:n]))[~basic[n:]])
        return np.where(np.abs(move[:n]) > _LEAST, move[:n], 0.0)

    # A mix of them all shows what can move. Its sizes differ, so that no two moves cancel.
    can_move = response(free, np.sqrt(2 + np.arange(len(free)) * 0.618 % 1)) != 0
    entries: list[tuple[Any, Any, Any]] = [(free[:0], free[:0], np.zeros(0))]
    if is_curved[:n][can_move].any():
        # Directions in different parts never meet, so one solve finds one of each part.
        part = components(matrix, np.append(can_move, ~basic[n:]))
        left = np.arange(len(free))
        while len(left):
            parts, first = np.unique(part[free[left]], return_index=True)
            move = response(free[left[first]]) * can_move
            moved = np.flatnonzero((move != 0) & np.isin(part[:n], parts))
            entries.append((moved, left[first][np.searchsorted(parts, part[moved])], move[moved]))
            left = np.delete(left, first)
    return Matrix.of(n, len(free), *map(np.concatenate, zip(*entries, strict=True)))


def _with_rows(matrix: Matrix, directions: Matrix) -> Matrix:
    """Below the columns' moves, those of the rows."""
    rows = sparse_product(matrix, directions)
    kept = np.abs(rows.value) > _LEAST + 1e-13 * matrix.norms[matrix.width + rows.row]
    return Matrix.of(
        matrix.width + matrix.height,
        directions.width,
        np.append(directions.row, matrix.width + rows.row[kept]),
        np.append(directions.column, rows.column[kept]),
        np.append(directions.value, rows.value[kept]),
    )
