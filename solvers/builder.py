"""A linear programme that is written an array at a time, where Pyomo would take too long."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solvers.programme import Floats, Indices, Matrix, Region

NONE = -1  # in the place of a row that is left out


class Built(NamedTuple):
    """A variable that was fixed has no column. The last column is 1, and bears their cost."""

    region: Region
    cost: Floats
    columns: Indices  # by variable
    fixed: Floats  # likewise

    def read(self, value: Floats, variables: Indices) -> Floats:
        columns = self.columns[variables]
        return np.where(columns == NONE, self.fixed[variables], value[columns])

    def spread(self, *parts: tuple[Indices, ArrayLike]) -> Floats:
        """A vector over the columns, with these values for these variables and zero elsewhere."""
        vector = np.zeros(self.region.matrix.width)
        for variables, values in parts:
            has = (columns := self.columns[variables]) != NONE
            vector[columns[has]] = np.broadcast_to(values, columns.shape)[has]
        return vector


class Builder:
    """All arguments of a call are broadcast against each other."""

    def __init__(self) -> None:
        self._variables: list[list[Any]] = []
        self._rows: list[list[Any]] = []
        self._entries: list[list[Any]] = []
        self._width = self._height = 0

    def variables(self, lower: ArrayLike, upper: ArrayLike, cost: ArrayLike = 0.0) -> Indices:
        parts = np.broadcast_arrays(lower, upper, cost)
        self._variables.append([part.ravel() for part in parts])
        first, self._width = self._width, self._width + parts[0].size
        return np.arange(first, self._width, dtype=np.int32).reshape(parts[0].shape)

    def rows(self, lower: ArrayLike, upper: ArrayLike, where: ArrayLike = True) -> Indices:
        low, high, used = np.broadcast_arrays(lower, upper, where)
        self._rows.append([low[used], high[used]])
        first, self._height = self._height, self._height + int(used.sum())
        rows = np.full(used.shape, NONE, np.int32)
        rows[used] = np.arange(first, self._height)
        return rows

    def add(self, rows: Indices, variables: Indices, factor: ArrayLike = 1.0) -> None:
        """Add `factor` times each variable to its row."""
        parts = np.broadcast_arrays(rows, variables, factor)
        used = (parts[0] != NONE) & (parts[2] != 0)
        self._entries.append([part[used] for part in parts])

    def build(self) -> Built:
        (lower, upper, cost), (low, high), (row, variable, factor) = (
            [np.concatenate(parts) for parts in zip(*own, strict=True)]
            for own in (self._variables, self._rows, self._entries)
        )
        is_free = lower != upper
        columns = np.where(is_free, is_free.cumsum() - 1, NONE).astype(np.int32)
        fixed, kept = np.where(is_free, 0.0, lower), is_free[variable]
        given = np.bincount(row, factor * fixed[variable], self._height)
        entries = row[kept], columns[variable[kept]], factor[kept].astype(float)
        region = Region(
            Matrix.summed(self._height, int(is_free.sum()) + 1, *entries),
            np.concatenate([lower[is_free], [1.0], low - given]),
            np.concatenate([upper[is_free], [1.0], high - given]),
        )
        return Built(region, np.append(cost[is_free], (cost * fixed).sum()), columns, fixed)
