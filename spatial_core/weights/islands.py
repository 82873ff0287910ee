"""Islands and groups that are cut off from the rest: finding, linking and leaving out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted
from spatial_core.options import Metric
from spatial_core.weights.base import Weights, both_ways
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.metric import locate
from spatial_core.weights.thresholds import bridges

STATUSES = ("Main group", "Cut-off group", "Island")


@dataclass(frozen=True, eq=False, repr=False)
class Components(Result):
    """`group` numbers the connected groups from the largest (0) down, ignoring the direction of links.

    `status` is one of "Main group", "Cut-off group" and "Island". `cut_off` names each smaller group.
    """

    group: pd.Series
    status: pd.Series
    cut_off: pd.DataFrame
    count: int
    notices: tuple[Notice, ...]


@takes_libpysal
def components(w: Weights) -> Components:
    """Which regions can reach which. `cut_off` lists at most the 200 largest groups after the main one.

    Parameters
    ----------
    w : Weights
        The neighbours.

    Returns
    -------
    Components
        Their `count`, and the `group` of each region.

    Examples
    --------
    >>> sc.weights.components(w).count
    1
    """
    group = _groups(w)
    status = np.where(w.cardinalities == 0, 2, np.minimum(group, 1))
    sizes = np.bincount(group)
    shown = range(1, min(len(sizes), 201))
    table = pd.DataFrame({"size": sizes[shown], "regions": [w.named(w.ids[group == g]) for g in shown]})
    several = int((sizes[1:] > 1).sum())
    notices: tuple[Notice, ...] = ()
    if several:
        text = f"{counted(several, 'group')} of regions cannot reach the main group"
        notices = (
            Notice(
                f"{text}; {'the largest' if several > 1 else 'it'} holds {table['regions'][0]}.",
                code="cut_off",
            ),
        )
    labels = pd.Series(pd.Categorical.from_codes(status, STATUSES), w.ids)
    return Components(pd.Series(group, w.ids), labels, table, len(sizes), notices)


@takes_libpysal
def link_islands(
    w: Weights,
    frame: gpd.GeoDataFrame,
    *,
    groups: bool = False,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
) -> Weights:
    """Link each island to its nearest region, both ways. With `groups`, go on until all is connected.

    A new link is as strong as the median of each region's weakest one.

    Parameters
    ----------
    w : Weights
        The neighbours.
    frame : GeoDataFrame
        One row for each region.
    groups : bool
        Whether groups that are cut off count too.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.link_islands(sc.weights.distance_band(columbus, 0.5), columbus).islands
    []
    """
    if not w.ids.isin(frame.index).all():
        raise InputError("The map and the weights do not describe the same regions. Build W from this map.")
    places = locate(frame.loc[w.ids], metric, coords)
    raw = w.raw
    weakest = np.minimum.reduceat(raw.data, raw.indptr[:-1][w.cardinalities > 0]) if w.links else 1.0
    group = np.arange(w.n)
    asking = w.cardinalities == 0
    touched = []
    while True:
        if asking.any():
            i, j = bridges(places, group, asking)
            raw = raw + (both_ways(w.n, i, j) > raw.sign() * 2).astype(float) * np.median(weakest)
            touched += i.tolist()
        group = _groups(replace(w, raw=raw))
        if not (groups and (asking := group > 0).any()):
            break
    if not touched:
        return w
    notice = Notice(
        f"Linked to the nearest region outside their group: {w.named(w.ids[np.unique(touched)])}.",
        code="islands_linked",
        gravity="caution",
    )
    return replace(w, raw=raw.sorted_indices(), remarks=(*w.remarks, notice))


@takes_libpysal
def drop_islands(w: Weights, *, groups: bool = False) -> Weights:
    """Leave out the islands; with `groups`, all but the largest connected group.

    The data may keep their rows: every method skips those that W has left out.

    Parameters
    ----------
    w : Weights
        The neighbours.
    groups : bool
        Whether groups that are cut off count too.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.drop_islands(sc.weights.distance_band(columbus, 0.5)).n
    45
    """
    w.require_links()
    keep = _groups(w) == 0 if groups else np.ones(w.n, dtype=bool)
    # One-way links can leave a region stranded once its only neighbour has gone.
    while (stranded := keep & (w.raw @ keep == 0)).any():
        keep &= ~stranded
    if keep.all():
        return w
    if not keep.any():
        raise InputError("No region would be left. Keep the islands, or choose weights with more links.")
    gone = w.ids[~keep]
    notice = Notice(
        f"Dropped {counted(len(gone), 'region')} with no link to the rest: {w.named(gone)}.",
        code="islands_dropped",
        gravity="caution",
    )
    return replace(w.subset(keep), remarks=(*w.remarks, notice), left_out=(*w.left_out, *gone))


def _groups(w: Weights) -> np.ndarray:
    labels = csgraph.connected_components(w.raw, directed=False)[1]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]
