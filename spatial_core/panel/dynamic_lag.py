"""The dynamic spatial panel, by quasi-maximum likelihood. See Yu, de Jong and Lee (2008).

    yₜ = τyₜ₋₁ + ηWyₜ₋₁ + λWyₜ + Xₜβ + WXₜθ + μ + ξₜ + εₜ

Given the lags in time this is a lag model with fixed effects. Demeaning ties yₜ₋₁ to εₜ, which leaves a bias
of order 1/T (Nickell 1981). Time effects are removed by J = I − 11′/n, as in Lee and Yu (2010).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.models.design import (
    Design,
    Layout,
    apply_inverse,
    apply_w,
    require_distinct,
    require_independent,
)
from spatial_core.models.estimates import Estimates
from spatial_core.models.impacts.averages import KINDS
from spatial_core.models.impacts.multipliers import multiplier
from spatial_core.models.impacts.variables import variables_of
from spatial_core.models.ml.sar import ml
from spatial_core.notices import warns
from spatial_core.options import Unbalanced
from spatial_core.panel.design import build, demean, periods_of, shape, times_of
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_ALL_EIGENVALUES_UP_TO = 600  # regions; beyond, one-way weights are judged by their real eigenvalues
_SHORT = 15  # periods; with fewer, the correction leaves enough bias to spoil the interval of τ
_NEAR_UNIT_ROOT = 0.95  # and so it does with a largest root beyond this
_STABLE_BELOW = 1 - 1e-6  # at a root of one the long run divides by zero
_ABSORBED = 1e-11  # share of a column's size that demeaning leaves only by rounding


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DynamicFit(Estimates):
    """`params` are tau, eta, the regressors, their lags and lambda. `llf` is None after a correction.

    `largest_root` is the largest modulus of an eigenvalue of (I − λW)⁻¹(τI + ηW). A shock dies out, and a
    long run exists, only if it is below one. `design` has the periods after the first.
    """

    model: str
    effects: str
    bias_correction: bool
    params: pd.Series
    cov: pd.DataFrame
    sigma2: float
    llf: float | None
    largest_root: float
    design: Design
    notices: tuple[Notice, ...] = ()

    def predict(self) -> pd.Series:
        """yₜ as expected from the period before, Xₜ and the fixed effects: yₜ − (I − λW)⁻¹εₜ."""
        design = self.design
        lam = self.params["lambda"]
        filtered = design.y - lam * apply_w(design.w, design.y)
        innovations = design.layout.within(filtered - design.x @ self.params.to_numpy()[:-1])
        return pd.Series(design.y - apply_inverse(design.w, lam, innovations), design.index, name="predicted")

    @property
    def stable(self) -> bool:
        return self.largest_root < 1

    def impacts(self, draws: int = 1000, seed: Seed = 1) -> pd.DataFrame:
        """Estimate, low and high (95%) by horizon, regressor and kind.

        The short run is (I − λW)⁻¹(βI + θW), the effect within a period. The long run puts
        (1 − τ)I − (λ + η)W in place of I − λW, and is missing unless the process is stable. The intervals
        come from normal draws of all parameters. If over 2.5% of them are unstable, the long run has none.
        """
        scale = self.bse.to_numpy()
        correlation = self.cov.to_numpy() / np.outer(scale, scale)
        noise = generator(seed).multivariate_normal(0 * scale, correlation, require_whole("draws", draws, 20))
        values = pd.DataFrame(
            self.params.to_numpy() + np.vstack([0 * scale, noise * scale]), columns=self.params.index
        )
        w = self.design.w
        regressors = self.design.regressors[2:]
        beta = values[regressors].to_numpy()
        theta = values.reindex(columns=[f"W_{name}" for name in self.design.lagged] or regressors).to_numpy()
        theta = theta if self.design.lagged else 0 * beta
        tau, eta, lam = values[["tau", "eta", "lambda"]].to_numpy().T
        spreading = multiplier(w, self.params[["lambda"]])
        valid = spreading.allows(lam)
        stable = valid & (largest_root(w, tau, eta, lam) < _STABLE_BELOW)
        horizons = {
            "short_run": (lam, 0 * tau + 1, valid),
            "long_run": ((lam + eta) / (1 - tau), 1 - tau, stable),
        }
        tables = {}
        for horizon, (strength, divisor, usable) in horizons.items():
            rows = np.full((3, len(regressors) * len(KINDS)), np.nan)
            if usable[0]:
                own, own_lagged, everyone, lagged = (
                    part[:, None] for part in spreading.averages(strength[usable])
                )
                direct = (own * beta[usable] + own_lagged * theta[usable]) / divisor[usable, None]
                total = (everyone * beta[usable] + lagged * theta[usable]) / divisor[usable, None]
                kinds = np.stack([direct, total - direct, total], axis=-1).reshape(len(total), -1)
                rows[0] = kinds[0]
                if usable.mean() >= 0.975:
                    rows[1:] = np.quantile(kinds[1:], [0.025, 0.975], axis=0)
            index = pd.MultiIndex.from_product([regressors, KINDS])
            tables[horizon] = pd.DataFrame(rows.T, index, ["estimate", "low", "high"])
        return pd.concat(tables, names=["horizon", "regressor", "impact"])

    def response(self, region: object, periods: int = 12) -> pd.DataFrame:
        """The change in y of each region (a row) in each period (a column) after one shock of 1 to a
        region.
        """
        w = self.design.w
        if region not in w.ids:
            raise InputError(
                f"Region {region!r} is not among those of the fit. Choose one with complete data."
            )
        tau, eta, lam = self.params[["tau", "eta", "lambda"]]
        path = [w.operator.solve(lam, w.ids == region)]
        for _ in range(require_whole("periods", periods, 0, 500)):
            path.append(w.operator.solve(lam, tau * path[-1] + eta * (w.matrix @ path[-1])))
        return pd.DataFrame(np.column_stack(path), w.ids).rename_axis(columns="period")


def largest_root(w: Weights, tau: np.ndarray, eta: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """The most of |τ + ηω| / |1 − λω| over the eigenvalues ω of W. On the real line that lies at an end."""
    operator = w.operator
    omega = 1 / np.array([operator.end(1), operator.end(-1)])
    if operator.scale is None and w.n <= _ALL_EIGENVALUES_UP_TO:
        omega = operator.eigenvalues
    return np.abs((tau + np.multiply.outer(omega, eta)) / (1 - np.multiply.outer(omega, lam))).max(axis=0)


@warns
@takes_libpysal
def dynamic(
    panel: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    model: Literal["lag", "durbin"] = "lag",
    effects: Literal["unit", "twoways"] = "unit",
    *,
    bias_correction: bool = True,
    unbalanced: Unbalanced | None = None,
) -> DynamicFit:
    """Fit yₜ = τyₜ₋₁ + ηWyₜ₋₁ + λWyₜ + Xₜβ + μ + εₜ.

    Parameters
    ----------
    panel : DataFrame
        Indexed by (unit, time), with four periods or more. The first is only a starting value.
    y : str
    x : sequence of str
    w : Weights
    model : {"lag", "durbin"}
        "durbin" adds WX.
    effects : {"unit", "twoways"}
        "twoways" adds an effect for each period, and needs rows of W that all sum to one.
    bias_correction : bool
        Whether to remove the bias of order 1/T. An unstable process cannot be corrected, and gets a notice.
    unbalanced : {"drop_units", "drop_periods"}, optional
        What to do about gaps. Periods can be dropped only at the ends.

    Returns
    -------
    DynamicFit
        Its standard errors assume independent normal errors.

    Examples
    --------
    >>> data = sc.load("produc")
    >>> fit = sc.panel.dynamic(data.panel, "log_gsp", ["log_emp"], sc.weights.queen(data.frame))
    >>> fit.stable
    True
    """
    require_choice("model", model, ("lag", "durbin"))
    require_choice("effects", effects, ("unit", "twoways"))
    pooled = build(panel, y, x, w, unbalanced=unbalanced)
    pooled.w.require_links()
    notices = pooled.notices + _spacing_notices(times_of(pooled), periods_of(panel))
    design = _with_lags(pooled.with_wx() if model == "durbin" else pooled, effects)
    plain = ml(replace(design, notices=()), "lag")
    notices += plain.notices
    # θ = (τ, η, β, λ, σ²)
    theta = np.append(plain.params, plain.sigma2)
    corrected = False
    if bias_correction and _root(design.w, theta) < 1:
        shifted = (
            theta + _covariance(design, theta) @ _bias(design, theta) * design.size / design.layout.copies
        )
        corrected = design.w.operator.is_valid(shifted[-2]) and shifted[-1] > 0
        theta = shifted if corrected else theta
    root = _root(design.w, theta)
    names = plain.params.index
    if variables_of(pooled):
        text = "The impacts are those of single terms, although a variable enters through several."
        notices += (Notice(text, code="separate_terms", gravity="grave"),)
    return DynamicFit(
        model=model,
        effects=effects,
        bias_correction=corrected,
        params=pd.Series(theta[:-1], names),
        cov=pd.DataFrame(_covariance(design, theta)[:-1, :-1], names, names),
        sigma2=float(theta[-1]),
        llf=None if corrected else plain.llf,
        largest_root=root,
        design=design,
        notices=notices + _validity_notices(root, corrected, design.layout.copies),
    )


def _root(w: Weights, theta: np.ndarray) -> float:
    return float(largest_root(w, theta[0], theta[1], theta[-2]))


def _with_lags(pooled: Design, effects: str) -> Design:
    """Z = (yₜ₋₁, Wyₜ₋₁, Xₜ, WXₜ) for the periods after the first."""
    w = pooled.w
    n, periods = shape(pooled)
    if periods < 4:
        raise InputError(f"A dynamic model needs four periods or more, and this panel has {periods}.")
    if effects == "twoways" and not np.allclose(w.matrix.sum(axis=1), 1):
        raise InputError(
            "With time effects, every row of W must sum to one. Standardise the rows and link or leave out "
            "any islands, or use unit effects alone."
        )
    later = np.tile(np.arange(periods) > 0, n)
    before = pooled.y[np.roll(later, -1)]
    z = np.column_stack([before, apply_w(w, before), pooled.x[later, 1:]])
    names = ("tau", "eta", *pooled.names[1:])
    require_distinct(names)
    within = partial(demean, n=n, effects=effects)
    left = within(z)
    for name, values, rest in zip(names, z.T, left.T, strict=True):
        if np.abs(rest).max() <= _ABSORBED * np.abs(values).max():
            raise InputError(f"The fixed effects absorb “{name}”, so it has no coefficient. Remove it.")
    require_independent(left, names)
    layout = Layout(periods - 1, within, int(effects == "twoways"), by_unit=True)
    if effects == "twoways":
        layout = replace(layout, by_period=np.full((n, 1), n**-0.5))
    return replace(
        pooled,
        y=pooled.y[later],
        x=z,
        names=names,
        rows=pooled.index[later],
        layout=layout,
        terms=pooled.terms[:1],
    )


def _covariance(design: Design, theta: np.ndarray) -> np.ndarray:
    """The inverse of the information of θ = (δ, λ, σ²), where δ are the coefficients of Z."""
    w = design.w
    layout = design.layout
    lam, sigma2 = theta[-2:]
    z = layout.within(design.x)
    # H = (Z, GZδ) with G = JW(I − λW)⁻¹J
    h = np.column_stack([z, layout.within(apply_w(w, apply_inverse(w, lam, z @ theta[:-2])))])
    g, gg, gtg = w.operator.traces(lam)
    if layout.contrasts:  # J takes away W's eigenvalue of one
        column_sums = w.matrix.T @ w.operator.solve(lam, np.ones(w.n), transpose=True)
        g -= 1 / (1 - lam)
        gg -= 1 / (1 - lam) ** 2
        gtg -= column_sums @ column_sums / w.n
    information = np.zeros((len(theta), len(theta)))
    information[:-1, :-1] = h.T @ h / sigma2
    information[-2, -2] += layout.copies * (gg + gtg)
    information[-2, -1] = information[-1, -2] = layout.copies * g / sigma2
    information[-1, -1] = design.size / (2 * sigma2**2)
    scale = np.outer(*[np.sqrt(np.diag(information))] * 2)  # so that the units of y and X do not matter
    return np.linalg.inv(information / scale) / scale


def _bias(design: Design, theta: np.ndarray) -> np.ndarray:
    """φ, from M = ((1 − τ)I − (λ + η)W)⁻¹. That is a spatial multiplier with the strength (λ + η)/(1 − τ)."""
    w = design.w
    tau, eta, lam, sigma2 = theta[[0, 1, -2, -1]]
    strength = (lam + eta) / (1 - tau)
    trace_g = -w.operator.log_jacobian(strength, 1)
    lost = design.layout.contrasts and 1 / (1 - strength)
    m = w.n - design.layout.contrasts
    phi = np.zeros(len(theta))
    phi[0] = (w.n + strength * trace_g - lost) / (1 - tau) / m  # tr(JM)/m
    phi[[1, -2]] = (trace_g - lost) / (1 - tau) / m  # tr(JWM)/m
    phi[-1] = 1 / (2 * sigma2)
    return phi


def _spacing_notices(used: pd.Index, known: pd.Index) -> tuple[Notice, ...]:
    if (np.diff(known.get_indexer(used)) != 1).any():
        raise InputError("A lag in time needs periods without a break. Drop the regions with gaps instead.")
    steps = np.diff(used.to_numpy()).astype(float) if used.dtype.kind in "iufM" else np.ones(1)
    if steps.max() <= 1.2 * steps.min():  # months differ in length
        return ()
    text = "The periods are unevenly spaced, but the model takes each to be one step after the last."
    return (Notice(text, code="uneven_periods", gravity="grave"),)


def _validity_notices(root: float, corrected: bool, periods: int) -> tuple[Notice, ...]:
    if root >= 1:
        text = (
            f"The process is not stable (its largest root is {root:.3f}): a shock never dies out. There is "
            "no long run, and neither the bias correction nor the intervals hold. A trend that all regions "
            "share can cause this: try time effects, or y in differences."
        )
        return (Notice(text, code="unstable", gravity="grave"),)
    if not corrected:
        text = f"Without the correction, τ is too low by about (1 + τ)/{periods}, and its interval misses."
        return (Notice(text, code="nickell_bias", gravity="grave"),)
    if periods < _SHORT or root > _NEAR_UNIT_ROOT:
        cause = (
            f"only {periods} periods after the first"
            if periods < _SHORT
            else f"a root of {root:.3f}, close to one"
        )
        text = f"With {cause}, the correction leaves some bias, and the intervals are too narrow."
        return (Notice(text, code="small_sample", gravity="caution"),)
    return ()
