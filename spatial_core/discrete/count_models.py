"""Regressions of counts: log(mean) = Xβ + log(exposure), with or without a spatial effect."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse, special

from spatial_core.autocorrelation import moran
from spatial_core.data.columns import as_numbers, column
from spatial_core.diagnostics import residual_moran
from spatial_core.discrete import glm
from spatial_core.discrete.poisson_car import car
from spatial_core.discrete.result import CountFit
from spatial_core.discrete.zero_inflation import ZeroInflatedFit, inflated_negative_binomial, inflated_poisson
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.filtering.eigenvectors import connectivity, moran_eigenvectors
from spatial_core.models.design import Design, build, parse_terms
from spatial_core.models.formulas import takes_formula
from spatial_core.models.least_squares import ols
from spatial_core.notices import ignored, inherited, warns
from spatial_core.progress import Progress
from spatial_core.results import TestResult, Tests
from spatial_core.tolerances import TINY
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned, complete_rows

_FAMILIES = {
    "poisson": (glm.poisson, ()),
    "negative_binomial": (glm.negative_binomial, ("alpha",)),
    "zip": (inflated_poisson, ("pi",)),
    "zinb": (inflated_negative_binomial, ("alpha", "pi")),
}
_MOST_PATTERNS = 100  # each one costs a refit
_ALL_PATTERNS_UP_TO = 800  # regions; a larger map offers only its smoothest patterns
_MOST_CELLS = 3_000_000  # regions times those patterns
_FINDING_PATTERNS = 0.3  # their share of the progress bar
_USUAL_LEVEL = 0.1  # the default of `level`
_CLEARLY = 0.01  # the p-value below which overdispersion gets a notice
_OPTIMISTIC = Notice(
    "The patterns were chosen to fit these data, so the standard errors and AIC are far too small: a 95% "
    "interval may cover only 60%, and that of a rate much less. For intervals, use the CAR effect.",
    code="chosen_patterns",
    gravity="grave",
)
_ABSORBED = Notice(
    "The spatial effect was fitted to the pattern of these very residuals, so their p-value does not test "
    "the model. Test the fit without a spatial effect instead.",
    code="fitted_residuals",
    gravity="grave",
)
_STILL_FAILS = Notice(
    "The filter ended with residuals that still fail Moran's test. Try the CAR effect.",
    code="filter_failed",
    gravity="grave",
)

_SPANNED = 1e-10  # a pattern with less than this share of its square left repeats the regressors


@warns
@takes_formula
@takes_libpysal
def counts(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: Literal["poisson", "negative_binomial", "zip", "zinb"] = "poisson",
    *,
    exposure: str | None = None,
    spatial: Literal["filter", "car"] | None = None,
    level: float = 0.1,
    progress: Progress = None,
) -> CountFit:
    """Fit a "poisson" or "negative_binomial" model. `exposure` names the population at risk.

    `spatial="filter"` adds Moran eigenvectors until the p-value of the residuals' Moran's I reaches
    `level`. `spatial="car"` gives the Poisson model a CAR random effect. Terms are as in `models.fit`.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights, optional
        The neighbours.
    model : {"poisson", "negative_binomial", "zip", "zinb"}
        The distribution of a count. The last two are the zero-inflated forms of the first two: with the
        probability `pi`, a region has no events whatever its exposure.
    exposure : str, optional
        The column of the population at risk.
    spatial : {"filter", "car"}, optional
        The kind of spatial effect, if any.
    level : float
        The p-value at which a filter stops.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    CountFit
        The coefficients on the log scale, with `rates` and `rate_ratios`. With extra zeros it is a
        `ZeroInflatedFit`.

    Examples
    --------
    >>> sids = sc.load("nc_sids").frame
    >>> fit = sc.discrete.counts(sids, "deaths_74 ~ 1", exposure="births_74")
    >>> print(round(1000 * np.exp(fit.params["const"]), 3))
    2.021
    """
    require_choice("model", model, _FAMILIES)
    require_choice("spatial", spatial, (None, "filter", "car") if model == "poisson" else (None, "filter"))
    if not 0 < level < 1:
        raise InputError(f"level = {level} cannot be used. Give a probability between 0 and 1, such as 0.1.")
    if w is None and spatial:
        raise InputError("A spatial effect needs weights. Pass w=, for example sc.weights.queen(frame).")
    design, base = _design(frame, y, x, w, exposure, 2 if spatial else len(_FAMILIES[model][1]))
    unused = ignored("it says when a filter stops", level=spatial != "filter" and level != _USUAL_LEVEL)
    design = replace(design, notices=design.notices + unused)
    if spatial:
        design.w.require_links()
    if spatial == "car":
        found, effect, variances, profile = car(design, np.log(base.to_numpy()), progress)
        fields = {"model": "poisson_car", "estimator": "laplace", "profile": profile}
        return _result(design, base, found, ("sigma", "rho"), effect, log_variances=variances, **fields)
    fit = _independent(design, base, model, pd.DataFrame(index=design.index))
    fit = _filtered(fit, level, progress) if spatial else fit
    return replace(fit, notices=fit.notices + _overdispersed(fit))


def _overdispersed(fit: CountFit) -> tuple[Notice, ...]:
    if fit.model not in ("poisson", "zip") or _overdispersion(fit).pvalue >= _CLEARLY:
        return ()
    remedy = "the negative binomial or a CAR effect" if fit.model == "poisson" else "the negative binomial"
    text = (
        "The counts vary more than Poisson counts do, so the standard errors and intervals are too small. "
        f"Use {remedy}."
    )
    return (Notice(text, code="overdispersion", gravity="grave"),)


def _overdispersion(fit: CountFit) -> TestResult:
    if fit.model == "poisson":
        return _dispersion_score(fit)
    models = ("poisson", "negative_binomial") if fit.model == "negative_binomial" else ("zip", "zinb")
    return _boundary_ratio("Overdispersion likelihood ratio", fit, *models)


def _boundary_ratio(name: str, fit: CountFit, narrow: str, wide: str) -> TestResult:
    """The likelihood ratio of two models of the fit's data, which differ in one parameter of zero or more."""
    without, within = (
        fit if model == fit.model else _independent(fit.design, fit.exposure, model, fit.patterns)
        for model in (narrow, wide)
    )
    gain = (within.llf or 0) - (without.llf or 0)
    test = TestResult.chi_squared(name, max(2 * gain, 0), 1)
    # Under the null, half of all samples put that parameter at zero.
    return replace(test, pvalue=test.pvalue / 2 if gain >= glm.NO_GAIN else 1.0)


