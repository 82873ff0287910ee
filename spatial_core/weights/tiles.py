"""Points in tiles that lie together. A tile shares its candidates for neighbours, as one dense block."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

_ROUNDING = 1 + 1e-9  # widens a reach, so that rounding cannot leave out a point at its very end
_SINGLE = float(np.finfo(np.float32).eps)
_SPARE = 1.3  # a first guess takes this many times the candidates that evenly spread points would need


def tiles(points: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """The rows of `points` in groups of at most `size`, by repeated cuts across the longest side."""
    axes = np.ascontiguousarray(points.T)
    waiting = [np.arange(len(points))] if len(points) else []
    while waiting:
        rows = waiting.pop()
        count = -(-len(rows) // size)
        if count == 1:
            yield rows
            continue
        own = axes.take(rows, axis=1)
        cut = len(rows) * (count // 2) // count
        rows = rows[own[np.ptp(own, axis=1).argmax()].argpartition(cut)]
        waiting += [rows[cut:], rows[:cut]]


class Surroundings:
    """The `points` as seen from one `tile` of places. All distances are squared straight lines."""

    def __init__(self, tile: np.ndarray, points: np.ndarray) -> None:
        self._tile = tile
        self._points = points
        # A point outside the tile's box is no nearer to a place than its gap plus that place's margin inside.
        self._gaps = np.zeros(len(points))
        self._margins = np.full(len(tile), np.inf)
        for own, axis in zip(tile.T, points.T, strict=True):
            low = own.min()
            high = own.max()
            self._gaps += (axis - axis.clip(low, high)) ** 2
            self._margins = np.minimum(self._margins, np.minimum(own - low, high - own))

    def within(self, reach: float) -> np.ndarray:
        """The rows of the points that lie within `reach` of the tile's box."""
        return np.flatnonzero(self._gaps <= reach * _ROUNDING)

    def squares(self, rows: np.ndarray) -> np.ndarray:
        """From each place of the tile to these points."""
        return cdist(self._tile, self._points.take(rows, axis=0), "sqeuclidean")

    def nearest(self, rows: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Each place's k nearest among more than k `rows`, and a square that separates them from the rest.

        That square is infinite where the next row is about as near. The squares are a′a − 2a′b + b′b in
        single precision, with the row's number in their last bits, so that one quick sort gives the rows.
        """
        middle = self._tile.mean(axis=0)
        a = self._tile - middle
        b = self._points.take(rows, axis=0) - middle
        aa = np.einsum("nd,nd->n", a, a)
        bb = np.einsum("nd,nd->n", b, b)
        unit = max(aa.max(), bb.max()) or 1.0
        error = 32 * _SINGLE  # bounds the rounding of five terms; adding it keeps each square positive
        left = np.column_stack([a / np.sqrt(unit), aa / unit + error, np.ones(len(a))])
        right = np.column_stack([-2 * b / np.sqrt(unit), np.ones(len(b)), bb / unit])
        keys = (left.astype(np.float32) @ right.astype(np.float32).T).view(np.int32)
        last_bits = 2 ** len(rows).bit_length() - 1
        keys &= ~last_bits
        keys |= np.arange(len(rows), dtype=np.int32)
        keys.sort(axis=1)
        kth = (keys[:, k - 1] | last_bits).view(np.float32)
        following = (keys[:, k] & ~last_bits).view(np.float32)
        limit = np.where(following - kth > 2 * error, unit * kth.astype(float), np.inf)
        return rows.take(keys[:, :k] & last_bits), limit

    def guess(self, k: int) -> float:
        """A reach that holds at least k points, and usually the k nearest to every place."""
        inside = np.count_nonzero(self._gaps == 0)
        count = min(int(_SPARE * (np.sqrt(k) + np.sqrt(inside)) ** 2), len(self._gaps) - 1)
        return float(np.partition(self._gaps, count)[count])

    def needed(self, squares: np.ndarray) -> np.ndarray:
        """The reach that each place needs, to see all points up to its own square."""
        return np.maximum(np.sqrt(squares * _ROUNDING) - self._margins, 0) ** 2


def kth_least(squares: np.ndarray, k: int) -> np.ndarray:
    return np.partition(squares, k - 1, axis=1)[:, k - 1]
