"""Keeping borders shared when a map changes its projection."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.places import is_points

_ROUNDING = 1e-12  # share of the coordinates by which a corner on an edge can be off it
_AT_END = 1e-9  # a corner within this share of an edge from its end is that end


def with_junctions(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The same areas, with a vertex wherever a neighbour's corner lies on an edge.

    A straight edge bends under another projection but is still drawn straight, so without that vertex
    the corner would come away from it and the two areas would no longer touch.
    """
    if is_points(frame):
        return frame
    areas = np.asarray(frame.geometry.array)
    parts, area = shapely.get_parts(areas, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    vertex = pd.factorize(xy @ [1, 1j])[0]
    start = np.flatnonzero(ring[:-1] == ring[1:])
    # Only an edge that no other area shares whole can have such a corner on it.
    low, high = np.sort([vertex[start], vertex[start + 1]], axis=0)
    start = start[~pd.Series(low * len(xy) + high).duplicated(keep=False).to_numpy()]
    edges = shapely.linestrings(np.stack([xy[start], xy[start + 1]], axis=1))
    corners = np.unique(np.vstack([xy[start], xy[start + 1]]), axis=0)
    rounding = _ROUNDING * np.abs(xy).max()
    edge, corner = shapely.STRtree(shapely.points(corners)).query(edges, "dwithin", rounding)
    along = shapely.line_locate_point(edges[edge], shapely.points(corners[corner]), normalized=True)
    inside = (along > _AT_END) & (along < 1 - _AT_END)
    if not inside.any():
        return frame
    after = start[edge[inside]]
    order = np.argsort(np.append(np.arange(len(xy)), after + along[inside]), kind="stable")
    xy = np.vstack([xy, corners[corner[inside]]])[order]
    ring = np.append(ring, ring[after])[order]
    parts = shapely.polygons(shapely.linearrings(xy, indices=ring), indices=part)
    whole = shapely.multipolygons(parts, indices=area)
    whole = np.where(shapely.get_num_geometries(whole) == 1, shapely.get_geometry(whole, 0), whole)
    return frame.set_geometry(gpd.array.GeometryArray(whole, crs=frame.crs))
