"""A memory of results that all visitors share, bounded in bytes."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from cachetools import LRUCache
from scipy import sparse

import spatial_core as sc
from spatial_core.cancelling import checkpoint

T = TypeVar("T")


class Memo:
    def __init__(self, budget: int) -> None:
        self._results: LRUCache[str, tuple[Any, int]] = LRUCache(budget, getsizeof=lambda entry: entry[1])
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[str, Any] = WeakValueDictionary()

    def get(self, key: str, compute: Callable[[], T]) -> T:
        """When a class opens one link together, the first visitor computes and the others wait."""
        with self._lock:
            turn = self._turns.setdefault(key, threading.RLock())
        while not turn.acquire(timeout=0.05):
            checkpoint()
        try:
            with self._lock:
                entry = self._results.get(key)
            if entry is None:
                result = compute()
                # A giant must not evict the data and the W that the same screen needs.
                entry = result, min(footprint(result), int(self._results.maxsize) // 4)
                with self._lock:
                    self._results[key] = entry
            return entry[0]
        finally:
            turn.release()

    @property
    def bytes(self) -> int:
        return int(self._results.currsize)


def footprint(value: Any, top: bool = True) -> int:
    """A generous estimate of the bytes that keeping `value` costs."""
    if isinstance(value, sc.Weights):
        # Factorisations come later and take many times the links. A result shares those of its W.
        return (400 * min(value.links, 500_000) + 200_000) * top + 30 * value.links + 100 * value.n
    if isinstance(value, np.ndarray):
        return value.nbytes + 200
    if isinstance(value, gpd.GeoDataFrame):
        vertices = int(shapely.get_num_coordinates(np.asarray(value.geometry.array)).sum())
        return 40 * vertices + 400 * len(value) + 30 * value.size
    if isinstance(value, pd.DataFrame | pd.Series):
        return 16 * value.size + 4_000
    if sparse.issparse(value):
        return 16 * value.nnz
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return 1_000 + sum(footprint(item, top=False) for item in value)
    return 100
