"""The kernel weights that each local regression gives to the other rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from spatial_core.errors import (
    MAX_DENSE,
    MAX_LINKS,
    InputError,
    Notice,
    require_choice,
    require_dense,
    require_whole,
)
from spatial_core.kernels import FOR_GWR
from spatial_core.lazy import cached_property
from spatial_core.models.design import Design, build
from spatial_core.weights.base import require_link_count, require_number
from spatial_core.weights.distance import JUST_PAST, by_rows
from spatial_core.weights.metric import locate

_EARTH_RADIUS = 6371.0  # km
_BLOCK_CELLS = 200_000  # weights in one block, so that it stays in the processor's cache
_NO_DISTANCE = 1e-12  # share of the map's extent that stands for no distance at all


class Windows:
    """A regression's complete rows, their places, and one kind of kernel."""

    def __init__(
        self, frame: gpd.GeoDataFrame, y: str, x: Sequence[str], kernel: str, adaptive: bool, coords: Any
    ) -> None:
        require_choice("kernel", kernel, FOR_GWR)
        if not isinstance(frame, pd.DataFrame) or not frame.index.is_unique:
            raise InputError("The data must be a table with one id per row. Try frame.reset_index().")
        self.design: Design = build(frame, y, x, None, 2)
        self.places = locate(frame.loc[self.design.w.ids], None, coords)
        self.points = self.places.cartesian
        self.kernel = kernel
        self.adaptive = bool(adaptive)
        self.n, self.k = self.design.x.shape
        if not np.ptp(self.points, axis=0).any():
            raise InputError("All rows lie at one place, so nothing can vary over space. Check the map.")
        if kernel == "gaussian":
            require_dense(
                self.n, "A Gaussian kernel gives every pair a weight, so it", "Use the bisquare kernel."
            )
        # Centred and scaled regressors keep the local systems well conditioned; `back` undoes that.
        mean = self.design.x.mean(axis=0)
        spread = self.design.x.std(axis=0)
        mean[0] = 0
        spread[0] = 1
        self.x = (self.design.x - mean) / spread
        self.back = np.diag(1 / spread)
        self.back[0] -= mean / spread
        self.y = self.design.y - self.design.y.mean()

    @property
    def notices(self) -> tuple[Notice, ...]:
        text = (
            "Distances for the kernel are arcs over exact chords: within 0.01% of the geodesic at 1,000 km."
        )
        return self.design.notices + (
            (Notice(text, code="approximate_distances"),) if self.places.geographic else ()
        )

    @property
    def most_neighbours(self) -> int:
        return self.n if self.n <= MAX_DENSE else MAX_LINKS // self.n

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def products(self) -> np.ndarray:
        """The upper triangle of xx′ and then xy for each row, so that all local sums are one product."""
        a, b = np.triu_indices(self.k)
        return np.hstack([self.x[:, a] * self.x[:, b], self.x * self.y[:, None]])

    def arc(self, chord: Any) -> np.ndarray:
        """Exact geodesics for every pair would cost fifty times the fit."""
        if not self.places.geographic:
            return chord
        angle = np.asarray(chord * (0.5 / _EARTH_RADIUS))
        np.arcsin(np.minimum(angle, 1, out=angle), out=angle)
        return np.multiply(angle, 2 * _EARTH_RADIUS, out=angle)

    def checked(self, bandwidth: float) -> float:
        if self.adaptive:
            return require_whole("bandwidth", bandwidth, 2, self.most_neighbours)
        return require_number("bandwidth", bandwidth, above=0)

    def nearest(self, rows: slice, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The distances to the `count` nearest rows in ascending order, and those rows."""
        if 4 * count < self.n:
            chord, found = self.tree.query(self.points[rows], range(1, count + 1))
            return self.arc(chord), found
        chord = cdist(self.points[rows], self.points)
        found = chord.argsort(axis=1)[:, :count]
        return self.arc(np.take_along_axis(chord, found, axis=1)), found

    def blocks(self, bandwidth: float) -> Iterator[tuple[slice, Any]]:
        """Rows of the kernel matrix, in dense blocks, or in sparse ones where the windows are narrow."""
        count = self._reach(bandwidth)
        for rows in self.slices(count or self.n):
            if count:
                distance, found = self.nearest(rows, count)
                yield rows, by_rows(found, self._weights(distance**2, bandwidth, in_order=True), self.n)
            else:
                yield rows, self.dense(rows, bandwidth)

    def slices(self, width: int) -> Iterator[slice]:
        step = max(1, _BLOCK_CELLS // width)
        return (slice(start, min(start + step, self.n)) for start in range(0, self.n, step))

    def dense(self, rows: slice, bandwidth: float) -> np.ndarray:
        pairs = (self.points[rows], self.points)
        curved = self.places.geographic
        return self._weights(
            self.arc(cdist(*pairs)) ** 2 if curved else cdist(*pairs, "sqeuclidean"), bandwidth
        )

    def _weights(self, square: np.ndarray, bandwidth: float, in_order: bool = False) -> np.ndarray:
        """From squared distances, which it overwrites: with a Gaussian kernel every pair passes here."""
        h: Any = bandwidth
        if self.adaptive:
            last = int(bandwidth) - 1
            kth = (square if in_order else np.partition(square, last, axis=1))[:, [last]]
            h = np.maximum(np.sqrt(kth) * JUST_PAST, self.hair)
        if self.kernel != "gaussian":
            return np.maximum(1 - square / h**2, 0) ** 2
        square *= -0.5 / h**2
        # The floor keeps far weights out of the denormal range, where arithmetic crawls.
        return np.exp(np.maximum(square, -300, out=square), out=square)

    @cached_property
    def hair(self) -> float:
        """The width of a window whose rows all lie at one place."""
        return _NO_DISTANCE * float(np.ptp(self.points, axis=0).max())

    @cached_property
    def _crowd(self) -> int:
        return int(np.bincount(pd.factorize(self.places.xy @ [1, 1j])[0]).max())

    def _reach(self, bandwidth: float) -> int:
        """How many nearest rows hold all the weight of any window, or 0 if dense blocks are quicker."""
        if self.kernel == "gaussian":
            return 0
        if self.adaptive:
            count = min(self.n, max(int(bandwidth), self._crowd))
        else:
            count = int(self.tree.query_ball_point(self.points, bandwidth, return_length=True).max())
        if self.n > MAX_DENSE:
            require_link_count(self.n * count, "Narrow the bandwidth, or make it adaptive.")
        return 0 if self.n <= MAX_DENSE and 16 * count > self.n else count
