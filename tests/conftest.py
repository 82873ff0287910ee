import os
import tempfile
from functools import cache
from pathlib import Path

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
