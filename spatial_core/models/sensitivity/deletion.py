"""The cross-products of a regression without each region in turn, at the cost of a few sparse products.

Leaving out region i changes a spatial lag only at the regions j that count i as a neighbour:

    (Wz)ⱼ becomes cⱼ[(Wz)ⱼ − wⱼᵢzᵢ],

where cⱼ = 1/(1 − wⱼᵢ) restores a row sum of one, and cⱼ = 1 in the other styles. A lag of a lag changes up to
two steps away, and so on. So Z′Z changes only through the rows near i, which are all that is kept of each
case.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spatial_core.errors import InputError
from spatial_core.weights.base import Weights

_BLOCK_ROWS = 40_000  # near rows in one block, which bounds its memory
_MOST_WORK = 3e8  # links to follow over all regions; about a minute
_ALL_BUT_ROUNDING = 1 - 1e-12  # of a row sum: the region left out was the only neighbour
_NEAR_END = 1e-6  # this close to the end of its range, (I − λW)⁻¹1 is the leading eigenvector


@dataclass(frozen=True)
class Columns:
    """Columns on the whole map (`full`), and what they become in the `near` rows of each case."""

    full: np.ndarray
    near: np.ndarray

    def __matmul__(self, matrix: np.ndarray) -> "Columns":
        return Columns(self.full @ matrix, self.near @ matrix)


def side_by_side(*parts: Columns) -> Columns:
    return Columns(np.hstack([part.full for part in parts]), np.hstack([part.near for part in parts]))


class Deletions:
    """One case for each of `regions`, in which that region is left out.

    `reach` has a row for each case, which marks the regions whose lags can change, and `inner` those that lie
    a step short of that.
    """

    def __init__(self, regions: np.ndarray, reach: sparse.csr_array, inner: sparse.csr_array) -> None:
        self.regions = regions
        self.case, self.row = reach.sorted_indices().tocoo().coords
        self._n = reach.shape[1]
        self._keys = self.case.astype(np.int64) * self._n + self.row
        self._left_out = self.row == regions[self.case]
        self._sources = self._find(*inner.tocoo().coords)
        self._steps: dict[Weights, tuple[sparse.csc_array, np.ndarray]] = {}

    def columns(self, values: np.ndarray) -> Columns:
        """Data, whose only change is that the row left out becomes zero."""
        return Columns(values, values[self.row] * ~self._left_out[:, None])

    def lag(self, w: Weights, z: Columns) -> Columns:
        """Wz, with W standardised again in each case."""
        step, rescale = self._step(w)
        lagged = w.matrix @ z.full
        change = (z.near - z.full[self.row])[self._sources]
        return Columns(lagged, rescale[:, None] * (lagged[self.row] + step @ change))

    def cross_products(self, z: Columns) -> np.ndarray:
        """Z′Z on the whole map, and then in each case."""
        place = np.arange(len(self.case)) - np.searchsorted(self.case, self.case)
        old, new = np.zeros((2, len(self.regions) + 1, place.max() + 1, z.full.shape[1]))
        old[self.case + 1, place] = z.full[self.row]
        new[self.case + 1, place] = z.near
        return z.full.T @ z.full + new.mT @ new - old.mT @ old

    def squared_weights(self, w: Weights) -> np.ndarray:
        """tr W′W on the whole map, and then in each case."""
        squares = (w.matrix**2).sum(axis=1)
        rescale = self._step(w)[1]
        new = rescale**2 * (squares[self.row] - self._lost_weight(w) ** 2)
        return squares.sum() + np.append(0, np.bincount(self.case, new - squares[self.row]))

    def _find(self, case: np.ndarray, row: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, case.astype(np.int64) * self._n + row)

    def _lost_weight(self, w: Weights) -> np.ndarray:
        """wⱼᵢ for each near row j of the case without i."""
        return w.matrix[self.row, self.regions[self.case]]

    def _step(self, w: Weights) -> tuple[sparse.csc_array, np.ndarray]:
        """W as a matrix from the inner rows to the near rows of the same case, and c for each near row."""
        if w not in self._steps:
            links = sparse.csc_array(w.matrix)[:, self.row[self._sources]]
            case = np.repeat(self.case[self._sources], np.diff(links.indptr))
            shape = len(self.row), len(self._sources)
            step = sparse.csc_array((links.data, self._find(case, links.indices), links.indptr), shape)
            rescale = np.ones(len(self.row))
            if w.style == "row":
                lost = self._lost_weight(w)
                rescale = np.divide(1, 1 - lost, out=0 * lost, where=lost < _ALL_BUT_ROUNDING)
            self._steps[w] = step, rescale * ~self._left_out
        return self._steps[w]


def blocks(weights: Sequence[Weights], steps: int) -> Iterator[Deletions]:
    """All regions in turn, in blocks, for columns that are lagged up to `steps` times by any of `weights`."""
    n = weights[0].n
    identity = sparse.eye_array(n, format="csr", dtype=bool)
    onward = sparse.csr_array(sum((w.matrix.T != 0 for w in weights), identity))
    degree = onward.nnz / n
    start = 0
    size = max(1, int(_BLOCK_ROWS / min(n, degree**steps)))
    while start < n:
        regions = np.arange(start, min(start + size, n))
        inner = reach = identity[regions]
        for _ in range(steps):
            inner = reach
            reach = reach @ onward
        if inner.nnz / len(regions) * degree * n > _MOST_WORK:
            raise InputError(
                f"With {degree - 1:,.0f} neighbours each, leaving out a region changes too much of the map "
                "to follow. Use weights with fewer neighbours, or a model with fewer spatial terms."
            )
        yield Deletions(regions, reach, inner)
        start += size
        size = max(1, min(2 * size, _BLOCK_ROWS // int(np.diff(reach.indptr).max())))


def jacobian_derivatives(w: Weights, lam: float) -> np.ndarray:
    """For each region, about how the slope and the curvature of log|I − λW| change when it is left out."""
    step = 0.01 * min(w.operator.end(1), abs(w.operator.end(1 if lam >= 0 else -1) - lam))
    down, middle, up = (_jacobian_changes(w, at) for at in (lam - step, lam, lam + step))
    return np.column_stack([(up - down) / (2 * step), (up + down - 2 * middle) / step**2])


def _jacobian_changes(w: Weights, lam: float) -> np.ndarray:
    """With S = (I − λW)⁻¹, removing row and column i adds exactly log Sᵢᵢ to log|I − λW|.

    Rescaling the row of a neighbour j then adds log[(1 − wⱼᵢS′ⱼⱼ)/(1 − wⱼᵢ)], where S′ is S without i. The
    approximations are that these terms are simply added, and that 1 − 1/S′ⱼⱼ, which sums the walks that
    return to j, loses the same share of all such walks as of those of two steps.
    """
    diagonal = w.operator.inverse_diagonal(lam)
    if w.style != "row":
        return np.log(diagonal)
    j, i = w.matrix.tocoo().coords
    weight = w.matrix.data
    there_and_back = weight * w.matrix[i, j]
    all_returns = np.bincount(j, there_and_back, w.n)[j]
    lost = np.divide(there_and_back, all_returns, out=0 * weight, where=all_returns > 0)
    without = 1 / (1 - (1 - 1 / diagonal[j]) * (1 - lost))
    ratio = np.divide(1 - weight * without, 1 - weight, out=1 + 0 * weight, where=weight < _ALL_BUT_ROUNDING)
    return np.log(diagonal) + np.bincount(i, np.log(np.where(ratio > 0, ratio, 1.0)), w.n)


def radius_ratios(w: Weights) -> np.ndarray:
    """About what share of the largest eigenvalue of W is left without each region.

    It is the Rayleigh quotient of the leading eigenvector with that region's entry removed.
    """
    near_end = (1 - _NEAR_END) * w.operator.end(1)
    right = w.operator.solve(near_end, np.ones(w.n))
    left = w.operator.solve(near_end, np.ones(w.n), transpose=True)
    share = left * right / (left @ right)
    return (1 - 2 * share) / (1 - share)
