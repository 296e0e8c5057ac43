"""Dense linear algebra. No other module may call BLAS or LAPACK.

NumPy picks a BLAS kernel to suit the processor, and kernels differ in their last digit. One such
digit can settle a tie, so a result would depend on the machine that it ran on.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.programme import Floats, Matrix

_BITS = 40  # of 53, which leaves about 12 digits


def dot(rows: ArrayLike, vector: ArrayLike) -> Any:
    """The inner product with a vector, or with each row of a matrix. Results may rest on this."""
    return _settled(_sum_of_products(rows, vector))


def sparse_product(left: Matrix, right: Matrix) -> Matrix:
    """Its terms are added in a fixed order, so results may rest on it."""
    counts = np.diff(left.starts)[right.row]
    firsts = left.starts[right.row] - (counts.cumsum() - counts)
    places = firsts.repeat(counts) + np.arange(counts.sum())
    terms = left.value[places] * right.value.repeat(counts)
    return Matrix.summed(
        left.height, right.width, left.row[places], right.column.repeat(counts), terms
    )


def product(left: Floats, right: Floats) -> Floats:
    """A matrix product by BLAS. It is for pictures only."""
    return left @ right


def principal_axes(matrix: Floats) -> tuple[Floats, Floats]:
    """The left singular vectors and the singular values, by LAPACK. They are for pictures only."""
    axes, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return axes, sizes


def _sum_of_products(rows: ArrayLike, vector: ArrayLike) -> Any:
    """NumPy's own sum adds in one order on every processor."""
    return np.multiply(rows, vector, dtype=float).sum(axis=-1)


def _settled(values: Any) -> Any:
    """Without the last bits, so that sums which differ only by their rounding tie."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2**_BITS), exponent - _BITS)
