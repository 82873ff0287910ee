"""PAP′ = LDL′ for a sparse symmetric A: by qdldl, or by SciPy where qdldl is not installed.

Both take the upper triangle of A, keep their first ordering P, and refuse an exactly zero pivot.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, spilu, splu

try:
    import qdldl
except ImportError:  # it has no wheel for the newest Pythons
    qdldl = None


def factorise(upper: sparse.csc_array) -> "Qdldl | ScipyLdl":
    return Qdldl(upper) if qdldl else ScipyLdl(upper)


class Qdldl:
    def __init__(self, upper: sparse.csc_array) -> None:
        self._solver = qdldl.Solver(upper, upper=True)
        lower, self._pivots, _ = self._solver.factors()
        self.fill: int = lower.nnz

    def update(self, upper: sparse.csc_array) -> None:
        """Factorise other values in the same pattern."""
        self._pivots = None
        self._solver.update(upper, upper=True)

    def pivots(self) -> np.ndarray:
        if self._pivots is None:  # qdldl copies all of L to give them
            self._pivots = self._solver.factors()[1]
        return self._pivots

    def factors(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """L without its unit diagonal, the diagonal of D, and the order of the rows."""
        lower, pivots, order = self._solver.factors()
        return sparse.csc_array(lower, copy=True), pivots.copy(), order.copy()

    def solve(self, b: np.ndarray) -> np.ndarray:
        columns = np.ascontiguousarray(b.reshape(len(b), -1).T, dtype=float)
        return np.array([self._solver.solve(column) for column in columns]).T.reshape(b.shape)


class ScipyLdl:
    """Without row exchanges, the LU of a symmetric matrix has U = DL′."""

    def __init__(self, upper: sparse.csc_array) -> None:
        n = upper.shape[0]
        # Numbering the entries shows where each one goes in the whole, reordered matrix.
        numbers = sparse.csc_array((np.arange(1.0, upper.nnz + 1), upper.indices, upper.indptr), shape=(n, n))
        whole = numbers + sparse.triu(numbers, 1).T
        dominant = whole + sparse.diags_array(whole.sum(axis=1) + 1)
        self._order = minimum_degree(dominant)
        self._matrix = sparse.csc_array(sparse.csr_array(whole)[self._order][:, self._order])
        self._matrix.sort_indices()
        self._source = self._matrix.data.astype(np.intp) - 1
        self._pattern: tuple[np.ndarray, np.ndarray] | None = None
        self.update(upper)
        self.fill: int = self._lu.nnz

    def update(self, upper: sparse.csc_array) -> None:
        self._matrix.data = upper.data[self._source]
        self._lu = superlu(self._matrix, "NATURAL", exchange_below=0.0)
        if not np.array_equal(self._lu.perm_r, np.arange(len(self._order))):
            raise ValueError("A pivot is exactly zero.")

    def pivots(self) -> np.ndarray:
        return self._lu.U.diagonal()

    def factors(self) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
        """SciPy leaves out entries of L that happen to be zero. Callers walk the pattern, so they return."""
        n = len(self._order)
        self._pattern = self._pattern or _pattern_of_factor(self._matrix)
        rows, starts = self._pattern
        columns = np.repeat(np.arange(n), np.diff(starts))
        values = sparse.csc_array(self._lu.L)[rows, columns] if len(rows) else np.empty(0)
        lower = sparse.csc_array((values, rows, starts), shape=(n, n), copy=True)
        return lower, self.pivots(), self._order.copy()

    def solve(self, b: np.ndarray) -> np.ndarray:
        solution = np.empty(b.shape)
        solution[self._order] = self._lu.solve(np.asarray(b, dtype=float)[self._order])
        return solution


def _pattern_of_factor(matrix: sparse.csc_array) -> tuple[np.ndarray, np.ndarray]:
    """The rows of L below its diagonal, and where each column starts.

    A column has the rows of A, and those of its children: the earlier columns whose first row it is.
    """
    n = matrix.shape[0]
    inherited: list[list[np.ndarray]] = [[] for _ in range(n)]
    columns = []
    for j in range(n):
        own = matrix.indices[matrix.indptr[j] : matrix.indptr[j + 1]]
        rows = np.unique(np.concatenate([own[own > j], *inherited[j]]))
        if len(rows):
            inherited[rows[0]].append(rows[1:])
        columns.append(rows)
    return np.concatenate(columns), np.cumsum([0, *map(len, columns)])


def superlu(matrix: sparse.sparray, ordering: str, exchange_below: float = 0.01) -> SuperLU:
    """Small panels suit the thin supernodes of a map, and preferring the diagonal keeps the ordering."""
    options = {"SymmetricMode": True}
    return splu(
        matrix.tocsc(), ordering, diag_pivot_thresh=exchange_below, relax=1, panel_size=1, options=options
    )


def minimum_degree(dominant: sparse.sparray) -> np.ndarray:
    """An order of rows and columns that keeps the factors sparse, for a matrix with a dominant diagonal.

    SciPy gives it only along with a factorisation, so this asks for an incomplete one that drops everything.
    """
    nothing = spilu(
        dominant.tocsc(), 1.0, 1.0, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, relax=1, panel_size=1
    )
    return np.argsort(nothing.perm_c)
