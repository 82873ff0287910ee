"""The centres between which a builder measures, and the way it measures."""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj

from spatial_core.data import ground
from spatial_core.data.columns import as_numbers, column, region_names
from spatial_core.data.places import Places, centres, distance_unit, is_geographic
from spatial_core.errors import InputError, Notice, listing, require_choice

METRICS = ("euclidean", "great_circle", "manhattan")
KM_PER_DEGREE = 111.32  # along the equator


@dataclass(frozen=True, eq=False)
class Located(Places):
    """Places with the name of their unit of distance, and what was assumed to find them."""

    unit: str = "map units"
    notices: tuple[Notice, ...] = ()


def locate(
    frame: gpd.GeoDataFrame, metric: str | None = None, coords: Sequence[str] | None = None
) -> Located:
    """Centroids, or the two columns `coords`. Without a `metric`, the natural one for the coordinates."""
    require_choice("metric", metric, (None, *METRICS))
    if coords is None or coords == "centroid":
        places = centres(frame)
        xy = places.xy
        geographic = places.geographic
        unit = distance_unit(frame)
        crs = frame.crs
    else:
        xy, geographic, unit, crs = _from_columns(frame, coords)
    if len(xy) < 2:
        raise InputError("One region has no neighbours. Use a map with at least two rows.")
    if not np.isfinite(xy).all():
        raise InputError("Some shapes have infinite or missing coordinates. Check the map's projection.")
    if metric == "great_circle" and not geographic:
        if crs is None or not crs.is_projected:
            raise InputError("Great-circle distance needs a map with a known CRS. Use Euclidean distance.")
        to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
        return Located(np.column_stack(to_degrees.transform(*xy.T)), True, unit="km")
    if metric is None and not geographic and (better := ground.truer_than(crs, xy)):
        return _on_the_ground(xy, crs, better, unit)
    if metric == "euclidean" and geographic:
        text = "Euclidean distance in degrees overstates east–west distances. Great-circle distance does not."
        return Located(xy, unit="degrees", notices=(Notice(text),))
    if metric == "manhattan" and geographic:
        text = "Manhattan distance is measured on a flat grid that is true to scale at the mean latitude."
        flat = xy * KM_PER_DEGREE * [np.cos(np.radians(xy[:, 1].mean())), 1]
        return Located(flat, norm=1, unit="km", notices=(Notice(text),))
    return Located(xy, geographic, norm=1 if metric == "manhattan" else 2, unit=unit)


def _on_the_ground(xy: np.ndarray, crs: pyproj.CRS, better: ground.Truer, unit: str) -> Located:
    moved = pyproj.Transformer.from_crs(crs, better.crs, always_xy=True).transform(*xy.T)
    geographic = better.crs.is_geographic
    unit = "km" if geographic else unit
    text = (
        f"{crs.name} distorts distances here by a factor of {better.factor:.2f}, "
        f"so they are measured on the ground, in {unit}."
    )
    return Located(np.column_stack(moved), geographic, unit=unit, notices=(Notice(text, code="distorted"),))


def _from_columns(
    frame: pd.DataFrame, coords: Sequence[str]
) -> tuple[np.ndarray, bool, str, pyproj.CRS | None]:
    """Columns that lie on the map share its CRS. Others are degrees if they fit and the map has a CRS."""
    if isinstance(coords, str) or len(coords) != 2 or coords[0] == coords[1]:
        raise InputError("The centres need two different columns: first x (east), then y (north).")
    xy = np.column_stack([as_numbers(column(frame, name)) for name in coords])
    if (gaps := np.isnan(xy).any(axis=1)).any():
        names = listing(region_names(frame)[gaps])
        raise InputError(f"Some rows have no coordinates ({names}). Fill them in, or use centroids.")
    crs = getattr(frame, "crs", None)
    if crs is None or not (crs.is_projected or is_geographic(frame)):
        return xy, False, "map units", None
    fits = bool((np.abs(xy) <= [360, 90]).all())
    if is_geographic(frame):
        return xy, fits, "km" if fits else "column units", None
    low, high = frame.total_bounds.reshape(2, 2)
    if (np.abs(np.median(xy, axis=0) - (low + high) / 2) <= (high - low).max()).all():
        return xy, False, distance_unit(frame), crs
    return xy, fits, "km" if fits else "column units", None


def coincident(places: Places, consequence: str) -> tuple[Notice, ...]:
    """A notice if several rows lie at one place."""
    if np.diff(np.sort(places.xy[:, 0])).all():  # a quick proof that none do
        return ()
    crowds = np.bincount(pd.factorize(places.xy @ [1, 1j])[0])
    rows = int(crowds[crowds > 1].sum())
    return (Notice(f"{rows:,} rows share their location with another; {consequence}."),) if rows else ()
