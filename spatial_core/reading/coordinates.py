"""Places for the rows of a table."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.columns import column, is_identifier, region_names
from spatial_core.data.earth import whereabouts
from spatial_core.data.places import PLANAR, SYSTEM
from spatial_core.errors import AmbiguousInput, InputError, listing
from spatial_core.reading.answers import NONE, Answers
from spatial_core.reading.systems import LONLAT, known_crs

_AXES = {
    "lon": r"(decimal|intpt)?(lon|long|lng|longitud[eo]?|longitudine)(dd|deg)?"
    r"|länge(ngrad)?|долгота|经度|経度",
    "lat": r"(decimal|intpt)?(lat|latitud[eo]?|latitudine)(dd|deg)?|breite(ngrad)?|широта|纬度|緯度",
    "x": r"x|x(coord|koord|loc|pos|utm)\w*|x(k?m|ft)|(coord|utm|point)x|eastings?|rechtswert",
    "y": r"y|y(coord|koord|loc|pos|utm)\w*|y(k?m|ft)|(coord|utm|point)y|northings?|hochwert",
}
_WKT = r"(?i)(SRID=\d+;)?(MULTI)?(POINT|POLYGON|LINESTRING|GEOMETRYCOLLECTION) ?[ZM]* ?(\(|EMPTY)"
_DMS = (
    r"^([NSEW-])? ?([\d.]+) ?[°ºD:_]? ?"
    r"(?:-?([\d.]+) ?['′’M:_]? ?)?(?:-?([\d.]+) ?(?:[\"″”]|'')? ?)?([NSEW])?$"
)
_HEMISPHERES = ("n", "s", "e", "w", "north", "south", "east", "west")
_LENGTHS = r"(?i)(\b|_|^[xy])(k?m|cm|ft|feet|miles?|met(re|er)s?)(\b|_)|easting|northing|utm|^[xy](loc|pos)"
_BOTH = r"(?i)lat.*lo?ng?|lo?ng?.*lat|coord|locat|geo|position|gps|point|^x\W?y$"
_TWO_NUMBERS = r"^[(\[]? ?([-+]?\d+(?:\.\d+)?) ?[,;/ ] ?([-+]?\d+(?:\.\d+)?) ?[)\]]?$"
_TWO_ANGLES = r"^([\d][^NSEW]*[NSEW])[,; ]+([\d][^NSEW]*[NSEW])$"


def _axis(name: str) -> tuple[str, str] | None:
    """Which axis a column name stands for, and the rest of the name: pickup_lat gives (lat, pickup)."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|[(\[].*", " ", name).lower())
    for axis, pattern in _AXES.items():
        for word in words:
            if re.fullmatch(pattern, word):
                return axis, " ".join(other for other in words if other not in (word, *_HEMISPHERES))
    return None


def names_a_place(name: str) -> bool:
    return name.lower() in ("wkt", "geometry") or (len(name) < 30 and _axis(name) is not None)


def is_coordinate(name: str, names: Collection[str]) -> bool:
    """A lone x or y is as likely to be a variable."""
    return names_a_place(name) and (
        name.lower() not in ("x", "y") or {"x", "y"} <= {n.lower() for n in names}
    )


def _pairs(names: Sequence[str]) -> list[list[str]]:
    axes = {axis: name for name in names if (axis := _axis(name))}
    for first, second in (("lon", "lat"), ("x", "y")):
        rests = [rest for axis, rest in axes if axis == first and (second, rest) in axes]
        if rests:
            return [[axes[first, rest], axes[second, rest]] for rest in rests]
    return []


def ask_for_coordinates(table: pd.DataFrame, name: str) -> InputError:
    """What to say of a table in which no column is named like a coordinate."""

    def looks(values: pd.Series) -> str | None:
        """Places lie close together for their distance from the origin, which few variables do."""
        if values.abs().min() <= values.max() - values.min():
            return None
        if values.abs().max() <= 180:
            return "degrees" if (values.round(3) != values).mean() > 0.5 else None
        return "metres" if values.abs().min() > 1e4 else None

    def likely(a: str, b: str) -> bool:
        spelled_alike = a.lower().replace("x", "y") == b.lower() or re.sub(
            "(?i)east|ost|e$", "", a
        ) == re.sub("(?i)north|nord|n$", "", b)
        return spelled_alike or (looks(table[a]) is not None and looks(table[a]) == looks(table[b]))

    numeric = [c for c in table.columns if table[c].dtype.kind in "if" and not is_identifier(c)]
    pairs = list(pairwise(c for c in numeric[:50] if table[c].nunique() > 2))
    good = [pair for pair in pairs if likely(*pair)]
    if not good and len(pairs) < 2:
        return no_places(table, name)
    choices: list[Any] = [list(order) for pair in (good or pairs)[:4] for order in (pair, pair[::-1])]
    labels = [f"East is {x}, north is {y}" for x, y in choices]
    if not good:  # nothing speaks for any pair, so none is proposed
        choices = [NONE, *choices]
        labels = ["None of them: the table needs a map", *labels]
    message = f"{name} has no coordinates under the usual names. Do two of its columns give the places?"
    return AmbiguousInput(message, "coordinates", choices, labels)


