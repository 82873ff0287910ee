"""Spatial error components, u = Wψ + ξ, by maximum likelihood. See Kelejian and Robinson (1995).

var u = σ²V with V = (1 − ω)I + ωWW′/t, and t the mean diagonal of WW′. So σ² is the mean variance, and ω
is the share of it that comes from the neighbours' shocks ψ, whatever the scale of W.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse
from scipy.optimize import brentq

from spatial_core.errors import InputError, Notice
from spatial_core.linalg import dense
from spatial_core.linalg.factors import SymmetricPencil
from spatial_core.linalg.search import Peak, bumps, highest
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert
from spatial_core.models.ml.sar import from_orthonormal, ml_result
from spatial_core.models.ml.sma import net_of_x
from spatial_core.models.result import Fit, edge_notices
from spatial_core.progress import Progress, ticker
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights
from spatial_core.weights.contiguity import bounded_product

_GRID = (0.0, 0.15, 0.4, 0.7, 0.9, 0.99, 0.999)
_NOTHING_SHARED = Notice(
    "The shared part of the error is estimated at zero, so this is the OLS fit.", code="no_components"
)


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
        if self.bound < 1 + 1e-9:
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
        low, high = 1 - omega, 1 - omega + omega * self.bound
        count, c = 2 + int(5 * (high / low) ** 0.25), (low * high) ** 0.25
        nodes = c * np.tan((np.arange(count) + 0.5) * np.pi / 2 / count)
        parts = [(c + s * s / c) * self.solve(values, low + s * s, omega) for s in nodes]
        return np.mean(parts, axis=0)

    def step(self, omega: float) -> float:
        """The scale on which V changes with ω."""
        return min(1 - omega, omega + 1 / self.bound)

    def information(self, omega: float, n: int) -> float:
        """On ω, net of σ². The two traces are the slope and the curvature of the log-determinant."""
        step = 1e-3 * self.step(omega)
        down, level, up = (self.logdet(1 - at, at) for at in omega + step * np.arange(-1, 2))
        return ((2 * level - up - down) / step**2 - ((up - down) / (2 * step)) ** 2 / n) / 2


def components(design: Design, model: str, progress: Progress = None) -> Fit:
    """The residuals are V^(−½)u, which are uncorrelated if the model is right."""
    pattern, n, (plain, r, start) = ErrorCovariance(design.w), design.size, net_of_x(design)

    tick = ticker(progress, 25)

    def gls(omega: float) -> tuple[np.ndarray, np.ndarray]:
        tick()
        moments = plain.T @ pattern.solve(plain, 1 - omega, omega)
        return np.append(-np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), 1.0), moments

    def height(omega: float) -> float:
        mix, moments = gls(omega)
        return gaussian_llf(mix @ moments @ mix, n) - pattern.logdet(1 - omega, omega) / 2

    peak = _highest(height, pattern.step)
    mix, moments = gls(peak.at)
    sigma2, information = mix @ moments @ mix / n, np.array([[pattern.information(peak.at, n)]])
    cov = linalg.block_diag(sigma2 * np.linalg.inv(moments[:-1, :-1]), invert(information))
    fit = ml_result(
        design,
        model,
        *from_orthonormal(r, np.append(start - mix[:-1], peak.at), cov),
        pattern.whiten(plain @ mix, peak.at),
        sigma2,
        height(peak.at),
        plain[:, -1] @ plain[:, -1],
        edge_notices(omega=peak)
        if peak.at
        else (_NOTHING_SHARED, *edge_notices(omega=peak._replace(on_boundary=False))),
    )
    return replace(fit, lr=fit.lr and at_boundary(fit.lr))


def at_boundary(test: TestResult) -> TestResult:
    """ω cannot be negative, so under ω = 0 half of all likelihood ratios are zero (Self and Liang 1987)."""
    pvalue = test.pvalue / 2 if test.statistic > 1e-8 else 1.0
    return replace(test, statistic=test.statistic * (pvalue < 1), pvalue=pvalue, inference="chi-bar-squared")


def _highest(height: Callable[[float], float], scale: Callable[[float], float]) -> Peak:
    def slope(omega: float) -> float:
        step = 1e-4 * scale(omega)
        return (height(omega + step) - height(omega - step)) / (2 * step)

    def uphill(here: int) -> Peak:
        side = 1 if slope(_GRID[here]) > 0 else -1
        while 0 <= here + side < len(_GRID):
            if side * slope(_GRID[here + side]) <= 0:
                return Peak(brentq(slope, _GRID[here], _GRID[here + side], xtol=1e-9), False)
            here += side
        return Peak(_GRID[here], True)

    heights = np.array([height(omega) for omega in _GRID])
    return highest([uphill(index) for index in bumps(heights)], height)
