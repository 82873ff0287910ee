"""GeoJSON, one feature at a time.

GDAL is not used, since it fetches a coordinate system that a file gives as a link.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatial_core.data.places import PLANAR, SYSTEM
from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.kinds import FORMATS

_DECODER = json.JSONDecoder(strict=False)
_GAP = re.compile(r"(?:[\s,:\x1e]|//[^\r\n]*)*+")


def read_geojson(file: File, answers: Answers) -> pd.DataFrame:
    text = decode(file.path.read_bytes(), str(file), answers)
    members: dict[str, Any] = {}
    rows: list[dict[str, Any]] = []
    sources = []
    ids = []
    names: set[str] = set()
    try:
        for feature, source in _features(text, members):
            if not isinstance(feature, dict) or not {"geometry", "properties"} & feature.keys():
                raise InputError(f"{file} is JSON but not GeoJSON: it lists no features. {FORMATS}")
            rows.append(dict(feature.get("properties") or {}))
            sources.append(source)
            ids.append(feature.get("id"))
            names.update(rows[-1])
            require_size(str(file), len(rows), len(names))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{file} is damaged or incomplete at line {error.lineno}. Export it again."
        ) from None
    if not rows:
        raise InputError(f"{file} holds no GeoJSON features. {FORMATS}")
    planar = members.get(SYSTEM) == PLANAR
    crs = None if planar else named_crs(members.get("crs"), file, answers)
    frame = gpd.GeoDataFrame(properties_table(rows, ids), geometry=_shapes(sources), crs=crs)
    frame.attrs["planar"] = planar
    return frame


def properties_table(rows: list[dict[str, Any]], ids: list[Any]) -> pd.DataFrame:
    table = pd.DataFrame(rows, index=range(len(rows))).rename(columns={"geometry": "geometry_1"})
    if "id" not in table.columns and any(id is not None for id in ids):
        table.insert(0, "id", ids)
    return table


def _features(text: str, members: dict[str, Any]) -> Iterator[tuple[Any, str]]:
    """Each feature with its text, from a collection, a list or a sequence. Other members go to `members`."""

    def skip(at: int) -> int:
        return _GAP.match(text, at).end()  # type: ignore[union-attr]

    def items(at: int) -> Any:
        at = skip(at + 1)
        while not text.startswith("]", at):
            feature, end = _DECODER.raw_decode(text, at)
            yield feature, text[at:end]
            at = skip(end)
        return at + 1

    at = skip(0)
    while at < len(text):
        if text[at] != "{":
            at = skip((yield from items(at)))
            continue
        start = at
        at = skip(at + 1)
        found = {}
        while not text.startswith("}", at):
            key, at = _DECODER.raw_decode(text, at)
            if key == "features" and text.startswith("[", skip(at)):
                at = yield from items(skip(at))
            else:
                found[key], at = _DECODER.raw_decode(text, skip(at))
            at = skip(at)
        if "geometry" in found:
            yield found, text[start : at + 1]
        members |= found
        at = skip(at + 1)


def _shapes(sources: list[str]) -> np.ndarray:
    with np.errstate(all="ignore"):
        shapes = shapely.from_geojson(np.array(sources, dtype=object), on_invalid="ignore")
    for row in np.flatnonzero(shapely.is_missing(shapes)):
        shapes[row] = lenient_shape(_DECODER.decode(sources[row]).get("geometry"))
    return shapes


def lenient_shape(geometry: Any) -> shapely.Geometry | None:
    """What GEOS will not take: open rings, measures, numbers in quotes, or a NaN among the properties."""

    def plain(nested: Any) -> Any:
        if nested and not isinstance(nested[0], list):
            return [float(number) for number in nested[:2]]
        return [plain(part) for part in nested]

    try:
        if "coordinates" in geometry:
            geometry = {"type": geometry["type"], "coordinates": plain(geometry["coordinates"])}
        with np.errstate(invalid="ignore"):
            return shapely.geometry.shape(geometry)
    except (ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
        return None


def named_crs(member: Any, file: File, answers: Answers) -> Any:
    """Longitude and latitude, unless the file names an EPSG code in the style of 2008."""
    properties = (member.get("properties") or {}) if isinstance(member, dict) else {"name": member}
    name = str(properties.get("name", f"EPSG:{properties.get('code')}"))
    if member is None or "CRS84" in name:
        return 4326
    if code := re.search(r"(EPSG|ESRI)\b.*?(\d+)$", name, re.IGNORECASE):
        try:
            return pyproj.CRS.from_authority(code[1].upper(), code[2])
        except pyproj.exceptions.CRSError:
            pass
    answers.note(f"{file} gives its coordinate system as a link or an unknown name, which was not followed.")
    return None
