"""Tests of one model against another: Wald, likelihood ratio, common factor and Hausman."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from spatial_core.errors import InputError, Notice, listing, require_choice
from spatial_core.models.fitting import estimate, refit
from spatial_core.models.least_squares import orthonormal
from spatial_core.models.ml.error_components import at_boundary
from spatial_core.models.ml.higher_order import HigherOrderFit
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.notices import inherited, warns
from spatial_core.results import TestResult
from spatial_core.weights.base import Weights

_LAGGED_CONSTANT = Notice(
    "The rows of W have unequal sums (islands, or binary weights), so the test of θ = −λβ gives the Durbin "
    "model a lagged constant as well. Without one, it would not contain the error model.",
    code="lagged_constant",
)

_EQUAL_SUMS = 1e-10  # row sums that differ by this share are equal
_NO_DIFFERENCE = 1e-11  # share of the variance of OLS; a smaller excess over that of GLS is rounding


@warns
def wald(fit: Fit, names: Sequence[str] | None = None) -> TestResult:
    """That the named parameters are all zero; by default the spatial ones.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    names : list of str, optional
        The parameters to test.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag")
    >>> print(f"{sc.diagnostics.wald(fit).statistic:.3f}")
    12.547
    """
    names = [names] if isinstance(names, str) else names
    names = list(dict.fromkeys(fit.spatial.index.intersection(fit.cov.index) if names is None else names))
    if not names:
        raise InputError(
            "This fit has no spatial parameter with a standard error. Name the parameters to test."
        )
    for name in names:
        require_choice("names", name, fit.cov.index)
    test = chi_squared_form("Wald", fit.params[names].to_numpy(), fit.cov.loc[names, names].to_numpy())
    return replace(test, notices=inherited(fit))


def chi_squared_form(name: str, gap: np.ndarray, cov: np.ndarray) -> TestResult:
    """gap′ cov⁻¹ gap, whatever the units of its entries."""
    scale = np.sqrt(np.abs(np.diag(cov)))
    statistic = gap / scale @ np.linalg.solve(cov / np.outer(scale, scale), gap / scale)
    return TestResult.chi_squared(name, statistic, len(gap))


@warns
def likelihood_ratio(restricted: Fit, general: Fit) -> TestResult:
    """A model against one that contains it, both fitted to the same rows.

    Parameters
    ----------
    restricted : Fit
        The smaller model.
    general : Fit
        The larger one.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> ols = sc.models.fit(columbus, "crime ~ income + house_value", w)
    >>> lag = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag")
    >>> print(f"{sc.diagnostics.likelihood_ratio(ols, lag).statistic:.3f}")
    9.407
    """
    restricted.require_continuous()
    general.require_continuous()
    if restricted.llf is None or general.llf is None:
        raise InputError(
            "A likelihood ratio needs two likelihoods. Fit both models by OLS or ML, "
            "and use no moving average that lies at the edge of its range."
        )
    if not np.array_equal(restricted.design.y, general.design.y):
        raise InputError("The two fits differ in their outcome or their rows. Fit both to the same data.")
    if getattr(restricted, "lee_yu", False) != getattr(general, "lee_yu", False):
        raise InputError("A Lee–Yu likelihood is that of fewer observations. Correct both fits, or neither.")
    if getattr(restricted, "effects", None) != getattr(general, "effects", None):
        raise InputError(
            "The two panels differ in their effects. Use sc.panel.bsk_tests or advise for those."
        )
    df = len(general.params) - len(restricted.params) + _variances(general) - _variances(restricted)
    if df < 1 or not _nested(restricted, general):
        raise InputError(
            f"This {restricted.model} model is no special case of this {general.model} model. "
            "Give the smaller model first, on the same weights, or compare them by AIC."
        )
    gain = max(2 * (general.llf - restricted.llf), 0.0)
    test = TestResult.chi_squared("Likelihood ratio", gain, df, notices=inherited(restricted, general))
    return at_boundary(test) if general.null_on_boundary and (len(restricted.spatial), df) == (0, 1) else test


def _variances(fit: Fit) -> int:
    return 1 if fit.design.groups is None else len(fit.design.groups.categories)


def _nested(small: Fit, large: Fit) -> bool:
    needed = set(small.design.names)
    groups = small.design.groups
    finer = large.design.groups
    if groups is not None and (finer is None or len({*zip(groups, finer, strict=True)}) > _variances(large)):
        return False
    if small.design.lagged and _differ(small.design.w, large.design.w):
        return False
    if MODELS[small.model].error and MODELS[small.model].process != MODELS[large.model].process:
        return False
    terms = small.weights
    if (small.model, large.model) == ("error", "durbin") and "rho" in terms and _equal_row_sums(terms["rho"]):
        terms = {"lambda" if name == "rho" else name: w for name, w in terms.items()}
        needed |= {f"W_{name}" for name in small.design.regressors}
    return needed <= set(large.design.names) and all(
        any(_stem(name) == _stem(other) and not _differ(w, theirs) for other, theirs in large.weights.items())
        for name, w in terms.items()
    )


def _stem(name: str) -> str:
    return name.partition("_")[0]


def _differ(first: Weights, second: Weights) -> bool:
    return bool((first.matrix != second.matrix).nnz)


@warns
def equal_parameters(fit: Fit) -> TestResult:
    """Wald's test that all λ of a higher-order model are the same, and all ρ: no W matters more.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income", [w, sc.weights.ring(w, 2)], "lag")
    >>> print(f"{sc.diagnostics.equal_parameters(fit).statistic:.3f}")
    5.672
    """
    picks = dict(zip(fit.params.index, np.eye(len(fit.params)), strict=True))
    names = fit.spatial.index if isinstance(fit, HigherOrderFit) else []
    pairs = [(a, b) for a, b in pairwise(names) if _stem(a) == _stem(b)]
    if not pairs:
        raise InputError("This test compares the parameters of several W. Pass a list of them to the fit.")
    contrast = np.array([picks[a] - picks[b] for a, b in pairs])
    cov = contrast @ fit.cov.to_numpy() @ contrast.T
    test = chi_squared_form("Wald, equal parameters", contrast @ fit.params.to_numpy(), cov)
    return replace(test, notices=inherited(fit))


def _equal_row_sums(w: Weights) -> bool:
    """Only then does the constant absorb its own lag, which puts the error model inside the Durbin model."""
    sums = w.matrix.sum(axis=1)
    return bool(np.ptp(sums) <= _EQUAL_SUMS * sums.max())


@warns
def common_factor(fit: Fit) -> TestResult:
    """Whether the Durbin model of this fit's variables reduces to the error model, by θ = −λβ.

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "error")
    >>> print(f"{sc.diagnostics.common_factor(fit).statistic:.3f}")
    4.220
    """
    fit.require_continuous()
    design = fit.design.without_wx()
    if not design.regressors or design.rows is not None or isinstance(fit, HigherOrderFit):
        raise InputError("The common factor test needs a model of one map and one W, with a regressor.")
    error = refit(design, "error")
    design = design.with_wx()
    notices = []
    # θ = −λβ holds for the intercepts too, so the Durbin model needs their lags wherever X lacks them.
    for name in ("const", *design.levels):
        lagged = design.w.matrix @ design.columns([name])
        if orthonormal(design.x, lagged).shape[1] > len(design.names):
            place = len(design.names) - len(design.lagged)
            names = (*design.names[:place], f"W·{name}", *design.names[place:])
            design = replace(design, x=np.insert(design.x, [place], lagged, axis=1), names=names)
            notices = [_LAGGED_CONSTANT]
    durbin = estimate(design, "durbin")
    assert durbin.llf is not None and error.llf is not None
    gain = max(2 * (durbin.llf - error.llf), 0.0)
    df = len(durbin.params) - len(error.params)
    return TestResult.chi_squared("Common factor", gain, df, notices=(*notices, *inherited(error, durbin)))


@warns
def hausman(fit: Fit) -> TestResult:
    """Whether OLS and the error model estimate the same β, as they must if that model is right.

    See Pace and LeSage (2008).

    Parameters
    ----------
    fit : Fit
        A fitted model.

    Returns
    -------
    TestResult
        The statistic and its p-value.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "error")
    >>> print(f"{sc.diagnostics.hausman(fit).statistic:.3f}")
    5.256
    """
    design = fit.design
    w = fit.design.w
    if fit.model not in ("error", "durbin_error") or design.rows is not None:
        raise InputError(
            "The spatial Hausman test examines an error model of one map. Fit model='error' first."
        )
    if "rho" not in fit.spatial or design.groups is not None or design.endogenous:
        raise InputError(
            "The spatial Hausman test needs one W, one variance and exogenous regressors. Fit it with those."
        )
    q = np.linalg.qr(design.x)[0]
    rho = fit.params["rho"]
    spread = w.operator.solve(rho, q, transpose=True)
    filtered = q - rho * (w.matrix @ q)
    values, vectors = np.linalg.eigh(spread.T @ spread - np.linalg.inv(filtered.T @ filtered))
    # Where a column of X is an eigenvector of W and W′, both estimators agree on it by construction.
    real = values > _NO_DIFFERENCE * (spread**2).sum()
    if not real.any():
        raise InputError(
            f"OLS and the error model cannot differ on {listing(design.names)} here, so there is nothing "
            "to test. Add a regressor."
        )
    gap = vectors.T @ q.T @ (design.y - fit.trend.to_numpy())
    return TestResult.chi_squared(
        "Spatial Hausman",
        (gap[real] ** 2 / values[real]).sum() / fit.sigma2,
        real.sum(),
        notices=inherited(fit),
    )
