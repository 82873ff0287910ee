"""Places for the rows of a table, and the coordinate system of a map."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatial_core.data.columns import column, region_names
from spatial_core.data.places import is_geographic
from spatial_core.errors import AmbiguousInput, InputError, listing
from spatial_core.reading.answers import Answers

PLANAR, LONLAT = "planar", "EPSG:4326"
_AXES = {
    "lon": r"(decimal|intpt)?(lon|long|lng|longitud[eo]?|longitudine)(dd|deg)?"
    r"|länge(ngrad)?|долгота|经度|経度",
    "lat": r"(decimal|intpt)?(lat|latitud[eo]?|latitudine)(dd|deg)?|breite(ngrad)?|широта|纬度|緯度",
    "x": r"x|x(coord|koord)\w*|(coord|utm|point)x|eastings?|rechtswert",
    "y": r"y|y(coord|koord)\w*|(coord|utm|point)y|northings?|hochwert",
}
_WKT = r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION) ?[ZM]* ?(\(|EMPTY)"
_DMS = r"^([NSEW-])? ?([\d.]+) ?[°º]? ?(?:([\d.]+) ?['′’] ?)?(?:([\d.]+) ?(?:[\"″”]|'') ?)?([NSEW])?$"


def _axis(name: str) -> tuple[str, str] | None:
    """Which axis a column name stands for, and the rest of the name: pickup_lat gives (lat, pickup)."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*", " ", name).lower())
    for axis, pattern in _AXES.items():
        for word in words:
            if re.fullmatch(pattern, word):
                return axis, " ".join(other for other in words if other != word)
    return None


def names_a_place(name: str) -> bool:
    return name.lower() in ("wkt", "geometry") or (len(name) < 30 and _axis(name) is not None)


def _pairs(names: Sequence[str]) -> list[list[str]]:
    axes = {axis: name for name in names if (axis := _axis(name))}
    for first, second in (("lon", "lat"), ("x", "y")):
        rests = [rest for axis, rest in axes if axis == first and (second, rest) in axes]
        if rests:
            return [[axes[first, rest], axes[second, rest]] for rest in rests]
    return []


def possible_coordinates(table: pd.DataFrame) -> list[list[str]]:
    """Neighbouring columns, in both orders, that look like precise degrees or like metres on a grid."""

    def kind(values: pd.Series) -> str | None:
        if values.dtype.kind not in "if" or values.nunique() < 3:
            return None
        if values.abs().max() <= 180 and (values.round(3) != values).mean() > 0.5:
            return "degrees"
        return "metres" if values.abs().min() > max(1e4, values.max() - values.min()) else None

    kinds = [(name, kind(table[name])) for name in table.columns]
    pairs = [[a, b] for (a, first), (b, second) in pairwise(kinds) if first and first == second]
    return [order for pair in pairs[:4] for order in (pair, pair[::-1])]


def _wkt_column(table: pd.DataFrame) -> str | None:
    texts = (name for name in table.columns if isinstance(table[name].dtype, pd.StringDtype))
    return next((name for name in texts if table[name].dropna().head(50).str.match(_WKT).any()), None)


def has_places(table: pd.DataFrame, answers: Answers) -> bool:
    given = answers.coordinates is not None and set(answers.coordinates) <= set(table.columns)
    return given or bool(_pairs(list(table.columns))) or _wkt_column(table) is not None


def placed(table: pd.DataFrame, name: str, answers: Answers) -> gpd.GeoDataFrame:
    """The table with shapes from its WKT column or its coordinates."""
    if answers.coordinates is None and (wkt := _wkt_column(table)):
        srid = table[wkt].str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
        if len(srid) > 1:
            raise InputError(f"{name} mixes the coordinate systems {listing(srid)}. Export it in one.")
        text = table[wkt].str.replace(r"(?i)^SRID=\d+;", "", regex=True)
        # GEOS parses collections by recursion, which deep nesting would overflow.
        text = text.where(text.str.count("(?i)COLLECTION") < 20).to_numpy(dtype=object, na_value=None)
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(text, on_invalid="fix")
        return _with_shapes(table.drop(columns=wkt), shapes, _known_crs(srid[0]) if len(srid) else None)
    x, y = _coordinate_columns(table, name, answers)
    east, north = _degrees(table, x), _degrees(table, y)
    if (_axis(x) or "x")[0] != "lon":
        answers.note(f"“{x}” was taken as east and “{y}” as north.", "coordinates", [[x, y], [y, x]])
    elif answers.crs in (None, LONLAT):
        east, north = _on_earth(east, north, table, answers)
    return _with_shapes(table, shapely.points(east, north), None)


