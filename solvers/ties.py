"""The rules that choose among equally good dispatches and prices, so that the solver never does.

Both choices work alike: minimise one objective, keep only its optima, and go on to the next.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

import numpy as np

from solvers import highs, quadratic
from solvers.faces import minimise_on_face
from solvers.infeasibility import check_feasible
from solvers.programme import (
    TOLERANCE,
    Flags,
    Floats,
    Indices,
    Objective,
    Optimum,
    Region,
    SolverError,
    UnboundedError,
    binding,
)

PriceRule = Literal["highest", "lowest", "midpoint"]
_LARGE = 2000  # columns and rows, which is about 400 buses


def minimise(
    region: Region, objective: Objective, by_chords: bool = False, start: Flags | None = None
) -> Optimum:
    """Return some optimum. `by_chords` is far quicker where thousands of columns are curved."""
    (cost, curvature), large = objective, if_large(start)
    if curvature is not None:
        n = region.matrix.width
        curvature = np.where(region.lower[:n] < region.upper[:n], curvature, 0.0)
        curvature = curvature if curvature.any() else None
    if large is not None:
        try:
            if curvature is None:
                return highs.solve_large(region, cost, large)
            return quadratic.solve_large(region, cost, curvature, large)
        except UnboundedError:
            raise
        except SolverError:  # the slower methods take over, if there is anything to find
            check_feasible(region, large)
            start = None
    if curvature is None:
        return highs.solve(region, Objective(cost), start)
    return (quadratic.solve_by_chords if by_chords else quadratic.solve)(region, cost, curvature)


def break_ties(
    region: Region,
    objective: Objective,
    optimum: Optimum,
    tie_breakers: Iterable[Objective],
    by_chords: bool = False,
    start: Flags | None = None,
) -> Floats:
    """Among all optima of `objective`, return the best by each tie-breaker in turn."""
    for tie_breaker in tie_breakers:
        region = _optima(region, objective, optimum)
        if _is_basis(region.lower < region.upper, optimum):
            break
        if (start := _next_start(start, optimum)) is None:
            optimum = minimise(region, tie_breaker, by_chords)
        else:
            optimum = _move_from(optimum, region, tie_breaker, start)
        objective = tie_breaker
    return optimum.value


def choose_prices(
    region: Region,
    optimum: Optimum,
    rows: Indices,
    rule: PriceRule,
    cap: Floats | float,
    floor: Floats | float,
    start: Flags | None = None,
) -> Floats:
    """Return the duals of `rows`, chosen by `rule` where several sets are valid."""
    at_lower, at_upper = binding(region, optimum)
    n = region.matrix.width
    prices = optimum.dual[n + rows]
    if optimum.basis is not None and not (at_lower | at_upper)[optimum.basis].any():
        return prices

    # How far each dual can move and keep its sign. Moves, unlike the duals themselves,
    # have a point that is feasible whatever the rounding: zero.
    least = np.where(at_upper, -np.inf, np.where(at_lower, -np.maximum(optimum.dual, 0), 0))
    most = np.where(at_lower, np.inf, np.where(at_upper, -np.minimum(optimum.dual, 0), 0))
    moves = Region(  # the rows' duals move by d, so the columns' move by -A'd
        region.matrix.transposed,
        np.concatenate([least[n:], -most[:n]]),
        np.concatenate([most[n:], -least[:n]]),
    )
    if (start := _next_start(start, optimum)) is not None:
        start = ~np.roll(start, -n)  # what is basic for the dispatch is not for the duals
    if rule == "highest":
        return _extreme_prices(moves, rows, prices, 1, cap, start)
    lowest = _extreme_prices(moves, rows, prices, -1, floor, start)
    if rule == "lowest":
        return lowest
    return (lowest + _extreme_prices(moves, rows, prices, 1, cap, start)) / 2


def if_large(start: Flags | None) -> Flags | None:
    """Only a grid's programme comes with a basis to start from, and a large one needs it."""
    return start if start is not None and len(start) >= _LARGE else None


def _from_basis(region: Region, objective: Objective, start: Flags) -> Optimum:
    return minimise(region, objective, start=if_large(start))


def _next_start(start: Flags | None, optimum: Optimum) -> Flags | None:
    """On a large grid, each tie-breaker starts where the one before has ended."""
    if if_large(start) is None or optimum.basis is None:
        return if_large(start)
    return optimum.basic()


