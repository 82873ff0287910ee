"""Moment and instrumental-variable estimators for panels. See Kapoor, Kelejian and Prucha (2007).

The errors are u = ρWu + μ + ε. The three moments of `kelejian_prucha.py` hold twice over: within the regions
with the variance σ², and between their means with σ₁² = σ² + Tσ_μ². Fixed effects use the first three. Random
effects filter the data by ρ, and then take θ = 1 − σ/σ₁ times each region's mean from them.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from spatial_core.errors import InputError, Notice
from spatial_core.linalg.search import Peak
from spatial_core.models.design import Design, apply_w
from spatial_core.models.gmm.kelejian_prucha import best_rho, kp_loadings, kp_moments, small_sample_notices
from spatial_core.models.least_squares import (
    Regression,
    instrument_notices,
    lagged_regressors,
    least_f,
    orthonormal,
    range_notices,
    regress,
)
from spatial_core.models.result import edge_notices
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import demean, shape
from spatial_core.panel.options import Choices
from spatial_core.panel.result import PanelFit
from spatial_core.weights.base import Weights

MOMENTS = ("initial", "weights", "fullweights")
NO_EFFECTS = Notice(
    "The variance of the unit effects is estimated at zero, so this is the pooled model.",
    code="zero_variance",
)

_VANISHED = 1e-9  # length of an instrument that the transformation has removed
_SINGULAR = 1e12  # condition number above which the moments repeat each other


def within_gm(design: Design, model: str, choices: Choices) -> PanelFit:
    """Fixed unit effects: the cross-section's steps on demeaned data."""
    n, t = shape(design)
    w = design.w
    spec = MODELS[model]
    k = len(design.names)
    data, outside = (demean(part, n, "unit") for part in _columns(design, spec.lag, choices.w_lags))
    instruments = orthonormal(data[:, :k], outside) if spec.lag else None
    found = regress(data[:, -1], data[:, :-1], instruments)
    peak = None
    sigma2 = found.sse / (n * (t - 1))
    if spec.error:
        variance = _trace_matrix(w) if choices.moments == "fullweights" else None
        peak, (sigma2,) = best_rho(
            kp_moments(w, found.residuals) / (t - 1), w, variance, kp_loadings(w)[:, None]
        )
        data = data - peak.at * apply_w(w, data)
        instruments = orthonormal(data[:, :k], outside) if spec.lag else None
        found = regress(data[:, -1], data[:, :-1], instruments)
    notices = _weak(design, spec.error, data[:, k], instruments, lost=n)
    return _result(design, model, found, peak, sigma2, notices, choices)


def random_gm(design: Design, model: str, choices: Choices) -> PanelFit:
    """Random effects by feasible GLS. A lag is instrumented both within and between units."""
    n, t = shape(design)
    w = design.w
    spec = MODELS[model]
    k = len(design.names)
    data, outside = _columns(design, spec.lag, choices.w_lags)
    regressors = data[:, :-1]
    instruments = orthonormal(design.x, outside) if spec.lag else None
    u = regress(data[:, -1], data[:, :-1], instruments).residuals
    notices: tuple[Notice, ...] = ()
    inside = demean(u, n, "unit")
    within = kp_moments(w, inside) / (t - 1)
    between = kp_moments(w, u - inside)
    peak = None
    sigma2 = within[0, 0]
    sigma2_1 = between[0, 0]
    if spec.error:
        peak, sigma2, sigma2_1 = _components(within, between, w, t, choices.moments)
        data = data - peak.at * apply_w(w, data)
    if sigma2_1 <= sigma2:
        sigma2_1 = sigma2
        notices = (*notices, NO_EFFECTS)
    theta = 1 - np.sqrt(sigma2 / sigma2_1)
    data = (1 - theta) * data + theta * demean(data, n, "unit")
    if instruments is not None:
        varying = demean(instruments, n, "unit")
        parts = np.hstack([varying, instruments - varying])
        instruments = orthonormal(data[:, :k], parts[:, np.linalg.norm(parts, axis=0) > _VANISHED])
    found = regress(data[:, -1], data[:, :-1], instruments)
    notices += _weak(design, spec.error, data[:, k], instruments)
    means = (design.y - regressors @ found.coefficients).reshape(n, t).mean(axis=1)
    return _result(
        design,
        model,
        found,
        peak,
        sigma2,
        notices,
        choices,
        effects="random",
        error_form="kkp" if spec.error else None,
        phi=float((sigma2_1 / sigma2 - 1) / t),
        sigma2_1=float(sigma2_1),
        theta=float(theta),
        predicted_effects=pd.Series((1 - sigma2 / sigma2_1) * means, w.ids, name="unit effect"),
    )


