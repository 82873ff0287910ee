"""Weights that measure contact: common border, mass, membership and likeness."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data import columns
from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.options import Metric, Style
from spatial_core.weights.base import Weights, require_link_count, require_number
from spatial_core.weights.contiguity import find_borders, snap_notices, stretch
from spatial_core.weights.distance import NOT_LINKED, by_rows, decaying, k_nearest, up_to
from spatial_core.weights.metric import Located, coincident, locate


def border_share(
    frame: gpd.GeoDataFrame,
    alpha: float = 1,
    beta: float = 0,
    *,
    snap: float = 0,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Cliff and Ord's b^α / d^β, where b is the share of a region's perimeter that the neighbour has.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    alpha : float
        The power of the share.
    beta : float
        The power of the distance.
    snap : float
        Borders that are this close touch. `snap_unit` gives the unit.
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
    >>> sc.weights.border_share(columbus).links
    200
    """
    alpha = require_number("alpha", alpha, least=0)
    beta = require_number("beta", beta, least=0)
    borders = find_borders(frame, snap)
    squeeze = stretch(frame, snap)
    common = borders.lengths(squeeze)[0]
    common.eliminate_zeros()
    i, j = common.tocoo().coords
    places = locate(frame, metric, coords)
    distance = places.between(i, j)
    if beta and (distance == 0).any():
        pair = columns.region_names(frame).iloc[[i[distance.argmin()], j[distance.argmin()]]]
        raise InputError(f"{listing(pair)} have the same centre, so 1/d is infinite. Set β to 0.")
    weights = (common.data / borders.perimeters(squeeze)[i]) ** alpha / distance**beta
    links = sparse.csr_array((weights, (i, j)), shape=common.shape)
    description = f"share of common border, α = {alpha:g}, β = {beta:g}"
    return Weights.for_frame(frame, links, style, description, *snap_notices(frame, borders, snap))


def gravity(
    frame: gpd.GeoDataFrame,
    mass: str,
    power: float = 2,
    upper: float | None = None,
    *,
    metric: Metric | None = None,
    coords: Sequence[str] | None = None,
    style: Style = "row",
) -> Weights:
    """Weights mᵢmⱼ / d^power, with m from the column `mass`.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
    mass : str
        A column of positive sizes.
    power : float
        How fast the weight falls.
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
    >>> sc.weights.gravity(columbus, "house_value", upper=1).links
    560
    """
    power = require_number("power", power, least=0)
    places = locate(frame, metric, coords)
    masses = columns.as_numbers(columns.column(frame, mass))
    if (masses < 0).any():
        raise InputError(
            f"“{mass}” has negative values, so it is no mass. Choose a size, such as population."
        )
    remarks = (*places.notices, *_unknown(np.isnan(masses), mass), *coincident(places, NOT_LINKED))
    masses = np.nan_to_num(masses)
    links = decaying(places, lambda d: d**-power, 0, upper) * masses * masses[:, None]
    return Weights.for_frame(frame, links, style, f"gravity by “{mass}”{up_to(upper, places)}", *remarks)


def blocks(frame: pd.DataFrame, group: str, *, style: Style = "row") -> Weights:
    """All regions with the same value in the column `group` are neighbours.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    group : str
        The column that names each region's group.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.blocks(columbus, "core").links
    1152
    """
    codes = pd.factorize(columns.column(frame, group))[0]
    n = len(frame)
    rows = np.flatnonzero(codes >= 0)
    sizes = np.bincount(codes[rows])
    require_link_count(int(sizes @ (sizes - 1)), "Choose a column with smaller groups.")
    member = sparse.csr_array((np.ones(len(rows)), (rows, codes[rows])), shape=(n, max(len(sizes), 1)))
    links = member @ member.T - sparse.diags_array((codes >= 0).astype(float))
    return Weights.for_frame(frame, links, style, f"blocks by “{group}”", *_unknown(codes < 0, group))


def economic(
    frame: pd.DataFrame, attribute: str, k: int | None = None, power: float = 1, *, style: Style = "row"
) -> Weights:
    """Weights (1 + |zᵢ − zⱼ|)^−power for the standardised `attribute`, among all or the k most alike.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    attribute : str
        The column by which regions are alike.
    k : int, optional
        The number of neighbours.
    power : float
        How fast the weight falls.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.economic(columbus, "income", k=3).links
    147
    """
    power = require_number("power", power, least=0)
    values = columns.as_numbers(columns.column(frame, attribute))
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < 2:
        raise InputError(f"“{attribute}” has fewer than two values. Choose another column.")
    columns.require_variation(values[rows], attribute)
    z = (values[rows] - values[rows].mean()) / values[rows].std()
    line = Located(np.column_stack([z, np.zeros(len(z))]))
    if k is None:
        require_link_count(len(z) * (len(z) - 1), "Keep only the k most alike.")
        known = decaying(line, lambda d: (1 + d) ** -power, None, None).tocoo()
    else:
        found = k_nearest(line, k)
        known = by_rows(found, (1 + np.abs(z[found] - z[:, None])) ** -power).tocoo()
    links = sparse.csr_array((known.data, (rows[known.row], rows[known.col])), shape=(len(frame),) * 2)
    caution = Notice(
        f"This W is built from “{attribute}”: it is exogenous only if that variable is.",
        code="endogenous_weights",
        gravity="caution",
    )
    remarks = (caution, *_unknown(np.isnan(values), attribute))
    return Weights.for_frame(frame, links, style, f"likeness in “{attribute}”", *remarks)


def _unknown(missing: np.ndarray, name: str) -> tuple[Notice, ...]:
    text = f"“{name}” is missing for {counted(int(missing.sum()), 'region')}, which got no neighbours."
    return (Notice(text, code="missing_attribute", gravity="caution"),) if missing.any() else ()
