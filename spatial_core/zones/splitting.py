"""SKATER: zones by cutting a minimum spanning tree. See Assunção, Neves, Câmara and Freitas (2006)."""

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from spatial_core.cancelling import checkpoint


def split_tree(
    z: np.ndarray, links: sparse.csr_array, most: int, min_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cut the edge that lowers the sum of squares most, until there are `most` zones or no cut is allowed.

    Returns each region's parent in the tree, and the number of zones at which the edge to it is cut.
    """
    n = len(z)
    order, parent = _spanning_forest(z, links)
    # In depth-first order, the branch below position i is the run of positions from i up to ends[i].
    ends = np.arange(n) + _branch_sizes(order, parent)[order]
    values = z[order]
    roots = np.flatnonzero(parent[order] == order)
    level = np.full(n, np.inf)
    level[order[roots]] = 0
    best_cuts: list[tuple[float, int, int, int, np.ndarray]] = []

    def consider(zone: np.ndarray) -> None:
        """Find the best cut of a zone, which is a rising array of positions."""
        size = len(zone)
        if size < 2 * min_size:
            return
        sums = values[zone].cumsum(axis=0)
        stops = zone.searchsorted(ends[zone[1:]])
        below = stops - np.arange(1, size)
        # With S the sum of z − z̄ over a branch of m regions, its cut gains |S|² n / (m (n − m)).
        deviations = sums[stops - 1] - sums[:-1] - below[:, None] * (sums[-1] / size)
        gains = np.einsum("ij,ij->i", deviations, deviations) * size / (below * (size - below))
        gains[(below < min_size) | (below > size - min_size)] = -1
        best = int(gains.argmax())
        if gains[best] >= 0:
            heapq.heappush(best_cuts, (-gains[best], zone[0], best + 1, stops[best], zone))

    for root in roots:
        consider(np.arange(root, ends[root]))
    for count in range(len(roots) + 1, most + 1):
        if not best_cuts:
            break
        checkpoint()
        _, _, start, stop, zone = heapq.heappop(best_cuts)
        level[order[zone[start]]] = count
        consider(zone[start:stop])
        consider(np.concatenate([zone[:start], zone[stop:]]))
    return parent, level


def _spanning_forest(z: np.ndarray, links: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The regions in depth-first order, and the parent of each. A root is its own parent."""
    n = len(z)
    i, j = sparse.triu(links, format="coo").coords
    # Ranks give the same tree as distances, and SciPy would take a distance of zero for no link.
    ranks = np.empty(len(i))
    ranks[((z[i] - z[j]) ** 2).sum(axis=1).argsort(kind="stable")] = np.arange(1, len(i) + 1)
    forest = csgraph.minimum_spanning_tree(sparse.csr_array((ranks, (i, j)), shape=(n, n))).tocoo()
    # One walk covers all trees if their roots hang from an extra node, n.
    roots = np.unique(csgraph.connected_components(forest, directed=False)[1], return_index=True)[1]
    ends = np.append(forest.row, np.full(len(roots), n)), np.append(forest.col, roots)
    tree = sparse.csr_array((np.ones(n), ends), shape=(n + 1, n + 1))
    order, parent = csgraph.depth_first_order(tree, n, directed=False)
    parent[roots] = roots
    return order[1:], parent[:n]


def _branch_sizes(order: np.ndarray, parent: np.ndarray) -> np.ndarray:
    sizes = [1] * len(order)
    for region, above in zip(order[::-1].tolist(), parent[order[::-1]].tolist(), strict=True):
        if above != region:
            sizes[above] += sizes[region]
    return np.array(sizes)
