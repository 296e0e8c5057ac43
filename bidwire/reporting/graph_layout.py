"""Places for a graph's nodes, so that distance on the page follows distance in hops."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from solvers.algebra import principal_axes, product
from solvers.programme import Floats

_PIVOTS = 60
_MOST_REFINED = 2500  # refining takes time and memory in the square of the nodes


def lay_out(nodes: int, edges: list[tuple[int, int]]) -> Floats:
    """A row (x, y) for each node: classical scaling from a few pivots, then stress majorisation."""
    starts, ends = np.array(edges).T
    graph = sparse.csr_matrix((np.ones(len(edges)), (starts, ends)), shape=(nodes, nodes))
    pivots = np.linspace(0, nodes - 1, nodes if nodes <= _MOST_REFINED else _PIVOTS).astype(int)
    hops = shortest_path(graph, directed=False, unweighted=True, indices=pivots).T
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1  # islands lie apart

    squares = hops[:, :: max(1, len(pivots) // _PIVOTS)] ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes = principal_axes(centred)
    places: Floats = axes[:, :2] * np.sqrt(sizes[:2])
    if nodes > _MOST_REFINED or nodes == 2:
        return places

    places += np.random.default_rng(0).normal(0, 1e-3, places.shape)  # parts nodes that coincide
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(min(200, 100_000 // nodes)):
        pull = weight * hops / np.maximum(cdist(places, places), 1e-9)
        wanted = product(weight - pull, places) + pull.sum(axis=1, keepdims=True) * places
        places = (places + wanted / weight.sum(axis=1, keepdims=True)) / 2
    return places