def _move_from(known: Optimum, face: Region, objective: Objective, start: Flags) -> Optimum:
    """Thousands of held values agree only up to their rounding, but a move of zero is exact."""
    (cost, curvature), point = objective, known.value
    if curvature is not None and known.basis is not None:
        with suppress(SolverError):
            best = minimise_on_face(face, known, objective, _from_basis)
            return Optimum(best, 0 * best, known.basis)  # its curvature holds it there
    slope = cost if curvature is None else cost + curvature * point[: len(cost)]
    moves = Region(face.matrix, face.lower - point, face.upper - point)
    move = minimise(moves, Objective(slope, curvature), start=start)
    return move._replace(value=point + move.value)


def _optima(region: Region, objective: Objective, optimum: Optimum) -> Region:
    """All optima: those that keep each curved column, and each bound with a dual, as it is."""
    binds = np.logical_or(*binding(region, optimum))  # elsewhere a dual is only rounding
    held = (binds & (np.abs(optimum.dual) > TOLERANCE)) | (region.lower == region.upper)
    if objective.curvature is not None:
        held[: region.matrix.width] |= objective.curvature > 0
    return Region(
        region.matrix,
        np.where(held, optimum.value, np.minimum(region.lower, optimum.value)),
        np.where(held, optimum.value, np.maximum(region.upper, optimum.value)),
    )


def _is_basis(free: Flags, optimum: Optimum) -> bool:
    """Whether all that is free is basic, so that the constraints leave one point."""
    if optimum.basis is None:
        return False
    return bool(np.count_nonzero(free) == np.count_nonzero(free[optimum.basis]))


def _extreme_prices(
    moves: Region,
    rows: Indices,
    prices: Floats,
    sign: int,
    limit: Floats | float,
    start: Flags | None,
) -> Floats:
    """The prices of the greatest sum (times `sign`), and of those the least squares."""
    bounded = np.ones(len(rows), dtype=bool)
    while True:
        total = Objective(moves.matrix.spread(rows, -1.0 * sign * bounded))
        try:
            optimum = minimise(moves, total, start=start)
            break
        except UnboundedError:
            endless = bounded & (sign * _steepest_ray(moves, rows, total, start) > TOLERANCE)
            if not endless.any():
                raise
            bounded &= ~endless

    tied = _optima(moves, total, optimum)
    move = optimum.value
    if not _is_basis(tied.lower < tied.upper, optimum):
        # No price of a smaller sum of squares can exceed the root of this sum.
        size = np.sqrt(np.square(prices + move[rows]).sum()) + 1
        squares = Objective(moves.matrix.spread(rows, prices), moves.matrix.spread(rows, 1.0))
        tied = _boxed(tied, rows, -size - prices, size - prices)
        if start is None:
            move = minimise(tied, squares).value
        else:
            move = _move_from(optimum, tied, squares, start).value
    chosen = prices + move[rows]
    if bounded.all():
        return chosen

    # Let the endless prices go as far as the limit. Setting each to it regardless could give
    # prices that are not valid together, and a grid that pays out more than it takes in.
    reach = np.where(bounded, np.inf, np.maximum(sign * chosen, sign * limit) - sign * prices)
    low, high = (-np.inf, reach) if sign > 0 else (-reach, np.inf)
    return _extreme_prices(_boxed(moves, rows, low, high), rows, prices, sign, limit, start)


def _steepest_ray(moves: Region, rows: Indices, total: Objective, start: Flags | None) -> Floats:
    """Of the directions in which prices can move for ever, the one nearest to `total`'s."""
    rays = Region(
        moves.matrix,
        np.where(np.isinf(moves.lower), -np.inf, 0.0),
        np.where(np.isinf(moves.upper), np.inf, 0.0),
    )
    size = np.sqrt(len(rows)) + 1
    nearest = Objective(total.cost, moves.matrix.spread(rows, 1.0))
    return minimise(_boxed(rays, rows, -size, size), nearest, start=start).value[rows]


def _boxed(region: Region, columns: Indices, low: Floats | float, high: Floats | float) -> Region:
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[columns] = np.maximum(lower[columns], low)
    upper[columns] = np.minimum(upper[columns], high)
    return Region(region.matrix, lower, upper)
