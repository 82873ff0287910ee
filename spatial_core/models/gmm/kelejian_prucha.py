"""Generalised moments for a spatial error, alone or beside a lag (GS2SLS).

See Kelejian and Prucha (1998, 1999) and, for heteroskedasticity, Arraiz, Drukker, Kelejian and Prucha (2010).
With the residuals u of OLS or 2SLS, and ε = u − ρWu, ρ and σ² are chosen to come closest to

    ε′ε/n = σ²,   ε′W′Wε/n = σ² tr(W′W)/n,   ε′Wε/n = 0.

Then y − ρWy is regressed on Z − ρWZ. Under unequal variances the moments are ε′Aε/n = 0, where A is W, or W′W
without its diagonal.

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

_ROUNDS = 100  # at most, when iterating; a few are usual
_SETTLED = 1e-10  # change of ρ, as a share of its range, at which the rounds stop
_SMALL_SAMPLE = 100  # observations; with fewer, the intervals of a lag with an error fall short
_REAL = 1e-9  # a root with a smaller imaginary part is real
_INSIDE = 0.999  # share of an end of the range at which ρ stops, if the objective has no minimum within
_PARALLEL = 1 - 1e-10  # two moments with a larger squared cosine are one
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
    if not (MODELS[model].lag and MODELS[model].error and observations < _SMALL_SAMPLE):
        return ()
    text = (
        f"With only {observations} independent observations, λ and ρ are hard to tell apart. The 95% "
        "intervals of λ and of the impacts may cover just 85%."
    )
    return (Notice(text, code="small_sample", gravity="caution"),)


def gmm(design: Design, model: str = "error", options: Options = DEFAULTS) -> Fit:
    """Each round takes ρ from the residuals of the last, and then the coefficients given ρ."""
    lag = MODELS[model].lag
    design.error_weights.require_links()
    instruments = Instruments(design, lag, options.w_lags)
    last = _round(instruments, regress(design.y, instruments.z, instruments.basis()).coefficients, options)
    notices: tuple[Notice, ...] = ()
    for done in range(_ROUNDS if options.iterate else bool(options.best)):
        before = last
        best = instruments.best(before.found.coefficients, before.rho.at, options.best)
        last = _round(instruments, before.found.coefficients, options, best)
        if abs(last.rho.at - before.rho.at) < _SETTLED * design.error_weights.operator.end(1) and done:
            break
    else:
        notices = (_UNSETTLED,) if options.iterate else ()
    peak, found, cov = last
    # σ² divides by n in the error model, and by n less the coefficients beside a lag.
    sigma2 = found.sse / (design.size - (len(found.coefficients) if lag else 0))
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
    y = instruments.design.y
    z = instruments.z
    w = instruments.design.error_weights
    u = y - z @ coefficients
    if options.cov == "het":
        return _Round(*_robust(y, z, instruments.basis() if best is None else best, w, u))
    peak = best_rho(kp_moments(w, u), w, loadings=kp_loadings(w)[:, None])[0]
    basis = instruments.basis(peak.at) if best is None else best
    return _Round(peak, regress(instruments.filtered(y, peak.at), instruments.filtered(z, peak.at), basis))


def kp_moments(w: Weights, u: np.ndarray) -> np.ndarray:
    """ε′ε, ε′W′Wε and ε′Wε per region, for ε = u − ρWu: each a row of coefficients of 1, ρ and ρ²."""
    once = apply_w(w, u)
    plain = (u, once)
    lagged = (once, apply_w(w, once))
    return np.array([_product(plain, plain), _product(lagged, lagged), _product(plain, lagged)]) / w.n


def kp_loadings(w: Weights) -> np.ndarray:
    """What the three moments should be, per unit of σ²."""
    return np.array([1.0, (w.matrix.data**2).sum() / w.n, 0.0])


def _product(left: tuple[np.ndarray, np.ndarray], right: tuple[np.ndarray, np.ndarray]) -> list[float]:
    """The coefficients of 1, ρ and ρ² in (a − ρb)′(c − ρd)."""
    a, b = left
    c, d = right
    return [a @ c, -(a @ d + b @ c), b @ d]


def best_rho(
    moments: np.ndarray, w: Weights, variance: np.ndarray | None = None, loadings: np.ndarray | None = None
) -> tuple[Peak, np.ndarray]:
    """The ρ, and the variances that multiply `loadings`, which bring the moments closest to zero."""
    loadings = np.empty((len(moments), 0)) if loadings is None else loadings
    if variance is not None:
        whiten = np.linalg.inv(np.linalg.cholesky(variance))
        moments = whiten @ moments
        loadings = whiten @ loadings
    explained = np.linalg.lstsq(loadings, moments)[0]
    objective = sum((Polynomial(row) ** 2 for row in moments - loadings @ explained), Polynomial([0.0]))
    roots = objective.deriv().roots().astype(complex)
    turns = [float(root.real) for root in roots if abs(root.imag) < _REAL]
    inside = [rho for rho in turns if objective.deriv(2)(rho) > 0 and w.operator.is_valid(rho)]
    rho = float(min(inside or [_INSIDE * end for end in w.lambda_range], key=objective))
    return Peak(rho, not inside), explained @ [1, rho, rho**2]


def _robust(
    y: np.ndarray, z: np.ndarray, instruments: np.ndarray | None, w: Weights, u: np.ndarray
) -> tuple[Peak, Regression, np.ndarray]:
    """Moments with an empty diagonal, which hold whatever the variance of each region is."""
    n = w.n
    gram = w.matrix.T @ w.matrix
    forms = [gram - sparse.diags_array(gram.diagonal()), (w.matrix + w.matrix.T) / 2]
    # The first form can be empty (no shared neighbours) or repeat the second (cliques).
    (first_square, shared), (_, second_square) = [[a.multiply(b).sum() for a in forms] for b in forms]
    forms = forms if shared**2 < _PARALLEL * first_square * second_square else forms[1:]

    def moments(u: np.ndarray) -> np.ndarray:
        pair = u, w.matrix @ u
        return np.array([_product(pair, (form @ pair[0], form @ pair[1])) for form in forms]) / n

    def filtered(rho: float) -> tuple[Regression, np.ndarray]:
        regressors = z - rho * (w.matrix @ z)
        return regress(y - rho * (w.matrix @ y), regressors, instruments), regressors

    def variance(rho: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the moments; with the scores of the moments and of the coefficients, row by row."""
        e = u - rho * (w.matrix @ u)
        step, regressors = filtered(rho)
        # Only an endogenous regressor lets the error in the coefficients reach the moments.
        z_form_e = np.zeros((z.shape[1], len(forms)))
        if instruments is not None:
            z_form_e = np.column_stack([regressors.T @ (form @ e) for form in forms])
        linear = -2 * step.influence @ z_form_e * e[:, None]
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
