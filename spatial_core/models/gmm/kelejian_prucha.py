"""Generalised moments for a spatial error, alone or beside a lag (GS2SLS).

See Kelejian and Prucha (1998, 1999) and, for heteroskedasticity, Arraiz, Drukker, Kelejian and Prucha (2010).
Each moment is a quadratic in ρ, so each objective is a quartic, and is minimised exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from scipy import sparse

from spatial_core.errors import Notice
from spatial_core.linalg.search import Peak
from spatial_core.models.design import Design, apply_w
from spatial_core.models.gmm.instruments import Instruments
from spatial_core.models.least_squares import (
    DEFAULTS,
    Options,
    Regression,
    range_notices,
    regress,
)
from spatial_core.models.result import Fit, edge_notices
from spatial_core.models.specs import MODELS
from spatial_core.weights.base import Weights

_ROUNDS = 100
_UNSETTLED = Notice(
    f"The estimates were still moving after {_ROUNDS} rounds. Use them without iterating.",
    code="no_convergence",
    gravity="grave",
)


class _Round(NamedTuple):
    """ρ, the regression on the data that it filters, and the covariance if the moments are robust."""

    rho: Peak
    found: Regression
    cov: np.ndarray | None = None


def small_sample_notices(model: str, observations: int) -> tuple[Notice, ...]:
    """Of a lag and an error together, which a small sample tells apart poorly."""
    if not (MODELS[model].lag and MODELS[model].error and observations < 100):
        return ()
    text = (
        f"With only {observations} independent observations, λ and ρ are hard to tell apart. The 95% "
        "intervals of λ and of the impacts may cover just 85%."
    )
    return (Notice(text, code="small_sample", gravity="caution"),)


def gmm(design: Design, model: str = "error", options: Options = DEFAULTS) -> Fit:
    """Each round takes ρ from the residuals of the last, and then the coefficients given ρ."""
    lag, k = MODELS[model].lag, len(design.names)
    design.error_weights.require_links()
    instruments = Instruments(design, lag, options.w_lags)
    last = _round(instruments, regress(design.y, instruments.z, instruments.basis()).coefficients, options)
    notices: tuple[Notice, ...] = ()
    for done in range(_ROUNDS if options.iterate else bool(options.best)):
        before = last
        best = instruments.best(before.found.coefficients, before.rho.at, options.best)
        last = _round(instruments, before.found.coefficients, options, best)
        if abs(last.rho.at - before.rho.at) < 1e-10 * design.error_weights.operator.end(1) and done:
            break
    else:
        notices += (_UNSETTLED,) * options.iterate
    (peak, found, cov), sigma2 = last, last.found.sse / (design.size - (k + 1) * lag)
    return Fit.from_arrays(
        design,
        model,
        "gmm",
        np.append(found.coefficients, peak.at),
        found.covariance(sigma2, options) if cov is None else cov,
        found.residuals,
        instruments.notices(peak.at)
        + notices
        + small_sample_notices(model, design.size)
        + edge_notices(rho=peak)
        + (range_notices(design, found.coefficients[-1]) if lag else ()),
        sigma2=sigma2,
        covariance=options.cov,
        w_lags=options.w_lags if lag else None,
        overidentification=instruments.overidentification(options, peak.at),
    )


def _round(
    instruments: Instruments, coefficients: np.ndarray, options: Options, best: np.ndarray | None = None
) -> _Round:
    y, z, w = instruments.design.y, instruments.z, instruments.design.error_weights
    u = y - z @ coefficients
    if options.cov == "het":
        return _Round(*_robust(y, z, instruments.basis() if best is None else best, w, u))
    peak = best_rho(kp_moments(w, u), w, loadings=kp_loadings(w)[:, None])[0]
    basis = instruments.basis(peak.at) if best is None else best
    return _Round(peak, regress(instruments.filtered(y, peak.at), instruments.filtered(z, peak.at), basis))


def kp_moments(w: Weights, u: np.ndarray) -> np.ndarray:
    """ε′ε, ε′W′Wε and ε′Wε per region, for ε = u − ρWu: each a row of coefficients of 1, ρ and ρ²."""
    once = apply_w(w, u)
    plain, lagged = (u, once), (once, apply_w(w, once))
    return np.array([_product(plain, plain), _product(lagged, lagged), _product(plain, lagged)]) / w.n


def kp_loadings(w: Weights) -> np.ndarray:
    """What the three moments should be, per unit of σ²."""
    return np.array([1.0, (w.matrix.data**2).sum() / w.n, 0.0])


def _product(left: tuple[np.ndarray, np.ndarray], right: tuple[np.ndarray, np.ndarray]) -> list[float]:
    (a, b), (c, d) = left, right
    return [a @ c, -(a @ d + b @ c), b @ d]


def best_rho(
    moments: np.ndarray, w: Weights, variance: np.ndarray | None = None, loadings: np.ndarray | None = None
) -> tuple[Peak, np.ndarray]:
    """The ρ, and the variances that multiply `loadings`, which bring the moments closest to zero."""
    loadings = np.empty((len(moments), 0)) if loadings is None else loadings
    if variance is not None:
        whiten = np.linalg.inv(np.linalg.cholesky(variance))
        moments, loadings = whiten @ moments, whiten @ loadings
    explained = np.linalg.lstsq(loadings, moments)[0]
    objective = sum((Polynomial(row) ** 2 for row in moments - loadings @ explained), Polynomial([0.0]))
    turns = [float(root.real) for root in objective.deriv().roots().astype(complex) if abs(root.imag) < 1e-9]
    inside = [rho for rho in turns if objective.deriv(2)(rho) > 0 and w.operator.is_valid(rho)]
    rho = float(min(inside or [0.999 * end for end in w.lambda_range], key=objective))
    return Peak(rho, not inside), explained @ [1, rho, rho**2]


def _robust(
    y: np.ndarray, z: np.ndarray, instruments: np.ndarray | None, w: Weights, u: np.ndarray
) -> tuple[Peak, Regression, np.ndarray]:
    """Moments with an empty diagonal, which hold whatever the variance of each region is."""
    n, gram = w.n, w.matrix.T @ w.matrix
    forms = [gram - sparse.diags_array(gram.diagonal()), (w.matrix + w.matrix.T) / 2]
    # The first form can be empty (no shared neighbours) or repeat the second (cliques).
    (first_square, shared), (_, second_square) = [[a.multiply(b).sum() for a in forms] for b in forms]
    forms = forms if shared**2 < (1 - 1e-10) * first_square * second_square else forms[1:]

    def moments(u: np.ndarray) -> np.ndarray:
        pair = u, w.matrix @ u
        return np.array([_product(pair, (form @ pair[0], form @ pair[1])) for form in forms]) / n

    def filtered(rho: float) -> tuple[Regression, np.ndarray]:
        regressors = z - rho * (w.matrix @ z)
        return regress(y - rho * (w.matrix @ y), regressors, instruments), regressors

    def variance(rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the moments; with the scores of the moments and of the coefficients, row by row."""
        e, (step, regressors) = u - rho * (w.matrix @ u), filtered(rho)
        # Only an endogenous regressor lets the error in the coefficients reach the moments.
        pull = np.column_stack([regressors.T @ (form @ e) for form in forms]) * (instruments is not None)
        linear = -2 * step.influence @ pull * e[:, None]
        quadratic = np.array([[2 * e**2 @ (a.multiply(b) @ e**2) for a in forms] for b in forms])
        return (quadratic + linear.T @ linear) / n, linear, step.influence * e[:, None]

    first = best_rho(moments(u), w)[0].at
    coefficients = filtered(first)[0].coefficients
    u = y - z @ coefficients
    peak = best_rho(moments(u), w, variance(first)[0])[0]
    psi, linear, scores = variance(peak.at)
    slope = -moments(u) @ [0, 1, 2 * peak.at]
    weighted = np.linalg.solve(psi, slope)
    cross = scores.T @ linear @ weighted / (n * slope @ weighted)
    cov = np.block([[scores.T @ scores, cross[:, None]], [cross, 1 / (n * slope @ weighted)]])
    return peak, Regression(coefficients, u - peak.at * (w.matrix @ u), scores), cov
