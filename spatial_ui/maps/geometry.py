"""The outlines of a map, packed once for the browser."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import geopandas as gpd
import numpy as np
import shapely

import spatial_core as sc
from spatial_core.data.places import (
    centres,
    distance_unit,
    is_drawing,
    is_geographic,
    is_points,
    joined,
    seam,
)
from spatial_core.geostat.space import EARTH_RADIUS
from spatial_core.lazy import cached_property
from spatial_ui.maps.projection import Projection, fitted
from spatial_ui.runtime import visit
from spatial_ui.shell import serving

_MOST_VERTICES = 400_000


@dataclass(frozen=True, eq=False)
class File:
    """Bytes that the browser fetches once. They are on offer for as long as something holds this object."""

    payload: bytes

    @cached_property
    def key(self) -> str:
        return hashlib.blake2b(self.payload, digest_size=16).hexdigest()

    @property
    def url(self) -> str:
        url = serving.route(f"geometry/{self.key}")
        SERVED[self.key] = visit.current().geometries[url] = self
        return url


@dataclass(frozen=True, eq=False)
class Geometry(File):
    """Shape i owns rings[shapes[i]:shapes[i + 1]], and ring r owns vertices[rings[r]:rings[r + 1]].

    For points the rings are those of the study area, if there is one. The side of the unit square measures
    `ground` in the distance `unit`, or zero if no one scale holds.
    """

    projection: Projection
    points: bool
    size: tuple[float, float]
    ground: float
    unit: str
    names: list[str]
    centres: np.ndarray
    shapes: np.ndarray
    rings: np.ndarray
    vertices: np.ndarray


SERVED: WeakValueDictionary[str, File] = WeakValueDictionary()
_PACKED: WeakKeyDictionary[sc.Dataset, Geometry] = WeakKeyDictionary()


def of(data: sc.Dataset) -> Geometry:
    if data not in _PACKED:
        _PACKED[data] = _pack(data)
    return _PACKED[data]


def _pack(data: sc.Dataset) -> Geometry:
    frame, points = data.frame, is_points(data.frame)
    own = np.asarray(frame.geometry.array)
    areas = (
        own if not points else own[:0] if data.outline is None else np.asarray(data.outline.geometry.array)
    )
    parts, owner = shapely.get_parts(areas, return_index=True)
    if is_geographic(frame):
        parts = _bendable(parts)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    middles = (
        middles_of(own, is_geographic(frame))
        if not points
        else shapely.get_coordinates(shapely.centroid(own))
    )
    projection = fitted(np.vstack([xy, middles]), is_geographic(frame))
    vertices, middles = projection(xy), projection(middles)
    size = tuple(np.vstack([vertices, middles]).max(axis=0).tolist())
    if len(vertices) > _MOST_VERTICES:
        vertices, ring = _coarsen(vertices, ring)
    starts = (
        np.searchsorted(owner[part], np.arange(len(areas) + 1)),
        np.searchsorted(ring, np.arange(len(rings) + 1)),
    )
    arrays = [middles.astype("<f4"), *(start.astype("<u4") for start in starts), vertices.astype("<f4")]
    scaled = projection.kind != "world" and not is_drawing(frame)
    ground = (EARTH_RADIUS if is_geographic(frame) else 1) / projection.scale if scaled else 0.0
    facts: dict[str, Any] = {"points": points, "size": size, "ground": ground, "unit": distance_unit(frame)}
    facts["names"] = sc.data.region_names(frame).tolist()
    text = json.dumps(
        facts | {"lengths": [array.size for array in arrays], "projection": vars(projection)}
    ).encode()
    text += b" " * (-len(text) % 4)
    payload = b"".join([len(text).to_bytes(4, "little"), text, *(array.tobytes() for array in arrays)])
    facts.update(zip(("centres", "shapes", "rings", "vertices"), arrays, strict=True))
    return Geometry(payload, projection, **facts)


def _bendable(parts: np.ndarray) -> np.ndarray:
    """Long sides get more corners, since a projection bends them. A side that leaps across 180° does not."""
    west, _, east, _ = shapely.bounds(parts).T
    parts = parts.copy()
    for row in np.flatnonzero(east - west > 180):
        if (edge := seam(shapely.get_coordinates(parts[row])[:, 0])) is not None:
            parts[row] = joined(parts[row], edge)
    return shapely.segmentize(parts, 2)


def middles_of(areas: np.ndarray, geographic: bool) -> np.ndarray:
    """Where links meet: the centroid of the largest part, since that of all parts may lie at sea."""
    largest = areas.copy()
    several = np.flatnonzero(shapely.get_num_geometries(areas) > 1)
    parts, owner = shapely.get_parts(areas[several], return_index=True)
    order = np.argsort(shapely.area(parts))
    largest[several[owner[order]]] = parts[order]
    return centres(gpd.GeoSeries(largest, crs=4326 if geographic else None)).xy


def _coarsen(vertices: np.ndarray, ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Snap to a fine grid and drop repeats. Both sides of a border snap alike, so no gap opens."""
    snapped = np.round(vertices * 8192) / 8192
    keep = np.append(True, (np.diff(snapped, axis=0) != 0).any(axis=1) | (np.diff(ring) != 0))
    return snapped[keep], ring[keep]
