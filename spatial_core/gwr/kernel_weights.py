"""The kernel weights that each local regression gives to the other rows."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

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
from spatial_core.weights.tiles import Surroundings, kth_least, tiles

_EARTH_RADIUS = 6371.0  # km
_BLOCK_CELLS = 200_000  # weights in one block, so that it stays in the processor's cache
_NO_DISTANCE = 1e-12  # share of the map's extent that stands for no distance at all
_NARROWEST = 1e-100  # of a fixed bandwidth
_FEW_ROWS = 25  # rows in a window, up to which the KD-tree is quicker than tiles
_TILE = 64  # windows that share one block of weights
_GAUSSIAN_REACH = 8.6  # bandwidths; a further weight is below 1e-16, and lost beside the centre's 1
_COMPACT = 6  # bandwidths from the middle of a tile, within which its Gaussian exponents may be expanded


class Block(NamedTuple):
    """Some `rows` of the kernel matrix, with all the `columns` in which they have weight."""

    rows: np.ndarray
    columns: np.ndarray | slice
    weights: Any


class Windows:
    """A regression's complete rows, their places, and one kind of kernel."""

    def __init__(
        self, frame: gpd.GeoDataFrame, y: str, x: Sequence[str], kernel: str, adaptive: bool, coords: Any
    ) -> None:
        require_choice("kernel", kernel, FOR_GWR)
        if not isinstance(frame, pd.DataFrame) or not frame.index.is_unique:
            raise InputError("The data must be a table with one id per row. Try frame.reset_index().")
        self.design: Design = build(frame, y, x, None, 2)
        ids = self.design.w.ids
        self.places = locate(frame if frame.index.equals(ids) else frame.loc[ids], None, coords)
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
        # Any narrower or wider window has the same weights, and the square of its bandwidth may not exist.
        return min(max(require_number("bandwidth", bandwidth, above=0), _NARROWEST), 1 / _NARROWEST)

    def nearest(self, rows: slice, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The distances to the `count` nearest rows in ascending order, and those rows."""
        if 4 * count < self.n:
            chord, found = self.tree.query(self.points[rows], range(1, count + 1))
            return self.arc(chord), found
        chord = cdist(self.points[rows], self.points)
        found = chord.argsort(axis=1)[:, :count]
        return self.arc(np.take_along_axis(chord, found, axis=1)), found

    def blocks(self, bandwidth: float) -> Iterator[Block]:
        """The kernel matrix: whole on a small map, sparse where the windows are narrow, or else by tiles."""
        everyone = np.arange(self.n)
        if self.n**2 <= _BLOCK_CELLS:
            yield Block(everyone, slice(None), self.dense(slice(None), bandwidth))
        elif count := self._reach(bandwidth):
            for rows in self.slices(count):
                distance, found = self.nearest(rows, count)
                h = self._width(distance[:, [int(bandwidth) - 1]]) if self.adaptive else bandwidth
                yield Block(
                    everyone[rows], slice(None), by_rows(found, self._weights(distance**2, h), self.n)
                )
        else:
            of_tile = self._adaptive_tile if self.adaptive else self._fixed_tile
            for tile in self._tiles:
                yield Block(tile, *of_tile(self.points[tile], bandwidth))

    def slices(self, width: int) -> Iterator[slice]:
        step = max(1, _BLOCK_CELLS // width)
        return (slice(start, min(start + step, self.n)) for start in range(0, self.n, step))

    def dense(self, rows: slice, bandwidth: float) -> np.ndarray:
        square = self._arc_squared(cdist(self.points[rows], self.points, "sqeuclidean"))
        h = self._width(np.sqrt(kth_least(square, int(bandwidth)))[:, None]) if self.adaptive else bandwidth
        return self._weights(square, h)

    @cached_property
    def _tiles(self) -> list[np.ndarray]:
        return list(tiles(self.points, _TILE))

    @property
    def _support(self) -> float:
        """How many bandwidths the kernel reaches."""
        return _GAUSSIAN_REACH if self.kernel == "gaussian" else 1

    def _fixed_tile(self, tile: np.ndarray, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
        """The rows that have weight around the places of a tile, and those weights.

        A chord is never longer than its arc, so a search by chords misses none.
        """
        around = Surroundings(tile, self.points)
        columns = around.within((self._support * bandwidth) ** 2)
        if self.kernel == "gaussian" and not self.places.geographic:
            middle = tile.mean(axis=0)
            if np.abs(centred := (tile - middle) / bandwidth).max() < _COMPACT:
                others = (self.points.T.take(columns, axis=1) - middle[:, None]) / bandwidth
                return columns, _gaussian(centred, others)
        return columns, self._weights(self._arc_squared(around.squares(columns)), bandwidth)

    def _adaptive_tile(self, tile: np.ndarray, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
        """The same where each window ends at its kth row, so that the reach must first be guessed."""
        around = Surroundings(tile, self.points)
        k = int(bandwidth)
        columns = around.within(reach := around.guess(k))
        square = around.squares(columns)
        kth = kth_least(square, k)
        if (doubtful := around.needed(kth) > reach).any():  # a row that was left out may be nearer
            wider = around.within(around.needed(kth).max())
            kth[doubtful] = kth_least(cdist(tile[doubtful], self.points[wider], "sqeuclidean"), k)
        h = self._width(self.arc(np.sqrt(kth)))
        if (needed := around.needed((self._support * h) ** 2).max()) > reach:
            columns = around.within(needed)
            square = around.squares(columns)
        return columns, self._weights(self._arc_squared(square), h[:, None])

    def _arc_squared(self, square: np.ndarray) -> np.ndarray:
        return self.arc(np.sqrt(square)) ** 2 if self.places.geographic else square

    def _width(self, kth: np.ndarray) -> np.ndarray:
        """The bandwidth of adaptive windows, from the distances of their last rows."""
        return np.maximum(kth * JUST_PAST, self.hair)

    def _weights(self, square: np.ndarray, h: Any) -> np.ndarray:
        """From squared distances, which it overwrites: with a Gaussian kernel most pairs pass here."""
        if self.kernel != "gaussian":
            square *= -1 / h**2
            square += 1
            return np.square(square.clip(0, 1, out=square), out=square)
        square *= -0.5 / h**2
        # The floor keeps far weights out of the denormal range, where arithmetic crawls.
        return np.exp(square.clip(-300, 0, out=square), out=square)

    @cached_property
    def hair(self) -> float:
        """The width of a window whose rows all lie at one place."""
        return _NO_DISTANCE * float(np.ptp(self.points, axis=0).max())

    @cached_property
    def _crowd(self) -> int:
        return int(np.bincount(pd.factorize(self.places.xy @ [1, 1j])[0]).max())

    def _reach(self, bandwidth: float) -> int:
        """How many nearest rows hold all the weight of any window, or 0 if tiles are quicker."""
        if self.kernel == "gaussian":
            return 0
        if self.adaptive:
            count = min(self.n, max(int(bandwidth), self._crowd))
        else:
            count = int(self.tree.query_ball_point(self.points, bandwidth, return_length=True).max())
        if self.n > MAX_DENSE:
            require_link_count(self.n * count, "Narrow the bandwidth, or make it adaptive.")
        # Each tile looks at all rows, and its block holds several times the weights that are not zero.
        wide = count > _FEW_ROWS + self.n / 1000
        return 0 if wide and (self.n <= MAX_DENSE or self.n * count <= MAX_LINKS / 4) else count


def _gaussian(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """exp(−|a − b|²/2) from the rows of `a` to the columns of `b`, as exp(a′b − a′a/2 − b′b/2).

    That is one matrix product. It loses digits unless the points of `a` are near the origin.
    """
    left = np.column_stack([a, -(a * a).sum(axis=1) / 2, np.ones(len(a))])
    right = np.vstack([b, np.ones(b.shape[1]), -(b * b).sum(axis=0) / 2])
    exponent = left @ right
    return np.exp(exponent, out=exponent)
