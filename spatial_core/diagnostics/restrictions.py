"""Tests of one model against another: Wald, likelihood ratio, common factor and Hausman."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatial_core.errors import InputError, Notice, listing, require_choice
from spatial_core.models.fitting import estimate, refit
from spatial_core.models.least_squares import orthonormal
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights

_LAGGED_CONSTANT = Notice(
    "The rows of W have unequal sums (islands, or binary weights), so the test of θ = −λβ gives the Durbin "
    "model a lagged constant as well. Without one, it would not contain the error model."
)


def wald(fit: Fit, names: Sequence[str] | None = None) -> TestResult:
    """That the named parameters are all zero; by default the spatial ones."""
    names = [names] if isinstance(names, str) else names
    names = list(dict.fromkeys(fit.spatial.index.intersection(fit.cov.index) if names is None else names))
    if not names:
        raise InputError(
            "This fit has no spatial parameter with a standard error. Name the parameters to test."
        )
    for name in names:
        require_choice("names", name, fit.cov.index)
    return chi_squared_form("Wald", fit.params[names].to_numpy(), fit.cov.loc[names, names].to_numpy())


def chi_squared_form(name: str, gap: np.ndarray, cov: np.ndarray) -> TestResult:
    """gap′ cov⁻¹ gap, whatever the units of its entries."""
    scale = np.sqrt(np.abs(np.diag(cov)))
    statistic = gap / scale @ np.linalg.solve(cov / np.outer(scale, scale), gap / scale)
    return TestResult.chi_squared(name, statistic, len(gap))


def likelihood_ratio(restricted: Fit, general: Fit) -> TestResult:
    """A model against one that contains it, both fitted to the same rows."""
    if restricted.llf is None or general.llf is None:
        raise InputError("A likelihood ratio needs two likelihoods. Fit both models by OLS or ML.")
    if not np.array_equal(restricted.design.y, general.design.y):
        raise InputError("The two fits differ in their outcome or their rows. Fit both to the same data.")
    df = len(general.params) - len(restricted.params)
    if df < 1 or not _nested(restricted, general):
        raise InputError(
            f"This {restricted.model} model is no special case of this {general.model} model. "
            "Give the smaller model first, on the same weights, or compare them by AIC."
        )
    return TestResult.chi_squared("Likelihood ratio", max(2 * (general.llf - restricted.llf), 0.0), df)


def _nested(small: Fit, large: Fit) -> bool:
    needed, uses_w = set(small.params.index), len(small.spatial) or small.design.lagged
    if uses_w and (small.design.w.matrix != large.design.w.matrix).nnz:
        return False
    if len(small.spatial) and MODELS[small.model].process != MODELS[large.model].process:
        return False
    if (small.model, large.model) == ("error", "durbin") and _equal_row_sums(small.design.w):
        needed = needed - {"rho"} | {f"W_{name}" for name in small.design.regressors}
    return needed <= set(large.params.index)


def _equal_row_sums(w: Weights) -> bool:
    """Only then does the constant absorb its own lag, which puts the error model inside the Durbin model."""
    sums = w.matrix.sum(axis=1)
    return bool(np.ptp(sums) <= 1e-10 * sums.max())


def common_factor(fit: Fit) -> TestResult:
    """Whether the Durbin model of this fit's variables reduces to the error model, by θ = −λβ."""
    design = fit.design.without_wx()
    if not design.regressors or design.rows is not None:
        raise InputError("The common factor test needs a model of one map with a regressor. Add one.")
    error, design, notices = refit(design, "error"), design.with_wx(), [_LAGGED_CONSTANT]
    sums = design.w.matrix.sum(axis=1)
    if orthonormal(design.x, sums[:, None]).shape[1] > len(design.names):
        design = replace(design, x=np.column_stack([design.x, sums]), names=(*design.names, "W_const"))
    else:
        notices = []
    durbin = estimate(design, "durbin")
    assert durbin.llf is not None and error.llf is not None
    gain, df = max(2 * (durbin.llf - error.llf), 0.0), len(durbin.params) - len(error.params)
    return TestResult.chi_squared("Common factor", gain, df, notices=tuple(notices))


def hausman(fit: Fit) -> TestResult:
    """Whether OLS and the error model estimate the same β, as they must if that model is right.

    See Pace and LeSage (2008).
    """
    design, w = fit.design, fit.design.w
    if fit.model not in ("error", "durbin_error") or design.rows is not None:
        raise InputError(
            "The spatial Hausman test examines an error model of one map. Fit model='error' first."
        )
    q, rho = np.linalg.qr(design.x)[0], fit.params["rho"]
    spread, filtered = w.operator.solve(rho, q, transpose=True), q - rho * (w.matrix @ q)
    values, vectors = np.linalg.eigh(spread.T @ spread - np.linalg.inv(filtered.T @ filtered))
    # Where a column of X is an eigenvector of W and W′, both estimators agree on it by construction.
    real = values > 1e-11 * (spread**2).sum()
    if not real.any():
        raise InputError(
            f"OLS and the error model cannot differ on {listing(design.names)} here, so there is nothing "
            "to test. Add a regressor."
        )
    gap = vectors.T @ q.T @ (design.y - fit.trend.to_numpy())
    return TestResult.chi_squared(
        "Spatial Hausman", (gap[real] ** 2 / values[real]).sum() / fit.sigma2, real.sum()
    )