def _dispersion_score(fit: CountFit) -> TestResult:
    """Σ[(y − μ)² − y + hμ] / √(2Σμ²), where h is the leverage. See Dean and Lawless (1989)."""
    mean = fit.slopes
    leverage = (_weighted_regressors(fit) ** 2).sum(axis=1)
    z = (fit.residuals**2 - fit.design.y + leverage * mean).sum() / np.sqrt(2 * mean @ mean)
    one_sided = {"alternative": "greater", "pvalue": float(special.ndtr(-z))}
    return TestResult.normal("Overdispersion score", z, 0, 1, **one_sided)


def _design(
    frame: pd.DataFrame, y: str, x: Sequence[str], w: Weights | None, exposure: str | None, extra: int
) -> tuple[Design, pd.Series]:
    events = parse_terms(frame, y, x)[0].numbers(frame)
    for kind, bad in (("negative", events < 0), ("not a whole number", events % 1 > 0)):
        if bad.any():
            raise InputError(
                f"“{y}” is {kind} in {counted(int(bad.sum()), 'row')}, such as {events[bad].iloc[0]:g}, so "
                "it is no count. For a rate, make its events the outcome and its population the exposure."
            )
    if exposure is None:
        design = build(frame, y, x, w, extra)
        return design, pd.Series(1.0, design.index, name="exposure")
    if exposure == y:
        raise InputError(f"“{y}” is both the outcome and the exposure. Choose another exposure, or none.")
    if w is None:
        frame, events = (
            part if frame.index.is_unique else part.reset_index(drop=True) for part in (frame, events)
        )
        w = Weights(sparse.csr_array((len(frame), len(frame))), frame.index)
    base = pd.Series(as_numbers(column(frame, exposure)), frame.index, name=exposure)
    if impossible := int(((base < 0) | ((base == 0) & (events > 0))).sum()):
        raise InputError(
            f"“{exposure}” is negative, or zero despite events, in {counted(impossible, 'row')}. "
            "Choose the population at risk as the exposure, or none."
        )
    sample = complete_rows([base.where(base > 0)], w)
    design = build(aligned(frame, w).loc[sample.w.ids], y, x, sample.w, extra)
    empty = (
        (
            Notice(
                "An exposure of zero counts as missing: such a region has no rate.",
                code="zero_exposure",
                gravity="caution",
            ),
        )
        if (base == 0).any()
        else ()
    )
    design = replace(design, notices=tuple(dict.fromkeys(empty + sample.notices + design.notices)))
    return design, aligned(base, w).loc[design.index]


