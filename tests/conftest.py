from functools import cache
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import spatial_core as sc

threadpool_limits(1)  # test processes run side by side


def pytest_addoption(parser):
    parser.addoption("--cases", type=Path, help="run the cases of DIR/reference on the data of DIR/data")


@pytest.fixture(scope="session")
def load():
    """sc.load, read once per set. Do not modify what it returns."""
    return cache(sc.load)
