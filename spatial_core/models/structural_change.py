"""Coefficients that differ between groups of regions, with Chow tests. See Anselin (1988), ch. 9; (1990)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import NoReturn

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.linalg.operator import Operator
from spatial_core.linalg.search import maximise
from spatial_core.models.design import Design, build, require_independent, require_residual
from spatial_core.models.fitting import estimate
from spatial_core.models.least_squares import gaussian_llf
from spatial_core.models.likelihood import from_orthonormal, joint_covariance
from spatial_core.models.result import Fit, edge_notices
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import aligned

MAX_REGIMES = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegimeFit(Fit):
    """A fit whose coefficients are named name[regime]. `regimes` labels each region.

    `chow` is the Wald test that all coefficients are equal across regimes. `variances` has σ² by regime.
    """

    regimes: pd.Series
    variance: str
    variances: pd.Series
    chow: TestResult
    chow_by_variable: dict[str, TestResult]

    @property
    def aic(self) -> float | None:
        variances = len(self.variances) if self.variance == "separate" else 1
        return None if self.llf is None else 2 * (len(self.params) + variances) - 2 * self.llf

    def by_regime(self, level: float = 0.95) -> pd.DataFrame:
        """The rows of `table` for the coefficients, indexed by (regime, variable)."""
        index = pd.MultiIndex.from_product([self.variances.index, list(self.chow_by_variable)])
        return self.table(level).iloc[: len(index)].set_axis(index.set_names(["regime", "variable"]))

    def impacts(self, draws: int = 1000, seed: int = 1) -> NoReturn:
        raise InputError(
            "With regimes, the impact of a change depends on where it happens. Fit without them."
        )


def regimes(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    regimes: str,
    w: Weights | None = None,
    model: str = "ols",
    variance: str = "common",
    *,
    above: float | None = None,
) -> RegimeFit:
    """Let every coefficient, the constant too, differ by the column `regimes`.

    A lag or error model, by maximum likelihood, has one λ or ρ and keeps the links across regimes.
    `variance` is "common" or "separate". With `above`, a numeric column makes the two regimes "low"
    and "high"; it may then be a regressor too.
    """
    require_choice("model", model, ("ols", "lag", "error"))
    require_choice("variance", variance, ("common", "separate"))
    if w is None and model != "ols":
        raise InputError(f"The {model} model needs weights. Pass w=, for example sc.weights.queen(frame).")
    if regimes == y or (above is None and regimes in ([x] if isinstance(x, str) else x)):
        raise InputError(
            f"“{regimes}” defines the regimes, so it cannot also be in the model. Remove it there."
        )
    frame = frame if w is not None or frame.index.is_unique else frame.reset_index(drop=True)
    unknown = column(frame, regimes).isna()
    pooled = build(frame[~unknown], y, x, w, 1)
    values = aligned(frame[~unknown], w or pooled.w).loc[pooled.w.ids, regimes]
    codes, levels = (
        _levels(values) if above is None else ((as_numbers(values) > above).astype(int), ["low", "high"])
    )
    design = _split(pooled, codes, levels)
    if unknown.any():
        text = f"“{regimes}” is missing for {counted(int(unknown.sum()), 'region')}, which left the analysis."
        design = replace(design, notices=(Notice(text), *design.notices))
    if variance == "common":
        fit = estimate(design, model)
        variances = np.full(len(levels), fit.sigma2)
    else:
        fit, variances = (
            _separate_ols(design, codes) if model == "ols" else _separate_ml(design, codes, model)
        )
    slots = np.arange(len(design.names)).reshape(len(levels), -1)
    return RegimeFit(
        **{part.name: getattr(fit, part.name) for part in fields(fit)},
        regimes=pd.Series(pd.Categorical.from_codes(codes, levels), design.w.ids, name=regimes),
        variance=variance,
        variances=pd.Series(variances, levels),
        chow=_chow(fit, slots, "Chow test"),
        chow_by_variable={name: _chow(fit, slots[:, [j]], name) for j, name in enumerate(pooled.names)},
    )


def _levels(values: pd.Series) -> tuple[np.ndarray, list[str]]:
    codes, levels = pd.factorize(values, sort=True)
    if not 2 <= len(levels) <= MAX_REGIMES:
        raise InputError(
            f"“{values.name}” has {counted(len(levels), 'value')}, and regimes need from 2 to {MAX_REGIMES}. "
            "Choose a column that sorts the regions into a few groups."
        )
    return codes, [
        str(level).removesuffix(".0") if isinstance(level, float) else str(level) for level in levels
    ]


def _split(pooled: Design, codes: np.ndarray, levels: list[str]) -> Design:
    for code, level in enumerate(levels):
        inside, k = codes == code, len(pooled.names)
        try:
            if inside.sum() <= k:
                raise InputError(
                    f"{counted(int(inside.sum()), 'row')} cannot support {counted(k, 'coefficient')}. "
                    "Merge it with another regime, or use fewer regressors."
                )
            require_independent(pooled.x[inside, 1:], pooled.names[1:])
            require_variation(pooled.y[inside], pooled.y_name)
            require_residual(np.column_stack([pooled.y, pooled.x[:, 1:]])[inside], pooled.y_name)
        except InputError as error:
            raise InputError(f"In regime “{level}”: {error}") from None
    x = np.hstack([pooled.x * (codes == code)[:, None] for code in range(len(levels))])
    return replace(pooled, x=x, names=tuple(f"{name}[{level}]" for level in levels for name in pooled.names))


def _chow(fit: Fit, slots: np.ndarray, name: str) -> TestResult:
    picks = np.eye(len(fit.params))[slots]
    contrast = (picks[1:] - picks[0]).reshape(-1, len(fit.params))
    cov = contrast @ fit.cov.to_numpy() @ contrast.T
    scale = np.sqrt(np.diag(cov))
    gap = contrast @ fit.params.to_numpy() / scale
    return TestResult.chi_squared(name, gap @ np.linalg.solve(cov / scale / scale[:, None], gap), len(gap))


def _separate_ols(design: Design, codes: np.ndarray) -> tuple[Fit, np.ndarray]:
    fit, sizes = estimate(design, "ols"), np.bincount(codes)
    k, sse = len(design.names) // len(sizes), np.bincount(codes, fit.residuals**2)
    variances = sse / (sizes - k)
    scale = np.repeat(np.sqrt(variances / fit.sigma2), k)
    llf = sum(map(gaussian_llf, sse, sizes))
    return replace(fit, cov=fit.cov * np.outer(scale, scale), llf=llf), variances


def _separate_ml(design: Design, codes: np.ndarray, model: str) -> tuple[Fit, np.ndarray]:
    """Maximise log|I − θW| − ½ Σ n_g log σ_g², iterating weighted least squares at each θ."""
    w, sizes, (q, r) = design.w, np.bincount(codes), np.linalg.qr(design.x)
    start = q.T @ design.y
    plain = np.column_stack([q, design.y - q @ start])
    lagged = w.matrix @ (plain if model == "error" else np.column_stack([0 * q, design.y]))
    parts = [(plain[codes == code], lagged[codes == code]) for code in range(len(sizes))]
    own, cross, far = np.array([(a.T @ a, a.T @ b + b.T @ a, b.T @ b) for a, b in parts]).transpose(
        1, 0, 2, 3
    )

    def solve(theta: float) -> tuple[np.ndarray, np.ndarray]:
        """The combination of columns that gives the residuals, and their variance in each regime."""
        moments, variances = own - theta * cross + theta**2 * far, np.ones(len(sizes))
        for _ in range(500):
            pooled = np.tensordot(1 / variances, moments, 1)
            mix = np.append(-np.linalg.solve(pooled[:-1, :-1], pooled[:-1, -1]), 1.0)
            before, variances = variances, np.maximum(moments @ mix @ mix, 1e-14 * own[:, -1, -1]) / sizes
            if np.abs(variances / before - 1).max() < 1e-11:
                break
        return mix, variances

    def slope(theta: float) -> float:
        mix, variances = solve(theta)
        return float(((cross - 2 * theta * far) @ mix @ mix / variances).sum() / 2)

    peak = maximise(lambda theta: -sizes @ np.log(solve(theta)[1]) / 2, slope, w.operator.log_jacobian)
    (mix, variances), filtered = solve(peak.at), plain - peak.at * lagged
    sd, gamma, residuals = np.sqrt(variances)[codes], start - mix[:-1], filtered @ mix
    pull = w.matrix @ w.operator.solve(peak.at, q @ gamma) / sd if model == "lag" else None
    cov = joint_covariance(filtered[:, :-1] / sd[:, None], pull, 1.0, _information(w, peak.at, codes, sd))
    values, cov = from_orthonormal(r, np.append(gamma, peak.at), cov)
    llf = sum(map(gaussian_llf, variances * sizes, sizes)) + w.operator.log_jacobian(peak.at)
    notices = edge_notices(**{"lambda" if model == "lag" else "rho": peak})
    fit = Fit.from_arrays(
        design, model, "ml", values, cov, residuals, notices, sigma2=np.mean(sd**2), llf=llf
    )
    return fit, variances


def _information(w: Weights, theta: float, codes: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """What the Jacobian tells about θ, net of the variances. Dividing each row by its σ makes W similar."""
    operator = w.operator
    whitened = sparse.csr_array(w.matrix * sd / sd[:, None])
    traces = Operator(
        whitened, None if operator.scale is None else operator.scale * sd, 1 / operator.end(1)
    ).traces(theta)
    shares = [
        operator.trace_with(theta, sparse.csr_array(w.matrix * (codes == g)[:, None]))
        for g in np.unique(codes)
    ]
    return np.array([[traces.gg + traces.gtg - 2 * (np.square(shares) / np.bincount(codes)).sum()]])
