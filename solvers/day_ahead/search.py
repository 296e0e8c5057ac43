"""Finds a commitment, and a bound on the best one, by dynamic programming over the hours.

Where only start costs tie the hours together, branch and bound multiplies 24 separate problems.
Here an hour's cost is a convex function of how many units of each group run. Tangent planes bound
it from below, and the cheapest path through those bounds is a bound on the day. Each round adds the
planes at that path, until its true cost is within the gap (Benders' method).

Each group's counts are searched within a window, whose edges stand for all counts beyond them. That
keeps the bound valid, and the window widens where the path leans on such an edge.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.algebra import dot
from solvers.programme import Floats

Counts = NDArray[np.int64]

_MOST_STATES = 100_000
_MOST_ROUNDS = 200
_SHARED_WITH = 5  # hours with the nearest data, for which a plane is worth evaluating


class Plane(NamedTuple):
    """An hour costs at least `constant` + `per_unit` · counts + `per_datum` · its data."""

    constant: float
    per_unit: Floats
    per_datum: Floats


class Hours(NamedTuple):
    """`tangent` gives the plane that touches the cost at some counts and one hour's data."""

    tangent: Callable[[Floats, Floats], Plane]
    data: Floats  # a row for each hour
    sizes: Counts  # of the groups
    start_costs: Floats
    was_on: Counts


def search(hours: Hours, guess: Floats, gap: float) -> tuple[Counts, float] | None:
    """Counts by hour and group, and a cost that none can beat. `None` if it is too large a task."""
    low, high = np.floor(guess.min(0) + 1e-6).astype(int), np.ceil(guess.max(0) - 1e-6).astype(int)
    if math.prod((high - low + 1).tolist()) > _MOST_STATES:
        return None
    distance = np.abs(hours.data[:, None] - hours.data).sum(axis=2)
    near = np.argsort(distance, axis=1, kind="stable")[:, :_SHARED_WITH]
    planes = [(t, hours.tangent(counts, hours.data[t])) for t, counts in enumerate(guess)]
    exact: dict[tuple[int, bytes], Plane] = {}
    best, best_cost, added = guess.round().astype(int), math.inf, 0
    bounds = np.zeros(0)
    for _ in range(_MOST_ROUNDS):
        if not added:
            bounds = np.full((len(guess), *(high - low + 1)), -np.inf)
        for t, plane in planes[added:]:
            surface = _surface(plane.per_unit, low, high, hours.sizes)
            levels = plane.constant + dot(hours.data, plane.per_datum)
            for hour in {t, *near[t].tolist()}:
                np.maximum(bounds[hour], surface + levels[hour], out=bounds[hour])
        added = len(planes)
        path, bound = _cheapest_path(
            bounds, hours.start_costs, np.clip(hours.was_on, low, high) - low
        )
        path += low

        starts = np.maximum(np.diff(path, axis=0, prepend=[hours.was_on]), 0).sum(0)
        cost = float(dot(starts, hours.start_costs))
        down, up = np.zeros((2, len(low)), bool)
        for t, counts in enumerate(path):
            if (key := (t, counts.tobytes())) not in exact:
                exact[key] = hours.tangent(counts.astype(float), hours.data[t])
                planes.append((t, exact[key]))
            constant, per_unit, per_datum = exact[key]
            cost += constant + dot(per_unit, counts) + dot(per_datum, hours.data[t])
            down |= (counts == low) & (low > 0) & (per_unit > 0)
            up |= (counts == high) & (high < hours.sizes) & (per_unit < 0)
        if cost < best_cost:
            best, best_cost = path, cost
        if best_cost - bound <= gap * abs(best_cost) + 1e-6:
            return best, bound
        if added == len(planes):  # the planes are exact along the path, so the window is at fault
            down |= (hours.was_on < low) & (low > 0)
            if not (down.any() or up.any()):
                return best, bound
            low, high, added = low - down, high + up, 0
            if math.prod((high - low + 1).tolist()) > _MOST_STATES:
                return None
    return None


def _surface(per_unit: Floats, low: Counts, high: Counts, sizes: Counts) -> Floats:
    """A plane over the window. An edge takes the least value of the counts that it stands for."""
    surface = np.zeros(())
    for slope, first, last, size in zip(
        per_unit[::-1], low[::-1], high[::-1], sizes[::-1], strict=True
    ):
        line = slope * np.arange(first, last + 1)
        if slope > 0:
            line[0] = 0.0
        else:
            line[-1] = slope * size
        surface = np.add.outer(line, surface)
    return surface


def _cheapest_path(costs: Floats, start_costs: Floats, first: Counts) -> tuple[Counts, float]:
    """The state of each hour on the cheapest path from `first`, and that path's cost."""
    shape = costs.shape[1:]
    ahead = [costs[-1]]
    for cost in costs[-2::-1]:
        reach = ahead[-1].copy()
        for axis, size in enumerate(shape):
            lines = reach.reshape(math.prod(shape[:axis]), size, -1)
            for k in range(1, size):  # from more units, a stop is free
                np.minimum(lines[:, k], lines[:, k - 1], out=lines[:, k])
            for k in range(size - 2, -1, -1):
                np.minimum(lines[:, k], lines[:, k + 1] + start_costs[axis], out=lines[:, k])
        ahead.append(cost + reach)

    states = np.indices(shape).reshape(len(shape), -1).T
    path, total = [first], 0.0
    starts = None
    for value in reversed(ahead):
        if starts is None or (path[-1] != path[-2]).any():
            starts = dot(np.maximum(states - path[-1], 0), start_costs)
        onward = value.ravel() + starts
        total = total if len(path) > 1 else float(onward.min())
        path.append(states[onward.argmin()])
    return np.array(path[1:]), total
