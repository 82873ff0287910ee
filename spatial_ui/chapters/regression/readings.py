"""What a fit says, in words that claim no more than its tests support."""

from collections.abc import Mapping

import pandas as pd

import spatial_core as sc
from spatial_ui.charts.models import symbol
from spatial_ui.display.text import number, p_value, percent, plain
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import visit

# With one of these notices, the p-value of a spatial parameter supports no finding.
_UNSOUND = {"edge", "no_convergence", "cancelling", "explosive", "weak_instruments", "islands_level"}
_MODELLED = "In this model, "


def spatial_words(fit: "sc.models.Fit") -> str:
    """What the spatial parameters say, in a sentence or two."""
    table = fit.table()
    sentences: list[str] = []
    for name in fit.spatial.index.drop("psi", errors="ignore"):
        words = _parameter_words(fit, name, table)
        if any(earlier.startswith(_MODELLED) for earlier in sentences):  # once is enough
            words = words.removeprefix(_MODELLED)
        sentences.append(words[0].upper() + words[1:])
    if len(sentences) > 1 and _unsound(fit):
        values = " and ".join(f"{symbol(name)} = {number(value)}" for name, value in fit.spatial.items())
        return (
            f"This fit **cannot tell** whether outcomes or unexplained shocks spill over ({plain(values)})."
        )
    if sentences:
        return " ".join(sentences)
    if fit.design.lagged:
        return "In this model, neighbours matter only through their regressors."
    return "This model treats the regions as independent."


def _unsound(fit: "sc.models.Fit") -> bool:
    return any(notice.code in _UNSOUND and notice.grave for notice in fit.notices)


def _parameter_words(fit: "sc.models.Fit", name: str, table: pd.DataFrame) -> str:
    estimate, p = table.loc[name, ["estimate", "pvalue"]]
    # Zero is the boundary of ω, and Wald's test of a moving average rejects too often.
    by_ratio = fit.lr if fit.null_on_boundary or fit.model == "sma" else None
    if by_ratio:
        p = by_ratio.pvalue
    what = "outcomes" if name.startswith(("lambda", "alpha")) else "unexplained shocks"
    value = f"{symbol(name)} = {number(estimate)}"
    if _unsound(fit):
        return f"This fit **cannot tell** whether {what} spill over ({plain(value)})."
    if pd.isna(p):
        return f"For {what}, {plain(value)} is **untested**: this estimator gives it no standard error."
    facts = f"{value}, {'likelihood ratio ' if by_ratio else ''}{p_value(p)}" + (
        f"; like λ = {number(fit.implied_lambda)}" if name == "alpha" else ""
    )
    if p >= 0.05:
        return f"There is **no evidence** that {what} spill over between neighbours ({plain(facts)})."
    if name == "omega":
        share = f"the neighbours' shocks Wψ make up **{percent(estimate)}** of the error variance"
        return f"{_MODELLED}{share} ({plain(facts)})."
    if (estimate > 0) != (name == "alpha"):
        return f"{_MODELLED}{what} **spill over** between neighbours ({plain(facts)})."
    return f"{_MODELLED}neighbours' {what} **tend to be opposite** ({plain(facts)})."


def residual_words(tests: Mapping[str, sc.TestResult]) -> str:
    """Whether the model has left dependence in its residuals, if there is a valid test of that."""
    test = tests.get("residual_moran")
    if test is None or any(notice.code == "rough_test" for notice in test.notices):
        return ""
    facts = f"Moran's I = {number(test.statistic)} against {number(test.expected)} expected"
    verdict = (
        "show dependence that the model misses"
        if test.pvalue < 0.05
        else "give no evidence of more dependence"
    )
    return f" The residuals {verdict} ({facts}, {p_value(test.pvalue)})."


def announce_comparison(found: "sc.diagnostics.Comparison", shown: str) -> None:
    """The notices of a comparison. Only the shown model and the winner have theirs in the reading."""
    ours = tuple(notice for model in (shown, found.best) for notice in found.fits[model].notices)
    for notice in found.notices:
        elsewhere = notice.grave and not notice.endswith(ours)
        visit.current().notices.append(str(notice) if elsewhere else notice)


def assumption_words(fit: "sc.models.Fit") -> str:
    """What the fit says of separate variances, or of the instruments that the visitor chose."""
    if fit.variances is not None and (test := fit.equal_variances):
        verdict = "differ" if test.pvalue < 0.05 else "do not differ significantly"
        ratio = number(float(f"{fit.variances.max() / fit.variances.min():.2g}"))
        return (
            f" The variances {verdict}: the largest is {ratio} times the smallest ({p_value(test.pvalue)})."
        )
    if fit.design.endogenous and (test := fit.overidentification):
        verdict = "disagree" if test.pvalue < 0.05 else "show no evidence of disagreeing"
        doubt = ", so an instrument or the model is at fault" if test.pvalue < 0.05 else ""
        return f" The instruments {verdict} ({p_value(test.pvalue)}){doubt}."
    return ""


def variant_of_ols(fit: "sc.models.Fit") -> str:
    """The name of a fit without spatial terms."""
    if fit.design.endogenous:
        return "2SLS"
    return "OLS with spatial HAC errors" if fit.covariance == "hac" else "OLS"


def against_ols(study: Study, fit: "sc.models.Fit", ols: "sc.models.Fit") -> str:
    """What instruments or a HAC kernel change in a model without spatial terms, if it has either."""
    if fit.model != "ols":
        return ""
    if fit.design.endogenous:
        name = fit.design.endogenous[0]
        return (
            f"With instruments, the slope of {plain(study.short(name))} is **{number(fit.params[name])}**, "
            f"where OLS gives {number(ols.params[name])}. The instruments must have no other path to y."
        )
    if fit.covariance != "hac":
        return ""
    ratios = (fit.bse / ols.bse)[fit.design.regressors or ["const"]]
    span = " to ".join(dict.fromkeys(f"{ratio:.1f}" for ratio in (ratios.min(), ratios.max())))
    return f"Once nearby errors may correlate, the standard errors are **{span} times** the classic ones."


def fit_words(fit: "sc.models.Fit", tests: Mapping[str, sc.TestResult], opening: str = "") -> str:
    """The reading of a fit of one map. An `opening` replaces what it says of the spatial parameters."""
    return (opening or spatial_words(fit)) + assumption_words(fit) + residual_words(tests)
