"""A small picture of where the data lie, which gives away a wrong coordinate system at a glance."""

from functools import cache
from html import escape

import numpy as np
import shapely

import spatial_core as sc
from spatial_core.data import earth
from spatial_core.data.earth import Whereabouts
from spatial_core.data.places import is_drawing
from spatial_core.errors import listing
from spatial_core.geostat.space import KM_PER_DEGREE
from spatial_ui.display import boxes, components
from spatial_ui.display.text import number
from spatial_ui.maps.projection import Projection
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.parts import Part

_SIDE = 160
_WORLD = Projection("world", left=-2.71, top=1.32, scale=_SIDE / 5.42)


def beside(data: sc.Dataset, widths: list[float]) -> list[Part]:
    """Columns for pictures. The locator stands before them, if the data have a place on earth."""
    if not earth.is_on_earth(data.frame) or is_drawing(data.frame):
        return boxes.picture_row(widths)
    first, *others = boxes.picture_row([0.175 * sum(widths), *widths])
    with first:
        _show(data)
    return others


def _show(data: sc.Dataset) -> None:
    try:
        place = run(sc.data.whereabouts, data.frame)
        pictures, words = _pictures(data), in_words(place)
    except sc.InputError as error:
        pictures, words = "", str(error)
    markup = f"<div class='so-title'>Where</div>{pictures}<p>{escape(words)}</p>"
    components.html(f"<div class='so-locator' title='{escape(earth.CREDIT)}'>{markup}</div>", "locator")


def in_words(place: Whereabouts) -> str:
    if len(place.countries) > 3:
        return "The data span many countries."
    where = (
        listing(place.countries) if place.on_land >= 0.5 else "Mostly at sea" if place.on_land else "At sea"
    )
    km = number(int(float(f"{place.town_km:.2g}")))
    near = f"around {place.town}" if place.town_km < 15 else f"centred {km} km from {place.town}"
    swapped = f" Swapping east and north would give {place.if_swapped}." if place.if_swapped else ""
    return f"{where}, {near}.{swapped}"


@per_dataset
def _pictures(data: sc.Dataset) -> str:
    """The world, and unless the data cover much of it, their surroundings."""
    place = sc.data.whereabouts(data.frame)
    some = data.frame.geometry.iloc[:: max(1, len(data.frame) // 400)]
    xy = shapely.get_coordinates(some.representative_point().to_crs(4326).array)
    xy = xy[np.isfinite(xy).all(axis=1)]
    world = _svg(_world(), _WORLD(xy), 78, "The place of the data in the world")
    reach = np.abs(Projection("azimuthal", place.lon, place.lat)(xy)).max()
    if not reach < 0.5:
        return world
    half = float(np.clip(max(2.2 * reach, 1.3 * np.radians(place.town_km / KM_PER_DEGREE)), 0.05, 0.7))
    near = Projection("azimuthal", place.lon, place.lat, left=-half, top=0.8 * half, scale=_SIDE / 2 / half)
    return world + _svg(
        _around(near, np.degrees(1.5 * half)), near(xy), int(0.8 * _SIDE), "Their surroundings"
    )


@cache
def _world() -> str:
    parts = shapely.get_parts(earth.countries().to_numpy())
    return _path(shapely.simplify(parts[shapely.area(parts) > 3], 1.2, preserve_topology=False), _WORLD, 0)


def _around(projection: Projection, degrees: float) -> str:
    lon, lat = projection.lon, projection.lat
    width = min(180, degrees / np.cos(np.radians(min(abs(lat) + degrees, 89.9))))
    parts = shapely.get_parts(earth.countries().to_numpy())
    boxes = [
        (lon + turn - width, lat - degrees, lon + turn + width, lat + degrees) for turn in (-360, 0, 360)
    ]
    pieces = shapely.get_parts(np.concatenate([shapely.clip_by_rect(parts, *box) for box in boxes]))
    pieces = shapely.simplify(pieces[shapely.area(pieces) > (degrees / 80) ** 2], degrees / 150)
    return _path(shapely.segmentize(pieces, degrees / 5), projection, 1)


def _path(areas: np.ndarray, projection: Projection, digits: int) -> str:
    rings = (
        projection(shapely.get_coordinates(ring)) for ring in shapely.get_rings(shapely.get_parts(areas))
    )
    return "".join(f"M{' '.join(f'{x:.{digits}f},{y:.{digits}f}' for x, y in ring)}Z" for ring in rings)


def _svg(land: str, places: np.ndarray, height: int, label: str) -> str:
    """Data too small to see get a ring around them."""
    dots = "".join(f"M{x},{y}h0" for x, y in np.unique(places.round().astype(int), axis=0))
    x, y = places.mean(axis=0)
    ring = f"<circle cx='{x:.0f}' cy='{y:.0f}' r='7'/>" if np.ptp(places, axis=0).max() < 9 else ""
    return (
        f"<svg viewBox='0 0 {_SIDE} {height}' role='img' aria-label='{label}'>"
        f"<path class='so-land' d='{land}'/>"
        f"<g fill='none' stroke='#d6186f' stroke-width='1.5'>{ring}"
        f"<path d='{dots}' stroke-width='2.5' stroke-linecap='round'/></g></svg>"
    )
