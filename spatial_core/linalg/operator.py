"""A = I − λW, prepared once for every λ."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from spatial_core.cancelling import checkpoint, is_watched
from spatial_core.errors import MAX_DENSE, InputError, require_dense
from spatial_core.lazy import cached_property
from spatial_core.linalg import dense, spectrum
from spatial_core.linalg.curve import Curve, Known
from spatial_core.linalg.diagonals import power_diagonals, selected_inverse
from spatial_core.linalg.factors import BandLu, LuFactors, SymmetricPencil, logdet_slope, lu_factors
from spatial_core.linalg.guided import Guide
from spatial_core.linalg.jacobian import LogJacobian, Nodes
from spatial_core.linalg.stoppable import stoppable

T = TypeVar("T")
_INSIDE = 1e-10  # share of the range by which λ must stay short of a singular value
_ZERO_EIGENVALUE = 1e-6  # share of the norm of W; a smaller eigenvalue sets no end to the range
_DIFFERENCE = 4e-4  # the step of the mixed derivative, as a share of the room left to λ
_WELL_SCALED = 2e-4  # least squared room for each unit of the ratio of row sums, or rounding spoils that step
_PRECISION = 1e-16  # that of a float, to which the series is summed
_GRAM_STEP = 2e-3  # t · tr G′G in `_trace_gtg`, which balances truncation against rounding
_ONE_SIDED_GAP = 0.1  # with less room left to λ, A′A is too ill-conditioned for a one-sided difference
_ONE_SIDED_STEP = 2e-7  # its t times the squared norm of G, which again balances truncation against rounding
_QUICK_LINKS = 400_000  # up to which A′A is formed and factorised in less than about a second
_VERY_LARGE = 30_000  # regions, from which a fit is led by a `Guide`
_PROBES = 6  # of tr G′G on such a map
_PROBE_ERROR = 1e-4  # the largest standard error of that estimate, as a share of the trace


class Traces(NamedTuple):
    """tr G, tr GG and tr G′G for G = W(I − λW)⁻¹."""

    g: float
    gg: float
    gtg: float


class Operator:
    """Determinants, solves and traces of I − λW. Safe to share between threads.

    `scale` is a vector d for which diag(d) W diag(1/d) is symmetric, if there is one; LDLᵀ then
    replaces LU. `radius` is the largest eigenvalue, if it is known.
    """

    def __init__(self, matrix: sparse.csr_array, scale: np.ndarray | None, radius: float | None) -> None:
        self.matrix = matrix
        self.scale = scale
        self.n = matrix.shape[0]
        # The eigenvalues of an unsymmetric matrix cost some ten times as much, so they pay off later.
        filled = 0.15 if scale is not None else 0.3
        self.dense = self.n <= 150 or (self.n <= MAX_DENSE and matrix.nnz > filled * self.n**2)
        self._ends = {} if radius is None else {1: 1 / radius}
        self._diagonals = np.ones(1)
        self._known: Known = {}, {}
        self._nodes: Nodes = {}, {}
        self._from_gram: dict[str, tuple[tuple[float, ...], Any]] = {}

    @property
    def log_jacobian(self) -> Curve:
        """log|A| at any λ, with derivatives −tr G and −tr GG; cheap after the first use near a λ."""
        # Keeping the curve would make a cycle, and large factorisations would wait for the collector.
        if self.dense:  # exact values cost next to nothing
            return Curve(self.logdet, self.end, known=self._known)
        return LogJacobian(self.logdet, self.end, self._sum_of_squares, self._known, self._nodes)

    @cached_property
    def _sum_of_squares(self) -> float:
        return float((self.matrix.data**2).sum())

    @cached_property
    def guide(self) -> Guide | None:
        """A rough log|A| that costs no factorisation, where the map is so large that this pays."""
        if self.scale is None or self.n < _VERY_LARGE:
            return None
        return Guide(self.symmetric_form, self.end(1))

    def log_jacobian_once(self, lam: float, order: int = 0) -> float:
        """`log_jacobian` for a caller that needs it at one λ only, such as an estimate."""
        if self.guide and self.guide.covers(lam):
            return self.guide.corrected(self.logdet, lam, order)
        return self.log_jacobian(lam, order)

    @cached_property
    def symmetric_form(self) -> sparse.csr_array:
        assert self.scale is not None
        w = self.matrix
        values = w.data * np.repeat(self.scale, np.diff(w.indptr)) / self.scale[w.indices]
        return sparse.csr_array((values, w.indices.copy(), w.indptr.copy()), shape=w.shape)

    @cached_property
    def _pencil(self) -> SymmetricPencil:
        return SymmetricPencil([sparse.eye_array(self.n), self.symmetric_form])

    @cached_property
    def _lu(self) -> BandLu | LuFactors:
        return lu_factors(self.matrix)

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """All eigenvalues, ascending; complex unless W is similar to a symmetric matrix."""
        require_dense(self.n, "The full list of eigenvalues")
        if self.scale is not None:
            return dense.eigvalsh(self.symmetric_form.toarray())
        return np.sort(dense.eigvals(self.matrix.toarray()))

    def end(self, sign: int) -> float:
        """The first singular λ above (sign 1) or below (sign −1) zero."""
        if sign not in self._ends:
            extreme = self._extreme(sign)
            bound = self._norm
            if sign * extreme > _ZERO_EIGENVALUE * bound:
                self._ends[sign] = 1 / extreme
            else:  # one-way links can leave a side without a singular value
                self._ends[sign] = 1 / bound if sign > 0 else -self.end(1)
        return self._ends[sign]

    def _extreme(self, sign: int) -> float:
        if self.dense or (self.scale is None and self.n <= 600):
            return float(sign * (sign * spectrum.real_ones(self.eigenvalues)).max(initial=0))
        if self.scale is not None:
            return spectrum.symmetric_extreme(self.symmetric_form, self._pencil, sign)
        return spectrum.general_extreme(self.matrix, partial(self._lu.solve, transpose=False), sign)

    def is_valid(self, lam: float) -> bool:
        """Whether λ lies between the singular values. The costly lower end is found only if it matters."""
        inside = 1 - _INSIDE
        return bool(abs(lam) < inside * self.end(1) or (lam < 0 and inside * self.end(-1) < lam))

    def require_valid(self, lam: float, symbol: str = "λ") -> None:
        """Refuse a value at or past a singular one."""
        if not self.is_valid(lam):
            raise InputError(
                f"{symbol} = {lam:g} is outside the range that these weights allow: I − {symbol}W is "
                f"singular at {self.end(-1):.3f} and {self.end(1):.3f}. Choose a {symbol} between them."
            )

    def logdet(self, lam: float) -> float:
        """log|I − λW|, computed afresh."""
        if lam == 0:
            return 0.0
        if self.dense:
            return float(np.log(np.abs(1 - lam * self.eigenvalues)).sum())
        return self._lu.logdet(lam) if self.scale is None else self._pencil.logdet(1.0, -lam)

    def solve(self, lam: float, b: np.ndarray, transpose: bool = False) -> np.ndarray:
        """(I − λW)⁻¹b, or (I − λW′)⁻¹b, for a vector or the columns of a matrix."""
        b = np.asarray(b, dtype=float)
        if lam == 0:
            return b.copy()
        checkpoint()
        if self.dense:
            a = np.eye(self.n) - lam * self.matrix.toarray()
            return np.linalg.solve(a.T if transpose else a, b)
        if self.n > 10_000 and (terms := self._terms_needed(lam)) * b.size <= 200 * self.n:
            return _series(lam * (self.matrix.T if transpose else self.matrix), b, int(terms))
        if self.scale is None:
            return self._lu.solve(lam, b, transpose)
        scale = (1 / self.scale if transpose else self.scale).reshape(-1, *[1] * (b.ndim - 1))
        return self._pencil.solve(b * scale, 1.0, -lam) / scale

    def _terms_needed(self, lam: float) -> float:
        """Of I + λW + λ²W² + …, for full precision. A short series is quicker than a large factorisation."""
        rate = abs(lam) * self._norm
        return np.ceil(np.log(_PRECISION * (1 - rate)) / np.log(rate)) if 0 < rate < 1 else np.inf

    @cached_property
    def _norm(self) -> float:
        return float(abs(self.matrix).sum(axis=1).max())

    def traces(self, lam: float) -> Traces:
        """On a large map without any dense inverse. They are good to six digits, or four with a `guide`."""
        # With many one-way links on a small map, a dense G is quicker than factorising A′A.
        if self.dense or (self.scale is None and self.n <= 600 and self.matrix.nnz > 15 * self.n):
            w = self.matrix.toarray()
            whole = np.linalg.solve(np.eye(self.n) - lam * w, w)
            return Traces(float(np.trace(whole)), float((whole * whole.T).sum()), float((whole**2).sum()))
        g = -self.log_jacobian_once(lam, 1)
        gg = -self.log_jacobian_once(lam, 2)
        if self.scale is not None and np.ptp(self.scale) == 0:
            return Traces(g, gg, gg)
        if self.guide and (gtg := self._trace_gtg_by_probes(lam, gg)) is not None:
            return Traces(g, gg, gtg)
        if (gtg := self._trace_gtg_in_pattern(lam)) is not None:
            return Traces(g, gg, gtg)
        return Traces(g, gg, self._by_gram(Operator._trace_gtg, lam, max(gg, self._sum_of_squares)))

    def trace_with(self, lam: float, other: sparse.sparray) -> float:
        """tr[M(I − λW)⁻¹] for any sparse M."""
        if self.dense:
            return float(np.trace(self.solve(lam, other.toarray())))
        return logdet_slope(sparse.eye_array(self.n) - lam * self.matrix, other)

    def mean_diagonals(self, count: int) -> np.ndarray:
        """tr(Wʲ)/n for j = 0, …, count − 1."""
        if len(self._diagonals) < count:
            if self.dense or (self.n <= MAX_DENSE and self.matrix.nnz > 40 * self.n):
                self._diagonals = np.array([(self.eigenvalues**j).real.mean() for j in range(count)])
            else:
                self._diagonals = power_diagonals(self.matrix, count).mean(axis=1)
        return self._diagonals[:count]

    def inverse_diagonal(self, lam: float) -> np.ndarray:
        """The diagonal of (I − λW)⁻¹, without the rest of it on a large map."""
        if self.dense or (self.n <= MAX_DENSE and self.matrix.nnz > 40 * self.n):
            return np.diag(dense.inv(np.eye(self.n) - lam * self.matrix.toarray())).copy()
        if self.scale is not None:
            return selected_inverse(*self._pencil.factors(1.0, -lam)).diagonal()
        return self._by_gram(Operator._unsymmetric_diagonal, lam)

    def _unsymmetric_diagonal(self, lam: float) -> np.ndarray:
        # A⁻¹ = (A′A)⁻¹A′, and the entries of (A′A)⁻¹ that this needs lie in the pattern of its factor.
        part = selected_inverse(*self._gram.factors(1.0, -lam, lam**2))
        return part.diagonal() - lam * part.multiply(self.matrix).sum(axis=1)

    def variances(self, lam: float) -> np.ndarray:
        """The diagonal of (A′A)⁻¹: the variances of A⁻¹ε."""
        if self.dense:
            return (self.solve(lam, np.eye(self.n)) ** 2).sum(axis=1)
        return self._by_gram(Operator._gram_diagonal, lam)

    def _gram_diagonal(self, lam: float) -> np.ndarray:
        return selected_inverse(*self._gram.factors(1.0, -lam, lam**2)).diagonal()

    def inverse_root(self, lam: float, b: np.ndarray) -> np.ndarray:
        """Rb for an R with RR′ = A⁻¹, where W is symmetric and `b` has columns."""
        lower, pivots, order = self._pencil.factors(1.0, -lam)
        upper = sparse.csr_array(lower.T + sparse.eye_array(self.n))
        return spsolve_triangular(upper, b[order] / np.sqrt(pivots)[:, None], lower=False)[np.argsort(order)]

    @cached_property
    def _gram(self) -> SymmetricPencil:
        w = self.matrix
        return SymmetricPencil([sparse.eye_array(self.n), w + w.T, w.T @ w])

    def _by_gram(self, method: Callable[..., T], *arguments: float) -> T:
        """Call a method that factorises A′A. With many links that takes seconds, so it is made stoppable.

        The factors then stay in the other process. The answer is kept, since a fit's tests ask again.
        """
        if self.matrix.nnz <= _QUICK_LINKS or not is_watched():
            return method(self, *arguments)
        last = self._from_gram.get(method.__name__)
        if last is None or last[0] != arguments:
            last = arguments, stoppable(_afresh, self.matrix, self.scale, method, *arguments, long=True)
            self._from_gram[method.__name__] = last
        return copy(last[1])

    def _trace_gtg_by_probes(self, lam: float, gg: float) -> float | None:
        """tr G′G = tr GG + E‖(G − G′)z‖²/2 for random signs z, or None where the probes disagree too much.

        The second term is small, and on a very large map it hardly varies from one z to the next.
        """
        z = np.random.default_rng(0).choice([-1.0, 1.0], (self.n, _PROBES))
        skew = self.matrix @ self.solve(lam, z) - self.matrix.T @ self.solve(lam, z, transpose=True)
        estimates = gg + (skew * skew).sum(axis=0) / 2
        error = estimates.std(ddof=1) / np.sqrt(_PROBES)
        return float(estimates.mean()) if error < _PROBE_ERROR * gg else None

    def _trace_gtg_in_pattern(self, lam: float) -> float | None:
        """tr G′G from four factorisations as sparse as W, or None where rounding would spoil it.

        With S the symmetric form, B = (I − λS)⁻¹ and d the squared scale, let P, Q and R be S with entry
        (i, j) times (dᵢ + dⱼ)/2, (1/dᵢ + 1/dⱼ)/2 and (dᵢ − dⱼ)²/4dᵢdⱼ. Then tr G′G = tr BPBQ + tr BR/λ,
        which is −∂²/∂a∂b of log|I − λS + aP + bQ − abR/λ| at zero. The error is 1e-6 at worst.
        """
        if self.scale is None:
            return None
        d = self.scale**2
        pencil = self._pencil
        gap = 1 - abs(lam) / self.end(1)
        if not 0.01 < gap < 0.99 or gap**2 < _WELL_SCALED * d.max() / d.min():
            return None
        first = d[pencil.rows]
        second = d[pencil.columns]
        step = _DIFFERENCE * gap * self.end(1)
        centre = pencil.entries(1.0, -lam)
        s = pencil.entries(0.0, 1.0)
        p = (first + second) / 2
        q = (1 / first + 1 / second) / 2
        r = p * q - 1

        def logdet(along_p: float, along_q: float) -> float:
            return pencil.logdet_of(centre + s * (along_p * p + along_q * q - along_p * along_q * r / lam))

        a = step / p.max()
        b = step / q.max()
        return (logdet(a, -b) + logdet(-a, b) - logdet(a, b) - logdet(-a, -b)) / (4 * a * b)

    def _trace_gtg(self, lam: float, guess: float) -> float:
        """The slope of log|A′A + tW′W| at t = 0.

        With t = 0.002/tr G′G the central difference is within about 1e-6 at worst, and far closer
        on a large map. `guess` sets the step, which shrinks if the guess was much too low. Away from
        the ends a tiny step to one side does as well, and log|A′A| = 2 log|A| spares a factorisation.
        """
        gap = 1 - abs(lam) * self._norm
        if gap > _ONE_SIDED_GAP:
            step = _ONE_SIDED_STEP * (gap / self._norm) ** 2
            return (self._gram.logdet(1.0, -lam, lam**2 + step) - 2 * self.logdet(lam)) / step
        for _ in range(12):
            step = _GRAM_STEP / guess
            rise = self._gram.logdet(1.0, -lam, lam**2 + step) - self._gram.logdet(1.0, -lam, lam**2 - step)
            if rise < 1e-2:
                return rise / (2 * step)
            guess = rise / (2 * step) if np.isfinite(rise) else guess * 1e3
        raise InputError(f"{lam:.6f} is too near a singular value for standard errors. Try other weights.")


def _afresh(
    matrix: sparse.csr_array, scale: np.ndarray | None, method: Callable[..., T], *arguments: float
) -> T:
    return method(Operator(matrix, scale, None), *arguments)


def _series(step: sparse.sparray, b: np.ndarray, terms: int) -> np.ndarray:
    total = b
    for _ in range(terms):
        checkpoint()
        total = step @ total
        total += b
    return total