def _result(
    design: Design,
    exposure: pd.Series,
    found: glm.Estimate,
    further: tuple[str, ...],
    effect: np.ndarray,
    patterns: pd.DataFrame | None = None,
    **fields: Any,
) -> CountFit:
    patterns = pd.DataFrame(index=design.index) if patterns is None else patterns
    mean = exposure.to_numpy() * np.exp(design.x @ found.values[: len(design.names)] + effect)
    kind = CountFit
    if "pi" in further:
        kind = ZeroInflatedFit
        mean = mean * (1 - found.values[-1])
    parts = {
        "exposure": exposure,
        "effect": pd.Series(effect, design.index, name="effect"),
        "patterns": patterns,
    }
    return kind.from_estimate(design, found, further, mean, slopes=mean, **parts, **fields)


def _independent(design: Design, exposure: pd.Series, model: str, patterns: pd.DataFrame) -> CountFit:
    """The patterns are regressors whose coefficients stay out of `params`."""
    family, further = _FAMILIES[model]
    k = len(design.names)
    m = patterns.shape[1]
    x = np.column_stack([design.x, patterns])
    names = (*design.names, *["a pattern"] * m)
    found = family(design.y, x, np.log(exposure.to_numpy()), names)
    effect = x[:, k:] @ found.values[k : k + m]
    hidden = slice(k, k + m)
    fields = {"model": model, "estimator": "ml", "log_variances": glm.variances(x, found.cov)}
    cov = np.delete(np.delete(found.cov, hidden, 0), hidden, 1)
    found = found._replace(values=np.delete(found.values, hidden), cov=cov)
    return _result(design, exposure, found, further, effect, patterns, **fields)


def _root_weights(fit: CountFit) -> np.ndarray:
    return np.sqrt(fit.slopes / (1 + fit.dispersion * fit.slopes))[:, None]


def _weighted_regressors(fit: CountFit) -> np.ndarray:
    """Orthonormal columns to which the Pearson residuals are orthogonal, as those of OLS are to X."""
    return np.linalg.qr(_root_weights(fit) * np.column_stack([fit.design.x, fit.patterns]))[0]


def _residual_moran(fit: CountFit) -> TestResult:
    """Moran's I of the Pearson residuals, with the moments of a weighted regression (Lin and Zhang 2007)."""
    if len(fit.spatial):
        test = moran(fit.pearson, fit.design.w, "normal")
        return replace(test, name="Residual Moran's I", notices=(_ABSORBED,))
    q = _weighted_regressors(fit)
    names = tuple(map(str, range(q.shape[1])))
    return residual_moran(ols(replace(fit.design, y=fit.pearson.to_numpy(), x=q, names=names)))


