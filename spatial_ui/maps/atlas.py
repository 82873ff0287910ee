"""A map in its place on the earth. pydeck describes the layers, and web/atlas/ gives them their data.

Shapes go to the browser once, by their address. A frame has only the colours and the heights.
"""

import gzip
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import geopandas as gpd
import numpy as np
import shapely

import spatial_core as sc
from spatial_core.data import earth
from spatial_core.data.places import Places, east_of, is_drawing, is_geographic, is_points
from spatial_core.data.writing import in_degrees
from spatial_core.geostat.grids import Grid
from spatial_core.geostat.space import KM_PER_DEGREE
from spatial_ui.display import components
from spatial_ui.maps import geometry, tiles
from spatial_ui.maps.geometry import File
from spatial_ui.runtime.cache import per_dataset

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_MOST_VERTICES = 150_000
_TALLEST = 1.5e6  # metres; more would hide a continent
_FURTHEST = 85.05  # the latitude at which a web map ends
_CELLS: WeakKeyDictionary[Grid, tuple[File, np.ndarray]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Scene:
    """`bounds` may run on past 180°, and `size` is their mean side in metres.

    Without a `ground` the map has no place on earth, and is laid out around 0°, 0°.
    """

    places: File
    ground: File | None
    bounds: tuple[float, float, float, float]
    size: float
    tallest: float
    stretch: np.ndarray


def view(
    study: "Study", heights: np.ndarray | None = None, grid: Grid | None = None, arcs: bool = False
) -> dict[str, Any]:
    """What a map needs as its `earth`. `heights` run from 0 to 1, for each region or each cell of `grid`."""
    scene = _scene(study.whole)
    if grid is not None and grid not in _CELLS:
        cells = _to_degrees(_cells(grid), study.whole)
        _CELLS[grid] = _packed(_shapes(cells)), _stretch(shapely.bounds(cells)[:, 1])
    if heights is not None and grid is None:
        heights = study.on_map(heights, np.nan) * scene.stretch
    elif heights is not None and grid is not None:
        heights = heights * _CELLS[grid][1]
    return {
        "deck": _deck(scene, study.whole.frame, heights is not None, grid is not None, arcs),
        "places": scene.places.url,
        "cells": None if grid is None else _CELLS[grid][0].url,
        "ground": scene.ground and scene.ground.url,
        "bounds": scene.bounds,
        "tallest": 0.0 if heights is None else scene.tallest,
        "heights": None if heights is None else components.packed(np.nan_to_num(heights) * scene.tallest),
        "tiles": tiles.offered() if scene.ground else [],
        "credit": earth.CREDIT if scene.ground else "",
    }


def _stretch(lat: np.ndarray) -> np.ndarray:
    """Mercator enlarges heights as it does lengths. Undone, equal values stand equally tall."""
    scale = np.cos(np.radians(lat))
    return scale / np.median(scale)


def _deck(scene: Scene, frame: gpd.GeoDataFrame, raised: bool, cells: bool, arcs: bool) -> dict[str, Any]:
    import pydeck

    def layer(kind: str, id: str, **look: Any) -> pydeck.Layer:
        plain = {name: pydeck.types.String(v) if isinstance(v, str) else v for name, v in look.items()}
        return pydeck.Layer(kind, id=id, **plain)

    n, points = len(frame), is_points(frame, 100)
    flat = {"parameters": {"depthWriteEnabled": False}}  # so that layers on the ground do not flicker
    solid = {"pickable": True, "auto_highlight": True, "highlight_color": [214, 24, 111, 170]}
    solid |= {"material": {"ambient": 0.5, "diffuse": 0.62, "specularColor": [0, 0, 0]}} if raised else flat
    layers = []
    if scene.ground:
        layers.append(layer("SolidPolygonLayer", "land", **flat))
        if raised or (points and not cells):
            layers.append(layer("LineLayer", "borders", **flat))
        layers.append(layer("TileLayer", "tiles", tile_size=256, **flat))
    if cells or not points:
        layers.append(layer("SolidPolygonLayer", "cells" if cells else "areas", extruded=raised, **solid))
    if not (cells or points or raised):
        layers.append(
            layer("LineLayer", "edges", get_color=[26, 35, 48, int(np.clip(900 / n**0.5, 25, 130))], **flat)
        )
    if scene.ground and not raised and (cells or not points):
        layers.append(layer("LineLayer", "borders", **flat))  # through the colours
    if points and raised and not cells:
        radius = scene.size / n**0.5 / 4
        layers.append(
            layer("ColumnLayer", "columns", radius=radius, disk_resolution=8 if n < 2000 else 4, **solid)
        )
    elif points and not raised:
        dots = {
            "radius_units": "pixels",
            "get_radius": float(np.clip((30 if cells else 70) / n**0.5, 1.4, 7)),
        }
        rims = {"stroked": n < 3000, "line_width_units": "pixels", "get_line_color": [26, 35, 48, 200]}
        layers.append(layer("ScatterplotLayer", "dots", **dots, **rims, **solid))
    ends = {"get_source_color": [214, 24, 111, 190], "get_target_color": [214, 24, 111, 190]}
    bows = {"get_width": 1.6 if n < 500 else 1, "get_height": 0.6, "num_segments": 14 if n < 500 else 6}
    layers.append(layer("ArcLayer", "links", wrap_longitude=True, **ends, **bows))
    west, south, east, north = scene.bounds
    start = pydeck.ViewState(
        longitude=(west + east) / 2,
        latitude=(south + north) / 2,
        pitch=55 if raised else 40 if arcs else 0,
        bearing=-20 if raised and east - west < 200 else 0,
    )
    whole = pydeck.View(
        type="MapView", controller={"keyboard": True, "touchRotate": True}, repeat=west < -180 or east > 180
    )
    # Without a provider no map style is fetched, and only these three members go to the browser.
    described = json.loads(
        pydeck.Deck(layers, views=[whole], initial_view_state=start, map_provider=None).to_json()
    )
    return {name: described[name] for name in ("layers", "views", "initialViewState")}


@per_dataset
def _scene(data: sc.Dataset) -> Scene:
    frame = data.frame
    shapes = _to_degrees(np.asarray(frame.geometry.array), data)
    middles = geometry.middles_of(shapes, geographic=True)
    corners = shapely.get_coordinates(shapes)
    wide = np.ptp(corners[:, 0]) > 180
    x, y = (Places(corners, geographic=True).unbroken if wide else corners).T
    if np.ptp(x) > 300:
        x, y = np.array([-180, 180]), y.clip(-58, 76)
    bounds = float(x.min()), float(y.min()), float(x.max()), float(y.max())
    width = np.ptp(x) * np.cos(np.radians((y.min() + y.max()) / 2))
    span = max(width, np.ptp(y), 1e-6)
    if len(corners) > _MOST_VERTICES and not is_points(frame):
        shapes = shapely.simplify(shapes, span / 4000)
    places: dict[str, Any] = {"centres": middles.round(7).tolist()}
    if not is_points(frame):
        # Without a graphics card each wall of a raised region costs as much as a whole flat one.
        places |= _shapes(shapes) | {"raised": _shapes(shapely.simplify(shapes, span / 200))}
    ground = _packed(_ground(bounds)) if _is_placed(frame) else None
    size = 1000 * KM_PER_DEGREE * max(np.sqrt(width * np.ptp(y)), span / 3)
    tallest = min(size * (0.15 if is_points(frame) else 0.3), _TALLEST)
    return Scene(_packed(places), ground, bounds, size, tallest, _stretch(middles[:, 1]))


def _is_placed(frame: gpd.GeoDataFrame) -> bool:
    return earth.is_on_earth(frame) and not is_drawing(frame)


def _to_degrees(shapes: np.ndarray, data: sc.Dataset) -> np.ndarray:
    frame = data.frame
    if not _is_placed(frame):
        west, south, east, north = frame.total_bounds
        middle = np.array([west + east, south + north]) / 2
        return shapely.transform(shapes, lambda xy: (xy - middle) / (max(east - west, north - south) or 1))
    if not np.isfinite(gpd.GeoSeries(shapes, crs=frame.crs).to_crs(4326).total_bounds).all():
        raise sc.InputError(
            f"In {frame.crs.name} some of these shapes lie off the earth. Choose another system."
        )
    degrees = in_degrees(gpd.GeoSeries(shapes, crs=frame.crs))
    return shapely.transform(degrees, lambda xy: xy.clip([-180, -_FURTHEST], [180, _FURTHEST]))


def _cells(grid: Grid) -> np.ndarray:
    west, south, east, north = grid.bounds
    half = np.array([east - west, north - south]) / grid.inside.shape[::-1] / 2
    xy = grid.xy
    if is_geographic(gpd.GeoSeries([], crs=grid.crs)):
        xy = np.column_stack([east_of(-180, xy[:, 0]), xy[:, 1]])
    return shapely.box(*(xy - half).T, *(xy + half).T)


def _shapes(areas: np.ndarray, digits: int = 7) -> dict[str, Any]:
    """The rings of each polygon, and the row that owns it."""
    parts, owner = shapely.get_parts(areas, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    xy = shapely.get_coordinates(rings).round(digits).tolist()
    polygons: list[list[Any]] = [[] for _ in parts]
    counts = shapely.get_num_coordinates(rings)
    for at, end, count in zip(part.tolist(), np.cumsum(counts).tolist(), counts.tolist(), strict=True):
        polygons[at].append(xy[end - count : end])
    return {"polygons": polygons, "owner": owner.tolist()}


def _ground(bounds: tuple[float, float, float, float]) -> dict[str, Any]:
    """Land, borders and towns near the data, and only rough land elsewhere, which keeps a drag quick."""
    west, south, east, north = bounds
    span = max(east - west, north - south)
    reach = max(span, 4)
    near = shapely.union_all(
        [
            shapely.box(west - reach + turn, south - reach, east + reach + turn, north + reach)
            for turn in (-360, 0, 360)
        ]
    )
    parts = shapely.get_parts(earth.countries().to_numpy())
    tolerance = np.where(shapely.intersects(parts, near), span / 600, max(span / 600, 0.5))
    keep = shapely.area(parts) > 2 * tolerance**2
    land = shapely.simplify(parts[keep], tolerance[keep])
    land = shapely.transform(land, lambda xy: xy.clip([-180, -_FURTHEST], [180, _FURTHEST]))
    towns = earth.towns()
    towns = towns[shapely.intersects_xy(near, towns["lon"], towns["lat"]) | (towns.index < 300)].head(1500)
    lines = shapely.get_parts(shapely.intersection(shapely.boundary(land), near))
    xy, line = shapely.get_coordinates(lines, return_index=True)
    sides = np.hstack([xy[:-1], xy[1:]])[np.diff(line) == 0].round(2)
    sides = sides[(np.abs(sides[:, [0, 2]]) != 180).any(axis=1)]  # not where the world is cut
    # Neighbouring countries give their border twice, in opposite directions.
    sides = np.unique(np.where(sides[:, :1] > sides[:, 2:3], sides[:, [2, 3, 0, 1]], sides), axis=0)
    return _shapes(land, 2) | {"sides": sides.reshape(-1, 2, 2).tolist(), "towns": towns.to_numpy().tolist()}


def _packed(content: dict[str, Any]) -> File:
    return File(gzip.compress(json.dumps(content, separators=(",", ":")).encode(), 5, mtime=0))
