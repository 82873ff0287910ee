"""GeoPackage, FlatGeobuf and Parquet."""

import json
import re
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from spatial_core.errors import MAX_ROWS, MAX_UNPACKED_BYTES, InputError
from spatial_core.reading.answers import require_size
from spatial_core.reading.files import File
from spatial_core.reading.kinds import FORMATS


def read_with_gdal(path: Path, **options: Any) -> pd.DataFrame:
    """Only for a file whose first bytes hold a NUL, which no driver of text such as VRT takes for its own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what GDAL warns of is checked afterwards, in the user's words
        return pyogrio.read_dataframe(path, on_invalid="fix", max_features=MAX_ROWS + 1, **options)


def geopackage_layers(file: File) -> dict[str, bool]:
    """Each table, and whether it has shapes. Views and virtual tables are not read: they can run code."""
    with closing(_connect(file)) as database:
        schema = database.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
        tables = {name for name, kind, page, _ in schema if kind == "table" and page}
        for name, kind, page, sql in schema:
            index = re.fullmatch(r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree ?\([\w ,"]+\)', sql or "")
            if (kind == "table" and not page and not index) or (kind == "view" and "gpkg" in name.lower()):
                raise InputError(f"{file} refers to data outside itself. Export the layer to a new file.")
        if "gpkg_contents" not in tables:
            raise InputError(f"{file} is a database without a GeoPackage map in it. {FORMATS}")
        contents = database.execute("SELECT table_name, data_type FROM gpkg_contents").fetchall()
    return {
        name: kind == "features"
        for name, kind in contents
        if name in tables and kind in ("features", "attributes", "aspatial") and name != "layer_styles"
    }


def _renamed(file: File) -> Path:
    """Our copy, under the suffix that GDAL wants."""
    path = file.path.with_suffix(".gpkg")
    return path if path.exists() else file.path.rename(path)


def _connect(file: File) -> sqlite3.Connection:
    return sqlite3.connect(f"{_renamed(file).as_uri()}?immutable=1", uri=True)


def read_geopackage(file: File, layer: str) -> pd.DataFrame:
    with closing(_connect(file)) as database:
        quoted = layer.replace('"', '""')
        rows = database.execute(f'SELECT count(*) FROM "{quoted}"').fetchone()[0]
        columns = database.execute(f'PRAGMA table_info("{quoted}")').fetchall()
    require_size(str(file), rows, len(columns))
    frame = read_with_gdal(_renamed(file), layer=layer, fid_as_index=True)
    # GDAL hides the primary key, which may be the very id that a table or weights refer to.
    key = next((name for _, name, *_, primary in columns if primary), "fid")
    if key.lower() not in ("fid", "ogc_fid") and key not in frame.columns:
        frame.insert(0, key, frame.index)
    return frame.reset_index(drop=True)


def read_flatgeobuf(file: File) -> pd.DataFrame:
    with file.path.open("rb") as handle:
        if 0 not in handle.read(12):
            raise ValueError("the header is impossibly long")
    path = file.path.rename(file.path.with_suffix(".fgb"))
    info = pyogrio.read_info(path)
    require_size(str(file), info["features"], len(info["fields"]))
    frame = read_with_gdal(path)
    if len(frame) < info["features"]:
        raise ValueError("features are missing")
    return frame


def is_geoparquet(file: File) -> bool:
    from pyarrow import parquet

    return b"geo" in (parquet.read_schema(file.path).metadata or {})


def read_parquet(file: File) -> pd.DataFrame:
    from pyarrow import parquet

    meta = parquet.read_metadata(file.path)
    require_size(str(file), meta.num_rows, meta.num_columns)
    if _parquet_bytes(file) > MAX_UNPACKED_BYTES:
        raise InputError(f"{file} unpacks to more than the limit of 1 GB. Use a part of the data.")
    if is_geoparquet(file):
        columns = json.loads(meta.metadata[b"geo"])["columns"].values()
        if any(isinstance(c.get("crs"), str) and re.search(r"\+\w+=", c["crs"]) for c in columns):
            raise ValueError("a PROJ string may name a file")
        frame = gpd.read_parquet(file.path)
    else:
        frame = pd.read_parquet(file.path)
    return frame.reset_index(drop=not any(frame.index.names) or frame.index.name in frame.columns)


def _parquet_bytes(file: File) -> float:
    """The size in memory, counting a text that is stored once for each row that repeats it."""
    import pyarrow as pa
    from pyarrow import compute, parquet

    meta = parquet.read_metadata(file.path)
    size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
    if size > MAX_UNPACKED_BYTES:
        return size
    texts = [column.path for column in meta.schema if column.physical_type == "BYTE_ARRAY"]
    for column in parquet.read_table(file.path, columns=texts, read_dictionary=texts).columns:
        for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
            size += compute.sum(compute.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
    return size
