"""From a zipped or loose shapefile, a GeoPackage or a GeoJSON to a Dataset."""

import os
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import geopandas as gpd
import pyogrio

from spatial_core.data.dataset import About, Dataset
from spatial_core.errors import MAX_ROWS, MAX_UNPACKED_BYTES, AmbiguousInput, InputError, Notice

PathLike = str | os.PathLike[str]
_FORMATS = "Use a shapefile (zipped, or its parts together), a GeoPackage or a GeoJSON."


def read(
    paths: PathLike | Sequence[PathLike], *, layer: str | None = None, crs: str | None = None
) -> Dataset:
    """Read a map from one file or from several that belong together."""
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(p) for p in paths]
    with tempfile.TemporaryDirectory() as folder:
        sources = _sources([file for path in given for file in _unpack(path, Path(folder))])
        if layer is None and len(sources) > 1:
            raise AmbiguousInput("There are several layers. Which is the map?", "layer", list(sources))
        source = sources[layer] if layer else next(iter(sources.values()))
        try:
            frame = pyogrio.read_dataframe(source, max_features=MAX_ROWS + 1)
        except (RuntimeError, ValueError):
            raise InputError(f"{given[0].name} is damaged. Export it again.") from None
    if not isinstance(frame, gpd.GeoDataFrame) or not 0 < len(frame) <= MAX_ROWS:
        raise InputError(f"{given[0].name} must hold a map with 1 to {MAX_ROWS:,} rows. {_FORMATS}")
    notices = []
    west, south, east, north = frame.total_bounds
    fits = max(-west, east) <= 180 and max(-south, north) <= 90
    if crs is not None:
        frame = frame.set_crs(None if crs == "planar" else crs, allow_override=True)
    elif frame.crs is None and source.endswith(".shp") and fits:
        frame = frame.set_crs(4326)
        notices.append(Notice("There is no .prj, so longitude and latitude are assumed.", "crs", ["planar"]))
    return Dataset(frame=frame, about=About(title=given[0].name), notices=tuple(notices))


def _unpack(path: Path, folder: Path) -> list[Path]:
    if not path.is_file() or path.stat().st_size == 0:
        raise InputError(f"{path.name} is missing or empty. {_FORMATS}")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return [path]
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path.name} unpacks to more than 1 GB. Use a part of the map.")
            for member in archive.infolist():
                name = PurePosixPath(member.filename).name.lower()
                if not member.is_dir() and not name.startswith("."):
                    (folder / name).write_bytes(archive.read(member))
    except zipfile.BadZipFile:
        raise InputError(f"{path.name} is a damaged zip. Make it again.") from None
    return sorted(folder.iterdir())


def _sources(files: list[Path]) -> dict[str, str]:
    """What GDAL may open, told from the first bytes so that no other driver gets a chance."""
    sources = {}
    for file in files:
        with file.open("rb") as handle:
            head = handle.read(64)
        if head.startswith(b"SQLite format 3") or (head[:4] == b"\0\0\x27\x0a" and file.suffix == ".shp"):
            sources[file.stem] = str(file)
        elif head.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
            sources[file.stem] = f"GeoJSON:{file}"
    if not sources:
        raise InputError(f"No map was found in the upload. {_FORMATS}")
    return sources
