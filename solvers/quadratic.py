"""Quadratic programmes, solved and then checked.

HiGHS's QP solver sometimes cycles, gives up, or calls an inexact point optimal. So its
answer counts only if it meets the optimality conditions. Otherwise the simplex method
takes over: chords of the objective show which bounds bind, and with those known the
conditions are linear and give the exact optimum.
"""

from contextlib import suppress

import numpy as np

from solvers import highs, interior
from solvers.blocks import blocks, part_of
from solvers.programme import (
    TOLERANCE,
    Flags,
    Floats,
    Matrix,
    Objective,
    Optimum,
    Region,
    SolverError,
    binding,
)

_CHORDS = 8  # across the window around each curved column
_REFINEMENTS, _PATIENCE = 60, 16
_SPLIT_FROM = 4000  # columns: the QP solver's time grows with their square


def solve(region: Region, cost: Floats, curvature: Floats) -> Optimum:
    """Return the optimum. Curved columns must have finite bounds."""
    n = region.matrix.width
    if n < _SPLIT_FROM or len(parts := blocks(region, curvature > 0)) <= 2:
        return _solve_whole(region, cost, curvature)
    x, y = region.lower[:n].copy(), np.zeros(region.matrix.height)
    for part, columns, rows in parts:
        if curvature[columns].any():
            value, dual, _ = _solve_whole(part, cost[columns], curvature[columns])
        else:
            value, dual, _ = highs.solve(part, Objective(cost[columns]))
        x[columns], y[rows] = value[: len(columns)], dual[len(columns) :]
    return _complete(region.matrix, cost, curvature, x, y)


def solve_large(region: Region, cost: Floats, curvature: Floats, start: Flags) -> Optimum:
    """For a large grid, where an interior point shows far sooner which bounds bind. It may fail."""
    n, fixed = region.matrix.width, region.lower == region.upper
    at_lower, at_upper = interior.binding_bounds(region, cost, curvature)
    # Rows that do not bind are left out at first. They matter only where optima tie.
    for rows in (at_lower | at_upper | ~start)[n:], np.ones(region.matrix.height, bool):
        kept, columns = np.append((start | ~fixed)[:n], rows), (start | ~fixed)[:n]
        part, guess = part_of(region, kept), (at_lower[kept], at_upper[kept], start[kept])
        found = _solve_conditions(part, cost[columns], curvature[columns], *guess)
        x, y, width = region.lower[:n].copy(), np.zeros(len(rows)), part.matrix.width
        x[columns], y[rows] = found.value[:width], found.dual[width:]
        if _is_optimal(region, optimum := _complete(region.matrix, cost, curvature, x, y)):
            return optimum
    raise SolverError("the interior point has shown the wrong bounds")


def _solve_whole(region: Region, cost: Floats, curvature: Floats) -> Optimum:
    with suppress(SolverError):
        found = highs.solve(region, Objective(cost, curvature))
        n = region.matrix.width
        optimum = _complete(region.matrix, cost, curvature, found.value[:n], found.dual[n:])
        if _is_optimal(region, optimum):
            return optimum
    return solve_by_chords(region, cost, curvature)


def solve_by_chords(region: Region, cost: Floats, curvature: Floats) -> Optimum:
    """Return the optimum, from linear programmes alone."""
    curved, fixed = np.flatnonzero(curvature), region.lower == region.upper
    low, high = region.lower[curved, None], region.upper[curved, None]
    centre, reach = (low + high) / 2, (high - low) / 2
    before = tried = None
    for refinement in range(_REFINEMENTS):
        window = np.clip(centre + reach * np.linspace(-1, 1, _CHORDS + 1), low, high)
        guess = _solve_chords(region, cost, curvature, np.hstack([low, window, high]))
        at_lower, at_upper = binding(region, guess)
        at_lower &= fixed | (guess.dual > 0)
        at_upper &= fixed | (guess.dual < 0)
        bounds = at_lower.tobytes() + at_upper.tobytes()
        # A wrong guess is slow to refute, so let it settle. Among tied optima it never may.
        if bounds != tried and (bounds == before or refinement >= _PATIENCE):
            tried = bounds
            with suppress(SolverError):
                return _solve_conditions(region, cost, curvature, at_lower, at_upper)
        before = bounds
        moved = guess.value[curved, None]
        if (np.abs(moved - centre) <= 0.9 * reach + TOLERANCE).all():
            reach = reach / 3
        centre = moved
    raise SolverError("the quadratic programme did not converge")


