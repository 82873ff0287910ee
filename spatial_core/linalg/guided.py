"""log|I − λW| on a very large map, where a fit can afford only a few factorisations.

A rough curve costs none. For random signs z, z′ log(I − λS) z has the expectation log|I − λS|, and a few
Lanczos steps turn it into a sum Σ wₖ log(1 − λθₖ) that serves every λ. It leads the search to the peak.
There three factorisations measure what the rough curve lacks, which is small and so close to a parabola.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse

from spatial_core.cancelling import checkpoint
from spatial_core.linalg.curve import Curve, Known

_PROBES = 2  # on so large a map each is good to a fraction of a per cent
_STEPS = 50  # of Lanczos; they integrate a polynomial of twice that degree exactly
_REACH = 0.99  # share of the range within which so many steps are enough
_SPACING = 1 / 256  # of the exact values, in u = −log(1 − |λ|/end)
_EXHAUSTED = 1e-8  # a Lanczos vector this short, relative to the largest eigenvalue, has found all there is


class Guide:
    """`matrix` is the symmetric form S of W, and `end` the upper end of the range of λ."""

    def __init__(self, matrix: sparse.csr_array, end: float) -> None:
        rng = np.random.default_rng(0)
        rules = [_quadrature(matrix, rng.choice([-1.0, 1.0], matrix.shape[0]), end) for _ in range(_PROBES)]
        self._nodes = np.concatenate([nodes for nodes, _ in rules])
        self._weights = np.concatenate([weights for _, weights in rules]) / _PROBES
        self._trace_ww = float(matrix.data @ matrix.data)
        self._end = end
        self._known: Known = {}, {}
        self._lacking: dict[int, float] = {}

    @property
    def rough(self) -> Curve:
        """No eigenvalue of a non-negative W lies below −1/end, so −end serves as the lower end."""
        return Curve(self._rough_at, lambda sign: sign * self._end, known=self._known)

    def _rough_at(self, lam: float) -> float:
        """The first two terms of the series, −λ tr W = 0 and −λ² tr WW / 2, are known and need no probe."""
        x = lam * self._nodes
        return float(self._weights @ (np.log1p(-x) + x + x * x / 2) - lam**2 * self._trace_ww / 2)

    def covers(self, lam: float) -> bool:
        return abs(lam) < _REACH * self._end

    def corrected(self, exact: Callable[[float], float], lam: float, order: int) -> float:
        """The value or a derivative. The grid is fixed, so it never depends on what was asked before."""
        middle = round(np.sign(lam) * -np.log1p(-abs(lam) / self._end) / _SPACING)
        indices = np.arange(middle - 1, middle + 2)
        lams = np.sign(indices) * -self._end * np.expm1(-np.abs(indices) * _SPACING)
        for index, at in zip(indices, lams, strict=True):
            if index not in self._lacking:
                self._lacking[index] = exact(at) - self.rough(at)
        parabola = np.polynomial.Polynomial.fit(lams, [self._lacking[index] for index in indices], 2)
        return float(self.rough(lam, order) + parabola.deriv(order)(lam))


def _quadrature(matrix: sparse.csr_array, z: np.ndarray, end: float) -> tuple[np.ndarray, np.ndarray]:
    """The θₖ and wₖ for which z′f(S)z ≈ Σ wₖ f(θₖ): Gauss's rule, from the Lanczos recurrence."""
    previous = np.zeros(len(z))
    current = z / np.linalg.norm(z)
    diagonal = []
    beside = [0.0]
    for _ in range(_STEPS):
        checkpoint()
        following = matrix @ current - beside[-1] * previous
        diagonal.append(following @ current)
        following -= diagonal[-1] * current
        beside.append(float(np.linalg.norm(following)))
        if beside[-1] * end < _EXHAUSTED:
            break
        previous = current
        current = following / beside[-1]
    nodes, vectors = linalg.eigh_tridiagonal(diagonal, beside[1:-1])
    return nodes, (z @ z) * vectors[0] ** 2
