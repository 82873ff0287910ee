"""Lag and error models by maximum likelihood. See Ord (1975) and Anselin (1988), ch. 6.

β and σ² are concentrated out, so each step of the search costs the same whatever n is. X is replaced
by its orthonormal factor Q throughout, which makes the scale of the columns irrelevant.
"""

import numpy as np
import pandas as pd

from spatial_core.errors import Notice
from spatial_core.linalg.operator import Traces
from spatial_core.linalg.search import Peak, maximise
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.result import Fit
from spatial_core.results import TestResult


def ml_lag(design: Design) -> Fit:
    w, n = design.w, design.w.n
    q, r = np.linalg.qr(design.x)
    both = np.column_stack([design.y, w.matrix @ design.y])
    coefficients = q.T @ both
    left = both - q @ coefficients
    (yy, yl), (_, ll) = left.T @ left

    def sse(lam: float) -> float:
        return max(yy - 2 * lam * yl + lam * lam * ll, 1e-16 * yy)

    peak = maximise(
        lambda lam: -n / 2 * np.log(sse(lam)),
        lambda lam: n * (yl - lam * ll) / sse(lam),
        w.operator.log_jacobian,
    )
    gamma, residuals = coefficients @ [1, -peak.at], left @ [1, -peak.at]
    sigma2 = residuals @ residuals / n
    # Invert the information by blocks: only the part of G·Xβ that X cannot explain informs λ.
    pull = w.matrix @ w.operator.solve(peak.at, q @ gamma)
    explained = q.T @ pull
    unexplained = pull - q @ explained
    variance = 1 / (_information(w.operator.traces(peak.at), n) + unexplained @ unexplained / sigma2)
    direction = np.append(-explained, 1.0)
    cov = np.diag([*[sigma2] * len(gamma), 0.0]) + variance * np.outer(direction, direction)
    return _result(design, "lag", "lambda", peak, r, gamma, cov, residuals, yy)


def ml_error(design: Design) -> Fit:
    w, n = design.w, design.w.n
    q, r = np.linalg.qr(design.x)
    start = q.T @ design.y
    plain = np.column_stack([q, design.y - q @ start])
    lagged = w.matrix @ plain
    own, cross, far = plain.T @ plain, plain.T @ lagged + lagged.T @ plain, lagged.T @ lagged

    def solve(rho: float) -> tuple[np.ndarray, np.ndarray]:
        """The moments of the filtered data, and the combination of them that gives the residuals."""
        moments = own - rho * cross + rho * rho * far
        return moments, np.append(-np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), 1.0)

    def height(rho: float) -> float:
        moments, mix = solve(rho)
        return -n / 2 * np.log(max(mix @ moments @ mix, 1e-16 * own[-1, -1]))

    def slope(rho: float) -> float:
        moments, mix = solve(rho)
        return n / 2 * (mix @ (cross - 2 * rho * far) @ mix) / (mix @ moments @ mix)

    peak = maximise(height, slope, w.operator.log_jacobian)
    moments, mix = solve(peak.at)
    residuals = (plain - peak.at * lagged) @ mix
    cov = np.zeros(moments.shape)
    cov[:-1, :-1] = residuals @ residuals / n * np.linalg.inv(moments[:-1, :-1])
    cov[-1, -1] = 1 / _information(w.operator.traces(peak.at), n)
    return _result(design, "error", "rho", peak, r, start - mix[:-1], cov, residuals, own[-1, -1])


def _information(traces: Traces, n: int) -> float:
    """What the Jacobian tells about a spatial parameter, net of σ²."""
    return traces.gg + traces.gtg - 2 * traces.g**2 / n


def _result(
    design: Design,
    model: str,
    parameter: str,
    peak: Peak,
    r: np.ndarray,
    gamma: np.ndarray,
    cov: np.ndarray,
    residuals: np.ndarray,
    ols_sse: float,
) -> Fit:
    """Turn coefficients of Q back into coefficients of X."""
    n, sse, names = design.w.n, float(residuals @ residuals), [*design.names, parameter]
    back = np.eye(len(names))
    back[:-1, :-1] = np.linalg.inv(r)
    llf = gaussian_llf(sse, n) + design.w.operator.log_jacobian(peak.at)
    edge = Notice(
        f"The estimate of {parameter} is at the edge of its range; do not trust its standard error."
    )
    return Fit(
        model=model,
        estimator="ml",
        params=pd.Series(back @ np.append(gamma, peak.at), names),
        cov=pd.DataFrame(back @ cov @ back.T, names, names),
        sigma2=sse / n,
        residuals=pd.Series(residuals, design.w.ids),
        design=design,
        llf=llf,
        lr=TestResult.chi_squared("Likelihood ratio", 2 * (llf - gaussian_llf(ols_sse, n)), 1),
        notices=design.notices + ((edge,) if peak.on_boundary else ()),
    )