def no_places(table: pd.DataFrame, name: str) -> InputError:
    return InputError(
        f"{name} has no coordinates: its columns are {listing(table.columns, 8)}. Choose it together with "
        "its map or weights, call two columns longitude and latitude (or x and y), or add a WKT column."
    )


def _texts(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if isinstance(table[name].dtype, pd.StringDtype)]


def _wkt_column(table: pd.DataFrame) -> str | None:
    return next((name for name in _texts(table) if table[name].dropna().head(50).str.match(_WKT).any()), None)


def _pair_column(table: pd.DataFrame) -> str | None:
    """A column with both coordinates in each cell, such as "51.11, 16.21"."""
    for name in _texts(table):
        cells = table[name].dropna().head(50)
        precise = cells.str.count(r"\.\d{3}").eq(2).mean() > 0.5
        if cells.str.match(_TWO_NUMBERS).mean() > 0.8 and (precise or re.search(_BOTH, name)):
            return name
        if cells.str.match(_TWO_ANGLES).mean() > 0.8:
            return name
    return None


def _are_named(table: pd.DataFrame, answers: Answers) -> bool:
    return answers.coordinates is not None and set(answers.coordinates) <= set(table.columns)


def has_places(table: pd.DataFrame, answers: Answers) -> bool:
    if answers.coordinates == NONE:
        return False
    return _are_named(table, answers) or bool(
        _pairs(list(table.columns)) or _wkt_column(table) or _pair_column(table)
    )


def placed(table: pd.DataFrame, name: str, answers: Answers) -> gpd.GeoDataFrame:
    """The table with shapes from its WKT column or its coordinates."""
    planar = table.attrs.get("planar", False)
    if SYSTEM in table.columns and (table[SYSTEM] == PLANAR).all():
        table = table.drop(columns=SYSTEM)
        planar = True
    if answers.coordinates is None and (wkt := _wkt_column(table)):
        return _from_wkt(table, wkt, name, planar)
    if not _pairs(list(table.columns)) and not _are_named(table, answers) and (both := _pair_column(table)):
        table = _split(table, both, answers)
    x, y = _coordinate_columns(table, name, answers)
    east = _degrees(table, x, answers)
    north = _degrees(table, y, answers)
    if (_axis(x) or "x")[0] != "lon":
        answers.note(f"“{x}” was taken as east and “{y}” as north.", "coordinates", [[x, y], [y, x]])
        planar |= bool(re.search(_LENGTHS, x) and re.search(_LENGTHS, y))
    else:
        planar = False
        if answers.crs in (None, LONLAT):
            east, north = _on_earth(east, north, table, answers)
            _doubt_the_order(east, north, [x, y], answers)
    return _with_shapes(table, shapely.points(east, north), None, planar)


def _from_wkt(table: pd.DataFrame, wkt: str, name: str, planar: bool) -> gpd.GeoDataFrame:
    srid = table[wkt].str.extract(r"(?i)^SRID=(\d+);")[0].dropna().unique()
    if len(srid) > 1:
        raise InputError(f"{name} mixes the coordinate systems {listing(srid)}. Export it in one.")
    text = table[wkt].str.replace(r"(?i)^SRID=\d+;", "", regex=True)
    # GEOS parses collections by recursion, which deep nesting would overflow.
    text = text.where(text.str.count("(?i)COLLECTION") < 20).to_numpy(dtype=object, na_value=None)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(text, on_invalid="fix")
    return _with_shapes(table.drop(columns=wkt), shapes, known_crs(srid[0]) if len(srid) else None, planar)


def _with_shapes(table: pd.DataFrame, shapes: np.ndarray, crs: Any, planar: bool) -> gpd.GeoDataFrame:
    frame = gpd.GeoDataFrame(table.rename(columns={"geometry": "geometry_1"}), geometry=shapes, crs=crs)
    frame.attrs["planar"] = planar
    return frame


