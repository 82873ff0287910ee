"""Standard errors that allow a region's errors to be correlated over time.

Every estimator here is, to first order, θ̂ − θ = F′ε + q, where q is quadratic in ε and arises only for the
spatial parameters under ML. The rows of F times ε are the scores. Clustering sums them by region (Arellano
1987); Driscoll and Kraay (1998) sum them by period, and so allow any dependence between regions too.
"""

from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatial_core.errors import Notice
from spatial_core.models.design import apply_inverse, apply_w
from spatial_core.models.gmm.instruments import Instruments
from spatial_core.models.least_squares import regress
from spatial_core.models.specs import MODELS
from spatial_core.panel.design import demean, shape
from spatial_core.panel.error_covariance import Components, outer_pencil
from spatial_core.panel.result import PanelFit
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights

COVARIANCES = MappingProxyType(
    {"classic": "Classic", "cluster": "Clustered by region", "driscoll_kraay": "Driscoll–Kraay"}
)
# Below these, 95% intervals cover less than about 90% in simulations.
FEW_REGIONS = 20
FEW_PERIODS = 30  # for Driscoll–Kraay errors
MANY_PERIODS = 100  # for those, if a region's errors persist
_PERSISTENT = 0.3  # the serial correlation from which they count as persisting
_SIZEABLE = 0.1  # a smaller one hardly changes a standard error
_CLEAR = 3  # at this z, independent errors raise a false alarm in about one panel of 200


class _Linear(NamedTuple):
    """F and ε, the variance of q, and the variance of what neither covers, both as the model has them."""

    influence: np.ndarray
    errors: np.ndarray
    quadratic: np.ndarray | float = 0.0
    rest: np.ndarray | float = 0.0


def with_covariance(fit: PanelFit, cov: str) -> PanelFit:
    """The same estimates with a covariance of the kind `cov`, and intervals from Student's t."""
    if cov == "classic":
        return fit
    n, t = shape(fit.design)
    if fit.estimator in ("iv", "gmm"):
        linear = _by_moments(fit)
    elif fit.effects.startswith("random") or "psi" in fit.spatial:
        linear = _by_components(fit, between=cov == "cluster")
    else:
        linear = _by_likelihood(fit)
    scores = (linear.influence * linear.errors[:, None]).reshape(n, t, -1)
    sums = scores.sum(axis=1 if cov == "cluster" else 0)
    count = len(sums)
    linked = sums if cov == "cluster" else _bartlett(count) @ sums
    matrix = sums.T @ linked * count / (count - 1) + linear.rest
    if len(fit.spatial):
        matrix = matrix + linear.quadratic * _inflation(fit, linear.errors)
    return replace(
        fit,
        cov=pd.DataFrame((matrix + matrix.T) / 2, fit.cov.index, fit.cov.columns),
        classic_cov=fit.cov,
        covariance=cov,
        df_resid=count - 1,
        notices=fit.notices + (_too_few(cov, count) or _too_persistent(fit, cov)),
    )


def _bartlett(periods: int) -> np.ndarray:
    """Weights that fall in a straight line with the lag, over Newey and West's 4(T/100)^(2/9) lags."""
    lags = int(4 * (periods / 100) ** (2 / 9))
    apart = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    return np.maximum(1 - apart / (lags + 1), 0)


def _inflation(fit: PanelFit, errors: np.ndarray) -> float:
    """How much more q varies than the model says.

    q is led by Σ wᵢⱼ εᵢ′εⱼ over neighbours, where εᵢ is a region's series. Each product should have the
    variance σ⁴ times the number of periods.
    """
    w = fit.design.w
    series = errors.reshape(w.n, -1)
    pairs = (w.matrix + w.matrix.T).tocoo()
    products = sum(period[pairs.row] * period[pairs.col] for period in series.T)
    periods = fit.design.layout.copies
    if fit.effects.startswith("random"):
        # Here the errors may lack their means by region, so their number follows from their size.
        periods = errors @ errors / (w.n * fit.sigma2)
    return float(np.average(products**2, weights=pairs.data**2) / (periods * fit.sigma2**2))


def _by_moments(fit: PanelFit) -> _Linear:
    influence = fit.influence
    if influence is None:
        rho = fit.params["rho"]
        instruments = Instruments(fit.design, MODELS[fit.model].lag, fit.w_lags or 1)
        regressors = instruments.filtered(instruments.z, rho)
        influence = regress(fit.design.y, regressors, instruments.basis(rho)).influence
    return _Linear(influence, fit.residuals.to_numpy())


def _regressors(fit: PanelFit) -> tuple[np.ndarray, np.ndarray]:
    """The slope of the mean of y − λWy in each parameter, and the errors u. For λ it is the expected Wy."""
    design = fit.design
    lam = fit.spatial.get("lambda", 0.0)
    filtered = design.y - lam * apply_w(design.w, design.y)
    errors = design.layout.within(filtered - design.x @ fit.params.to_numpy()[: len(design.names)])
    columns = np.zeros((len(design.y), len(fit.params)))
    columns[:, : len(design.names)] = design.x
    if "lambda" in fit.spatial:
        columns[:, len(design.names)] = apply_w(design.w, apply_inverse(design.w, lam, filtered - errors))
    return columns, errors


