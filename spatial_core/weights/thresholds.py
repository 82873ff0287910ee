"""The distances at which a band loses its last island and becomes one connected graph."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from spatial_core.data.places import Places
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.notices import inherited
from spatial_core.options import Metric
from spatial_core.weights.kdtree import TIE, nearest
from spatial_core.weights.metric import locate

_DEFAULT_LINKS = 1_500_000  # the most that a default distance takes in, so that a large map stays quick


@dataclass(frozen=True, repr=False)
class Thresholds(Result):
    """The least distance bands that leave no island and that join all regions into one graph.

    A band out to `reach` takes in half of all pairs, or on a large map as many as can be handled quickly.
    """

    no_island: float
    connected: float
    unit: str
    reach: float
    notices: tuple[Notice, ...] = ()


def distance_thresholds(
    frame: gpd.GeoDataFrame, *, metric: Metric | None = None, coords: Sequence[str] | None = None
) -> Thresholds:
    """The largest nearest-neighbour distance, and the longest edge of the minimum spanning tree.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.

    Returns
    -------
    Thresholds
        `no_island` and `connected`, with their `unit`.

    Examples
    --------
    >>> print(f"{sc.weights.distance_thresholds(columbus).no_island:.3f}")
    0.619
    """
    everyone = locate(frame, metric, coords)
    places = Places(np.unique(everyone.xy, axis=0), everyone.geographic, everyone.norm)
    n = len(places.xy)
    if n < 2:
        raise InputError("All rows lie at one place, so distance cannot tell them apart. Check the map.")
    k = min(n - 1, 8)
    i = np.repeat(np.arange(n), k)
    j = nearest(places, k).ravel()
    lengths = places.between(i, j)
    no_island = connected = float(lengths.reshape(n, k).min(axis=1).max())
    # Borůvka's rounds. The shortest way out of any group is a lower bound, and the bounds end up joining all.
    while True:
        short = lengths <= connected * (1 + TIE)
        graph = sparse.csr_array((np.ones(short.sum()), (i[short], j[short])), shape=(n, n))
        count, groups = csgraph.connected_components(graph, directed=False)
        if count == 1:
            return Thresholds(
                no_island, connected, everyone.unit, default_reach(places), inherited(frame, everyone)
            )
        a, b = bridges(places, groups, groups != np.bincount(groups).argmax())
        spans = places.between(a, b)
        i = np.append(i, a)
        j = np.append(j, b)
        lengths = np.append(lengths, spans)
        connected = max(connected, float(spans.max()))


def default_reach(places: Places) -> float:
    """A distance that takes in half of all pairs, or as many as can be handled quickly."""
    points = places.cartesian
    n = len(places.xy)
    rows = np.argsort(points[:, 0], kind="stable")[:: max(1, n // 400)]
    share = min(0.5, _DEFAULT_LINKS / n**2)
    most = min(n, max(8 * _DEFAULT_LINKS // n, 2))
    chords = KDTree(points).query(points[rows], most, p=places.norm)[0][:, 1:]
    chord = np.quantile(chords[chords > 0], min(1, share * n / most)) if chords.any() else 0
    if chord == 0:
        raise InputError(
            "Nearly all rows lie at one place, so distance cannot tell them apart. Check the map."
        )
    return float(f"{float(places.bounds(np.array(chord))[0]):.2g}")


def bridges(places: Places, groups: np.ndarray, asking: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of the shortest edge out of each group whose rows are `asking`.

    Two groups differ in some bit of their numbers, so a search across each bit covers all pairs of groups.
    """
    points = places.cartesian
    best = np.full(len(points), np.inf)
    partner = np.zeros(len(points), dtype=np.intp)
    for bit in range(int(groups.max()).bit_length()):
        for side in (0, 1):
            here = (groups >> bit) & 1 == side
            rows = np.flatnonzero(here & asking)
            others = np.flatnonzero(~here)
            if len(rows) and len(others):
                distance, found = KDTree(points[others], balanced_tree=False).query(
                    points[rows], p=places.norm
                )
                closer = distance < best[rows]
                best[rows[closer]] = distance[closer]
                partner[rows[closer]] = others[found[closer]]
    rows = np.flatnonzero(asking)[np.argsort(best[asking], kind="stable")]
    starts = rows[np.unique(groups[rows], return_index=True)[1]]
    return starts, partner[starts]
