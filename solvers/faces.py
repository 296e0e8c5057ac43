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
from solvers.programme import (
    Flags,
    Floats,
    Indices,
    Matrix,
    Objective,
    Optimum,
    Region,
    SolverError,
)

_LEAST = 1e-10  # a smaller part of a direction is rounding
_MOST_MISS = 1e-6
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
    move = moves.times(steps[: len(free)])
    best: Floats = point + move
    if np.maximum(lower - best, best - upper).max() > _MOST_MISS:
        raise SolverError("a direction among the optima has left them")
    return best


def _directions(face: Region, basic: Flags, free: Indices, is_curved: Flags) -> Matrix:
    """How far each column moves with each free value, while all other nonbasic ones stay.

    If no curved column can move at all, nothing does.
    """
    matrix, n = face.matrix, face.matrix.width
    is_free, held = np.isin(np.arange(len(basic)), free), np.flatnonzero(~basic[n:])
    square, pushes = (
        part_of(face, np.append(own[:n], ~basic[n:])).matrix for own in (basic, is_free)
    )
    solve, slots = highs.linear_solver(square), np.searchsorted(held, free[pushes.width :] - n)
    columns = np.append(np.flatnonzero(basic[:n]), free[: pushes.width])

    def response(sizes: Floats) -> Floats:
        """Of the `columns`. The free columns come before the free rows."""
        right = -pushes.times(sizes)
        right[slots] += sizes[pushes.width :]
        move = np.append(solve(right), sizes[: pushes.width])
        return np.where(np.abs(move) > _LEAST, move, 0.0)

    # A mix of them all shows what can move. Its sizes differ, so that no two moves cancel.
    moves = response(np.random.default_rng(0).uniform(1, 2, len(free))) != 0
    entries: list[tuple[Any, Any, Any]] = [(free[:0], free[:0], np.zeros(0))]
    if is_curved[columns[moves]].any():
        # Directions in different parts never meet, so one solve finds one of each part.
        part = components(matrix, np.append(np.isin(np.arange(n), columns[moves]), ~basic[n:]))
        left = np.arange(len(free))
        while len(left):
            parts, first = np.unique(part[free[left]], return_index=True)
            move = response(np.bincount(left[first], minlength=len(free)).astype(float)) * moves
            moved, sizes = columns[move != 0], move[move != 0]
            owner = np.searchsorted(parts, part[moved]).clip(max=len(parts) - 1)
            is_own = parts[owner] == part[moved]
            entries.append((moved[is_own], left[first][owner[is_own]], sizes[is_own]))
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