def _filtered(fit: CountFit, level: float, progress: Progress) -> CountFit:
    """Add the smooth pattern that most lowers Moran's I, until the test passes. See Griffith (2002)."""
    design = fit.design
    test = _residual_moran(fit)
    report = progress or (lambda _: None)
    if test.pvalue >= level:
        return fit
    n = design.w.n
    first = test.z or 0.0
    count = None if n <= _ALL_PATTERNS_UP_TO else min(2 * _MOST_PATTERNS, _MOST_CELLS // n)
    basis = moran_eigenvectors(
        design.w, count, negative=False, progress=lambda share: report(_FINDING_PATTERNS * share)
    )
    free = basis.vectors.iloc[:, : basis.n_positive]
    most = min(_MOST_PATTERNS, (n - len(fit.params)) // 3, basis.n_positive)
    while test.pvalue < level and (z := test.z or 0.0) > 0 and fit.patterns.shape[1] < most:
        done = max(1 - z / first, fit.patterns.shape[1] / most)
        report(_FINDING_PATTERNS + (1 - _FINDING_PATTERNS) * done)
        best = free.columns[_moran_after(fit, free.to_numpy()).argmin()]
        try:
            longer = _independent(
                design, fit.exposure, fit.model, pd.concat([fit.patterns, free[best]], axis=1)
            )
        except InputError:  # the pattern singles out regions without events
            break
        fit = longer
        test = _residual_moran(longer)
        free = free.drop(columns=best)
    notices = ((_OPTIMISTIC,) if not fit.patterns.empty else ()) + (
        (_STILL_FAILS,) if test.pvalue < level else ()
    )
    return replace(fit, notices=fit.notices + notices)


def _moran_after(fit: CountFit, candidates: np.ndarray) -> np.ndarray:
    """Moran's I of the residuals that one scoring step with each candidate would leave."""
    q = _weighted_regressors(fit)
    e = fit.pearson.to_numpy()
    new = _root_weights(fit) * candidates
    sizes = (new**2).sum(axis=0)
    new -= q @ (q.T @ new)
    squares = (new**2).sum(axis=0)
    left = e[:, None] - new * (e @ new / np.maximum(squares, TINY))
    values = (left * (connectivity(fit.design.w) @ left)).sum(axis=0) / (left**2).sum(axis=0)
    return np.where(squares > _SPANNED * sizes, values, np.inf)


@warns
def count_tests(fit: CountFit) -> Tests[TestResult]:
    """`overdispersion` after a Poisson or negative binomial fit, and `residual_moran` if W has links.

    Overdispersion is judged by the score test of Dean and Lawless (1989) after a Poisson fit, and by the
    likelihood ratio against the Poisson model after a negative binomial one. Both are one-sided. After a
    zero-inflated fit it compares the two zero-inflated models, and `excess_zeros` tests π = 0 likewise.

    Parameters
    ----------
    fit : CountFit
        A fitted model.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> sids = sc.load("nc_sids").frame
    >>> fit = sc.discrete.counts(sids, "deaths_74 ~ 1", exposure="births_74")
    >>> print(round(sc.discrete.count_tests(fit)["overdispersion"].statistic, 3))
    7.336
    """
    if not isinstance(fit, CountFit):
        raise InputError("These tests are for a model of counts. Fit one with sc.discrete.counts.")
    tests = {}
    if fit.model in _FAMILIES:
        tests["overdispersion"] = _overdispersion(fit)
    if isinstance(fit, ZeroInflatedFit):
        plain = "poisson" if fit.model == "zip" else "negative_binomial"
        tests["excess_zeros"] = _boundary_ratio("Zero inflation likelihood ratio", fit, plain, fit.model)
    if fit.design.w.links:
        test = _residual_moran(fit)
        tests["residual_moran"] = test if fit.patterns.empty else replace(test, notices=(_ABSORBED,))
    return Tests({key: replace(test, notices=inherited(fit.design, test)) for key, test in tests.items()})
