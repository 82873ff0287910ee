"""A map with its results, as the bytes of a file."""

import io
import json
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from spatial_core.data.columns import is_identifier
from spatial_core.data.geotiff import geotiff
from spatial_core.data.places import PLANAR, ROUNDING_DEGREES, SYSTEM, is_drawing, is_geographic
from spatial_core.errors import InputError, require_choice
from spatial_core.options import Format

FORMATS: dict[Format, str] = {"gpkg": "GeoPackage", "geojson": "GeoJSON", "csv": "CSV"}
_DRIVERS = {"gpkg": "GPKG", "geojson": "GeoJSON"}


def export(frame: Any, format: Format = "gpkg", results: Mapping[str, Any] | None = None) -> bytes:
    """`frame` as "gpkg", "geojson" or "csv", with a column for each of `results`, matched by region id.

    GeoJSON follows RFC 7946. CSV holds the shapes as WKT. Neither format can name a coordinate system, so
    both mark a planar map as such. A frame without an id of whole numbers gets the column POLY_ID, to
    which its GAL and GWT files refer. Data without a map are written without shapes.

    A kriged surface may stand in for `frame`, and may also be saved as "tif": a GeoTIFF with the prediction
    in band 1, any standard error in band 2, and then `results`, which have a value for each target.

    Parameters
    ----------
    frame : array_like
        One row for each region.
    format : str
        The kind of file.
    results : dict, optional
        Further columns, by name.

    Returns
    -------
    bytes
        The content of the file.

    Examples
    --------
    >>> sc.data.export(columbus[["crime", "geometry"]], "geojson")[:1]
    b'{'
    """
    require_choice("format", format, [*FORMATS, "tif"])
    if hasattr(frame, "to_raster"):
        if format == "tif":
            bands, grid = frame.to_raster(**results or {})
            return geotiff(bands, grid.bounds, frame.crs)
        frame = frame.to_frame().assign(**results or {})
        results = None
    elif format == "tif":
        raise InputError("Only a surface can be saved as a GeoTIFF. Save a map as gpkg, geojson or csv.")
    table = _table(frame, results or {})
    placed = bool(frame.crs and (frame.crs.is_projected or is_geographic(frame)))
    shapes = gpd.GeoSeries([None] * len(frame) if is_drawing(frame) else frame.geometry.array)
    if format == "csv":
        added: dict[str, Any] = {} if placed else {SYSTEM: PLANAR}
        added[_free_name("WKT", table.columns)] = shapely.to_wkt(shapes.to_numpy(), rounding_precision=-1)
        return csv_bytes(table if is_drawing(frame) else table.assign(**added))
    options = {"FID": _free_name("fid", table.columns), "GEOMETRY_NAME": _free_name("geom", table.columns)}
    if format == "geojson":
        shapes = gpd.GeoSeries(shapely.orient_polygons(in_degrees(shapes) if placed else shapes.to_numpy()))
        options = {} if placed else {"FOREIGN_MEMBERS_COLLECTION": json.dumps({SYSTEM: PLANAR})}
    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        whole = table if is_drawing(frame) and format == "gpkg" else gpd.GeoDataFrame(table, geometry=shapes)
        pyogrio.write_dataframe(whole, file, "spillover", _DRIVERS[format], layer_options=options)
    return file.getvalue()


def in_degrees(shapes: gpd.GeoSeries) -> np.ndarray:
    """The shapes in WGS 84, from −180° to 180°, and cut in two where they cross that line."""
    degrees = shapes.to_crs(4326).to_numpy().copy()
    west, _, east, _ = shapely.bounds(degrees).T
    for row in np.flatnonzero((west < -180) | (east > 180) | (east - west > 180)):
        degrees[row] = _cut(degrees[row])
    return degrees


def _cut(shape: shapely.Geometry) -> shapely.Geometry:
    def run_on(xy: np.ndarray) -> np.ndarray:
        return np.column_stack([xy[:, 0] % 360, xy[:, 1]])

    def turned(part: shapely.Geometry, turns: float) -> shapely.Geometry:
        return shapely.transform(part, lambda xy: xy - [360 * turns, 0])

    if shapely.get_dimensions(shape) < 2:
        return shapely.transform(shape, lambda xy: np.column_stack([(xy[:, 0] + 180) % 360 - 180, xy[:, 1]]))
    pieces = []
    for part in shapely.get_parts(shape):
        # Conversion brings longitudes back within ±180°, which leaves a jump where a ring crosses over.
        steps = np.abs(np.diff(shapely.get_coordinates(part.exterior)[:, 0]))
        if ((steps > 180) & (steps < 360)).sum() > 1:
            part = shapely.transform(part, run_on)
        west, _, east, _ = part.bounds
        if west >= -180 - ROUNDING_DEGREES and east <= 180 + ROUNDING_DEGREES:
            pieces.append(part)
            continue
        for turns in (-1, 0, 1):
            inside = shapely.intersection(
                shapely.make_valid(turned(part, turns)), shapely.box(-180, -90, 180, 90)
            )
            pieces += [piece for piece in shapely.get_parts(inside) if piece.area > 0]
    return pieces[0] if len(pieces) == 1 else shapely.MultiPolygon(pieces)


def exchange_key(frame: pd.DataFrame) -> pd.Series:
    """The ids by which weights files name the rows: an id column, or else a new POLY_ID from 1.

    They are whole numbers without leading zeros, the one kind that GeoDa and spdep both read back as written.
    """
    names = [str(name).lower() for name in frame.columns]
    for name, values in frame.items():
        # GeoDa and GDAL keep "fid" for their own count of the rows.
        plain = re.fullmatch(r"(?!fid$)[a-z]\w*", str(name), re.IGNORECASE | re.ASCII)
        if not plain or not is_identifier(name) or names.count(str(name).lower()) > 1:
            continue
        complete = values.dtype.kind in "iuO" and values.notna().all() and values.is_unique
        if complete and values.astype(str).str.fullmatch(r"0|[1-9]\d{0,8}").all():
            return values
    return pd.Series(np.arange(1, len(frame) + 1), frame.index, name=_free_name("POLY_ID", frame.columns))


def _table(frame: gpd.GeoDataFrame, results: Mapping[str, pd.Series]) -> pd.DataFrame:
    own = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    columns = list(own.items())
    if (key := exchange_key(own)).name not in own.columns:
        columns.append((key.name, key))
    columns += [(name, values.reindex(frame.index)) for name, values in results.items()]
    ids = frame.index.to_series()
    if not isinstance(frame.index, pd.RangeIndex) and not any(ids.equals(values) for _, values in columns):
        columns.insert(0, (frame.index.name or "region", ids))
    table = {}
    taken = {"geometry"}
    for name, values in columns:
        free = str(name)
        while free.lower() in taken:  # a GeoPackage cannot tell names apart by letter case
            free += "_"
        taken.add(free.lower())
        table[free] = (
            values.astype(object) if isinstance(values.dtype, pd.CategoricalDtype) else values
        ).array
    return pd.DataFrame(table, index=range(len(frame)))


def _free_name(name: str, names: Iterable[object]) -> str:
    taken = {str(other).lower() for other in names}
    while name.lower() in taken:
        name += "_"
    return name


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV that a spreadsheet opens with the right letters, and in which no text runs as a formula."""

    def inert(cell: object) -> object:
        return (
            f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r")) else cell
        )

    cells = table.apply(lambda values: values.map(inert) if values.dtype.kind == "O" else values)
    return cells.rename(columns=inert).to_csv(index=False).encode("utf-8-sig")
