"""Moran's I as the idea of a neighbour widens: correlograms, and sweeps over k and the threshold."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.autocorrelation.global_tests import moran
from spatial_core.cancelling import checkpoint
from spatial_core.display import Plottable
from spatial_core.errors import InputError, Notice, counted, require_whole
from spatial_core.notices import warns
from spatial_core.options import Metric, Style
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights, both_ways, require_number
from spatial_core.weights.contiguity import rings
from spatial_core.weights.distance import by_rows, k_nearest
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.kdtree import TIE, pairs_within
from spatial_core.weights.metric import Located, locate
from spatial_core.weights.sample import Sample, variable
from spatial_core.weights.thresholds import default_reach


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profile(Plottable):
    """Moran's I at each step, under randomisation and two-sided. The Series are indexed by the step."""

    statistic: pd.Series
    expected: pd.Series
    variance: pd.Series
    z: pd.Series
    pvalue: pd.Series
    links: pd.Series
    islands: pd.Series
    ids: pd.Index
    notices: tuple[Notice, ...]
    _links: dict[float, sparse.csr_array]
    inference: str = "randomisation"
    alternative: str = "two-sided"

    def table(self) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name) for name in (*_MOMENTS, "links", "islands")})

    def neighbours(self, region: Any, step: float) -> list[Any]:
        """The ids of one region's neighbours at one step."""
        if region not in self.ids or step not in self._links:
            raise InputError(
                f"There is no region {region!r} at step {step!r}. Choose them from ids and table()."
            )
        return self.ids[self._links[step][[self.ids.get_loc(region)]].indices].tolist()

    def _heading(self) -> str:
        return f"Moran's I, {self.inference} inference, {self.alternative}"


_MOMENTS = ("statistic", "expected", "variance", "z", "pvalue")


@warns
@takes_libpysal
def correlogram(values: Any, w: Weights, max_order: int = 6, *, progress: Progress = None) -> Profile:
    """Moran's I among the regions exactly 1, 2, … links apart. Each order has its own standardised W.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    w : Weights
        The neighbours.
    max_order : int
        The last order.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Profile
        Moran's I and its test at each step.

    Examples
    --------
    >>> sc.autocorrelation.correlogram(columbus["crime"], w, 3).statistic.round(2).tolist()
    [0.5, 0.14, -0.15]
    """
    sample = variable(values, w)
    orders = range(1, require_whole("max_order", max_order, 1, 100) + 1)
    return _profile(sample, "Order", orders, islice(rings(sample.w.raw), len(orders)), progress)


@warns
def distance_correlogram(
    values: Any,
    frame: gpd.GeoDataFrame,
    upper: float | None = None,
    steps: int = 12,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
    progress: Progress = None,
) -> Profile:
    """Moran's I in rings of equal width, indexed by their outer edge.

    By default `upper` takes in half of all pairs, or fewer on a large map.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    frame : GeoDataFrame
        One row for each region.
    upper : float, optional
        The greatest distance of a link.
    steps : int
        How many distances are tried.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Profile
        Moran's I and its test at each step.

    Examples
    --------
    >>> found = sc.autocorrelation.distance_correlogram(columbus["crime"], columbus, steps=3)
    >>> found.statistic.round(2).tolist()
    [0.54, 0.29, -0.15]
    """
    return _by_distance(values, frame, upper, steps, locate(frame, metric, coords), style, progress, False)


@warns
def moran_by_threshold(
    values: Any,
    frame: gpd.GeoDataFrame,
    upper: float | None = None,
    steps: int = 12,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
    progress: Progress = None,
) -> Profile:
    """Moran's I for distance bands that grow in equal steps to `upper`.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    frame : GeoDataFrame
        One row for each region.
    upper : float, optional
        The greatest distance of a link.
    steps : int
        How many distances are tried.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Profile
        Moran's I and its test at each step.

    Examples
    --------
    >>> found = sc.autocorrelation.moran_by_threshold(columbus["crime"], columbus, steps=3)
    >>> found.statistic.round(2).tolist()
    [0.54, 0.37, 0.18]
    """
    return _by_distance(values, frame, upper, steps, locate(frame, metric, coords), style, progress, True)


