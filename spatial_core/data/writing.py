"""A map with its results, as the bytes of a file."""

import io
import warnings
from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.places import is_geographic
from spatial_core.errors import require_choice

FORMATS = {"gpkg": "GeoPackage", "geojson": "GeoJSON", "csv": "CSV"}
_DRIVERS = {"gpkg": "GPKG", "geojson": "GeoJSON"}


def export(
    frame: gpd.GeoDataFrame, format: str = "gpkg", results: Mapping[str, pd.Series] | None = None
) -> bytes:
    """`frame` as "gpkg", "geojson" or "csv", with a column for each of `results`, matched by region id.

    GeoJSON is in longitude and latitude if the CRS is known. CSV holds the shapes as WKT.
    """
    require_choice("format", format, FORMATS)
    table = _table(frame, results or {})
    if format == "csv":
        wkt = shapely.to_wkt(np.asarray(frame.geometry.array), rounding_precision=-1)
        return csv_bytes(table.assign(**{_free_name("WKT", table): wkt}))
    shaped = gpd.GeoDataFrame(table, geometry=frame.geometry.array)
    file = io.BytesIO()
    names = {"FID": _free_name("fid", table), "GEOMETRY_NAME": _free_name("geom", table)}
    if format == "geojson" and shaped.crs and (shaped.crs.is_projected or is_geographic(shaped)):
        shaped = shaped.to_crs(4326)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        shaped.to_file(file, driver=_DRIVERS[format], layer="spillover", **names if format == "gpkg" else {})
    return file.getvalue()


def _table(frame: gpd.GeoDataFrame, results: Mapping[str, pd.Series]) -> pd.DataFrame:
    own = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    columns = [*own.items(), *((name, values.reindex(frame.index)) for name, values in results.items())]
    ids = frame.index.to_series()
    if not isinstance(frame.index, pd.RangeIndex) and not any(ids.equals(values) for _, values in columns):
        columns.insert(0, (frame.index.name or "region", ids))
    table = pd.DataFrame(index=range(len(frame)))
    for name, values in columns:
        plain = values.astype(object) if isinstance(values.dtype, pd.CategoricalDtype) else values
        table = pd.concat([table, plain.reset_index(drop=True).rename(_free_name(str(name), table))], axis=1)
    return table


def _free_name(name: str, table: pd.DataFrame) -> str:
    """A GeoPackage cannot tell names apart by letter case."""
    taken = {"geometry", *(column.lower() for column in table.columns)}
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
