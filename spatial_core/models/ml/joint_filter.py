"""I − Σ cᵢWᵢ for several W at once, and the multiplier that it gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
from scipy import linalg, sparse
from scipy.sparse.linalg import ArpackNoConvergence, SuperLU, eigs, splu

from spatial_core.linalg import dense
from spatial_core.linalg.diagonals import power_diagonals, selected_inverse
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.models.impacts.multipliers import Multiplier
from spatial_core.models.ml.information import EXACT_UP_TO
from spatial_core.weights.base import Weights

_EQUAL_SUMS = 1e-12  # row sums that differ by less are equal, and are then the largest eigenvalue
_RADIUS_TOL = 1e-4  # the largest eigenvalue is only compared with one, and shown to two decimals
_INVERSE_STEP = 1e30  # one over the complex step, whose square vanishes


@dataclass(frozen=True, eq=False)
class Factor:
    """One factorised filter, whose rows and columns were put in `order`. No `lu` stands for I."""

    order: np.ndarray
    lu: SuperLU | None = None
    logdet: complex = 0.0

    def solve(self, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        if self.lu is None:
            return b
        solution = np.empty(b.shape)
        solution[self.order] = self.lu.solve(b[self.order], "T" if transpose else "N").real
        return solution


class Filter:
    """Factorises I − Σ cᵢWᵢ for any c, reusing one pattern and one fill-reducing ordering."""

    def __init__(self, weights: Sequence[Weights], n: int) -> None:
        self.n = n
        self.matrices = [w.matrix for w in weights]
        self.sums = np.array([matrix.sum(axis=1) for matrix in self.matrices]).reshape(-1, n)
        self.units = 1 / self.sums.max(axis=1)
        """For each W alone, any c smaller than this in size is stable."""
        dominant = self.matrix(self.units / (len(weights) + 1))
        self._order = np.argsort(self._lu(dominant.tocsc(), "MMD_AT_PLUS_A").perm_c)
        self._pattern = sparse.csc_array(dominant[self._order][:, self._order]).sorted_indices()
        rows, columns = (self._order[index] for index in self._pattern.tocoo().coords)
        self._values = np.array([rows == columns, *(-matrix[rows, columns] for matrix in self.matrices)])

    def combined(self, c: np.ndarray) -> sparse.csr_array:
        return sum((a * m for a, m in zip(c, self.matrices, strict=True)), sparse.csr_array((self.n, self.n)))

    def matrix(self, c: np.ndarray) -> sparse.csr_array:
        return sparse.eye_array(self.n, format="csr") - self.combined(c)

    def factor(self, c: np.ndarray, diagonal: complex = 1.0) -> Factor | None:
        """None if c lies beyond a singular filter, which shows as a pivot that is not positive."""
        if not len(c):
            return Factor(self._order)
        values = np.append(diagonal, c) @ self._values
        pattern = self._pattern
        try:
            lu = self._lu(sparse.csc_array((values, pattern.indices, pattern.indptr)), "NATURAL")
        except RuntimeError:  # an exactly zero pivot
            return None
        pivots = lu.U.diagonal()
        valid = (pivots.real > 0).all() and np.array_equal(lu.perm_r, lu.perm_c)
        return Factor(self._order, lu, np.log(pivots).sum()) if valid else None

    @staticmethod
    def _lu(matrix: sparse.csc_array, ordering: str) -> SuperLU:
        options = {"SymmetricMode": True}
        return splu(matrix, ordering, diag_pivot_thresh=0, relax=2, panel_size=2, options=options)

    def allows(self, c: np.ndarray) -> np.ndarray:
        """Which rows of `c` are valid. On a large map a box counts as valid if its corners are,
        which is exact for symmetric W, and otherwise can fail only at the very edge."""
        allowed = np.abs(c) @ (1 / self.units) < 1
        if len(doubtful := c[~allowed]) <= 2 ** c.shape[1] or self.n <= EXACT_UP_TO:
            allowed[~allowed] = [self.factor(row) is not None for row in doubtful]
            return allowed
        corners = product(*zip(doubtful.min(axis=0), doubtful.max(axis=0), strict=True))
        if all(self.factor(np.array(corner)) for corner in corners):
            return np.ones(len(c), dtype=bool)
        along = doubtful[:, np.ptp(doubtful / self.units, axis=0).argmax()]
        for half in np.array_split(np.flatnonzero(~allowed)[along.argsort()], 2):
            allowed[half] = self.allows(c[half])
        return allowed

    def radius(self, c: np.ndarray) -> float:
        """The largest eigenvalue of Σ cᵢWᵢ in size; an upper bound if the search for it fails."""
        matrix = self.combined(c)
        sums = abs(matrix).sum(axis=1)
        if not matrix.nnz or (np.ptp(np.sign(c)) == 0 and np.ptp(sums) < _EQUAL_SUMS):
            return float(sums.max())
        if self.n <= 100:
            return float(np.abs(dense.eigvals(matrix.toarray())).max())
        try:
            start = np.random.default_rng(0).random(self.n)
            return float(np.abs(eigs(matrix, 1, v0=start, ncv=40, tol=_RADIUS_TOL, maxiter=100)[0]).max())
        except ArpackNoConvergence:
            return float(sums.max())


@dataclass(frozen=True, eq=False, kw_only=True)
class JointInverse(Multiplier):
    """S = (I − Σ λᵢWᵢ)⁻¹. Such a model has no WX terms, so the parts of SW are left at zero."""

    filter: Filter
    lambdas: pd.Series

    def parameters(self, values: np.ndarray, names: pd.Index) -> np.ndarray:
        return values[:, names.get_indexer(self.lambdas.index)]

    def apply(self, values: np.ndarray, transpose: bool = False) -> np.ndarray:
        factor = self.filter.factor(self.lambdas.to_numpy())
        assert factor is not None
        return factor.solve(values, transpose)

    def series(self, count: int) -> np.ndarray:
        return np.ones(count)

    def powers(self, count: int) -> tuple[sparse.csr_array, np.ndarray]:
        matrix = self.filter.combined(self.lambdas.to_numpy())
        return matrix, power_diagonals(matrix, count).mean(axis=1)

    def allows(self, values: np.ndarray) -> np.ndarray:
        return self.filter.allows(values)

    def averages(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """Exact for the first row of `values`, the estimate. A factorisation for each draw would be slow,
        so draws are interpolated, in terms that stay smooth where the total impact has its pole."""
        found = np.array([self._exact(values[0])])
        if len(values) > 1:
            found = np.vstack([found, self._interpolated(values[1:])])
        diagonal, row_sum = found.T
        return diagonal, 0 * diagonal, row_sum, 0 * diagonal

    def _exact(self, lambdas: np.ndarray) -> tuple[float, float]:
        """The mean diagonal of S, by a complex step in the log-determinant, and its mean row sum."""
        if (factor := self.filter.factor(lambdas, 1 + 1j / _INVERSE_STEP)) is None:
            return np.nan, np.nan
        return _INVERSE_STEP * factor.logdet.imag / self.w.n, factor.solve(np.ones(self.w.n)).mean()

    def _interpolated(self, draws: np.ndarray) -> np.ndarray:
        basis = _cubic((draws - draws.mean(axis=0)) / draws.std(axis=0))
        # Pivoting picks the draws that pin the polynomial down best.
        nodes = linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]
        direct, total = np.array([self._exact(row) for row in draws[nodes]]).T
        valid = np.isfinite(total)
        smooth = np.column_stack([direct / total, 1 / total])
        ratio, inverse_total = (basis @ np.linalg.lstsq(basis[nodes[valid]], smooth[valid])[0]).T
        found = np.column_stack([ratio / inverse_total, 1 / inverse_total])
        if self.w.n > EXACT_UP_TO:
            return found
        # The draws of a small map can spread too far for a cubic. Chance alone moves an interval by 2%.
        widths = np.ptp(np.quantile(found, [0.025, 0.975], axis=0), axis=0)
        close = (np.abs(found[:8] - [self._exact(row) for row in draws[:8]]) <= 0.02 * widths).all()
        return found if close else np.array([self._exact(row) for row in draws])

    def diagonals(self) -> tuple[np.ndarray, np.ndarray]:
        # A⁻¹ = (A′A)⁻¹A′. The second term only keeps the pattern where the products in A′A cancel.
        a = self.filter.matrix(self.lambdas.to_numpy())
        gram = SymmetricPencil([a.T @ a, abs(a) + abs(a).T])
        return selected_inverse(*gram.factors(1.0, 0.0)).multiply(a).sum(axis=1), np.zeros(self.w.n)


def _cubic(points: np.ndarray) -> np.ndarray:
    """Every product of up to three coordinates, a column each."""
    columns = np.vstack([np.ones(len(points)), points.T])
    return np.column_stack([a * b * c for a, b, c in combinations_with_replacement(columns, 3)])
