"""A convex programme as arrays, and what solving one can give."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

# Quantities (MW) or prices (per MWh) this close are equal: residues must not set a price.
TOLERANCE = 1e-7


class SolverError(Exception):
    """The solver stopped short of an optimum."""


class InfeasibleError(SolverError):
    """No point meets the constraints."""


class UnboundedError(SolverError):
    """The objective falls without end."""


@dataclass(frozen=True, eq=False)
class Matrix:
    """A sparse matrix, as entries in order of column."""

    height: int
    width: int
    row: Indices
    column: Indices
    value: Floats

    @classmethod
    def of(cls, height: int, width: int, row: Indices, column: Indices, value: Floats) -> "Matrix":
        """Build from entries in any order."""
        order = np.lexsort((row, column))
        return cls(
            height, width, row[order].astype(np.int32), column[order].astype(np.int32), value[order]
        )

    @classmethod
    def summed(
        cls, height: int, width: int, row: Indices, column: Indices, value: Floats
    ) -> "Matrix":
        """The same, where several entries may fall on one place."""
        places, each = np.unique(column.astype(np.int64) * height + row, return_inverse=True)
        sums = np.bincount(each, value, len(places)).astype(float)
        columns, rows = np.divmod(places[sums != 0], max(height, 1))
        return cls(height, width, rows.astype(np.int32), columns.astype(np.int32), sums[sums != 0])

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.column, np.arange(self.width + 1)).astype(np.int32)

    @cached_property
    def transposed(self) -> "Matrix":
        return Matrix.of(self.width, self.height, self.column, self.row, self.value)

    @cached_property
    def norms(self) -> Floats:
        """The sum of the entries' sizes in each column, and then in each row."""
        places = np.concatenate([self.column, self.width + self.row])
        sums = np.bincount(places, np.tile(np.abs(self.value), 2), self.width + self.height)
        return sums.astype(np.float64)

    def spread(self, columns: Indices, values: Floats | float) -> Floats:
        """A vector over all columns, with `values` at `columns` and zero elsewhere."""
        vector = np.zeros(self.width)
        vector[columns] = values
        return vector

    def times(self, vector: Floats) -> Floats:
        product = np.bincount(self.row, self.value * vector[self.column], self.height)
        return product.astype(np.float64, copy=False)


class Region(NamedTuple):
    """The points x with lower <= (x, matrix x) <= upper.

    Every vector as long as these bounds lists the columns first and then the rows.
    """

    matrix: Matrix
    lower: Floats
    upper: Floats


class Objective(NamedTuple):
    """Minimise the sum of cost * x + curvature * x**2 / 2, where no curvature is negative."""

    cost: Floats
    curvature: Floats | None = None


class Optimum(NamedTuple):
    """Values and duals of the columns and rows.

    A dual is the objective's rise per unit rise of the binding bound. `basis` is known
    only for a linear objective.
    """

    value: Floats
    dual: Floats
    basis: Indices | None = None

    def basic(self) -> Flags:
        """The basis, as a flag for each column and row."""
        if self.basis is None:
            raise SolverError("HiGHS gave no basis")
        flags = np.zeros(len(self.value), bool)
        flags[self.basis] = True
        return flags


def binding(region: Region, optimum: Optimum) -> tuple[Flags, Flags]:
    """Which columns and rows lie at their lower bound, and which at their upper."""
    near = TOLERANCE + 1e-11 * region.matrix.norms  # rounding grows with the coefficients
    fixed = region.lower == region.upper
    return (
        fixed | (optimum.value - region.lower <= near),
        fixed | (region.upper - optimum.value <= near),
    )
