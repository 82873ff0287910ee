"""Graphs that need no threshold. Rows at one place are neighbours and share their other neighbours."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
from scipy import sparse, spatial

from spatial_core.data.places import Places
from spatial_core.options import Style
from spatial_core.weights.base import Weights, both_ways, require_link_count
from spatial_core.weights.kdtree import TIE
from spatial_core.weights.metric import coincident, locate

_ANTIPODE = 1e-9  # keeps the stereographic projection of the far pole finite


def delaunay(
    frame: gpd.GeoDataFrame, *, coords: Sequence[str] | None = None, style: Style = "row"
) -> Weights:
    """The edges of the Delaunay triangulation: centres whose Voronoi cells touch.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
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
    >>> sc.weights.delaunay(columbus).links
    268
    """
    return _graph(frame, coords, style, "Delaunay")


def gabriel(frame: gpd.GeoDataFrame, *, coords: Sequence[str] | None = None, style: Style = "row") -> Weights:
    """Two centres are linked if no other lies in or on the circle that has them as its diameter.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each region.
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
    >>> sc.weights.gabriel(columbus).links
    184
    """
    return _graph(frame, coords, style, "Gabriel")


def _graph(frame: gpd.GeoDataFrame, coords: Sequence[str] | None, style: str, kind: str) -> Weights:
    everyone = locate(frame, None, coords)
    xy, site = np.unique(everyone.xy, axis=0, return_inverse=True)
    places = Places(xy, everyone.geographic)
    n = len(site)
    i, j = _edges(_stereographic(places) if places.geographic else xy - xy.mean(axis=0))
    if kind == "Gabriel" and len(i):
        points = places.cartesian - places.cartesian.mean(axis=0)
        third = spatial.KDTree(points).query((points[i] + points[j]) / 2, [3])[0][:, 0]
        empty = third > np.linalg.norm(points[i] - points[j], axis=1) / 2 * (1 + TIE)
        i = i[empty]
        j = j[empty]
    sites = both_ways(len(xy), i, j).sign() + sparse.eye_array(len(xy))
    crowd = np.bincount(site)
    require_link_count(int(crowd @ sites @ crowd) - n, "Merge the rows that lie at one place.")
    member = sparse.csr_array((np.ones(n), (np.arange(n), site)))
    links = member @ sites @ member.T - sparse.eye_array(n)
    remarks = coincident(everyone, "they are linked to each other and have the same other neighbours")
    return Weights.for_frame(frame, links, style, f"{kind} graph", *remarks)


def _edges(xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    try:
        mesh = spatial.Delaunay(xy)
    except spatial.QhullError:  # the points lie on one line
        chain = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()])
        return chain[:-1], chain[1:]
    starts, j = mesh.vertex_neighbor_vertices
    i = np.repeat(np.arange(len(xy)), np.diff(starts))
    # Qhull sets aside a point that nearly coincides with a vertex.
    return np.append(i[i < j], mesh.coplanar[:, 0]), np.append(j[i < j], mesh.coplanar[:, 2])


def _stereographic(places: Places) -> np.ndarray:
    """A projection that keeps circles circles, and so keeps the triangulation of the sphere."""
    unit = places.cartesian / np.linalg.norm(places.cartesian, axis=1, keepdims=True)
    axes = np.linalg.svd(unit.mean(axis=0, keepdims=True))[2]
    height = unit @ axes[0] * (1 if unit.mean(axis=0) @ axes[0] >= 0 else -1)
    return unit @ axes[1:].T / np.maximum(1 + height, _ANTIPODE)[:, None]