@warns
def moran_by_k(
    values: Any,
    frame: gpd.GeoDataFrame,
    max_k: int = 20,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
    progress: Progress = None,
) -> Profile:
    """Moran's I for the 1, 2, … nearest neighbours.

    Parameters
    ----------
    values : array_like
        One for each region. A Series is matched to W by its index.
    frame : GeoDataFrame
        One row for each region.
    max_k : int
        The last k.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Profile
        Moran's I and its test at each step.

    Examples
    --------
    >>> sc.autocorrelation.moran_by_k(columbus["crime"], columbus, 3).statistic.round(2).tolist()
    [0.6, 0.61, 0.58]
    """
    places = locate(frame, metric, coords)
    sample, keep = _on_map(values, frame, style)
    ks = range(1, min(require_whole("max_k", max_k, 1, 500), len(frame) - 2) + 1)
    found = k_nearest(places, ks[-1])
    distance = places.between(np.broadcast_to(np.arange(len(found))[:, None], found.shape), found)
    # Rank by distance with ties to the lower row, as knn does.
    found, distance = (np.take_along_axis(a, distance.argsort(axis=1), axis=1) for a in (found, distance))
    rank = np.cumsum(np.diff(distance, axis=1, prepend=0) > TIE * distance, axis=1)
    found = np.take_along_axis(found, np.lexsort((found, rank)), axis=1)
    links = (by_rows(found[:, :k], np.ones((len(found), k)))[keep][:, keep] for k in ks)
    return _profile(sample, "k", ks, links, progress)


def _by_distance(
    values: Any,
    frame: gpd.GeoDataFrame,
    upper: float | None,
    steps: int,
    places: Located,
    style: str,
    progress: Progress,
    cumulative: bool,
) -> Profile:
    sample, keep = _on_map(values, frame, style)
    upper = default_reach(places) if upper is None else require_number("upper", upper, above=0)
    edges = np.linspace(0, upper, require_whole("steps", steps, 1, 100) + 1)[1:]
    known = replace(places, xy=places.xy[keep])
    i, j = pairs_within(known, 0, upper)
    band = np.searchsorted(edges[:-1] * (1 + TIE), known.between(i, j))

    def links() -> Iterator[sparse.csr_array]:
        total = sparse.csr_array((sample.w.n, sample.w.n))
        for step in range(len(edges)):
            ring = both_ways(sample.w.n, i[band == step], j[band == step])
            yield (total := total + ring) if cumulative else ring

    name = f"{'Threshold' if cumulative else 'Distance'} ({places.unit})"
    return _profile(sample, name, edges.tolist(), links(), progress)


def _on_map(values: Any, frame: gpd.GeoDataFrame, style: str) -> tuple[Sample, np.ndarray]:
    """The values in the order of the map, and which rows have one."""
    blank = Weights.for_frame(frame, sparse.csr_array((len(frame), len(frame))), style, "no links")
    sample = variable(values, blank, linked=False)
    return sample, frame.index.isin(sample.w.ids)


def _profile(
    sample: Sample, name: str, steps: Sequence[float], links: Iterable[sparse.csr_array], progress: Progress
) -> Profile:
    rows = {}
    kept = {}
    for done, (step, raw) in enumerate(zip(steps, links, strict=False), 1):
        checkpoint()
        w = replace(sample.w, raw=raw.sorted_indices(), left_out=())
        checkpoint()
        try:
            test = moran(sample.values, w)
        except InputError:  # no links, or all of them: reported below
            continue
        rows[step] = [*(getattr(test, key) for key in _MOMENTS), w.links, int((w.cardinalities == 0).sum())]
        kept[step] = w.raw.astype(bool)
        if progress:
            progress(done / len(steps))
    if not rows:
        raise InputError("Each step links no pair or every pair. Use a sparser W, or distance rings.")
    table = pd.DataFrame.from_dict(rows, "index", columns=[*_MOMENTS, "links", "islands"]).rename_axis(name)
    notices = sample.notices
    if skipped := len(steps) - len(rows):
        notices += (
            Notice(
                f"Left out: {counted(skipped, 'step')} at which no pair, or every pair, is linked.",
                code="steps_left_out",
            ),
        )
    return Profile(**dict(table.items()), ids=sample.w.ids, notices=notices, _links=kept)
