"""Specification tests for panels.

Hausman's statistic is d′(V_fixed − V_random)⁻¹d, where d is the difference of the two estimates. With the
pooled OLS residuals e, the marginal tests of Baltagi, Song and Koh for unit effects and a spatial error are

    LM₁ = √(NT / 2(T − 1)) (Σᵢ (Σₜ eᵢₜ)² / e′e − 1),   LM₂ = N √(T / tr(WW + W′W)) Σₜ eₜ′Weₜ / e′e.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from spatial_core import diagnostics
from spatial_core.diagnostics.restrictions import chi_squared_form
from spatial_core.errors import InputError, Notice
from spatial_core.models.design import Design, apply_w
from spatial_core.models.result import Fit
from spatial_core.notices import inherited, warns
from spatial_core.panel.covariance import serial_correlation
from spatial_core.panel.design import demean, shape
from spatial_core.panel.effects import period_patterns, with_effects, with_period_dummies
from spatial_core.panel.fitting import estimate
from spatial_core.panel.fixed import score_losses
from spatial_core.panel.options import Choices
from spatial_core.panel.result import PanelFit
from spatial_core.results import TestResult, Tests
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.summary import weight_sums

_INDEFINITE = Notice(
    "The difference of the two covariance matrices is not positive definite, so the χ² reference of the "
    "Hausman test is doubtful. Compare the estimates themselves; fixed effects are the safe choice.",
    code="indefinite",
    gravity="caution",
)
_SHORT = Notice(
    "In so small a panel, the Hausman test of a spatial model can reject 12% of true hypotheses at the 5% "
    "level. Do not rely on a p-value near 0.05.",
    code="small_sample",
    gravity="caution",
)
_UNCORRECTED = Notice(
    "Without the Lee–Yu correction the variances of the fixed effects fit are too small, and in a short "
    "panel the Hausman test then rejects too often. Fit with lee_yu=True.",
    code="incidental_parameters",
    gravity="grave",
)
_SERIAL = Notice(
    "A region's residuals are correlated over time, while these tests assume that they are not. "
    "Their p-values are probably too small.",
    code="serial_correlation",
    gravity="grave",
)
_FEW_PERIODS = 8  # with fewer, uncorrected fixed effects understate σ² by more than an eighth
_FEW_OBSERVATIONS = 100  # net of the effects; with fewer, the test of a spatial model rejects too often


def assumptions(fit: PanelFit) -> tuple[Notice, ...]:
    """What a test on `fit` inherits from its data, and a warning if its errors are correlated over time."""
    serial = () if serial_correlation(fit) is None else (_SERIAL,)
    return inherited(fit.design) + serial


@warns
@takes_libpysal
def lm_tests(fit: Fit, w_error: Weights | None = None, *, centred: bool | None = None) -> Tests[TestResult]:
    """The LM tests of `sc.diagnostics.lm_tests`, for a pooled or fixed-effects fit without λ and ρ.

    With `centred`, the scores have their exact mean and variance, which fixed effects change. That is the
    default after a fit with `lee_yu`. Otherwise the tests are R's, and reject too often with time effects or
    few periods.

    Parameters
    ----------
    fit : Fit
        The result of `sc.panel.fit`.
    w_error : Weights, optional
        Other weights for the error.
    centred : bool, optional
        Whether the scores get their exact mean and variance.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w)
    >>> print(round(sc.panel.lm_tests(fit)["lm_lag"].statistic, 3))
    38.88
    """
    tests = diagnostics.lm_tests(fit, w_error, centred=centred)
    if not isinstance(fit, PanelFit):
        return tests
    # What the fit says of its own standard errors does not bear on these tests.
    own = set(fit.notices) - set(fit.design.notices)
    said = assumptions(fit)
    return Tests(
        {
            key: replace(test, notices=tuple(n for n in dict.fromkeys(test.notices + said) if n not in own))
            for key, test in tests.items()
        }
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HausmanTest(TestResult):
    positive_definite: bool


@warns
def hausman(fixed: PanelFit, random: PanelFit) -> HausmanTest:
    """Whether fixed and random effects estimate the same slopes and λ, as they do if the effects are
    unrelated to X. It uses the classic covariances.

    Parameters
    ----------
    fixed : PanelFit
        The fit with fixed effects.
    random : PanelFit
        The same model with random effects.

    Returns
    -------
    HausmanTest
        The statistic and its p-value.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fixed, random = (sc.panel.fit(panel, "y ~ x", w, effects=kind) for kind in ("unit", "random"))
    >>> sc.panel.hausman(fixed, random).df
    1
    """
    if (fixed.effects, random.effects) not in (("unit", "random"), ("twoways", "random_twoways")):
        raise InputError("Give a fit with fixed unit effects, then the same model with random effects.")
    if fixed.model != random.model or not np.array_equal(fixed.design.y, random.design.y):
        raise InputError("The two fits differ in their model or their data. Change only the effects.")
    names = [name for name in fixed.cov.index if name != "rho" and name in random.cov.index]
    if not names:
        raise InputError("The Hausman test compares slopes, and this model has none. Add a regressor.")
    wide, narrow = (
        (fit.cov if fit.classic_cov is None else fit.classic_cov).loc[names, names].to_numpy()
        for fit in (fixed, random)
    )
    scale = np.sqrt(np.diag(wide))
    gap = (fixed.params[names] - random.params[names]).to_numpy() / scale
    cov = (wide - narrow) / np.outer(scale, scale)
    definite = bool(np.linalg.eigvalsh(cov).min() > 0)
    notices = assumptions(fixed) + (() if definite else (_INDEFINITE,))
    if fixed.estimator == "ml" and not fixed.lee_yu and len(fixed.periods) < _FEW_PERIODS:
        notices += (_UNCORRECTED,)
    if len(fixed.spatial) and fixed.design.w.n * (len(fixed.periods) - 1) < _FEW_OBSERVATIONS:
        notices += (_SHORT,)
    fields: dict[str, Any] = vars(chi_squared_form("Hausman", gap, cov)) | {"notices": notices}
    return HausmanTest(**fields, positive_definite=definite)


def pooled_design(fit: PanelFit) -> Design:
    """The rows and columns of a fit, without its effects."""
    if not isinstance(fit, PanelFit):
        raise InputError("This test examines a panel. Fit one with sc.panel.fit first.")
    return replace(fit.pooled or fit.design, groups=None)


@warns
def bsk_tests(fit: PanelFit) -> Tests[TestResult]:
    """The tests of Baltagi, Song and Koh (2003) on the variables of a fit.

    lm1 tests for random unit effects and lm2 for a spatial error, each assuming that the other is absent;
    clm_mu and clm_rho allow for the other; lm_joint tests both at once.

    Parameters
    ----------
    fit : PanelFit
        The result of `sc.panel.fit`.

    Returns
    -------
    Tests
        The tests, by key.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=5, lam=0.4).panel
    >>> fit = sc.panel.fit(panel, "y ~ x", w)
    >>> print(round(sc.panel.bsk_tests(fit)["lm1"].statistic, 3))
    11.286
    """
    design = pooled_design(fit)
    design.w.require_links()
    n, t = shape(design)
    e = estimate(design, "ols", "pooled").residuals.to_numpy()
    effects = np.sqrt(n * t / (2 * (t - 1))) * ((e.reshape(n, t).sum(axis=1) ** 2).sum() / (e @ e) - 1)
    error = n * np.sqrt(t / weight_sums(design.w)[1]) * (e @ apply_w(design.w, e)) / (e @ e)
    joint = max(effects, 0) ** 2 + max(error, 0) ** 2
    pvalue = special.chdtrc(1, joint) / 2 + special.chdtrc(2, joint) / 4 if joint > 0 else 1.0
    tests = {
        "lm_joint": TestResult(
            name="Joint: unit effects or spatial error",
            statistic=float(joint),
            pvalue=float(pvalue),
            inference="mixed chi-squared",
            alternative="greater",
        ),
        "lm1": _upper("Marginal: unit effects", effects),
        "lm2": TestResult.normal("Marginal: spatial error", error, 0, 1),
        "clm_mu": _upper("Conditional: unit effects", _effects_given_error(design)),
        "clm_rho": TestResult.normal("Conditional: spatial error", _error_given_effects(design), 0, 1),
    }
    return Tests({key: replace(test, notices=inherited(design)) for key, test in tests.items()})


def _upper(name: str, z: float) -> TestResult:
    return TestResult.normal(name, z, 0, 1, alternative="greater", pvalue=float(special.ndtr(-z)))


def _error_given_effects(design: Design) -> float:
    """The standardised score of ρ, in the model with random effects."""
    n, t = shape(design)
    fit = estimate(design, "ols", "random")
    u = design.y - fit.trend.to_numpy()
    ratio = 1 / (1 + t * (fit.phi or 0.0))  # σ²/σ₁²
    within = demean(u, n, "unit")
    score = (within + ratio**2 * (u - within)) @ apply_w(design.w, u) / fit.sigma2
    return float(score / np.sqrt((t - 1 + ratio**2) * weight_sums(design.w)[1]))


def _effects_given_error(design: Design) -> float:
    """The standardised score of the variance of the effects, in the pooled error model."""
    n, t = shape(design)
    w = design.w
    fit = estimate(design, "error", "pooled")
    b = sparse.eye_array(n) - fit.params["rho"] * w.matrix
    k = b @ b.T
    traces = w.operator.traces(fit.params["rho"])
    sums = b.T @ fit.residuals.to_numpy().reshape(n, t).sum(axis=1)
    score = (sums @ sums / fit.sigma2 - t * k.trace()) / 2
    # The information on σ² and ρ, and what each shares with the variance of the effects.
    others = t * np.array([[n / 2, traces.g], [traces.g, traces.gg + traces.gtg]])
    shared = t * np.array([k.trace() / 2, w.matrix.multiply(b).sum()])
    return float(score / np.sqrt(t**2 * k.power(2).sum() / 2 - shared @ np.linalg.solve(others, shared)))


def time_effects_test(design: Design, by_unit: bool) -> TestResult:
    """The F test of the period dummies, in the regression that λ and ρ have filtered.

    Spatial dependence makes the mean of a map vary by 1/(1 − ρ)² more than that of independent values, which
    a plain F test takes for time effects. λ and ρ come from the fit with time effects, so that they hold
    either way. Their error makes the denominator noisier, and lowers its degrees of freedom (Satterthwaite).
    """
    n, t = shape(design)
    w = design.w
    model = "sac" if design.regressors else "error"
    fit = estimate(design, model, "twoways" if by_unit else "time", "ml", Choices(lee_yu=True))
    y = design.y - fit.spatial.get("lambda", 0.0) * apply_w(w, design.y)

    def left(design: Design) -> tuple[float, int]:
        """The sum of squares of the filtered regression, and its number of columns."""
        columns = design.layout.within(np.column_stack([design.x, y]))
        columns = columns - fit.params["rho"] * apply_w(w, columns)
        return float(np.asarray(np.linalg.qr(columns, mode="r"))[-1, -1] ** 2), len(design.names)

    without, few = left(with_effects(design, "unit", contrasts=True) if by_unit else design)
    within, many = left(with_period_dummies(design, fit.effects, contrasts=True))
    df = many - few
    df_resid = n * (t - by_unit) - many
    statistic = max(without - within, 0) / df / (within / df_resid)
    patterns = period_patterns(design)
    slopes = 2 * score_losses(fit, patterns) / patterns.shape[1]  # of −log F in λ and ρ
    noise = slopes @ fit.cov.loc[fit.spatial.index, fit.spatial.index].to_numpy() @ slopes
    return TestResult(
        name="F: time effects",
        statistic=statistic,
        pvalue=float(special.fdtrc(df, 2 / (2 / df_resid + noise), statistic)),
        inference="F",
        alternative="greater",
        df=df,
        notices=assumptions(fit),
    )
