"""The estimators and tests of `models` and `diagnostics`, for many y on one x at once.

A fit spends most of its time on bookkeeping, and a thousand replications need none. The tests hold
each of these to the result of `sc.models.fit`.

The notation is that of `models/ml/sar.py`, with the replications along one more axis.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from spatial_core.diagnostics import residual_moran
from spatial_core.lazy import cached_property
from spatial_core.linalg.curve import LAST_KNOT, Curve
from spatial_core.models import fit
from spatial_core.models.gmm.kelejian_prucha import kp_loadings
from spatial_core.models.least_squares import orthonormal
from spatial_core.models.ml import sar
from spatial_core.results import TestResult, two_sided
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights
from spatial_core.weights.summary import weight_sums

Estimates = dict[str, tuple[np.ndarray, np.ndarray]]  # by parameter: estimates and their variances
Function = Callable[[np.ndarray], np.ndarray]
_VARIANCE_PRECISION = 1e-5  # relative, of the interpolated parts of a standard error
_BISECTIONS = 8
_INTERPOLATIONS = 2  # with the last, unchecked one, these leave λ to about ten digits
_MOST_STEPS = 29  # of bisection alone, for nine digits


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def _missing(like: np.ndarray) -> np.ndarray:
    return np.full(len(like), np.nan)


class Maps:
    """The y of all replications as columns, with what several estimators need of them.

    e_O and e_L are the residuals of y and of Wy on the orthonormal columns `q` of a constant and x.
    """

    def __init__(self, y: np.ndarray, q: np.ndarray, w: Weights) -> None:
        self.y = y
        self.wy = w.matrix @ y
        self.y_on_q = q.T @ y
        self.wy_on_q = q.T @ self.wy
        self.e_o = y - q @ self.y_on_q
        self.e_l = self.wy - q @ self.wy_on_q
        self.we = w.matrix @ self.e_o
        self.oo = _dot(self.e_o, self.e_o)
        self.ol = _dot(self.e_o, self.e_l)
        self.ll = _dot(self.e_l, self.e_l)

    def lag_sse(self, lam: np.ndarray) -> np.ndarray:
        return sar.lag_sse(((self.oo, self.ol), (self.ol, self.ll)), lam)


class _Gls:
    """Least squares of (I − ρW)y on (I − ρW)Q, for the two orthonormal columns Q of a constant and x.

    With e the residuals of OLS and Z = [Q e], the cross-products of (I − ρW)Z are Z′Z − ρ(Z′WZ + Z′W′Z) +
    ρ²Z′W′WZ. The six distinct ones are kept in the order 11, 1x, xx, 1e, xe, ee.
    """

    def __init__(self, q: np.ndarray, wq: np.ndarray, maps: Maps) -> None:
        e = maps.e_o
        we = maps.we

        def products(a: np.ndarray, a_e: np.ndarray, b: np.ndarray, b_e: np.ndarray) -> np.ndarray:
            fixed = (a.T @ b)[np.triu_indices(2)]
            return np.vstack([np.repeat(fixed[:, None], e.shape[1], axis=1), a.T @ b_e, _dot(a_e, b_e)])

        self._n = len(e)
        self._ols_slope = maps.y_on_q[1]
        self._constant = products(q, e, q, e)
        self._linear = products(q, e, wq, we) + products(wq, we, q, e)
        self._quadratic = products(wq, we, wq, we)

    def _solve(self, rho: np.ndarray) -> tuple[np.ndarray, ...]:
        """What GLS adds to each coefficient of OLS, the sum of squares, and the inverse's entry for x."""
        oo, ox, xx, oe, xe, ee = self._constant - rho * (self._linear - rho * self._quadratic)
        determinant = oo * xx - ox * ox
        a = (xx * oe - ox * xe) / determinant
        b = (oo * xe - ox * oe) / determinant
        return a, b, ee - a * oe - b * xe, oo / determinant

    def sse(self, rho: np.ndarray) -> np.ndarray:
        return self._solve(rho)[2]

    def sse_slope(self, rho: np.ndarray) -> np.ndarray:
        """The coefficients minimise the sum of squares, so their own change adds nothing to its slope."""
        a, b, _, _ = self._solve(rho)
        oo, ox, xx, oe, xe, ee = 2 * rho * self._quadratic - self._linear
        return a * a * oo + 2 * a * b * ox + b * b * xx - 2 * (a * oe + b * xe) + ee

    def slope(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The coefficient of x, and its variance."""
        _, b, sse, inverse = self._solve(rho)
        return self._ols_slope + b, sse / self._n * inverse


class Batch:
    """Each estimator takes the `Maps` that `prepare` makes. `x` has mean zero.

    The variances of ML cost more than its estimates, so they are missing unless `variances` asks for them.
    """

    def __init__(self, x: np.ndarray, w: Weights, variances: bool = True) -> None:
        self.variances = variances
        self.x = x
        self.w = w
        self.n = w.n
        self.length = float(np.linalg.norm(x))
        self.q = np.column_stack([np.full(w.n, w.n**-0.5), x / self.length])
        self.wq = w.matrix @ self.q
        self.jacobian = w.operator.log_jacobian
        self._moran: TestResult | None = None

    def _net(self, y: np.ndarray) -> np.ndarray:
        return y - self.q @ (self.q.T @ y)

    def _slope(self, coefficient: np.ndarray, variance: np.ndarray) -> Estimates:
        return {"x": (coefficient / self.length, variance / self.length**2)}

    def prepare(self, y: np.ndarray) -> Maps:
        return Maps(y, self.q, self.w)

    def ols(self, maps: Maps) -> Estimates:
        return self._slope(maps.y_on_q[1], maps.oo / (self.n - 2))

    def naive(self, maps: Maps) -> Estimates:
        """OLS with Wy as a regressor, which is 2SLS with Wy as its own instrument."""
        return self._instrumented(maps, maps.ol, maps.ll)

    def iv(self, maps: Maps) -> Estimates:
        wx = self.w.matrix @ self.x
        extra = orthonormal(self.q, np.column_stack([wx, self.w.matrix @ wx]))[:, 2:]
        h = extra.T @ maps.wy
        return self._instrumented(maps, _dot(h, extra.T @ maps.y), _dot(h, h))

    def _instrumented(self, maps: Maps, hy: np.ndarray, hh: np.ndarray) -> Estimates:
        """λ = h′y / h′h, where h is the fitted Wy of the first stage, net of X."""
        lam = hy / hh
        wy_on_x = maps.wy_on_q[1]
        sigma2 = maps.lag_sse(lam) / (self.n - 3)
        variance = sigma2 / hh
        slope = self._slope(maps.y_on_q[1] - lam * wy_on_x, sigma2 + wy_on_x**2 * variance)
        return slope | {"lambda": (lam, variance)}

    def lag(self, maps: Maps) -> Estimates:
        lam = self._maximum_likelihood(maps.lag_sse, lambda lam: 2 * (lam * maps.ll - maps.ol))
        a, b = maps.y_on_q - lam * maps.wy_on_q
        if not self.variances:
            return self._slope(b, _missing(b)) | {"lambda": (lam, _missing(lam))}
        sigma2 = maps.lag_sse(lam) / self.n
        g1_on_x, gx_on_x, aa, ab, bb = (curve(lam) for curve in self._expected_wy)
        variance = 1 / (self._information(lam) + (a * a * aa + 2 * a * b * ab + b * b * bb) / sigma2)
        return self._slope(b, sigma2 + (a * g1_on_x + b * gx_on_x) ** 2 * variance) | {
            "lambda": (lam, variance)
        }

    def error(self, maps: Maps) -> Estimates:
        gls = _Gls(self.q, self.wq, maps)
        rho = self._maximum_likelihood(gls.sse, gls.sse_slope)
        variance = 1 / self._information(rho) if self.variances else _missing(rho)
        return self._slope(*gls.slope(rho)) | {"rho": (rho, variance)}

    def gmm(self, maps: Maps) -> Estimates:
        u = maps.e_o
        wu = maps.we
        # ε = u − ρWu and Wε = Wu − ρW²u. The moments ε′ε, ε′W′Wε and ε′Wε are quadratics in ρ.
        e = u, wu
        we = wu, self.w.matrix @ wu
        pairs = (e, e), (we, we), (e, we)
        moments = np.array([[_dot(a, c), -_dot(a, d) - _dot(b, c), _dot(b, d)] for (a, b), (c, d) in pairs])
        loadings = kp_loadings(self.w) / np.linalg.norm(kp_loadings(self.w))
        c0, c1, c2 = np.einsum("ij,jkr->kir", np.eye(3) - np.outer(loadings, loadings), moments)
        grid = np.linspace(self.jacobian.knot(-LAST_KNOT), self.jacobian.knot(LAST_KNOT), 101)
        # ‖c₀ + ρc₁ + ρ²c₂‖² is a quartic in ρ.
        quartic = np.array(
            [_dot(c0, c0), 2 * _dot(c0, c1), _dot(c1, c1) + 2 * _dot(c0, c2), 2 * _dot(c1, c2), _dot(c2, c2)]
        )
        closeness = -np.vander(grid, 5, increasing=True) @ quartic
        rho = _peak(grid, closeness, lambda at: -_dot(c0 + at * c1 + at**2 * c2, c1 + 2 * at * c2))
        return self._slope(*_Gls(self.q, self.wq, maps).slope(rho)) | {"rho": (rho, _missing(rho))}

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

    def pvalues(self, maps: Maps) -> dict[str, np.ndarray]:
        """Of residual Moran's I and the LM tests, after OLS."""
        s0, trace, _ = weight_sums(self.w)
        sigma2 = maps.oo / self.n
        error = _dot(maps.e_o, maps.we) / sigma2
        lag = maps.ol / sigma2
        # WXb net of X is B·b for two fixed columns B, and has the length of R·b where B = QR.
        expected_wy = np.linalg.qr(self._net(self.wq), "r") @ maps.y_on_q
        extra = np.maximum(_dot(expected_wy, expected_wy) / sigma2, TINY)
        total = trace + extra
        statistics = {
            "lm_lag": lag**2 / total,
            "lm_error": error**2 / trace,
            "robust_lm_lag": (lag - error) ** 2 / extra,
            "robust_lm_error": (error - trace / total * lag) ** 2 / (trace * extra / total),
        }
        if self._moran is None:  # its null moments depend on x alone, so one replication gives them for all
            first = pd.DataFrame({"y": maps.y[:, 0], "x": self.x}, self.w.ids)
            self._moran = residual_moran(fit(first, "y", ["x"], self.w))
        null = self._moran
        moran = two_sided((error / s0 - null.expected) / np.sqrt(null.variance or np.nan))
        # χ² with one degree of freedom is the square of a standard normal.
        return {"moran": moran} | {name: two_sided(np.sqrt(value)) for name, value in statistics.items()}


def _peak(grid: np.ndarray, logliks: np.ndarray, score: Function) -> np.ndarray:
    """The zero of the score between the neighbours of each replication's highest grid point.

    Bisection narrows that down until the score is nearly a straight line, whose zero is then taken. A peak
    at the end of the grid has no score beyond it, so there the bisection goes on.
    """
    top = logliks.argmax(axis=0)
    low = grid[np.maximum(top - 1, 0)]
    high = grid[np.minimum(top + 1, len(grid) - 1)]
    at_low = at_high = _missing(low)
    for step in range(_MOST_STEPS):
        share = at_low / (at_low - at_high) if step >= _BISECTIONS else _missing(low)
        guess = low + np.where(np.isnan(share), 0.5, share) * (high - low)
        if step >= _BISECTIONS + _INTERPOLATIONS and not np.isnan(share).any():
            break
        found = score(guess)
        rising = found > 0
        low = np.where(rising, guess, low)
        high = np.where(rising, high, guess)
        at_low = np.where(rising, found, at_low)
        at_high = np.where(rising, at_high, found)
    return guess
