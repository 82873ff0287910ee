"""Spatial error components, u = Wψ + ξ, by maximum likelihood. See Kelejian and Robinson (1995).

var u = σ²V with V = (1 − ω)I + ωWW′/t, and t the mean diagonal of WW′. So σ² is the mean variance, and ω
is the share of it that comes from the neighbours' shocks ψ, whatever the scale of W. With β by
generalised least squares,

    log L(ω) = −(n/2)(log(2π u′V⁻¹u/n) + 1) − ½ log|V|.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from spatial_core.errors import InputError, Notice
from spatial_core.linalg import dense
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.search import maximise_on_grid
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert
from spatial_core.models.ml.sar import from_orthonormal, ml_result, net_of_x
from spatial_core.models.result import Fit, edge_notices
from spatial_core.progress import Progress, ticker
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bounded_product

_GRID = np.array([0.0, 0.15, 0.4, 0.7, 0.9, 0.99, 0.999])
_PRECISION = 1e-9  # of ω; a score from differences allows no more
_TYPICAL_STEPS = 25  # of the search, for its progress bar
_NOTHING_SHARED = Notice(
    "The shared part of the error is estimated at zero, so this is the OLS fit.", code="no_components"
)

_CURVATURE_STEP = 1e-3  # of the second difference of the log-determinant, on the scale of ω
_NO_GAIN = 1e-8  # a likelihood ratio this small is zero
_SCORE_STEP = 1e-4  # of the first difference of the log-likelihood, on the scale of ω
_ROUNDING = 1e-9  # WW′/t is the identity if no row sum exceeds one by more


class ErrorCovariance:
    """aI + bWW′/t: its log-determinant and solves, by eigenvalues where W is small or dense."""

    def __init__(self, w: Weights) -> None:
        if w.operator.dense:
            matrix = w.matrix.toarray()
            outer = matrix @ matrix.T
        else:
            outer = bounded_product(w.matrix, sparse.csr_array(w.matrix.T), "Use fewer neighbours.")
        outer = outer / outer.diagonal().mean()
        self.bound = float(outer.sum(axis=1).max())  # of the eigenvalues
        if self.bound < 1 + _ROUNDING:
            raise InputError(
                "No two regions share a neighbour, so error components cannot be told from plain noise. "
                "Use more neighbours."
            )
        self._pencil = None if w.operator.dense else SymmetricPencil([sparse.eye_array(w.n), outer])
        if self._pencil is None:
            self._values, self._vectors = dense.eigh(outer)

    def logdet(self, a: float, b: float) -> float:
        return self._pencil.logdet(a, b) if self._pencil else float(np.log(a + b * self._values).sum())

    def solve(self, values: np.ndarray, a: float, b: float) -> np.ndarray:
        if self._pencil:
            return self._pencil.solve(values, a, b)
        return self._vectors @ (values.T @ self._vectors / (a + b * self._values)).T

    def whiten(self, values: np.ndarray, omega: float) -> np.ndarray:
        """V^(−½) times `values`, as the integral of (2/π)(s²I + V)⁻¹ over s > 0, with s = c·tan θ."""
        low = 1 - omega
        high = 1 - omega + omega * self.bound
        count = 2 + int(5 * (high / low) ** 0.25)
        c = (low * high) ** 0.25
        nodes = c * np.tan((np.arange(count) + 0.5) * np.pi / 2 / count)
        parts = [(c + s * s / c) * self.solve(values, low + s * s, omega) for s in nodes]
        return np.mean(parts, axis=0)

    def step(self, omega: float) -> float:
        """The scale on which V changes with ω."""
        return min(1 - omega, omega + 1 / self.bound)

    def information(self, omega: float, n: int) -> float:
        """On ω, net of σ². The two traces are the slope and the curvature of the log-determinant."""
        step = _CURVATURE_STEP * self.step(omega)
        down, middle, up = (self.logdet(1 - at, at) for at in omega + step * np.arange(-1, 2))
        return ((2 * middle - up - down) / step**2 - ((up - down) / (2 * step)) ** 2 / n) / 2


def components(design: Design, model: str, progress: Progress = None) -> Fit:
    """The residuals are V^(−½)u, which are uncorrelated if the model is right."""
    covariance = ErrorCovariance(design.w)
    n = design.size
    z, r, ols = net_of_x(design)
    tick = ticker(progress, _TYPICAL_STEPS)

    def gls(omega: float) -> tuple[np.ndarray, np.ndarray]:
        tick()
        moments = z.T @ covariance.solve(z, 1 - omega, omega)
        return np.append(-np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), 1.0), moments

    def loglik(omega: float) -> float:
        combination, moments = gls(omega)
        return gaussian_llf(combination @ moments @ combination, n) - covariance.logdet(1 - omega, omega) / 2

    def score(omega: float) -> float:
        step = _SCORE_STEP * covariance.step(omega)
        return (loglik(omega + step) - loglik(omega - step)) / (2 * step)

    peak = maximise_on_grid(loglik, score, _GRID, np.array([loglik(omega) for omega in _GRID]), _PRECISION)
    combination, moments = gls(peak.at)
    sigma2 = combination @ moments @ combination / n
    information = np.array([[covariance.information(peak.at, n)]])
    cov = linalg.block_diag(sigma2 * np.linalg.inv(moments[:-1, :-1]), invert(information))
    fit = ml_result(
        design,
        model,
        *from_orthonormal(r, np.append(ols - combination[:-1], peak.at), cov),
        covariance.whiten(z @ combination, peak.at),
        sigma2,
        loglik(peak.at),
        z[:, -1] @ z[:, -1],
        edge_notices(omega=peak)
        if peak.at
        else (_NOTHING_SHARED, *edge_notices(omega=peak._replace(on_boundary=False))),
    )
    return replace(fit, lr=fit.lr and at_boundary(fit.lr))


def at_boundary(test: TestResult) -> TestResult:
    """ω cannot be negative, so under ω = 0 half of all likelihood ratios are zero (Self and Liang 1987)."""
    pvalue = test.pvalue / 2 if test.statistic > _NO_GAIN else 1.0
    return replace(test, statistic=test.statistic * (pvalue < 1), pvalue=pvalue, inference="chi-bar-squared")