def _with_shapes(table: pd.DataFrame, shapes: np.ndarray, crs: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table.rename(columns={"geometry": "geometry_1"}), geometry=shapes, crs=crs)


def _coordinate_columns(table: pd.DataFrame, name: str, answers: Answers) -> Sequence[str]:
    if answers.coordinates is not None:
        if isinstance(answers.coordinates, str) or len(answers.coordinates) != 2:
            raise InputError("coordinates needs two column names: that of x or longitude, then the other.")
        return answers.coordinates
    pairs = _pairs(list(table.columns))
    if len(pairs) > 1:
        message = f"{name} has several pairs of coordinates. Which gives the place of a row?"
        raise AmbiguousInput(message, "coordinates", pairs, [" and ".join(pair) for pair in pairs])
    return pairs[0]


def _degrees(table: pd.DataFrame, name: str) -> np.ndarray:
    """A coordinate column as numbers, also where it is written like 49°43′17″N."""
    values = column(table, name)
    if values.dtype.kind in "iuf":
        return values.to_numpy(dtype=float)
    parts = values.astype(str).str.upper().str.replace(",", ".").str.extract(_DMS)
    degrees, minutes, seconds = (pd.to_numeric(parts[i], errors="coerce") for i in (1, 2, 3))
    if degrees.isna().all():
        raise InputError(f"The column “{name}” holds no coordinates. Write them as decimal numbers.")
    sign = np.where(parts[0].isin(["S", "W", "-"]) | parts[4].isin(["S", "W"]), -1, 1)
    return sign * (degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600).to_numpy(dtype=float)


def _on_earth(
    lon: np.ndarray, lat: np.ndarray, table: pd.DataFrame, answers: Answers
) -> tuple[np.ndarray, np.ndarray]:
    """Catch the usual slips in columns that call themselves longitude and latitude."""
    off = (np.abs(lat) > 90) | (np.abs(lon) > 360)
    if off.mean() > 0.25 and not ((np.abs(lon) > 90) | (np.abs(lat) > 360)).any():
        answers.note(
            "The latitudes exceed 90°, so the longitude and latitude columns were taken as swapped.",
            "crs",
            [PLANAR],
        )
        return lat, lon
    if 0 < off.mean() < 0.5:
        names = listing(region_names(table)[off])
        raise InputError(f"Longitude or latitude is out of range for {names}. Correct or clear those cells.")
    zero = (lon == 0) & (lat == 0)
    if zero.any() and not (np.hypot(lon, lat)[~zero] < 10).any():
        answers.note(f"0°, 0° was taken to mean an unknown place for {listing(region_names(table)[zero])}.")
        return np.where(zero, np.nan, lon), lat
    return lon, lat


def _known_crs(label: Any) -> pyproj.CRS:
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


def with_crs(frame: gpd.GeoDataFrame, name: str, answers: Answers, *, may_be_lost: bool) -> gpd.GeoDataFrame:
    """Settle the coordinate system. `may_be_lost` is true of formats that often travel without theirs."""
    west, south, east, north = frame.total_bounds
    fits = west >= -360 and east <= 360 and east - west <= 360.001 and max(-south, north) <= 90.001
    choices = [LONLAT, PLANAR] if fits else [PLANAR]
    if answers.crs is not None:
        frame = frame.set_crs(None if answers.crs == PLANAR else _known_crs(answers.crs), allow_override=True)
        if is_geographic(frame) and not fits:
            raise InputError(f"The coordinates of {name} are too large for degrees. Choose a projected CRS.")
        told = frame.crs.name if frame.crs else "planar, in unknown units"
        answers.note(f"The coordinate system was set to {told}.", "crs", choices)
    elif frame.crs is None and may_be_lost:
        lost = f"{name} {'has no usable .prj with' if name.lower().endswith('.shp') else 'does not give'} its"
        taken = "longitude and latitude, with distances in km" if fits else "planar, in unknown units"
        answers.note(f"{lost} coordinate system, so the coordinates were taken as {taken}.", "crs", choices)
        frame = frame.set_crs(LONLAT) if fits else frame
    elif is_geographic(frame) and not fits:
        text = f"The coordinate system of {name} is in degrees, but the values are too large for that"
        answers.note(f"{text}. They were taken as planar, in unknown units.", "crs", choices)
        frame = frame.set_crs(None, allow_override=True)
    elif frame.crs and frame.crs.is_projected and fits and max(east - west, north - south) < 20:
        text = f"{name} declares {frame.crs.name}, which was followed, but its values look like degrees."
        answers.note(text, "crs", choices)
    if is_geographic(frame) and frame.crs.axis_info[0].unit_name.lower().startswith("gr"):
        return frame.to_crs(LONLAT)  # from grads
    return frame
