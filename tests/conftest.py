import os
import tempfile
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import spatial_core as sc

threadpool_limits(1)  # test processes run side by side
# Tests and the servers that they start keep nothing in the real data folder.
_HOME = tempfile.TemporaryDirectory(prefix="spillover-tests-")
os.environ["SPILLOVER_HOME"] = _HOME.name


def pytest_addoption(parser):
    parser.addoption("--cases", type=Path, help="run the cases of DIR/reference on the data of DIR/data")


@pytest.fixture(scope="session")
def load():
    """sc.load, read once per set. Do not modify what it returns."""
    return cache(sc.load)


@pytest.fixture(params=["even", "lattice", "duplicates", "clusters", "huge", "line", "degrees", "globe"])
def awkward_points(request):
    """484 seeded points of a kind that trips a search for neighbours, with the columns `x` and `y`."""
    rng = np.random.default_rng(3)
    even = rng.random((484, 2))
    xy = {
        "even": even,
        "lattice": np.column_stack(np.divmod(np.arange(484), 22)) / 21,
        "duplicates": even[np.where(np.arange(484) < 40, 0, rng.integers(0, 300, 484))],
        "clusters": even[rng.integers(0, 5, 484)]
        + rng.normal(size=(484, 2)) * 10 ** rng.uniform(-4, -1, (484, 1)),
        "huge": even * 100 + 5e9,
        "line": even * [1, 0],
        "degrees": even * 10 + [175, 60],
        "globe": (even - 0.5) * [360, 178],
    }[request.param]
    crs = 4326 if request.param in ("degrees", "globe") else None
    x, noise = rng.normal(size=(2, 484))
    return gpd.GeoDataFrame({"x": x, "y": x + noise}, geometry=gpd.points_from_xy(*xy.T), crs=crs)
