"""Maximum likelihood for the processes that are no simultaneous autoregression: SMA, SARMA, CAR and MESS."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import brentq

from spatial_core.errors import InputError
from spatial_core.linalg.search import Peak, bumps, highest, maximise, sketch
from spatial_core.models.design import Design
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.ml.information import invert, spatial_information
from spatial_core.models.ml.sar import (
    Likelihood,
    best_lambda,
    from_orthonormal,
    joint_covariance,
    ml_result,
)
from spatial_core.models.ml.sma_notices import with_doubts
from spatial_core.models.result import Fit, edge_notices
from spatial_core.models.specs import MODELS
from spatial_core.progress import Progress, ticker
from spatial_core.weights.base import is_symmetric

_MESS_REACH, _MESS_TERMS = 7.0, 42  # α = −7 implies λ = 0.999, and 7⁴²/42! is below rounding


def sma(design: Design, model: str = "sma", progress: Progress = None) -> Fit:
    """u = (I + ρW)ε, alone or beside a lag: an error model turned over, so the search runs on −ρ."""
    w, n, lag = design.w, design.size, MODELS[model].lag
    data, tick = Likelihood(design, error=False), ticker(progress, 35)

    def net_of_whitened_x(minus_rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The whitened columns, the coefficients of y and Wy on X, and the moments of what is left."""
        tick()
        columns = w.operator.solve(minus_rho, data.plain)
        shift = np.linalg.lstsq(columns[:, :-2], columns[:, -2:])[0]
        net = columns[:, -2:] - columns[:, :-2] @ shift
        return columns, shift, net.T @ net

    def outline(minus_rhos: np.ndarray) -> np.ndarray:
        """`height` at several values, with λ chosen from a grid."""
        lams = np.zeros(1)
        logdets = np.zeros(1)
        if lag:
            lams, ratio = sketch(w.operator.log_jacobian, steps=96)
            logdets = lams**2 * ratio(lams)
        moments = np.array([net_of_whitened_x(at)[2] for at in minus_rhos])
        (yy, yl), (_, ll) = moments.transpose(1, 2, 0)[..., None]
        sse = np.maximum(yy - 2 * lams * yl + lams**2 * ll, 1e-16 * yy)
        return (gaussian_llf(1.0, n) - n / 2 * np.log(sse) + logdets).max(axis=1)

    @lru_cache(maxsize=4)
    def whitened(minus_rho: float) -> tuple[np.ndarray, Peak, np.ndarray]:
        """The columns, the best λ, and the combination of columns that gives the residuals."""
        columns, shift, moments = net_of_whitened_x(minus_rho)
        lam = best_lambda(design, moments, scan=False) if lag else Peak(0.0, False)
        return columns, lam, np.append(-shift @ [1, -lam.at], [1, -lam.at])

    def height(minus_rho: float) -> float:
        columns, lam, mix = whitened(minus_rho)
        return gaussian_llf(((columns @ mix) ** 2).sum(), n) + (w.operator.log_jacobian(lam.at) if lag else 0)

    def slope(minus_rho: float) -> float:
        columns, _, mix = whitened(minus_rho)
        e = columns @ mix
        return -n * e @ (w.matrix @ w.operator.solve(minus_rho, e)) / (e @ e)

    peak = maximise(height, slope, w.operator.log_jacobian, -1.0, outline)
    columns, lam, mix = whitened(peak.at)
    e, gamma, pull = columns @ mix, data.start @ mix[-2:] - mix[:-2], None
    if lag:
        pull = w.operator.solve(peak.at, w.matrix @ w.operator.solve(lam.at, data.plain[:, :-2] @ gamma))
    # With one W the filters commute, and the traces are those of an autoregression at −ρ.
    information = spatial_information(design, lam.at if lag else None, peak.at)
    cov = joint_covariance(columns[:, :-2], pull, e @ e / n, information)
    values, cov = from_orthonormal(data.r, np.array([*gamma, *[lam.at] * lag, -peak.at]), cov)
    llf = height(peak.at) - w.operator.log_jacobian(peak.at)
    rho = peak._replace(rival=peak.rival and (-peak.rival[0], peak.rival[1]))
    notices = edge_notices(**{"lambda": lam, "rho": rho})
    fit = ml_result(design, model, values, cov, e, e @ e / n, llf, data.own[-2, -2], notices)
    return with_doubts(fit, peak.on_boundary)


