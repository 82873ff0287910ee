"""Sparse factorisations of a fixed combination of matrices whose coefficients change."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU

from spatial_core.cancelling import checkpoint
from spatial_core.errors import MAX_DENSE
from spatial_core.linalg.ldl import Qdldl, ScipyLdl, factorise, minimum_degree, superlu
from spatial_core.linalg.stoppable import stoppable

_BAND_ROWS = 1_500  # on a larger map a sparse factorisation is always used
_BAND_WORK = 4e6  # rows times the squared width
_BAND_LU_WORK = 1_200  # the same for each link, beyond which the sparse LU is quicker
_QUICK_ENTRIES = 800_000  # up to which a complex factorisation takes less than about a second
_COMPLEX_STEP = 1e-30  # so small that its square vanishes; no difference is taken, so nothing cancels


class SymmetricPencil:
    """LDLᵀ of c₀M₀ + c₁M₁ + … for symmetric M, reusing one ordering and symbolic factor.

    qdldl neither checks the pattern on update nor survives two threads, so the values are written
    into one fixed pattern, under a lock that is held until the answer has been read.
    """

    def __init__(self, terms: Sequence[sparse.sparray]) -> None:
        n = terms[0].shape[0]
        halves = [_triangle(term) for term in terms]
        # Each term is in order already, so a stable sort only has to merge them.
        slots = np.sort(np.concatenate([positions for positions, _ in halves]), kind="stable")
        slots = slots[np.append(True, slots[1:] != slots[:-1])]
        starts = np.searchsorted(slots, n * np.arange(n + 1, dtype=np.int64))
        self.columns = np.repeat(np.arange(n), np.diff(starts))
        self.rows = slots - n * self.columns
        self._matrix = sparse.csc_array((np.zeros(len(slots)), self.rows, starts), shape=(n, n), copy=True)
        self._values = np.array(
            [np.bincount(slots.searchsorted(at), data, len(slots)) for at, data in halves]
        )
        self._solver: Qdldl | ScipyLdl | None = None
        self.fill = 0
        """The entries of the factor, once there is one."""
        self._current = np.empty(0)
        self._lock = threading.Lock()
        self._band = _Band.if_narrow(self.rows, self.columns, self._matrix)

    def entries(self, *coefficients: float) -> np.ndarray:
        """The upper triangle of the combination, at `rows` and `columns`."""
        return np.asarray(coefficients) @ self._values

    def _factored(self, entries: np.ndarray) -> Qdldl | ScipyLdl:
        if not np.array_equal(entries, self._current):
            self._current = np.empty(0)
            self._matrix.data[:] = entries
            if self._solver is None:
                self._solver = factorise(self._matrix)
                self.fill = self._solver.fill
            else:
                self._solver.update(self._matrix)
            self._current = entries
        assert self._solver
        return self._solver

    def logdet(self, *coefficients: float) -> float:
        """The log-determinant, or −∞ where the matrix is not positive definite."""
        return self.logdet_of(self.entries(*coefficients))

    def logdet_of(self, entries: np.ndarray) -> float:
        """The same for any entries within the pattern."""
        checkpoint()
        if self._band:
            root = self._band.cholesky(entries)
            return -np.inf if root is None else float(2 * np.log(root[0]).sum())
        with self._lock:
            try:
                pivots = self._factored(entries).pivots()
            except (RuntimeError, ValueError):  # an exactly zero pivot
                return -np.inf
        return float(np.log(pivots).sum()) if (pivots > 0).all() else -np.inf

    def factors(self, *coefficients: float) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """L without its unit diagonal, the pivots, and the order of the rows."""
        checkpoint()
        with self._lock:
            return self._factored(self.entries(*coefficients)).factors()

    def solve(self, b: np.ndarray, *coefficients: float) -> np.ndarray:
        checkpoint()
        if self._band and (root := self._band.cholesky(self.entries(*coefficients))) is not None:
            return lapack.dpbtrs(root, b[self._band.order], lower=True)[0][self._band.place]
        with self._lock:
            return self._factored(self.entries(*coefficients)).solve(b)


@dataclass(frozen=True, eq=False)
class _Band:
    """Where a pattern lies in LAPACK's band storage. On a small map that beats any sparse factorisation."""

    order: np.ndarray
    place: np.ndarray
    slots: np.ndarray
    width: int

    @classmethod
    def if_narrow(cls, rows: np.ndarray, columns: np.ndarray, upper: sparse.csc_array) -> "_Band | None":
        n = upper.shape[0]
        if n > _BAND_ROWS:
            return None
        order = place = np.arange(n)
        if n * (columns - rows).max() ** 2 > _BAND_WORK:
            pattern = sparse.csr_array((np.ones(len(rows)), upper.indices, upper.indptr), shape=(n, n))
            order = csgraph.reverse_cuthill_mckee(pattern)
            place = np.argsort(order)
        below = np.abs(place[rows] - place[columns])
        width = int(below.max()) + 1
        slots = np.minimum(place[rows], place[columns]) * width + below
        return cls(order, place, slots, width) if n * (width - 1) ** 2 <= _BAND_WORK else None

    def cholesky(self, values: np.ndarray) -> np.ndarray | None:
        """The factor, with its diagonal in the first row; None unless the matrix is positive definite."""
        band = np.zeros(len(self.order) * self.width)
        band[self.slots] = values
        root, failed = lapack.dpbtrf(band.reshape(-1, self.width).T, lower=True, overwrite_ab=True)
        return None if failed else root


