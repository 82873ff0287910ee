"""KML placemarks with their data fields. Links and entities are never followed."""

import io
import re
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd
import shapely

from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import codec_name, decode
from spatial_core.reading.files import File

_MAX_DEPTH = 100  # elements inside each other


def read_kml(file: File, answers: Answers) -> dict[str, pd.DataFrame]:
    """One layer per folder, and one of them all if there are several."""
    from defusedxml import DefusedXmlException

    raw = file.path.read_bytes()
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)", raw)
    text = decode(raw, str(file), answers, codec_name(declared[1].decode()) if declared else None).lstrip()
    try:
        folders = _placemarks(text, file)
    except DefusedXmlException:
        raise InputError(f"{file} defines XML entities, which are not read. Export it again.") from None
    if "NetworkLink" in text:
        message = f"{file} has a network link to other data, which is never followed."
        if not folders:
            raise InputError(f"{message} Save the linked places themselves as KML.")
        answers.note(message)
    if len(folders) > 1:
        folders["all folders"] = [row | {"folder": name} for name, rows in folders.items() for row in rows]
    return {name: gpd.GeoDataFrame(rows, crs=4326) for name, rows in folders.items()}


def _placemarks(text: str, file: File) -> dict[str, list[dict[str, Any]]]:
    from defusedxml.ElementTree import iterparse

    folders = defaultdict(list)
    parents: list[Element] = []
    names: set[str] = set()
    count = 0
    for event, element in iterparse(io.StringIO(text), events=("start", "end")):
        if event == "start":
            element.tag = element.tag.rpartition("}")[2]
            parents.append(element)
            if len(parents) > _MAX_DEPTH:
                raise InputError(f"{file} is nested too deeply to be a map. Export it again.")
            continue
        parents.pop()
        if element.tag == "Placemark":
            row = _fields(element) | {"geometry": _shape(element)}
            folders[(parents[-1].findtext("name") or file.name.stem).strip()].append(row)
            names.update(row)
            require_size(str(file), count := count + 1, len(names))
        in_use = element.tag == "name" or any(parent.tag == "Placemark" for parent in parents)
        if parents and not in_use:
            parents[-1].remove(element)
    return folders


def _fields(placemark: Element) -> dict[str, Any]:
    fields = {"name": placemark.findtext("name")}
    fields |= {data.get("name", ""): data.findtext("value") for data in placemark.iter("Data")}
    fields |= {data.get("name", ""): data.text for data in placemark.iter("SimpleData")}
    if len(fields) == 1:
        # ArcGIS writes the fields as an HTML table in the description.
        cells = r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>"
        fields |= dict(re.findall(cells, placemark.findtext("description") or ""))
    return {name: value for name, value in fields.items() if value is not None}


def _shape(placemark: Element) -> shapely.Geometry | None:
    """The areas of a placemark if it has any, since a point beside them is only their label."""
    try:
        if areas := [_polygon(element) for element in placemark.iter("Polygon")]:
            return areas[0] if len(areas) == 1 else shapely.MultiPolygon(areas)
        if lines := [_positions(element) for element in placemark.iter("LineString")]:
            return shapely.MultiLineString(lines)
        return shapely.MultiPoint([_positions(element, 3)[0] for element in placemark.iter("Point")])
    except (ValueError, IndexError, shapely.errors.ShapelyError):
        return None


def _polygon(element: Element) -> shapely.Polygon:
    holes = [_positions(ring) for ring in element.findall("innerBoundaryIs/LinearRing")]
    return shapely.Polygon(_positions(element.findall("outerBoundaryIs/LinearRing")[0]), holes)


def _positions(element: Element, axes: int = 2) -> list[list[float]]:
    tuples = re.sub(r" ?, ?", ",", " ".join((element.findtext("coordinates") or "").split())).split()
    return [[float(number) for number in text.split(",")[:axes] if number] for text in tuples]
