"""Reading 200,000 polygons with all checks, beside plain geopandas, and how the cost grows with the file."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import spatial_core as sc
from benchmarks.timing import Ratio, median


def _write(path: Path, n: int) -> Path:
    row, column = np.divmod(np.arange(n), 500)
    x, y = 4e5 + 100.0 * column, 55e5 + 100.0 * row
    table = {"id": np.arange(n), "name": [f"Plzeň {i}" for i in range(n)]}
    table |= {f"x{i}": values for i, values in enumerate(np.random.default_rng(1).normal(size=(3, n)))}
    gpd.GeoDataFrame(table, geometry=shapely.box(x, y, x + 100, y + 100), crs=32633).to_file(path)
    return path


def _megabytes(path: Path) -> float:
    """The peak of what Python and NumPy allocate."""
    tracemalloc.start()
    sc.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        for suffix in ("geojson", "gpkg", "shp"):
            large = _write(Path(folder, f"large.{suffix}"), 200_000)
            ours, theirs = (median(partial(read, large), 3) for read in (sc.read, gpd.read_file))
            yield Ratio(f"Read 200,000 polygons, .{suffix}", "geopandas.read_file", ours, theirs, 1 / 3)
        small, peer = _write(Path(folder, "small.shp"), 50_000), "4 × a quarter of the file"
        yield Ratio("Growth of the time, .shp", peer, ours, 4 * median(partial(sc.read, small), 3), 0.75)
        yield Ratio("Growth of the memory, .shp", peer, _megabytes(large), 4 * _megabytes(small), 0.75, "MB")
