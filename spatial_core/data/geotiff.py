"""Rasters as GeoTIFF, following the OGC GeoTIFF standard and GDAL's tags for no-data and band names."""

import io
from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pyproj

NO_DATA = -9999.0  # marks an empty cell
# The numbers of TIFF tags.
_PIXEL_SCALE = 33550
_TIE_POINT = 33922
_KEYS = 34735
_ASCII = 34737
_GDAL_METADATA = 42112
_GDAL_NO_DATA = 42113
# The numbers of GeoTIFF keys, and two of their values.
_MODEL_TYPE = 1024
_RASTER_TYPE = 1025
_GEOGRAPHIC_CRS = 2048
_PROJECTED_CRS = 3072
_PROJECTED_CITATION = 3073
_PIXEL_IS_AREA = 1
_USER_DEFINED = 32767


def geotiff(bands: Mapping[str, np.ndarray], bounds: tuple[float, float, float, float], crs: Any) -> bytes:
    """Named images, north at the top and NaN for no data, over `bounds` (west, south, east, north)."""
    import tifffile

    images = np.stack(list(bands.values()))
    no_data = NO_DATA if not (images == NO_DATA).any() else np.nan
    rows, columns = images.shape[1:]
    west, south, east, north = bounds
    names = "".join(
        f'<Item name="DESCRIPTION" sample="{band}" role="description">{escape(name)}</Item>'
        for band, name in enumerate(bands)
    )
    tags: list[tuple[int, str, int, Any]] = [
        (_PIXEL_SCALE, "d", 3, ((east - west) / columns, (north - south) / rows, 0.0)),
        (_TIE_POINT, "d", 6, (0.0, 0.0, 0.0, west, north, 0.0)),
        (_GDAL_METADATA, "s", 0, f"<GDALMetadata>{names}</GDALMetadata>"),
        (_GDAL_NO_DATA, "s", 0, f"{no_data:g}"),
        *(_system_tags(pyproj.CRS(crs)) if crs else ()),
    ]
    file = io.BytesIO()
    tifffile.imwrite(
        file,
        np.where(np.isnan(images), no_data, images),
        photometric="minisblack",
        planarconfig="separate" if len(images) > 1 else None,
        compression="zlib",
        metadata=None,
        software="Spillover",
        extratags=[(*tag, True) for tag in tags],
    )
    return file.getvalue()


def _system_tags(crs: pyproj.CRS) -> list[tuple[int, str, int, Any]]:
    """An EPSG code where there is one. Otherwise the definition in Esri's WKT, which GDAL reads too."""
    crs = crs.sub_crs_list[0] if crs.is_compound else crs.to_2d()
    if not (crs.is_projected or crs.is_geographic) or crs.name.lower().startswith("undefined"):
        return []
    code = 4326 if crs.equals(4326, ignore_axis_order=True) else crs.to_epsg(min_confidence=90)
    tags: list[tuple[int, str, int, Any]] = []
    if code and code < _USER_DEFINED:
        model = 1 if crs.is_projected else 2
        system = (_PROJECTED_CRS if crs.is_projected else _GEOGRAPHIC_CRS, 0, 1, code)
    else:
        text = f"ESRI PE String = {crs.to_wkt('WKT1_ESRI')}|".encode("ascii", "replace").decode()
        model = _USER_DEFINED
        system = (_PROJECTED_CITATION, _ASCII, len(text), 0)
        tags.append((_ASCII, "s", 0, text))
    # Version, revision and count; then for each key its id, the tag that holds it, its size and its value.
    keys = (1, 1, 0, 3, _MODEL_TYPE, 0, 1, model, _RASTER_TYPE, 0, 1, _PIXEL_IS_AREA, *system)
    return [*tags, (_KEYS, "H", len(keys), keys)]