def car(design: Design, model: str = "car") -> Fit:
    """var u = σ²(I − ρW)⁻¹. The residuals are u − ρWu, each region's gap to its conditional mean."""
    w, n = design.w, design.size
    if not is_symmetric(w.matrix):
        mutual = "" if is_symmetric(w.raw) else " that are mutual (contiguity, a band or symmetric k nearest)"
        raise InputError(
            f"The CAR model needs a symmetric W, and this one is not. Use binary weights{mutual}, "
            "or fit the spatial error model, which takes any W."
        )
    plain, r, start = net_of_x(design)
    own, cross = plain.T @ plain, plain.T @ (w.matrix @ plain)

    def solve(rho: float) -> tuple[np.ndarray, float]:
        moments = own - rho * cross
        mix = np.append(-np.linalg.solve(moments[:-1, :-1], moments[:-1, -1]), 1.0)
        return mix, max(mix @ moments @ mix, 1e-16 * own[-1, -1])

    def slope(rho: float) -> float:
        mix, sse = solve(rho)
        return n / 2 * (mix @ cross @ mix) / sse

    def outline(rhos: np.ndarray) -> np.ndarray:
        moments = own - rhos[:, None, None] * cross
        explained = moments[:, -1:, :-1] @ np.linalg.solve(moments[:, :-1, :-1], moments[:, :-1, -1:])
        sse = np.maximum(moments[:, -1, -1] - explained.ravel(), 1e-16 * own[-1, -1])
        return gaussian_llf(1.0, n) - n / 2 * np.log(sse)

    peak = maximise(lambda rho: gaussian_llf(solve(rho)[1], n), slope, w.operator.log_jacobian, 0.5, outline)
    mix, sse = solve(peak.at)
    cov = np.zeros(own.shape)
    cov[:-1, :-1] = sse / n * np.linalg.inv((own - peak.at * cross)[:-1, :-1])
    cov[-1:, -1:] = invert(spatial_information(design, None, peak.at) / 4)
    values, cov = from_orthonormal(r, np.append(start - mix[:-1], peak.at), cov)
    llf, u = gaussian_llf(sse, n) + w.operator.log_jacobian(peak.at) / 2, plain @ mix
    residuals = u - peak.at * (w.matrix @ u)
    return ml_result(design, model, values, cov, residuals, sse / n, llf, own[-1, -1], edge_notices(rho=peak))


def mess(design: Design, model: str = "mess", *, given_alpha: bool = False) -> Fit:
    """exp(αW)y = Xβ + ε, whose Jacobian is one. See LeSage and Pace (2007).

    `given_alpha` gives the errors of β that treat α as known, as spatialreg prints them.
    """
    w, n, k = design.w.matrix, design.size, len(design.names)
    unit = design.w.operator.end(1)  # α is searched in this unit, whatever the scale of W
    centre = _mess_centre(design)
    terms = [design.y - centre]
    for j in range(1, _MESS_TERMS):
        terms.append(unit / j * (w @ terms[-1]))
    terms[0] = design.y
    series, (q, r) = np.array(terms), np.linalg.qr(design.x)
    compact = np.linalg.qr(series.T - q @ (q.T @ series.T))[1].T
    rate = polynomial.polyder(compact)
    peak = _lowest(lambda at: polynomial.polyval(at, compact), lambda at: polynomial.polyval(at, rate), n)
    peak = peak._replace(rival=peak.rival and (peak.rival[0] * unit, peak.rival[1]))
    filtered = polynomial.polyval(peak.at, series)
    e, change = filtered - q @ (q.T @ filtered), w @ (filtered - centre)
    sse = e @ e
    cov = joint_covariance(q, -change, sse / n, np.array([[n * e @ (w @ change) / sse]]))
    if given_alpha:
        cov = np.diag([*[sse / (n - k)] * k, cov[-1, -1]])
    values, cov = from_orthonormal(r, np.append(q.T @ filtered, peak.at * unit), cov)
    llf, ols_sse = gaussian_llf(sse, n), compact[0] @ compact[0]
    return ml_result(design, model, values, cov, e, sse / n, llf, ols_sse, edge_notices(alpha=peak))


def _mess_centre(design: Design) -> float:
    """What to take from y before exp(αW), and add back after it, so that α is free of the level of y.

    Zero will do where exp(αW)1 is a mix of 1 and the row sums, since `islands` has put those in X.
    """
    if design.islands == "zero" or design.w.has_even_rows:
        return 0.0
    return float(design.y.mean())


def _lowest(residuals: Callable[..., Any], rate: Callable[..., Any], n: int) -> Peak:
    def height(at: Any) -> Any:
        return -n / 2 * np.log((residuals(at) ** 2).sum(axis=0))

    def refined(index: int) -> Peak:
        if index in (0, len(grid) - 1):
            return Peak(float(grid[index]), True)
        low, high = grid[index - 1], grid[index + 1]
        return Peak(brentq(lambda at: residuals(at) @ rate(at), low, high, xtol=1e-14), False)

    grid = np.linspace(-_MESS_REACH, _MESS_REACH, 281)
    return highest([refined(index) for index in bumps(height(grid))[:2]], height)


def net_of_x(design: Design) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Q beside the OLS residuals, R, and the OLS coefficients of Q."""
    q, r = np.linalg.qr(design.x)
    start = q.T @ design.y
    return np.column_stack([q, design.y - q @ start]), r, start
