"""A drawing of the graph of W, for data that come without a map.

Linked regions are placed close together by stress majorisation (Gansner, Koren and North, 2005), started
from scaling on a few pivots (Brandes and Pich, 2007). The drawing serves pictures, never measurement.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

_PIVOTS = 50  # regions from which distances are measured for the first layout
_STEPS = 60  # of stress majorisation
_REFINED_UP_TO = 1_000  # regions; majorisation needs every pair
_STRONGEST = 6  # links of each region that shape the drawing of a dense W
_LEAST_DISTANCE = 1e-9  # keeps two regions at one place from dividing by zero


def layout(matrix: sparse.csr_array) -> np.ndarray:
    """A point for each region. Groups that no link joins lie side by side, the largest first."""
    graph = _skeleton(matrix)
    group = csgraph.connected_components(graph, directed=False)[1]
    members = sorted(pd.Series(group).groupby(group).indices.values(), key=len, reverse=True)
    drawings = [
        _connected(graph[rows][:, rows]) if len(rows) > 2 else _in_line(len(rows)) for rows in members
    ]
    sizes = np.array([np.ptp(drawing, axis=0) for drawing in drawings]) + 1
    width = max(sizes[0, 0], 1.3 * np.sqrt(sizes.prod(axis=1).sum()))
    xy = np.empty((matrix.shape[0], 2))
    left = top = height = 0.0
    for rows, drawing, size in zip(members, drawings, sizes, strict=True):
        if left + size[0] > width:
            left = 0.0
            top = top - height
            height = 0.0
        xy[rows] = drawing - [drawing[:, 0].min(), drawing[:, 1].max()] + [left, top]
        left += size[0]
        height = max(height, size[1])
    return xy


def _in_line(n: int) -> np.ndarray:
    return np.column_stack([np.arange(n, dtype=float), np.zeros(n)])


def _skeleton(matrix: sparse.csr_array) -> sparse.csr_array:
    """Where weights differ, each region's strongest links: with all pairs linked, there would be no shape."""
    links = matrix.tocoo()
    table = pd.DataFrame({"i": links.row, "j": links.col, "weight": links.data})
    if links.nnz > 2 * _STRONGEST * matrix.shape[0]:
        table = table[table.groupby("i")["weight"].rank(method="min", ascending=False) <= _STRONGEST]
    return sparse.csr_array((np.ones(len(table)), (table["i"], table["j"])), matrix.shape)


def _connected(graph: sparse.csr_array) -> np.ndarray:
    n = graph.shape[0]
    steps = [csgraph.dijkstra(graph, directed=False, unweighted=True, indices=0)]
    nearest = steps[0]
    for _ in range(min(_PIVOTS, n) - 1):  # each pivot is the region furthest from those before
        steps.append(csgraph.dijkstra(graph, directed=False, unweighted=True, indices=nearest.argmax()))
        nearest = np.minimum(nearest, steps[-1])
    squares = np.array(steps).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    left, singular, _ = np.linalg.svd(centred, full_matrices=False)
    xy = left[:, :2] * np.sqrt(singular[:2])
    i, j = graph.nonzero()
    xy /= np.linalg.norm(xy[i] - xy[j], axis=1).mean()
    # Regions with the same neighbours would otherwise fall on one point.
    xy += np.random.default_rng(0).normal(scale=0.1, size=xy.shape)
    return _majorised(xy, graph) if n <= _REFINED_UP_TO else xy


def _majorised(xy: np.ndarray, graph: sparse.csr_array) -> np.ndarray:
    """Lower Σ (‖xᵢ − xⱼ‖ − dᵢⱼ)² / dᵢⱼ², where dᵢⱼ is the number of steps from i to j."""
    steps = csgraph.dijkstra(graph, directed=False, unweighted=True)
    np.fill_diagonal(steps, np.inf)
    weight = steps**-2
    # Adding a constant makes the Laplacian invertible, and only fixes the drawing's centre.
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(xy))
    for _ in range(_STEPS):
        # The Guttman transform, with bᵢⱼ = wᵢⱼdᵢⱼ / ‖xᵢ − xⱼ‖.
        b = 1 / (steps * np.maximum(cdist(xy, xy), _LEAST_DISTANCE))
        xy = inverse @ (b.sum(axis=1, keepdims=True) * xy - b @ xy)
    return xy