def _complete(matrix: Matrix, cost: Floats, curvature: Floats, x: Floats, y: Floats) -> Optimum:
    reduced = cost + curvature * x - matrix.transposed.times(y)
    return Optimum(np.concatenate([x, matrix.times(x)]), np.concatenate([reduced, y]))


def _is_optimal(region: Region, optimum: Optimum) -> bool:
    room_below, room_above = optimum.value - region.lower, region.upper - optimum.value
    strict = TOLERANCE / 10 + 1e-12 * region.matrix.norms  # rounding grows with the coefficients
    return bool(
        (np.minimum(room_below, room_above) >= -strict).all()
        and (np.minimum(optimum.dual, room_below) <= strict).all()
        and (np.minimum(-optimum.dual, room_above) <= strict).all()
    )


def _solve_chords(region: Region, cost: Floats, curvature: Floats, knots: Floats) -> Optimum:
    """Hold each curved column at its lower bound, and add a copy of it for each chord."""
    matrix, lower, upper = region
    n, curved = matrix.width, np.flatnonzero(curvature)
    widths = np.diff(knots)
    slopes = cost[curved, None] + curvature[curved, None] * (knots[:, :-1] + widths / 2)
    each = widths.shape[1]

    copied = curvature[matrix.column] > 0
    copies = n + each * np.searchsorted(curved, matrix.column[copied])[:, None] + np.arange(each)
    wider = Matrix.of(
        matrix.height,
        n + widths.size,
        np.concatenate([matrix.row, matrix.row[copied].repeat(each)]),
        np.concatenate([matrix.column, copies.ravel()]),
        np.concatenate([matrix.value, matrix.value[copied].repeat(each)]),
    )
    held = upper.copy()
    held[curved] = lower[curved]
    found = highs.solve(
        Region(
            wider, np.insert(lower, n, np.zeros(widths.size)), np.insert(held, n, widths.ravel())
        ),
        Objective(np.concatenate([cost, slopes.ravel()])),
    )
    x = found.value[:n].copy()
    x[curved] += found.value[n : wider.width].reshape(widths.shape).sum(axis=1)
    return _complete(matrix, cost, curvature, x, found.dual[wider.width :])


def _solve_conditions(
    region: Region,
    cost: Floats,
    curvature: Floats,
    at_lower: Flags,
    at_upper: Flags,
    start: Flags | None = None,
) -> Optimum:
    """Solve the Karush-Kuhn-Tucker conditions, given which bounds bind.

    A large programme needs one of its bases to `start` from.
    """
    matrix, lower, upper = region
    n, m = matrix.width, matrix.height
    value_bounds = np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
    dual_bounds = np.where(at_upper, -np.inf, 0.0), np.where(at_lower, np.inf, 0.0)

    # Columns: x, then the rows' duals y. Rows: A x, then the reduced costs less `cost`.
    curved = np.flatnonzero(curvature)
    conditions = Matrix.of(
        m + n,
        n + m,
        np.concatenate([matrix.row, m + curved, m + matrix.column]),
        np.concatenate([matrix.column, curved, n + matrix.row]),
        np.concatenate([matrix.value, curvature[curved], -matrix.value]),
    )
    low, high = (
        np.concatenate([value[:n], dual[n:], value[n:], dual[:n] - cost])
        for value, dual in zip(value_bounds, dual_bounds, strict=True)
    )
    nothing = Objective(np.zeros(n + m))
    if start is not None:  # with its complement for the duals, a basis stays a basis
        start = np.concatenate([start[:n], ~start[n:], start[n:], ~start[:n]])
        point = highs.solve_large(Region(conditions, low, high), nothing.cost, start).value
        return _complete(matrix, cost, curvature, point[:n], point[n : n + m])
    point = highs.solve(Region(conditions, low, high), nothing).value[: n + m]
    # On large grids, HiGHS's point can miss the rows by more than it reports. Solve for the rest.
    reached = np.concatenate([point, conditions.times(point)])
    if np.maximum(low - reached, reached - high)[: n + m + m].max() > 10 * TOLERANCE:
        rest = Region(conditions, low - reached, high - reached)
        point = point + highs.solve(rest, nothing).value[: n + m]
    return _complete(matrix, cost, curvature, point[:n], point[n:])