def _weak(
    design: Design, error: bool, wy: np.ndarray, instruments: np.ndarray | None, lost: int = 0
) -> tuple[Notice, ...]:
    """Of the last regression, whose errors are white: correlated ones would inflate the first-stage F."""
    if instruments is None:
        return ()
    k = len(design.names)
    least = least_f(design, error, instruments.shape[1] - k)
    return instrument_notices(wy, instruments, k, least=least, lost=lost)


def _columns(design: Design, lag: bool, w_lags: int) -> tuple[np.ndarray, np.ndarray]:
    """X, any Wy and y side by side, and the instruments for Wy."""
    data = np.column_stack([design.x, *([apply_w(design.w, design.y)] if lag else []), design.y])
    return data, lagged_regressors(design, w_lags)


def _components(
    within: np.ndarray, between: np.ndarray, w: Weights, t: int, moments: str
) -> tuple[Peak, float, float]:
    """ρ, σ² and σ₁²: from the within moments alone, or from all six weighted at those values."""
    loadings = kp_loadings(w)[:, None]
    peak, (sigma2,) = best_rho(within, w, loadings=loadings)
    sigma2_1 = between[0] @ [1, peak.at, peak.at**2]
    if moments != "initial":
        block = _trace_matrix(w) if moments == "fullweights" else np.eye(3)
        variance = np.kron(np.diag([sigma2**2 / (t - 1), sigma2_1**2]), block)
        both = np.vstack([within, between])
        peak, (sigma2, sigma2_1) = best_rho(both, w, variance, linalg.block_diag(loadings, loadings))
    return peak, sigma2, sigma2_1


def _trace_matrix(w: Weights) -> np.ndarray:
    """The covariance of the three moments under normality, up to a factor."""
    gram = w.matrix.T @ w.matrix
    both = (w.matrix + w.matrix.T) / 2
    own = gram.trace()
    mixed = gram.multiply(both).sum()
    traces = np.array([[w.n, own, 0], [own, gram.power(2).sum(), mixed], [0, mixed, both.power(2).sum()]])
    if np.linalg.cond(traces / np.sqrt(np.outer(np.diag(traces), np.diag(traces)))) > _SINGULAR:
        raise InputError("On these weights one moment repeats the others. Use moments='initial'.")
    return 2 * traces / w.n


def _result(
    design: Design,
    model: str,
    found: Regression,
    peak: Peak | None,
    sigma2: float,
    notices: tuple[Notice, ...],
    choices: Choices,
    **fields: Any,
) -> PanelFit:
    if MODELS[model].lag:
        notices += range_notices(design, found.coefficients[-1])
    n, t = shape(design)
    notices += small_sample_notices(model, n * (t - 1))
    return PanelFit.from_arrays(
        design,
        model,
        "gmm" if peak else "iv",
        np.append(found.coefficients, [peak.at] if peak else []),
        found.covariance(sigma2),
        found.residuals,
        notices + (edge_notices(rho=peak) if peak else ()),
        sigma2=float(sigma2),
        influence=found.influence,
        w_lags=choices.w_lags if MODELS[model].lag else None,
        **fields,
    )
