"""The rules that choose among equally good dispatches and prices, so that the solver never does.

Both choices work alike: minimise one objective, keep only its optima, and go on to the next.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from solvers import highs, quadratic
from solvers.programme import (
    TOLERANCE,
    Flags,
    Floats,
    Indices,
    Objective,
    Optimum,
    Region,
    UnboundedError,
    binding,
)

PriceRule = Literal["highest", "lowest", "midpoint"]


def minimise(
    region: Region, objective: Objective, by_chords: bool = False, start: Flags | None = None
) -> Optimum:
    """Return some optimum. `by_chords` is far quicker where thousands of columns are curved."""
    cost, curvature = objective
    if curvature is not None:
        n = region.matrix.width
        curvature = np.where(region.lower[:n] < region.upper[:n], curvature, 0.0)
        if curvature.any():
            solve = quadratic.solve_by_chords if by_chords else quadratic.solve
            return solve(region, cost, curvature)
    return highs.solve(region, Objective(cost), start)


def break_ties(
    region: Region,
    objective: Objective,
    optimum: Optimum,
    tie_breakers: Iterable[Objective],
    by_chords: bool = False,
) -> Floats:
    """Among all optima of `objective`, return the best by each tie-breaker in turn."""
    for tie_breaker in tie_breakers:
        region = _optima(region, objective, optimum)
        if _is_basis(region.lower < region.upper, optimum):
            break
        objective, optimum = tie_breaker, minimise(region, tie_breaker, by_chords)
    return optimum.value


def choose_prices(
    region: Region,
    optimum: Optimum,
    rows: Indices,
    rule: PriceRule,
    cap: Floats | float,
    floor: Floats | float,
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
    if rule == "highest":
        return _extreme_prices(moves, rows, prices, 1, cap)
    lowest = _extreme_prices(moves, rows, prices, -1, floor)
    if rule == "lowest":
        return lowest
    return (lowest + _extreme_prices(moves, rows, prices, 1, cap)) / 2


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
    moves: Region, rows: Indices, prices: Floats, sign: int, limit: Floats | float
) -> Floats:
    """The prices of the greatest sum (times `sign`), and of those the least squares."""
    bounded = np.ones(len(rows), dtype=bool)
    while True:
        total = Objective(moves.matrix.spread(rows, -1.0 * sign * bounded))
        try:
            optimum = minimise(moves, total)
            break
        except UnboundedError:
            endless = bounded & (sign * _steepest_ray(moves, rows, total) > TOLERANCE)
            if not endless.any():
                raise
            bounded &= ~endless

    tied = _optima(moves, total, optimum)
    if not _is_basis(tied.lower < tied.upper, optimum):
        # No price of a smaller sum of squares can exceed the root of this sum.
        size = np.sqrt(np.square(prices + optimum.value[rows]).sum()) + 1
        squares = Objective(moves.matrix.spread(rows, prices), moves.matrix.spread(rows, 1.0))
        optimum = minimise(_boxed(tied, rows, -size - prices, size - prices), squares)
    chosen = prices + optimum.value[rows]
    if bounded.all():
        return chosen

    # Let the endless prices go as far as the limit. Setting each to it regardless could give
    # prices that are not valid together, and a grid that pays out more than it takes in.
    reach = np.where(bounded, np.inf, np.maximum(sign * chosen, sign * limit) - sign * prices)
    low, high = (-np.inf, reach) if sign > 0 else (-reach, np.inf)
    return _extreme_prices(_boxed(moves, rows, low, high), rows, prices, sign, limit)


def _steepest_ray(moves: Region, rows: Indices, total: Objective) -> Floats:
    """Of the directions in which prices can move for ever, the one nearest to `total`'s."""
    rays = Region(
        moves.matrix,
        np.where(np.isinf(moves.lower), -np.inf, 0.0),
        np.where(np.isinf(moves.upper), np.inf, 0.0),
    )
    size = np.sqrt(len(rows)) + 1
    nearest = Objective(total.cost, moves.matrix.spread(rows, 1.0))
    return minimise(_boxed(rays, rows, -size, size), nearest).value[rows]


def _boxed(region: Region, columns: Indices, low: Floats | float, high: Floats | float) -> Region:
    lower, upper = region.lower.copy(), region.upper.copy()
    lower[columns] = np.maximum(lower[columns], low)
    upper[columns] = np.minimum(upper[columns], high)
    return Region(region.matrix, lower, upper)
