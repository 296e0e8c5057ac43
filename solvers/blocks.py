"""A programme's independent parts, such as the hours of a day whose commitment is fixed."""

from typing import NamedTuple

import numpy as np

from solvers.programme import Flags, Indices, Matrix, Region


class Block(NamedTuple):
    """A part, and where its columns and rows lie in the whole."""

    region: Region
    columns: Indices
    rows: Indices


def blocks(region: Region, marked: Flags) -> list[Block]:
    """One for each part that has a marked column, and one for the rest. Fixed columns have none."""
    from scipy.sparse import coo_matrix, csgraph  # slow to import, and only large programmes split

    matrix, lower, upper = region
    n, size = matrix.width, len(lower)
    counts = np.concatenate(
        [lower[:n] < upper[:n], np.isfinite(lower[n:]) | np.isfinite(upper[n:])]
    )
    joins = counts[matrix.column] & counts[n + matrix.row]
    column, row, value = matrix.column[joins], matrix.row[joins], matrix.value[joins]
    graph = coo_matrix((np.ones(len(row)), (column, n + row)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    labels = np.where(np.isin(labels, labels[:n][marked & counts[:n]]), labels, -1)
    counts[n:] &= np.bincount(row, minlength=matrix.height) > 0
    given = np.concatenate([np.zeros(n), matrix.times(np.where(counts[:n], 0.0, lower[:n]))])
    found = []
    for label in np.unique(labels[counts]):
        places = np.flatnonzero(counts & (labels == label)).astype(np.int32)
        columns, rows, own = places[places < n], places[places >= n] - n, labels[column] == label
        entries = np.searchsorted(rows, row[own]), np.searchsorted(columns, column[own]), value[own]
        part = Matrix.of(len(rows), len(columns), *entries)
        found.append(
            Block(Region(part, (lower - given)[places], (upper - given)[places]), columns, rows)
        )
    return found
