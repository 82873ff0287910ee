"""Neighbours by the distance between centres.

Distances are in the file's units, or in WGS84 geodesic km for longitude and latitude. `metric` may ask for
"euclidean", "great_circle" or "manhattan", and `coords` may name two columns to use in place of centroids.
"""

from collections.abc import Callable, Sequence

import geopandas as gpd
import numpy as np
from scipy import sparse

from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.kernels import FOR_WEIGHTS
from spatial_core.options import Metric, Style, WeightKernel
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights, both_ways, require_link_count, require_number
from spatial_core.weights.kdtree import nearest, pairs_within
from spatial_core.weights.metric import Located, coincident, locate

KERNELS = FOR_WEIGHTS
# An adaptive bandwidth reaches just past the kth neighbour, which thus stays inside the kernel.
JUST_PAST = 1.0000001
NOT_LINKED = "at a distance of zero they are not each other's neighbours"


def knn(
    frame: gpd.GeoDataFrame,
    k: int = 4,
    *,
    symmetric: bool = False,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """The k nearest regions; a tie goes to the lower row. `symmetric` adds the reverse of each link.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    k : int
        The number of neighbours.
    symmetric : bool
        Whether every link runs both ways.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.knn(columbus, k=4).links
    196
    """
    places = locate(frame, metric, coords)
    found = k_nearest(places, k)
    links = by_rows(found, np.ones(found.shape))
    links = links.maximum(links.T) if symmetric else links
    ties = coincident(places, "they are each other's nearest neighbours, the lower row first")
    description = f"{k:g} nearest, symmetric" if symmetric else f"{k:g} nearest"
    return Weights.for_frame(frame, links, style, description, *places.notices, *ties)


def distance_band(
    frame: gpd.GeoDataFrame,
    upper: float,
    lower: float = 0,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Regions at a distance d with lower < d ≤ upper.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    upper : float
        The greatest distance of a link.
    lower : float
        Links must be longer than this.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.distance_band(columbus, 0.7).links
    306
    """
    _require_band(lower, upper)
    places = locate(frame, metric, coords)
    links = both_ways(len(frame), *pairs_within(places, lower, upper))
    description = f"{f'from {lower:g} to' if lower else 'within'} {upper:g} {places.unit}"
    return Weights.for_frame(
        frame, links, style, description, *places.notices, *coincident(places, NOT_LINKED)
    )


def inverse_distance(
    frame: gpd.GeoDataFrame,
    power: float = 1,
    upper: float | None = None,
    lower: float = 0,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Weights d^−power, for all pairs or for those with lower < d ≤ upper.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    power : float
        How fast the weight falls.
    upper : float, optional
        The greatest distance of a link.
    lower : float
        Links must be longer than this.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.inverse_distance(columbus, upper=1).links
    560
    """
    power = require_number("power", power, least=0)
    places = locate(frame, metric, coords)
    links = decaying(places, lambda d: d**-power, lower, upper)
    description = f"inverse distance to the power {power:g}{up_to(upper, places)}"
    return Weights.for_frame(
        frame, links, style, description, *places.notices, *coincident(places, NOT_LINKED)
    )


def exponential(
    frame: gpd.GeoDataFrame,
    scale: float,
    upper: float | None = None,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Weights exp(−d/scale), for all pairs or for those up to `upper`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    scale : float
        The distance over which a weight falls to 1/e.
    upper : float, optional
        The greatest distance of a link.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.exponential(columbus, 0.5, upper=1).links
    560
    """
    scale = require_number("scale", scale, above=0)
    places = locate(frame, metric, coords)
    links = decaying(places, lambda d: np.exp(-d / scale), None, upper)
    description = f"exp(−d / {scale:g} {places.unit}){up_to(upper, places)}"
    return Weights.for_frame(frame, links, style, description, *places.notices)


def kernel(
    frame: gpd.GeoDataFrame,
    function: WeightKernel = "triangular",
    bandwidth: float | None = None,
    k: int | None = None,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Weights K(d/h) up to d = h, where h is `bandwidth` or each region's distance to its kth neighbour.

    Every kernel, the Gaussian too, is cut at h and has K(0) = 1. No region is its own neighbour.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    function : {"triangular", "epanechnikov", "bisquare", "gaussian", "uniform"}
        The kernel K.
    bandwidth : float, optional
        One h for all regions.
    k : int, optional
        Gives each region its own h.
    metric : {"euclidean", "great_circle", "manhattan"}, optional
        By default the file's own distances, or geodesic km for longitude and latitude.
    coords : list of str, optional
        Two columns to use in place of the centres.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.kernel(columbus, "bisquare", k=5).links
    245
    """
    require_choice("function", function, KERNELS)
    if (bandwidth is None) == (k is None):
        raise InputError("A kernel needs either a fixed bandwidth or a number of neighbours k. Give one.")
    places = locate(frame, metric, coords)
    shape = KERNELS[function]
    if k is None:
        h = require_number("bandwidth", bandwidth, above=0)
        links = decaying(places, lambda d: shape(np.minimum(d / h, 1)), None, h)
        reach = up_to(h, places)
    else:
        found = k_nearest(places, k)
        distance = places.between(np.broadcast_to(np.arange(len(found))[:, None], found.shape), found)
        furthest = np.maximum(distance.max(axis=1, keepdims=True) * JUST_PAST, TINY)
        links = by_rows(found, shape(distance / furthest))
        reach = f" over the {k:g} nearest"
    return Weights.for_frame(frame, links, style, f"{function} kernel{reach}", *places.notices)


def k_nearest(places: Located, k: int) -> np.ndarray:
    n = len(places.xy)
    k = require_whole("k", k, 1, n - 1)
    require_link_count(n * k, "Lower k.")
    return nearest(places, k)


def by_rows(columns: np.ndarray, values: np.ndarray, width: int | None = None) -> sparse.csr_array:
    n, k = columns.shape
    return sparse.csr_array((values.ravel(), columns.flatten(), np.arange(n + 1) * k), shape=(n, width or n))


def decaying(
    places: Located, weight: Callable[[np.ndarray], np.ndarray], lower: float | None, upper: float | None
) -> sparse.csr_array:
    """A function of distance over a band. Without `lower`, rows at one place are linked too."""
    upper = np.inf if upper is None else upper
    _require_band(lower or 0, upper)
    i, j = pairs_within(places, -1 if lower is None else lower, upper)
    with np.errstate(over="ignore"):  # refused when the weights are made
        return both_ways(len(places.xy), i, j, weight(places.between(i, j)))


def up_to(upper: float | None, places: Located) -> str:
    return "" if upper is None else f" within {upper:g} {places.unit}"


def _require_band(lower: float, upper: float) -> None:
    if upper != np.inf:
        require_number("upper", upper)
    if not 0 <= require_number("lower", lower) < upper:
        raise InputError(f"A band from {lower:g} to {upper:g} is empty. Choose 0 ≤ lower < upper.")
