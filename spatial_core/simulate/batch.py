"""The estimators and tests of `models` and `diagnostics`, for many y on one x at once.

A fit spends most of its time on bookkeeping, and a thousand replications need none. The tests hold
each of these to the result of `sc.models.fit`.

The notation is that of `models/ml/sar.py`, with the replications along one more axis.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd
from scipy import special

from spatial_core.diagnostics import residual_moran
from spatial_core.lazy import cached_property
from spatial_core.linalg.curve import LAST_KNOT, Curve
from spatial_core.models import fit
from spatial_core.models.gmm.kelejian_prucha import kp_loadings
from spatial_core.models.least_squares import orthonormal
from spatial_core.results import two_sided
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights
from spatial_core.weights.summary import weight_sums

Estimates = dict[str, tuple[np.ndarray, np.ndarray]]  # by parameter: estimates and their variances
Function = Callable[[np.ndarray], np.ndarray]
_VARIANCE_PRECISION = 1e-5  # relative, of the interpolated parts of a standard error
_BISECTIONS = 28  # which leave λ to about nine digits


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


class Batch:
    """Each method takes the y of all replications as columns. `x` has mean zero."""

    def __init__(self, x: np.ndarray, w: Weights) -> None:
        self.x = x
        self.w = w
        self.n = w.n
        self.length = float(np.linalg.norm(x))
        self.q = np.column_stack([np.full(w.n, w.n**-0.5), x / self.length])
        self.wq = w.matrix @ self.q
        self.jacobian = w.operator.log_jacobian

    def _net(self, y: np.ndarray) -> np.ndarray:
        return y - self.q @ (self.q.T @ y)

    def _slope(self, coefficient: np.ndarray, variance: np.ndarray) -> Estimates:
        return {"x": (coefficient / self.length, variance / self.length**2)}

    def ols(self, y: np.ndarray) -> Estimates:
        e = self._net(y)
        return self._slope(self.q[:, 1] @ y, _dot(e, e) / (self.n - 2))

    def naive(self, y: np.ndarray) -> Estimates:
        """OLS with Wy as a regressor, which is 2SLS with Wy as its own instrument."""
        return self._instrumented(y, self._net)

    def iv(self, y: np.ndarray) -> Estimates:
        wx = self.w.matrix @ self.x
        extra = orthonormal(self.q, np.column_stack([wx, self.w.matrix @ wx]))[:, 2:]
        return self._instrumented(y, lambda wy: extra @ (extra.T @ wy))

    def _instrumented(self, y: np.ndarray, instrument: Function) -> Estimates:
        """λ = h′y / h′h, where h is the fitted Wy of the first stage, net of X."""
        wy = self.w.matrix @ y
        h = instrument(wy)
        lam = _dot(h, y) / _dot(h, h)
        e = self._net(y - lam * wy)
        wy_on_x = self.q[:, 1] @ wy
        sigma2 = _dot(e, e) / (self.n - 3)
        variance = sigma2 / _dot(h, h)
        slope = self._slope(self.q[:, 1] @ y - lam * wy_on_x, sigma2 + wy_on_x**2 * variance)
        return slope | {"lambda": (lam, variance)}

    def lag(self, y: np.ndarray) -> Estimates:
        """By ML, with e′e = (e_O − λe_L)′(e_O − λe_L) as in `sar.lag_sse`."""
        wy = self.w.matrix @ y
        e_o = self._net(y)
        e_l = self._net(wy)
        oo = _dot(e_o, e_o)
        ol = _dot(e_o, e_l)
        ll = _dot(e_l, e_l)

        def sse(lam: np.ndarray) -> np.ndarray:
            return oo - 2 * lam * ol + lam**2 * ll

        lam = self._maximum_likelihood(sse, lambda lam: 2 * (lam * ll - ol))
        a, b = self.q.T @ y - lam * (self.q.T @ wy)
        sigma2 = sse(lam) / self.n
        g1_on_x, gx_on_x, aa, ab, bb = (curve(lam) for curve in self._expected_wy)
        variance = 1 / (self._information(lam) + (a * a * aa + 2 * a * b * ab + b * b * bb) / sigma2)
        return self._slope(b, sigma2 + (a * g1_on_x + b * gx_on_x) ** 2 * variance) | {
            "lambda": (lam, variance)
        }

    def error(self, y: np.ndarray) -> Estimates:
        gls = self._gls(y)
        rho = self._maximum_likelihood(lambda rho: gls(rho)[0], lambda rho: gls(rho)[1])
        return self._slope(*gls(rho)[2:]) | {"rho": (rho, 1 / self._information(rho))}

    def gmm(self, y: np.ndarray) -> Estimates:
        u = self._net(y)
        wu = self.w.matrix @ u
        # ε = u − ρWu and Wε = Wu − ρW²u. The moments ε′ε, ε′W′Wε and ε′Wε are quadratics in ρ.
        e = u, wu
        we = wu, self.w.matrix @ wu
        pairs = (e, e), (we, we), (e, we)
        moments = np.array([[_dot(a, c), -_dot(a, d) - _dot(b, c), _dot(b, d)] for (a, b), (c, d) in pairs])
        loadings = kp_loadings(self.w) / np.linalg.norm(kp_loadings(self.w))
        c0, c1, c2 = np.einsum("ij,jkr->kir", np.eye(3) - np.outer(loadings, loadings), moments)
        grid = np.linspace(self.jacobian.knot(-LAST_KNOT), self.jacobian.knot(LAST_KNOT), 101)
        logliks = np.array([-((c0 + at * c1 + at**2 * c2) ** 2).sum(axis=0) for at in grid])
        rho = _peak(grid, logliks, lambda at: -_dot(c0 + at * c1 + at**2 * c2, c1 + 2 * at * c2))
        return self._slope(*self._gls(y)(rho)[2:]) | {"rho": (rho, np.full(len(rho), np.nan))}

    def _gls(self, y: np.ndarray) -> Callable[[np.ndarray], tuple[np.ndarray, ...]]:
        """From ρ to the sum of squares, its derivative, and the coefficient of x with its variance."""
        e = self._net(y)
        z = np.concatenate([np.broadcast_to(self.q.T, (e.shape[1], 2, self.n)), e.T[:, None]], axis=1)
        wz = np.concatenate(
            [np.broadcast_to(self.wq.T, z[:, :2].shape), (self.w.matrix @ e).T[:, None]], axis=1
        )
        zz = z @ z.mT
        zwz = z @ wz.mT
        wzwz = wz @ wz.mT
        start = self.q[:, 1] @ y

        def at(rho: np.ndarray) -> tuple[np.ndarray, ...]:
            rho = np.reshape(rho, (-1, 1, 1))
            moments = zz - rho * (zwz + zwz.mT) + rho**2 * wzwz
            bread = np.linalg.inv(moments[:, :2, :2])
            combination = np.concatenate([-bread @ moments[:, :2, 2:], np.ones((len(zz), 1, 1))], axis=1)
            sse, sse_slope = (
                (combination.mT @ part @ combination).ravel()
                for part in (moments, 2 * rho * wzwz - zwz - zwz.mT)
            )
            return sse, sse_slope, start - combination[:, 1, 0], sse / self.n * bread[:, 1, 1]

        return at

    def _maximum_likelihood(self, sse: Function, sse_slope: Function) -> np.ndarray:
        """For each replication, the λ that maximises log|I − λW| − (n/2) log e′e."""
        indices = range(-LAST_KNOT // 2, LAST_KNOT // 2 + 1)
        knots = np.array([self.jacobian.knot(index) for index in indices])
        logliks = [
            self.jacobian.at_knot(i) - self.n / 2 * np.log(sse(at))
            for i, at in zip(indices, knots, strict=True)
        ]
        return _peak(
            knots, np.array(logliks), lambda at: self.jacobian(at, 1) - self.n / 2 * sse_slope(at) / sse(at)
        )

    @cached_property
    def _information(self) -> Curve:
        def exact(lam: float) -> float:
            g, gg, gtg = self.w.operator.traces(lam)
            return gg + gtg - 2 * g * g / self.n

        return Curve(exact, self.w.operator.end, rtol=_VARIANCE_PRECISION)

    @cached_property
    def _expected_wy(self) -> list[Curve]:
        """What x explains of G·1 and G·x, and the products of what is left of them."""

        @cache
        def exact(lam: float) -> list[float]:
            expected_wy = self.w.matrix @ self.w.operator.solve(lam, self.q)
            left = self._net(expected_wy)
            return [*(self.q[:, 1] @ expected_wy), *(left.T @ left)[np.triu_indices(2)]]

        def curve(part: int) -> Curve:
            return Curve(lambda lam: exact(lam)[part], self.w.operator.end, _VARIANCE_PRECISION)

        return [curve(part) for part in range(5)]

    def pvalues(self, y: np.ndarray) -> dict[str, np.ndarray]:
        """Of residual Moran's I and the LM tests, after OLS."""
        e = self._net(y)
        s0, trace, _ = weight_sums(self.w)
        sigma2 = _dot(e, e) / self.n
        expected_wy = self._net(self.w.matrix @ (y - e))
        error = _dot(e, self.w.matrix @ e) / sigma2
        lag = _dot(e, self.w.matrix @ y) / sigma2
        extra = np.maximum(_dot(expected_wy, expected_wy) / sigma2, TINY)
        total = trace + extra
        statistics = {
            "lm_lag": lag**2 / total,
            "lm_error": error**2 / trace,
            "robust_lm_lag": (lag - error) ** 2 / extra,
            "robust_lm_error": (error - trace / total * lag) ** 2 / (trace * extra / total),
        }
        # The null moments of Moran's I depend on x alone, so one replication gives them for all.
        null = residual_moran(fit(pd.DataFrame({"y": y[:, 0], "x": self.x}, self.w.ids), "y", ["x"], self.w))
        moran = two_sided((error / s0 - null.expected) / np.sqrt(null.variance or np.nan))
        return {"moran": moran} | {name: special.chdtrc(1, value) for name, value in statistics.items()}


def _peak(grid: np.ndarray, logliks: np.ndarray, score: Function) -> np.ndarray:
    """Bisection on the score, between the neighbours of each replication's highest grid point."""
    top = logliks.argmax(axis=0)
    low = grid[np.maximum(top - 1, 0)]
    high = grid[np.minimum(top + 1, len(grid) - 1)]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rising = score(middle) > 0
        low = np.where(rising, middle, low)
        high = np.where(rising, high, middle)
    return (low + high) / 2
