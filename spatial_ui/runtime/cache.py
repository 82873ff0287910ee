"""A memory of results that all visitors share, bounded in bytes."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, WeakValueDictionary

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.linalg import SuperLU

import spatial_core as sc
from spatial_core.cancelling import checkpoint
from spatial_core.linalg.factors import SymmetricPencil

T = TypeVar("T")
_OVERHEAD = 1_000  # of any Python object that holds others


@dataclass
class _Entry:
    result: Any
    size: int
    weights: list[sc.Weights]


@dataclass
class _Shared:
    """A W counts once, for as long as any result holds it."""

    size: int = 0
    holders: int = 0


class Memo:
    """The result that was used longest ago makes room."""

    def __init__(self, budget: int) -> None:
        self.bytes = 0
        self._budget = budget
        self._entries: OrderedDict[str, _Entry] = OrderedDict()
        self._shared: dict[int, _Shared] = {}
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
                if key in self._entries:
                    self._entries.move_to_end(key)
                    return self._entries[key].result
            result = compute()
            self._keep(key, result)
            return result
        finally:
            turn.release()

    def reweigh(self, keys: Iterable[str]) -> None:
        """Call this after using these results: a W gains factorisations of many times its own size."""
        with self._lock:
            used = {id(w): w for key in keys if key in self._entries for w in self._entries[key].weights}
            for number, w in used.items():
                size = self._capped(footprint(vars(w), {}))
                self.bytes += size - self._shared[number].size
                self._shared[number].size = size
            self._make_room()

    def _keep(self, key: str, result: Any) -> None:
        seen: dict[int, Any] = {}
        size = self._capped(footprint(result, seen))
        weights = [part for part in seen.values() if isinstance(part, sc.Weights)]
        with self._lock:
            self._entries[key] = _Entry(result, size, weights)
            self.bytes += size
            for w in weights:
                self._shared.setdefault(id(w), _Shared()).holders += 1
            self._make_room()

    def _capped(self, size: int) -> int:
        """A giant must not evict the data and the W that the same screen needs."""
        return min(size, self._budget // 4)

    def _make_room(self) -> None:
        while self.bytes > self._budget:
            entry = self._entries.popitem(last=False)[1]
            self.bytes -= entry.size
            for w in entry.weights:
                shared = self._shared[id(w)]
                shared.holders -= 1
                if not shared.holders:
                    self.bytes -= self._shared.pop(id(w)).size


def per_dataset(compute: Callable[[sc.Dataset], T]) -> Callable[[sc.Dataset], T]:
    """Remember a small fact about each data set for as long as the set lives, off the sliders' path."""
    known: WeakKeyDictionary[sc.Dataset, T] = WeakKeyDictionary()

    def fact(data: sc.Dataset) -> T:
        if data not in known:
            known[data] = compute(data)
        return known[data]

    return fact


def footprint(value: Any, seen: dict[int, Any]) -> int:
    """A generous estimate of the bytes that keeping `value` costs, apart from any W, which joins `seen`."""
    if value is None or isinstance(value, str | int | float) or id(value) in seen:
        return 50
    seen[id(value)] = value
    if isinstance(value, sc.Weights):
        return 0
    if isinstance(value, np.ndarray):
        return value.nbytes + 200
    if isinstance(value, gpd.GeoDataFrame):
        vertices = int(shapely.get_num_coordinates(np.asarray(value.geometry.array)).sum())
        return 40 * vertices + 400 * len(value) + 30 * value.size
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        return 16 * value.size + 4_000
    if sparse.issparse(value):
        return 16 * value.nnz + 8 * value.shape[0]
    if isinstance(value, SuperLU):
        return 30 * value.nnz + 200 * value.shape[0]
    if isinstance(value, dict):
        # The many small entries of an interpolated curve are not worth a look each.
        if len(value) > 8 and isinstance(next(iter(value)), tuple):
            return _OVERHEAD * len(value)
        inside = list(value.values())
    elif isinstance(value, list | tuple):
        inside = list(value)
    elif type(value).__module__.startswith("spatial_core."):
        inside = list(getattr(value, "__dict__", {}).values())
    else:
        inside = []
    factor = (
        16 * value.fill + 32 * len(value.rows) if isinstance(value, SymmetricPencil) and value.fill else 0
    )
    return _OVERHEAD + factor + sum(footprint(item, seen) for item in inside)