def _triangle(matrix: sparse.sparray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of a symmetric matrix's upper triangle: their positions column by column, and values."""
    matrix = matrix.tocsr()
    n = matrix.shape[0]
    outer = np.repeat(np.arange(n, dtype=np.int64), np.diff(matrix.indptr))
    keep = (matrix.indices <= outer) & (matrix.data != 0)
    return (outer * n + matrix.indices)[keep], matrix.data[keep]


def lu_factors(matrix: sparse.csr_array) -> "BandLu | LuFactors":
    """The quicker way to factorise I − λW for this W."""
    if matrix.shape[0] <= _BAND_ROWS and (band := BandLu(matrix)).work <= _BAND_LU_WORK * matrix.nnz:
        return band
    return LuFactors(matrix)


class BandLu:
    """LU of I − λW in LAPACK's band storage. Reverse Cuthill–McKee gathers the links near the diagonal."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        n = matrix.shape[0]
        self._order = csgraph.reverse_cuthill_mckee(matrix)
        self._place = np.argsort(self._order)
        rows = np.repeat(self._place, np.diff(matrix.indptr))
        columns = self._place[matrix.indices]
        self._below = int((rows - columns).max(initial=0))
        self._above = int((columns - rows).max(initial=0))
        # Each column has room for the entries that pivoting adds above the band.
        self._band_rows = 2 * self._below + self._above + 1
        self._slots = columns * self._band_rows + self._below + self._above + rows - columns
        self._values = matrix.data
        self._last: tuple[float, np.ndarray, np.ndarray] | None = None
        self.work = n * self._below * self._above

    def _factored(self, lam: float) -> tuple[np.ndarray, np.ndarray]:
        checkpoint()
        last = self._last  # read once, since another thread may replace it
        if last is None or last[0] != lam:
            band = np.zeros((len(self._order), self._band_rows))
            band.reshape(-1)[self._slots] = -lam * self._values
            band[:, self._below + self._above] += 1
            factors, pivots, _ = lapack.dgbtrf(band.T, self._below, self._above, overwrite_ab=True)
            last = self._last = lam, factors, pivots
        return last[1:]

    def logdet(self, lam: float) -> float:
        return float(np.log(np.abs(self._factored(lam)[0][self._below + self._above])).sum())

    def solve(self, lam: float, b: np.ndarray, transpose: bool) -> np.ndarray:
        factors, pivots = self._factored(lam)
        solution = lapack.dgbtrs(
            factors, self._below, self._above, b[self._order], pivots, trans=int(transpose)
        )[0]
        return solution[self._place]


class LuFactors:
    """LU of I − λW for any W, reusing one fill-reducing ordering."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._eye = sparse.eye_array(matrix.shape[0], format="csc")
        dominant = self._eye - matrix * (0.5 / abs(matrix).sum(axis=1).max())
        self._order = minimum_degree(dominant)
        self._matrix = sparse.csc_array(matrix[self._order][:, self._order])
        self._current: tuple[float, SuperLU] | None = None
        self._lock = threading.Lock()

    def _factored(self, lam: float) -> SuperLU:
        if self._current is None or self._current[0] != lam:
            self._current = lam, superlu(self._eye - lam * self._matrix, "NATURAL")
        return self._current[1]

    def logdet(self, lam: float) -> float:
        checkpoint()
        with self._lock:
            return float(np.log(np.abs(self._factored(lam).U.diagonal())).sum())

    def solve(self, lam: float, b: np.ndarray, transpose: bool) -> np.ndarray:
        checkpoint()
        solution = np.empty(b.shape)
        with self._lock:
            solution[self._order] = self._factored(lam).solve(b[self._order], "T" if transpose else "N")
        return solution


def logdet_slope(matrix: sparse.sparray, direction: sparse.sparray) -> float:
    """tr(A⁻¹M), the slope of log|A + tM| at t = 0. A complex step gives it to full precision."""
    checkpoint()
    if matrix.shape[0] <= MAX_DENSE and matrix.nnz + direction.nnz > 0.05 * matrix.shape[0] ** 2:
        return float(np.trace(np.linalg.solve(matrix.toarray(), direction.toarray())))
    long = max(matrix.nnz, direction.nnz) > _QUICK_ENTRIES
    return stoppable(_complex_step, matrix, direction, long=long)


def _complex_step(matrix: sparse.sparray, direction: sparse.sparray) -> float:
    step = _COMPLEX_STEP
    pivots = superlu(matrix + 1j * step * direction, "MMD_AT_PLUS_A").U.diagonal()
    return float((pivots.imag / pivots.real).sum() / step)
