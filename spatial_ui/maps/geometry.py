"""The outlines of a map, packed once for the browser."""

import hashlib
import json
from dataclasses import dataclass
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
import shapely

import spatial_core as sc
from spatial_core.data.places import is_geographic, is_points
from spatial_ui.runtime import visit
from spatial_ui.shell import serving

_MOST_VERTICES = 400_000


@dataclass(frozen=True)
class Projection:
    """From the file's coordinates to a unit square with y downwards.

    Longitude is shrunk by the cosine of the middle latitude. `wrap` joins a map that crosses 180°.
    """

    west: float
    north: float
    x_scale: float
    y_scale: float
    wrap: bool

    def __call__(self, xy: np.ndarray) -> np.ndarray:
        x, y = np.asarray(xy, dtype=float).reshape(-1, 2).T
        x = x % 360 if self.wrap else x
        return np.column_stack([(x - self.west) * self.x_scale, (self.north - y) * self.y_scale])


@dataclass(frozen=True, eq=False)
class Geometry:
    """Shape i owns rings[shapes[i]:shapes[i + 1]], and ring r owns vertices[rings[r]:rings[r + 1]].

    For points the rings are those of the study area, if there is one.
    """

    key: str
    payload: bytes
    projection: Projection
    points: bool
    size: tuple[float, float]
    centres: np.ndarray
    shapes: np.ndarray
    rings: np.ndarray
    vertices: np.ndarray

    @property
    def url(self) -> str:
        url = serving.route(f"geometry/{self.key}")
        SERVED[self.key] = visit.current().geometries[url] = self
        return url


SERVED: WeakValueDictionary[str, Geometry] = WeakValueDictionary()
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
    rings, part = shapely.get_rings(parts, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    middles = _middles(own) if not points else shapely.get_coordinates(shapely.centroid(own))
    projection = _fit(np.vstack([xy, middles]), is_geographic(frame))
    vertices, centres = projection(xy), projection(middles)
    size = tuple(np.vstack([vertices, centres]).max(axis=0).tolist())
    if len(vertices) > _MOST_VERTICES:
        vertices, ring = _coarsen(vertices, ring)
    starts = (
        np.searchsorted(owner[part], np.arange(len(areas) + 1)),
        np.searchsorted(ring, np.arange(len(rings) + 1)),
    )
    arrays = [centres.astype("<f4"), *(start.astype("<u4") for start in starts), vertices.astype("<f4")]
    head = {"points": points, "size": size, "lengths": [array.size for array in arrays], **vars(projection)}
    text = json.dumps(head | {"names": sc.data.region_names(frame).tolist()}).encode()
    text += b" " * (-len(text) % 4)
    payload = b"".join([len(text).to_bytes(4, "little"), text, *(array.tobytes() for array in arrays)])
    key = hashlib.blake2b(payload, digest_size=16).hexdigest()
    return Geometry(key, payload, projection, points, size, *arrays)


def _middles(areas: np.ndarray) -> np.ndarray:
    """Where links meet: the centroid of the largest part, since that of all parts may lie at sea."""
    largest = areas.copy()
    several = np.flatnonzero(shapely.get_num_geometries(areas) > 1)
    parts, owner = shapely.get_parts(areas[several], return_index=True)
    order = np.argsort(shapely.area(parts))
    largest[several[owner[order]]] = parts[order]
    return shapely.get_coordinates(shapely.centroid(largest))


def _fit(xy: np.ndarray, geographic: bool) -> Projection:
    x, y = xy.T
    wrap = bool(geographic and np.ptp(x % 360) < 0.7 * np.ptp(x))
    x = x % 360 if wrap else x
    squeeze = max(np.cos(np.radians((y.min() + y.max()) / 2)), 0.1) if geographic else 1.0
    span = max(np.ptp(x) * squeeze, np.ptp(y)) or 1.0
    return Projection(float(x.min()), float(y.max()), float(squeeze / span), float(1 / span), wrap)


def _coarsen(vertices: np.ndarray, ring: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Snap to a fine grid and drop repeats. Both sides of a border snap alike, so no gap opens."""
    snapped = np.round(vertices * 8192) / 8192
    keep = np.append(True, (np.diff(snapped, axis=0) != 0).any(axis=1) | (np.diff(ring) != 0))
    return snapped[keep], ring[keep]
