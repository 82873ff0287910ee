"""Where on earth a map lies, by the countries and towns that come with Spillover."""

import re
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatial_core.data.builtin import FOLDER
from spatial_core.data.dataset import Dataset
from spatial_core.data.places import PLANAR, Places, centres, east_of, is_geographic, shapes
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice

CREDIT = "Natural Earth; towns: GeoNames (CC BY 4.0)"
_COAST = 0.2  # degrees by which the outlines of the countries may miss a place on the shore
_SAMPLE = 200  # about so many shapes are looked at


@cache
def countries() -> pd.Series:
    """Outlines in longitude and latitude, by name."""
    table = pd.read_csv(FOLDER / "earth/countries.csv.gz", keep_default_na=False)
    return pd.Series(shapely.from_wkt(table["wkt"].to_numpy()), table["name"])


@cache
def towns() -> pd.DataFrame:
    """The `name`, `lon` and `lat` of each, the largest first."""
    return pd.read_csv(FOLDER / "earth/towns.csv.gz", keep_default_na=False)


def known_crs(label: Any) -> pyproj.CRS:
    """From a code alone: a free-form definition could name a file on the server."""
    if isinstance(label, pyproj.CRS):
        return label
    code = re.fullmatch(r"(?:(EPSG|ESRI)[: ]*)?(\d{1,7})", str(label).strip().upper())
    try:
        crs = pyproj.CRS.from_authority(code[1] or "EPSG", code[2]) if code else None
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"“{label}” is no known coordinate system. Give a code like EPSG:32633, or {PLANAR}."
        )
    return crs


def is_on_earth(frame: gpd.GeoDataFrame) -> bool:
    """Whether the coordinate system tells where the map lies."""
    return is_geographic(frame) or bool(frame.crs and frame.crs.is_projected)


def set_crs(data: Dataset, crs: Any) -> Dataset:
    """Say which coordinate system the coordinates are in. They stay as they are.

    Parameters
    ----------
    data : Dataset
    crs : int or str
        An EPSG or ESRI code.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> set_crs(sc.load("baltimore"), "EPSG:26985").frame.crs.name
    'NAD83 / Maryland'
    """
    system = known_crs(crs)
    shapes(data.frame)
    frame = data.frame.set_crs(system, allow_override=True)
    _in_degrees(frame)
    outline = None if data.outline is None else data.outline.set_crs(system, allow_override=True)
    notice = Notice(f"The coordinate system was set to {system.name}.", code="crs")
    return replace(data, frame=frame, outline=outline, notices=(*data.notices, notice))


@dataclass(frozen=True, repr=False)
class Whereabouts(Result):
    """The middle of a map, the `countries` under it with the commonest first, and the nearest large town.

    `on_land` is the share of the regions that lie on land. `if_swapped` names the country in which the map
    would lie with east and north exchanged, if it now lies at sea or in Antarctica.
    """

    lon: float
    lat: float
    countries: tuple[str, ...]
    on_land: float
    town: str
    town_km: float
    if_swapped: str | None


def whereabouts(frame: gpd.GeoDataFrame) -> Whereabouts:
    """Find where a map lies, as a check on its coordinate system.

    Parameters
    ----------
    frame : GeoDataFrame
        Up to 200 of its regions are looked up.

    Returns
    -------
    Whereabouts

    Examples
    --------
    >>> whereabouts(sc.load("meuse").frame).town
    'Maastricht'
    """
    shapes(frame)
    if not is_on_earth(frame):
        raise InputError("This map has no coordinate system, so it could lie anywhere. Give it one.")
    some = frame.geometry.iloc[:: max(1, len(frame) // _SAMPLE)]
    places = _in_degrees(some)
    lon, lat = (places.unbroken.min(axis=0) + places.unbroken.max(axis=0)) / 2
    found, on_land = _countries_at(places.xy)
    swapped = None
    if on_land < 0.5 or found[:1] == ("Antarctica",):
        mirrored = gpd.GeoSeries.from_xy(*centres(some).xy.T[::-1], crs=frame.crs).to_crs(4326)
        others, share = _countries_at(shapely.get_coordinates(mirrored.array))
        swapped = others[0] if share > 0.8 and others[0] != "Antarctica" else None
    known = towns()
    everywhere = Places(np.vstack([[lon, lat], known[["lon", "lat"]].to_numpy()]), geographic=True)
    nearest = int(np.linalg.norm(everywhere.cartesian[1:] - everywhere.cartesian[0], axis=1).argmin())
    km = float(everywhere.between(np.array([0]), np.array([nearest + 1]))[0])
    return Whereabouts(
        float(east_of(-180, lon)), float(lat), found, on_land, known["name"][nearest], km, swapped
    )


def _in_degrees(frame: gpd.GeoDataFrame) -> Places:
    xy = shapely.get_coordinates(
        gpd.GeoSeries.from_xy(*centres(frame).xy.T, crs=frame.crs).to_crs(4326).array
    )
    if not (np.abs(xy) <= [540, 90.001]).all():
        raise InputError(f"In {frame.crs.name} these coordinates lie off the earth. Choose another system.")
    return Places(xy, geographic=True)


def _countries_at(xy: np.ndarray) -> tuple[tuple[str, ...], float]:
    """The countries at these places with the commonest first, and the share of the places that are in one."""
    real = xy[(np.abs(xy) <= [540, 90]).all(axis=1)]
    points = shapely.STRtree(shapely.points(east_of(-180, real[:, 0]), real[:, 1]))
    outlines = countries().to_numpy()
    country, point = points.query(outlines, predicate="intersects")
    if len(point) < 0.8 * len(real):
        country, point = points.query(outlines, predicate="dwithin", distance=_COAST)
    return tuple(countries().index[country].value_counts().index), len(set(point)) / len(xy)
