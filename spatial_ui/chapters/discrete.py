"""Controls, equations and tables of the screens for 0/1 outcomes and counts."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_core.data.columns import is_identifier
from spatial_core.data.populations import is_population, population_for
from spatial_core.errors import counted
from spatial_ui.chapters import regression
from spatial_ui.display import palette, tabular
from spatial_ui.display.layout import Unfit
from spatial_ui.display.text import latex_number, latex_text, number, p_value, percent
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime.calls import run

ESTIMATORS = {
    "ml": "Maximum likelihood",
    "ris": "Simulated likelihood (RIS)",
    "gibbs": "Gibbs sampler",
    "gmm": "Generalised moments",
    "pseudo": "All regions",
    "coding": "No two neighbours",
}
OUTCOMES = {"0": "#c6dbef", "1": "#b2182b"}
# The catalogue's own models have a continuous outcome.
_BINARY_EXAMPLES = {"baltimore": ("detached", ("rooms", "age"))}
_PARAMETERS = {"alpha": "α  extra variance", "sigma": "σ  size of the effect", "pi": "π  share out of play"}
_EQUATION_WIDTH = 100  # letters that fit on one line


def _is_binary(values: pd.Series) -> bool:
    return set(values.dropna().unique()) == {0, 1}


def _varying(study: Study) -> dict[str, str]:
    return {name: label for name, label in study.columns.items() if study.frame[name].nunique() > 1}


def binary_variables(study: Study) -> None:
    """The 0/1 columns come first. Any other will need a threshold."""
    if not (columns := _varying(study)):
        raise Unfit(f"{study.data.about.title} has no numeric column that varies.", "baltimore")
    binary = [name for name in columns if _is_binary(study.frame[name])]
    y, x = _BINARY_EXAMPLES.get(study.name, (study.data.about.y, study.data.about.x))
    study.y = controls.choice("y", "Outcome y", {name: columns[name] for name in [*binary, *columns]}, y)
    study.x = _regressors(study, x)


def threshold(study: Study, y: str) -> dict[str, Any]:
    """A slider over the percentiles of an outcome that is not 0 or 1. Returns keywords for the fit."""
    values = study.frame[y].dropna()
    if _is_binary(values):
        return {}
    values = values[values.abs() < float("inf")]
    below_top = values.clip(upper=values[values < values.max()].max())  # or no region would be a 1
    cuts = below_top.quantile([step / 20 for step in range(1, 20)], interpolation="lower").tolist()
    at = controls.slider("cut", "c  y is 1 above", 0, len(cuts) - 1, 9, labels=[number(cut) for cut in cuts])
    return {"threshold": cuts[at]}


def _regressors(study: Study, default: Sequence[str]) -> tuple[str, ...]:
    others = {name: study.short(name) for name in _varying(study) if name != study.y}
    return tuple(controls.choices("x", "Regressors x", others, default))


def simulation_options(estimator: str, n: int) -> dict[str, Any]:
    """The number of draws and the seed, for the estimators that have them."""
    ladders = {"ris": (32, 128, 256, 1024), "gibbs": (100, 1000, 4000, 16_000), "gmm": (1000, 4000)}
    if estimator not in ladders:
        return {}
    offered = {count: f"{count:,}" for count in ladders[estimator] if estimator != "ris" or count * n < 1e7}
    with regression.settings("Draws", "casino"):
        hint = "More draws take longer, and leave less simulation noise."
        draws = controls.choice("draws", "Number of draws", {0: "Automatic"} | offered, help=hint)
        return {"seed": controls.seed("New seed")} | ({"draws": draws} if draws else {})


def count_variables(study: Study) -> None:
    """Only counts are offered, and first those that look like events."""
    options = {}
    for name, label in _varying(study).items():
        values = study.frame[name].dropna().astype(float)
        if (
            values.ge(0).all()
            and values.mod(1).eq(0).all()
            and not (is_identifier(name) or _is_binary(values))
        ):
            options[name] = label
    if not options:
        raise Unfit(
            f"{study.data.about.title} has no column of counts: whole numbers from zero upwards, such as "
            "cases or crashes.",
            "nc_sids",
        )
    default = min(options, key=lambda name: (is_population(name), study.frame[name].min() > 0))
    about = study.data.about
    study.y = controls.choice("y", "Count y", options, about.y if about.y in options else default)
    study.x = _regressors(study, about.x)


def exposure(study: Study, y: str) -> str | None:
    """The default is a column named like a population, if possible with the same ending as the count."""
    frame = study.frame
    options = {
        name: label
        for name, label in study.columns.items()
        if name != y and not is_identifier(name) and not (frame[name] < 0).any()
        if not ((frame[name] == 0) & (frame[y] > 0)).any()
    }
    default = population_for(y, list(options)) or ""
    hint = "The population at risk. With it, the model explains events per head."
    return (
        controls.choice("exposure", "Exposure E", {"": "No exposure"} | options, default, help=hint) or None
    )


def rate_unit(fit: "sc.discrete.CountFit") -> int:
    """1, 1,000 or 1,000,000: the exposure in which rates are numbers of a readable size."""
    overall = fit.design.y.sum() / fit.exposure.sum()
    return next((unit for unit in (1, 1000) if overall * unit >= 0.1), 1_000_000)


def _trend(study: Study, fit: "sc.models.Fit", start: str, room: int) -> str:
    """Xβ with its numbers, after `start`. Regressors that do not fit on the line become dots."""
    for name in ["const", *fit.design.regressors]:
        words = "" if name == "const" else study.short(name)
        if (room := room - len(words) - 9) < 0:
            return start + r" + \dots"
        start += rf" {latex_number(fit.params[name], signed=bool(start))}\,{latex_text(words)}"
    return start


def probit_equation(study: Study, fit: "sc.discrete.ProbitFit") -> str:
    start, error = "", r"\varepsilon"
    if "lambda" in fit.spatial:
        start = rf"{latex_number(fit.params['lambda'], palette.LAM)}\,Wy^*"
    elif fit.design.lagged:
        start = rf"{latex_number(fit.params.iloc[-1], palette.LAM)}\,Wy"
    elif "rho" in fit.spatial:
        error = rf"u,\quad u = {latex_number(fit.params['rho'], palette.RHO)}\,Wu + \varepsilon"
    trend = _trend(study, fit, start, _EQUATION_WIDTH - 30)
    return rf"y^* = {trend} + {error},\quad y = 1 \text{{ if }} y^* > 0"


def count_equation(study: Study, fit: "sc.discrete.CountFit", exposed: bool) -> str:
    right = _trend(study, fit, r"\log E" if exposed else "", _EQUATION_WIDTH - 32)
    if count := fit.patterns.shape[1]:
        right += rf" + \text{{{count} pattern{'s' * (count > 1)}}}"
    if "rho" in fit.spatial:
        rho = latex_number(fit.params["rho"], palette.RHO)
        return rf"\log \mu = {right} + u,\quad \mathrm{{E}}(u \mid \text{{rest}}) = {rho}\,Wu"
    if isinstance(fit, sc.discrete.ZeroInflatedFit):
        return rf"\log \mu = {right},\quad \mathrm{{P}}(\text{{out of play}}) = {latex_number(fit.pi)}"
    extra = rf" + {latex_number(fit.alpha)}\,\mu^2" if fit.alpha else ""
    return rf"\log \mu = {right},\quad \mathrm{{var}}\,y = \mu{extra}"


def probit_words(fit: "sc.discrete.ProbitFit", test: sc.TestResult) -> str:
    """What the fit says about neighbours; for a plain probit, what the `test` of its residuals says."""
    if fit.model == "probit":
        verdict = "**evidence**" if test.pvalue < 0.05 else "**no evidence**"
        words = f"Pinkse's test finds {verdict} of dependence in the hidden y\\* ({p_value(test.pvalue)})"
        return f"{words}, which biases this model." if test.pvalue < 0.05 else f"{words}."
    estimate, low, high = fit.table().iloc[-1][["estimate", "low", "high"]]
    interval = f"95% interval {number(low)} to {number(high)}"
    clear = low > 0 or high < 0
    if fit.design.lagged:
        link = f"is associated with a **{'higher' if estimate > 0 else 'lower'}** y\\*"
        link = link if clear else "shows no significant association with it"
        return f"y\\* is the hidden propensity for a 1. A 1 next door {link} ({interval})."
    what = (
        "the hidden propensities y\\*" if "lambda" in fit.spatial else "the shocks u to the propensity y\\*"
    )
    if not clear:
        return f"There is no evidence that {what} spill over ({interval})."
    verb = "**spill over** between neighbours" if estimate > 0 else "of neighbours tend to be **opposite**"
    return f"In this model {what} {verb} ({interval})."


def count_words(fit: "sc.discrete.CountFit", tests: Mapping[str, sc.TestResult]) -> str:
    if (spread := tests.get("overdispersion")) is None:
        return _car_words(fit)
    if isinstance(fit, sc.discrete.ZeroInflatedFit):
        words = _zero_words(fit, tests["excess_zeros"], spread)
    elif spread.pvalue >= 0.05:
        words = (
            f"There is no evidence that the counts vary more than Poisson counts ({p_value(spread.pvalue)})."
        )
    else:
        follows = ", so the standard errors are too small"
        if fit.model != "poisson":
            follows = ", and the model allows for it"
        elif any(notice.code == "overdispersion" for notice in fit.notices):  # which says the rest
            follows = ""
        words = f"The counts vary **more than Poisson counts** ({p_value(spread.pvalue)}){follows}."
    if count := fit.patterns.shape[1]:
        words += f" The filter took {counted(count, 'pattern')} from the residuals."
    elif moran := tests.get("residual_moran"):
        left = "**show a pattern**" if moran.pvalue < 0.05 else "give no evidence of a pattern"
        words += f" The residuals {left} (Moran's I = {number(moran.statistic)}, {p_value(moran.pvalue)})."
    return words


def _zero_words(fit: "sc.discrete.ZeroInflatedFit", zeros: sc.TestResult, spread: sc.TestResult) -> str:
    plain = "Poisson" if fit.model == "zip" else "negative binomial"
    if zeros.pvalue >= 0.05:
        return f"There is **no evidence** of more zeros than {plain} counts have ({p_value(zeros.pvalue)})."
    words = (
        f"There are **more zeros** than {plain} counts have ({p_value(zeros.pvalue)}). In this model "
        f"{percent(fit.pi)} of the regions are out of play: they have no events, whatever μ is."
    )
    if fit.model == "zip":
        likely = (
            "The other counts vary too much as well"
            if spread.pvalue < 0.05
            else "Overdispersion can do that too"
        )
        words += f" {likely}, so try the negative binomial."
    return words


def _car_words(fit: "sc.discrete.CountFit") -> str:
    if fit.profile is None:
        return "The counts give no evidence of an effect u, so this is the Poisson fit."
    low, high = fit.table().loc["rho", ["low", "high"]]
    return (
        f"In this model the rates differ from what X predicts by {_change(fit.effect.min())} to "
        f"{_change(fit.effect.max())}. The 95% interval of ρ runs from {number(low)} to {number(high)}."
    )


def count_tests(fit: "sc.discrete.CountFit") -> dict[str, sc.TestResult]:
    """The valid ones. Residuals that a spatial effect was fitted to cannot be tested for a pattern."""
    tests = run(sc.discrete.count_tests, fit)
    return {
        key: test
        for key, test in tests.items()
        if all(notice.code != "fitted_residuals" for notice in test.notices)
    }


def is_smoothed(fit: "sc.discrete.CountFit") -> bool:
    """Whether a region's own count moves its rate. Otherwise that is just the regression's fitted value."""
    return bool(fit.dispersion) or fit.profile is not None


def _change(log_ratio: float) -> str:
    return ("+" if log_ratio > 0 else "−") + percent(abs(math.expm1(log_ratio)))


def coefficient_table(study: Study, fit: "sc.models.Fit") -> None:
    names = fit.params.index
    further = names[len(fit.design.names) :]
    table = regression.coefficients_frame(study, fit).dropna(axis=1, how="all")
    table = table.rename(
        index={study.short(name): _PARAMETERS[name] for name in further if name in _PARAMETERS}
    )
    tabular.table(table, "Coefficients", p_values=["p"], strong=list(table.index[len(fit.design.names) :]))


def test_table(tests: Mapping[str, sc.TestResult], title: str) -> None:
    table = regression.tests_frame(tests)
    tabular.table(table, title, p_values=["p"], strong=list(table.index[table["p"] < 0.05]))
