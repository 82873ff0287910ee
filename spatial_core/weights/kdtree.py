"""Searches for near points: a KD-tree, with exact distances wherever it leaves a doubt."""

import numpy as np
from scipy.spatial import KDTree

from spatial_core.data.places import Places
from spatial_core.weights.base import require_link_count

# Distances this close, in proportion, are equal: rounding must not break the ties of a lattice.
TIE = 1e-9
_MOST_CANDIDATES = 5_000_000  # held at once; crowds of tied rows must not fill the memory


def nearest(places: Places, k: int) -> np.ndarray:
    """The k nearest other rows of each row, as an n×k array. A tie goes to the lower row."""
    points = places.cartesian
    n = len(points)
    tree = KDTree(points, leafsize=16, balanced_tree=False)
    result = np.empty((n, k), dtype=np.intp)
    waiting = [(np.arange(n), 1)]
    while waiting:
        rows, spare = waiting.pop()
        count = min(n, k + 1 + spare)
        if len(rows) * count > _MOST_CANDIDATES:
            waiting += [(half, spare) for half in np.array_split(rows, 2)]
            continue
        chord, found = tree.query(points[rows], count, p=places.norm)
        least, most = places.bounds(chord[:, [k, -1]])
        # A row is settled once the furthest candidate is clearly beyond the kth neighbour.
        settled = (least[:, 1] > most[:, 0] * (1 + 2 * TIE)) | (count == n)
        rows_done = rows[settled]
        found = found[settled]
        if spare == 1 and count < n:
            result[rows_done] = found[:, :-1][found[:, :-1] != rows_done[:, None]].reshape(-1, k)
        else:
            result[rows_done] = _break_ties(places, rows_done, found, k)
        if not settled.all():
            waiting.append((rows[~settled], spare * 8))
    return result


def _break_ties(places: Places, rows: np.ndarray, found: np.ndarray, k: int) -> np.ndarray:
    origins = np.broadcast_to(rows[:, None], found.shape)
    distance = np.where(found == origins, np.inf, places.between(origins, found))
    kth = np.partition(distance, k - 1, axis=1)[:, [k - 1]]
    distance = np.where(np.abs(distance - kth) <= TIE * kth, kth, distance)
    return np.take_along_axis(found, np.lexsort((found, distance))[:, :k], axis=1)


def pairs_within(places: Places, lower: float, upper: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of rows with lower < distance ≤ upper, once."""
    points = places.cartesian
    tree = KDTree(points)
    lower = lower * (1 + TIE)
    upper = upper * (1 + TIE)
    if len(points) > 4_000:  # fewer rows cannot reach the limit
        links = int(tree.count_neighbors(tree, upper, p=places.norm)) - len(points)
        require_link_count(links, "Lower the threshold.")
    i, j = tree.query_pairs(upper, p=places.norm, output_type="ndarray").T
    steps = (np.abs(axis[i] - axis[j]) ** places.norm for axis in np.ascontiguousarray(points.T))
    least, most = places.bounds(np.asarray(sum(steps)) ** (1 / places.norm))
    keep = (least > lower) & (most <= upper)
    doubt = ~keep & (most > lower) & (least <= upper)
    exact = places.between(i[doubt], j[doubt])
    keep[doubt] = (exact > lower) & (exact <= upper)
    return i[keep], j[keep]
