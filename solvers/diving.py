"""Branch and bound for unit commitment, which decides how many units run before it decides which.

Where many units are nearly alike, a branch on one of them only moves a fraction to the next. A
branch on their sum settles it, and a first dive then mostly ends within a percent of the bound.
"""

import heapq
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from typing import NamedTuple

import numpy as np

from solvers import highs
from solvers.programme import Flags, Floats, Indices, InfeasibleError, Matrix, Region, SolverError

_MOST_SOLVES = 600  # then HiGHS's own branch and bound takes over, which has cuts
_WHOLE = 1e-6
_ROUNDS_UP = 0.3  # from this fraction, a unit more is the likelier answer
_CHEAP = 1 / 30  # of the gap: after a branch that costs no more, its sibling can wait
Branches = dict[int, tuple[float, float]]  # the bounds that a node has changed, by column or row


class Sum(NamedTuple):
    """Columns whose sum must be whole. The greater its weight, the earlier it is decided."""

    columns: Indices
    weight: float


class _Node(NamedTuple):
    bound: float
    number: int
    branches: Branches
    value: Floats | None = None  # until it is solved, its bound is its parent's


class Search:
    """For a point within the `gap`. Columns with a weight must be whole, and so must the `sums`."""

    def __init__(
        self,
        region: Region,
        cost: Floats,
        weights: Floats,
        sums: Sequence[Sum],
        start: Flags,
        gap: float,
    ) -> None:
        (matrix, lower, upper), sizes = region, [len(own.columns) for own in sums]
        taller = Matrix.of(
            matrix.height + len(sums),
            matrix.width,
            np.append(matrix.row, (matrix.height + np.arange(len(sums))).repeat(sizes)),
            np.concatenate([matrix.column, *(own.columns for own in sums)]),
            np.append(matrix.value, np.ones(sum(sizes))),
        )
        self._region = Region(taller, np.append(lower, [0] * len(sums)), np.append(upper, sizes))
        self._weights = np.concatenate([weights, np.zeros(matrix.height), [s.weight for s in sums]])
        self._relaxation = highs.Relaxation(
            self._region, cost, np.append(start, np.ones(len(sums), bool))
        )
        self._gap, self._numbers, self._open = gap, count(1), [_Node(-np.inf, 0, {})]
        self._best: Floats | None = None
        self._cost = np.inf
        self._whole_problem = region, cost, np.flatnonzero(weights).astype(np.int32)

    def solve(self, dives: int | None = None) -> tuple[Floats, float]:
        """The point, and a cost that none beats. It ends after `dives`, even short of the gap."""
        with suppress(SolverError):
            return self._run(dives)
        return highs.solve_integer(*self._whole_problem, self._gap, self._best)

    def _run(self, dives: int | None) -> tuple[Floats, float]:
        for done in count():
            is_spent = dives is not None and done >= dives and self._best is not None
            if is_spent or not (self._open and self._is_promising(self._open[0])):
                break
            self._dive(heapq.heappop(self._open))
        if self._best is None:
            raise InfeasibleError
        return self._best, min([self._cost, *(node.bound for node in self._open[:1])])

    def _is_promising(self, node: _Node) -> bool:
        if self._best is None:
            return node.bound < np.inf
        return self._cost - node.bound > self._gap * abs(self._cost) + 1e-6

    def _dive(self, node: _Node) -> None:
        node = self._solved(node.branches) if node.value is None else node
        while node.value is not None and self._is_promising(node):
            value = node.value
            off = np.abs(value - value.round()) * (self._weights > 0)
            if off.max() < _WHOLE:
                self._best, self._cost = value[: self._region.matrix.width], node.bound
                return
            place = int((np.sqrt(off) * (off >= _WHOLE) * self._weights).argmax())
            low, high = node.branches.get(
                place, (self._region.lower[place], self._region.upper[place])
            )
            ways = [(low, np.floor(value[place])), (np.ceil(value[place]), high)]
            likely, other = (
                node.branches | {place: way}
                for way in ways[:: -1 if value[place] % 1 > _ROUNDS_UP else 1]
            )
            first = self._solved(likely)
            if first.bound - node.bound < _CHEAP * self._gap * abs(node.bound):
                node, later = first, _Node(node.bound, -first.number, other)
            else:
                node, later = sorted([first, self._solved(other)])
            heapq.heappush(self._open, later._replace(value=None))
        heapq.heappush(self._open, node._replace(value=None))

    def _solved(self, branches: Branches) -> _Node:
        if (number := next(self._numbers)) > _MOST_SOLVES:
            raise SolverError("the search has grown too large")
        try:
            cost, value = self._relaxation.solve(branches)
        except InfeasibleError:
            return _Node(np.inf, number, branches)
        return _Node(cost, number, branches, value)
