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
    matrix, lower, upper = region
    n = matrix.width
    counts = np.concatenate(
        [lower[:n] < upper[:n], np.isfinite(lower[n:]) | np.isfinite(upper[n:])]
    )
    joins = counts[matrix.column] & counts[n + matrix.row]
    column, row, value = matrix.column[joins], matrix.row[joins], matrix.value[joins]
    labels = components(matrix, counts)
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


def components(matrix: Matrix, counts: Flags) -> Indices:
    """A label for each column and row. Those that count share theirs where an entry joins them."""
    from scipy.sparse import coo_matrix, csgraph  # slow to import, and only large programmes split

    joins = counts[matrix.column] & counts[matrix.width + matrix.row]
    ends = matrix.column[joins], matrix.width + matrix.row[joins]
    graph = coo_matrix((np.ones(len(ends[0])), ends), (len(counts), len(counts)))
    labels: Indices = csgraph.connected_components(graph, directed=False)[1]
    return labels


def part_of(region: Region, kept: Flags) -> Region:
    """With only these columns and rows. Any other column stays at its lower bound, or at 0."""
    (matrix, lower, upper), n = region, region.matrix.width
    given = np.append(
        np.zeros(n), matrix.times(np.where(kept[:n] | np.isinf(lower[:n]), 0.0, lower[:n]))
    )
    stays = kept[matrix.column] & kept[n + matrix.row]
    columns, rows = (own.cumsum(dtype=np.int32) - 1 for own in (kept[:n], kept[n:]))
    entries = rows[matrix.row[stays]], columns[matrix.column[stays]], matrix.value[stays]
    part = Matrix(int(kept[n:].sum()), int(kept[:n].sum()), *entries)
    return Region(part, (lower - given)[kept], (upper - given)[kept])