def _split(table: pd.DataFrame, both: str, answers: Answers) -> pd.DataFrame:
    """Two columns for one. The order is told by letters, the header or the range, or else asked."""
    angles = table[both].str.extract(_TWO_ANGLES)
    if angles[0].notna().any():
        first, second = (angles[at] for at in (0, 1))
        lat_first: bool | None = bool(first.str.contains("[NS]").any())
    else:
        first, second = (values.astype(float) for _, values in table[both].str.extract(_TWO_NUMBERS).items())
        if max(first.abs().max(), second.abs().max()) > 360 or re.search(r"(?i)^x\W?y$", both):
            return table.drop(columns=both).assign(x=first, y=second)
        order = re.search(r"(?i)(lat).*lo?ng?|lo?ng?.*lat", both)
        beyond = [values.abs().max() > 90 for values in (first, second)]
        lat_first = bool(order[1]) if order else bool(beyond[1]) if sum(beyond) == 1 else None
    choices = [["second", "first"], ["first", "second"]]
    labels = ["Latitude, then longitude", "Longitude, then latitude"]
    if answers.coordinates is not None and list(answers.coordinates) in choices:
        lat_first = answers.coordinates[0] == "second"
    if lat_first is None:
        message = (
            f"“{both}” holds both coordinates, such as {table[both].dropna().iloc[0]}. Which comes first?"
        )
        raise AmbiguousInput(message, "coordinates", choices, labels)
    answers.note(f"“{both}” was read as {labels[not lat_first].lower()}.", "coordinates", choices, labels)
    lon, lat = (second, first) if lat_first else (first, second)
    return table.drop(columns=both).assign(longitude=lon, latitude=lat)


def _coordinate_columns(table: pd.DataFrame, name: str, answers: Answers) -> Sequence[str]:
    if answers.coordinates is not None and set(answers.coordinates) != {"first", "second"} - set(
        table.columns
    ):
        if isinstance(answers.coordinates, str) or len(answers.coordinates) != 2:
            raise InputError("coordinates needs two column names: that of x or longitude, then the other.")
        return answers.coordinates
    pairs = _pairs(list(table.columns))
    if len(pairs) > 1:
        message = f"{name} has several pairs of coordinates. Which gives the place of a row?"
        raise AmbiguousInput(message, "coordinates", pairs, [" and ".join(pair) for pair in pairs])
    return pairs[0]


def _degrees(table: pd.DataFrame, name: str, answers: Answers) -> np.ndarray:
    """A coordinate column as numbers, also where it is written like 49°43′17″N or 49 43 17 N."""
    values = column(table, name)
    if values.dtype.kind in "iuf":
        numbers = values.to_numpy(dtype=float)
    else:
        text = values.astype(str).str.upper().str.replace(",", ".").str.replace(r"\s+", " ", regex=True)
        parts = text.str.replace("−", "-").str.extract(_DMS)
        degrees, minutes, seconds = (pd.to_numeric(parts[i], errors="coerce") for i in (1, 2, 3))
        if degrees.isna().all():
            raise InputError(f"The column “{name}” holds no coordinates. Write them as decimal numbers.")
        sign = np.where(parts[0].isin(["S", "W", "-"]) | parts[4].isin(["S", "W"]), -1, 1)
        numbers = sign * (degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600).to_numpy(dtype=float)
        if parts[[0, 4]].notna().any(axis=None):
            return numbers
    side = {"lon": "west", "lat": "south"}.get((_axis(name) or "x")[0], "")
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    # A header that names both sides, such as "Longitude (E/W)", leaves it to the sign.
    sides = {word[0] for word in words if word in _HEMISPHERES}
    if side and sides == {side[0]} and not (numbers < 0).any():
        answers.note(f"The header “{name}” says {side}, so its degrees were made negative.")
        return -numbers
    return numbers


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


def _doubt_the_order(lon: np.ndarray, lat: np.ndarray, names: list[str], answers: Answers) -> None:
    """Both columns may be valid degrees either way round, and then only the map of the world can tell."""
    known = (np.abs(lon) <= 90) & (np.abs(lat) <= 90)
    if known.mean() < 0.5 or answers.coordinates is not None:
        return
    place = whereabouts(gpd.GeoSeries.from_xy(lon[known], lat[known], crs=LONLAT))
    if place.if_swapped:
        where = "in Antarctica" if place.on_land >= 0.5 else "at sea"
        answers.note(
            f"By “{names[0]}” and “{names[1]}” the points lie {where}. If those two are swapped, "
            f"they belong in {place.if_swapped}.",
            "coordinates",
            [names[::-1], names],
            ["Swap them", "They are right"],
        )