def _by_likelihood(fit: PanelFit) -> _Linear:
    """Pooled and fixed effects. With V the classic covariance, F = ZV/σ², and q has what is left of V."""
    design = fit.design
    z = _regressors(fit)[0]
    z = design.layout.within(z - fit.spatial.get("rho", 0.0) * apply_w(design.w, z))
    if design.groups is not None and fit.variances is not None:
        z = z * np.sqrt(fit.sigma2 / fit.variances.to_numpy())[design.groups.codes, None]
    classic = fit.cov.to_numpy()
    influence = z @ classic / fit.sigma2
    return _Linear(influence, fit.scaled_residuals, classic - fit.sigma2 * influence.T @ influence)


def _by_components(fit: PanelFit, between: bool) -> _Linear:
    """Random effects and AR(1) errors. Only those parts of the errors enter F that can be made white.

    Random time effects, and unit effects that a spatial filter mixes, keep the variance of the model. So do
    all unit effects without `between`, since sums by period cannot see them.
    """
    n, t = shape(fit.design)
    parts = _components(fit, fit.design.w, t)
    columns, errors = _regressors(fit)
    cube = parts.transform(np.column_stack([columns, errors]).reshape(n, t, -1))
    classic = fit.cov.to_numpy()
    from_mean = classic @ parts.products(cube[:, :, :-1]) @ classic / fit.sigma2
    if parts.tau:
        cube = cube - np.multiply.outer(parts.b, np.tensordot(parts.b, cube, 1)) / (parts.b @ parts.b)
    if parts.d:
        cube[:, 0] *= 1 / np.sqrt(1 + parts.d) if between and parts.pencil is None else 0.0
    white = (parts.mirror @ cube).reshape(n * t, -1)
    influence = white[:, :-1] @ classic / fit.sigma2
    return _Linear(
        influence, white[:, -1], classic - from_mean, from_mean - fit.sigma2 * influence.T @ influence
    )


def _components(fit: PanelFit, w: Weights, t: int) -> Components:
    return Components(
        w,
        t,
        outer_pencil(w) if fit.error_form == "baltagi" else None,
        rho=fit.spatial.get("rho", 0.0),
        psi=fit.spatial.get("psi", 0.0),
        phi=fit.phi or 0.0,
        tau=fit.phi_time or 0.0,
    )


def _too_few(cov: str, count: int) -> tuple[Notice, ...]:
    if cov == "cluster" and count < FEW_REGIONS:
        text = (
            f"Clustered standard errors need many regions. With {count} they tend to be too small, so read "
            "the intervals as too narrow."
        )
    elif cov == "driscoll_kraay" and count < FEW_PERIODS:
        text = (
            f"Driscoll–Kraay standard errors need {FEW_PERIODS} periods or more. With {count} they tend to "
            "be too small; cluster by region instead."
        )
    else:
        return ()
    return (Notice(text, code="few_clusters", gravity="grave"),)


def _too_persistent(fit: PanelFit, cov: str) -> tuple[Notice, ...]:
    """At 30 periods and an autocorrelation of 0.6, Driscoll–Kraay intervals cover 80 to 86%."""
    if (
        cov != "driscoll_kraay"
        or shape(fit.design)[1] >= MANY_PERIODS
        or (serial_correlation(fit) or 0) < _PERSISTENT
    ):
        return ()
    text = (
        "A region's residuals are correlated over time. Driscoll–Kraay standard errors then tend to be too "
        f"small with fewer than {MANY_PERIODS} periods; cluster by region instead."
    )
    return (Notice(text, code="few_clusters", gravity="grave"),)


def serial_correlation(fit: PanelFit) -> float | None:
    """The correlation of a region's residuals with those of the period before, if it is clear and sizeable.

    Removing a region's mean lowers that correlation by 1/T, which is added back (Born and Breitung 2016).
    """
    n, t = shape(fit.design)
    demeaned = fit.effects not in ("pooled", "time")
    if t < 2 + demeaned:
        return None
    e = demean(fit.scaled_residuals, n, "unit" if demeaned else "pooled").reshape(n, t)
    by_region = (e[:, 1:] * e[:, :-1]).sum(axis=1) + demeaned * (e**2).sum(axis=1) / t
    correlation = by_region.sum() / (e**2).sum()
    z = by_region.mean() / max(by_region.std(ddof=1), TINY) * np.sqrt(n)
    return float(correlation) if abs(z) > _CLEAR and abs(correlation) > _SIZEABLE else None


def serial_notices(fit: PanelFit) -> tuple[Notice, ...]:
    """For a fit whose classic standard errors rest on errors that are independent over time."""
    if fit.covariance != "classic" or (correlation := serial_correlation(fit)) is None:
        return ()
    text = (
        f"A region's residuals are correlated from one period to the next (r = {correlation:.2f}). Classic "
        "standard errors assume that they are not, and may be far too small. Cluster them by region."
    )
    return (Notice(text, "cov", ("cluster",), code="serial_correlation", gravity="grave"),)
