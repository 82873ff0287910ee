"""Controls, equations and tables that the screens of models and of panels share."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

import spatial_core as sc
from spatial_core.models.variables import variables_of
from spatial_ui.charts.models import symbol
from spatial_ui.display import boxes, components, palette, tabular
from spatial_ui.display.text import latex_number, latex_text, number, p_value, percent, plain
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.aside import unannounced
from spatial_ui.runtime.calls import progress, run

# With one of these notices, the p-value of a spatial parameter supports no finding.
_UNSOUND = {"edge", "no_convergence", "cancelling", "explosive", "weak_instruments", "islands_level"}
_EQUATION_WIDTH = 108  # letters that fit on one line
_COLUMNS = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
_INSTRUMENTS: dict[int | str, str] = {2: "X, WX, W²X", 1: "X, WX", 3: "X, WX, W²X, W³X"}
_INSTRUMENTS |= {"lee": "Best (Lee)", "series": "Best, as a series"}
_NULLS = {
    "residual_moran": "No dependence is left",
    "lm_error": "ρ = 0, given λ = 0",
    "lm_lag": "λ = 0, given ρ = 0",
    "robust_lm_error": "ρ = 0, if λ is small",
    "robust_lm_lag": "λ = 0, if ρ is small",
    "sarma": "λ = ρ = 0",
    "wald": "No spatial parameter",
    "lr": "No spatial parameter",
    "wald_wx": "θ = 0",
    "lm_residual": "No error dependence is left",
    "anselin_kelejian": "No error dependence is left",
    "common_factor": "θ = −λβ, as in the error model",
    "hausman": "Both estimate the same β",
    "overidentification": "The instruments are valid",
    "equal_parameters": "Every W has the same parameter",
    "equal_variances": "The groups have one variance",
    "lm_groupwise": "ρ = 0, with these variances",
    "lm_error_given_lag": "ρ = 0, in the lag model",
    "lm_lag_given_error": "λ = 0, in the error model",
    "dlr_error": "ρ = 0, given λ = 0",
    "dlr_lag": "λ = 0, given ρ = 0",
    "lm_components": "No shock is shared with neighbours",
    "kelejian_robinson": "Neighbours' errors are uncorrelated",
    "kelejian_robinson_extended": "Uncorrelated errors of equal variance",
    "lm_error_heteroskedastic": "ρ = 0, whatever the variances",
    "lm_joint_heteroskedastic": "ρ = 0 and equal variances",
    "breusch_pagan": "Equal variances",
    "koenker": "Equal variances",
    "jarque_bera": "Normal errors",
    "lm_joint": "No unit effects and ρ = 0",
    "lm1": "No unit effects, given ρ = 0",
    "lm2": "ρ = 0, given no unit effects",
    "clm_mu": "No unit effects, whatever ρ",
    "clm_rho": "ρ = 0, whatever the unit effects",
    "time_effects": "No time effects",
    "cd": "Regions are uncorrelated",
    "cd_local": "Neighbours are uncorrelated",
}


def settings(label: str = "Options", icon: str = "tune") -> Any:
    """A button that opens further controls."""
    return boxes.popover(label, icon, width=300)


def slot() -> Any:
    """A place for controls that come first on the screen but depend on later ones."""
    return boxes.box()


_LEVELS: WeakKeyDictionary[sc.Dataset, tuple[list[str], dict[str, int]]] = WeakKeyDictionary()


def _levels(study: Study) -> tuple[list[str], dict[str, int]]:
    """The text columns that can be categories, and how many values each numeric column takes."""
    if study.data not in _LEVELS:
        counts = {name: study.frame[name].nunique() for name in study.columns}
        _LEVELS[study.data] = sc.models.categorical_columns(study.frame), counts
    return _LEVELS[study.data]


def variables(study: Study, folded: bool = True) -> dict[str, Any]:
    """The transformations, behind a button if `folded`. Returns `y` and `x` as terms for a fit."""
    regressors = {name: study.short(name) for name in study.x}
    both = {study.y: study.short(study.y)} | regressors
    texts, counts = _levels(study)
    codes = [name for name in study.x if counts.get(name, 21) <= min(20, len(study.frame) // 3)]
    groups = {name: study.short(name) for name in [*texts, *codes]}
    with settings("Terms", "function") if folded else nullcontext():
        logged = controls.choices("logged", "Take the logarithm of", both)
        standardised = controls.choices(
            "standardised", "Standardise", {name: both[name] for name in both if name not in logged}
        )
        squared = controls.choices("squared", "Add the square of", regressors)
        categorical = controls.choices(
            "categorical", "Use as categories", groups, help="A text column, or a regressor that holds codes."
        )

    def term(name: str) -> str:
        return f"log({name})" if name in logged else f"standardise({name})" if name in standardised else name

    x = [term(name) for name in study.x if name not in categorical]
    x += [f"square({name})" for name in squared] + [f"category({name})" for name in categorical]
    return {"y": term(study.y), "x": x}


def model_choice(names: Any = None, default: str = "lag") -> str:
    return controls.choice(
        "model", "Model", {name: sc.models.MODELS[name].title for name in names or sc.models.MODELS}, default
    )


def estimator_choice(offered: tuple[str, ...]) -> str:
    titles = {name: spec.title for name, spec in sc.models.ESTIMATORS.items()}
    titles["3sls"] = "Three-stage least squares"
    return controls.choice("estimator", "Estimator", {name: titles[name] for name in offered})


def wx_choice(study: Study, model: str, x: list[str]) -> dict[str, Any]:
    if not sc.models.MODELS[model].wx:
        return {}
    chosen = controls.choices("wx", "Regressors with a WX term", {name: study.short(name) for name in x}, x)
    return {} if chosen == x else {"wx": chosen}


def options(study: Study, model: str, estimator: str, x: list[str], folded: bool = True) -> dict[str, Any]:
    """Whatever else this model and estimator can be told. Returns keywords for a fit."""
    spec, covariances = sc.models.MODELS[model], sc.models.ESTIMATORS[estimator].covariances
    with settings() if folded else nullcontext():
        titles = {name: sc.models.COVARIANCES[name] for name in covariances}
        hint = "All but the classic allow unequal variances; spatial HAC also lets nearby errors correlate."
        cov = controls.choice("cov", "Standard errors", titles, help=hint)
        chosen = ({} if cov == "classic" else {"cov": cov}) | wx_choice(study, model, x)
        if cov == "hac":
            chosen["kernel"] = _kernel(study)
        if estimator == "ml" and spec.groupwise:
            chosen |= _variance_by(study)
        if estimator in ("iv", "gmm"):
            chosen |= _moments(spec.lag, estimator, cov) | _endogenous(study, x)
        if spec.lag and spec.error:
            chosen |= error_weights(study)
    return chosen


def _variance_by(study: Study) -> dict[str, Any]:
    texts, counts = _levels(study)
    names = [*texts, *(name for name, count in counts.items() if 2 <= count <= 20)]
    groups = {name: f"By {study.short(name)}" for name in names if name != study.y}
    hint = "A column that sorts the regions into groups can give each group its own σ²."
    name = controls.choice("variance_by", "Error variance", {"-": "One for all regions"} | groups, help=hint)
    return {} if name == "-" else {"variance_by": name}


def _moments(lag: bool, estimator: str, cov: str) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if lag:
        hint = "The best instrument is the expected Wy of a first round, exactly or as a series in W."
        kind = controls.choice("w_lags", "Instruments for Wy", _INSTRUMENTS, help=hint)
        chosen["w_lags" if isinstance(kind, int) else "best"] = kind
    if estimator == "gmm":
        hint = "Takes ρ from the new residuals and refits, until nothing changes."
        chosen["iterate"] = controls.checkbox("iterate", "Iterate", help=hint)
    elif cov != "classic" and "best" not in chosen:
        hint = "Leans most on the instruments that are least noisy, which changes the estimates too."
        chosen["efficient"] = controls.checkbox("efficient", "Weight efficiently", help=hint)
    return {name: value for name, value in chosen.items() if value}


def _endogenous(study: Study, x: list[str]) -> dict[str, Any]:
    hint = "Regressors that y may cause in turn, or that share an unseen cause with it."
    regressors = {name: study.short(name) for name in x}
    if not (endogenous := controls.choices("endogenous", "Endogenous regressors", regressors, help=hint)):
        return {}
    hint = "At least one for each: a variable that moves the regressor, but has no effect of its own on y."
    others = {name: study.short(name) for name in study.columns if name not in (study.y, *study.x)}
    instruments = controls.choices("instruments", "Their instruments", others, help=hint)
    return {"endogenous": endogenous, "instruments": instruments}


def _kernel(study: Study) -> dict[str, Any]:
    kind = controls.choice("kernel", "Kernel", {name: name.capitalize() for name in sc.models.KERNELS})
    if controls.choice("reach", "Bandwidth", {"k": "Adaptive", "distance": "Fixed"}, buttons=True) == "k":
        most = max(1, min(60, len(study.frame) // 2))
        return {"kind": kind, "k": controls.slider("kernel_k", "b  nearest regions", 1, most, min(10, most))}
    return {"kind": kind, "bandwidth": _distance(study, "bandwidth", "b  bandwidth")}


def _distance(study: Study, name: str, label: str) -> float:
    found = run(sc.weights.distance_thresholds, study.frame)
    step = controls.round_step(4 * found.connected)
    start = float(f"{(found.connected // step + 1) * step:.10g}")
    return controls.slider(name, label, step, 4 * found.connected, start, step, unit=found.unit)


def error_weights(study: Study) -> dict[str, Any]:
    kinds = {"same": "The same W", "knn": "k nearest", "distance_band": "Distance band"}
    kind = controls.choice("w_error", "Neighbours of the error", kinds)
    if kind == "knn":
        k = controls.slider("k_error", "k  neighbours of the error", 1, min(30, len(study.frame) - 1), 4)
        return {"w_error": run(sc.weights.knn, study.frame, k=k)}
    if kind == "distance_band":
        upper = _distance(study, "upper_error", "d  threshold of the error")
        return {"w_error": run(sc.weights.distance_band, study.frame, upper=upper)}
    return {}


def equation(study: Study, fit: "sc.models.Fit", effects: str = "") -> str:
    """The model with its numbers. Regressors that do not fit on the line become dots."""
    spec, params, design = sc.models.MODELS[fit.model], fit.params, fit.design
    left, right, room = "y", "", _EQUATION_WIDTH - 16 * len(fit.spatial) - len(effects) // 2
    if "alpha" in fit.spatial:
        left = rf"e^{{{latex_number(params['alpha'], palette.LAM)}\,W}}y"
    elif spec.lag:
        right = rf"{latex_number(params['lambda'], palette.LAM)}\,Wy"
    for name in design.names:
        words = "" if name == "const" else study.short(name)
        if (room := room - len(words) - 9) < 0:
            right += r" + \dots"
            break
        right += rf" {latex_number(params[name], signed=bool(right))}\,{latex_text(words)}"
    parts = " + ".join(filter(None, [right, effects, "u" if spec.error else r"\varepsilon"]))
    return f"{left} = {parts}{_error_process(fit)}"


def _error_process(fit: "sc.models.Fit") -> str:
    serial = ""
    if "psi" in fit.spatial:
        serial = rf",\ \ \varepsilon_t = {latex_number(fit.params['psi'])}\,\varepsilon_{{t-1}} + v_t"
    if "omega" in fit.spatial:
        share = latex_number(fit.params["omega"], palette.RHO)
        return rf",\quad u = W\psi + \varepsilon,\ \ \omega = {share}"
    if "rho" not in fit.spatial:
        return serial
    rho, w = latex_number(fit.params["rho"], palette.RHO), "W" if fit.design.w_error is None else "W_2"
    forms = {
        "sar": rf"u = {rho}\,{w}u + \varepsilon",
        "sma": rf"u = {rho}\,{w}\varepsilon + \varepsilon",
        "car": rf"\mathrm{{E}}(u \mid \text{{rest}}) = {rho}\,Wu",
    }
    return r",\quad " + forms[sc.models.MODELS[fit.model].process] + serial


def higher_order_equation(fit: "sc.models.HigherOrderFit") -> str:
    """The spatial terms with their numbers; the regressors are left as Xβ."""

    def terms(values: pd.Series, of: str, colour: str) -> str:
        numbers = (latex_number(round(value, 2), colour, i > 0) for i, value in enumerate(values))
        return "".join(rf"{text}\,W_{i}{of} " for i, text in enumerate(numbers, 1))

    lag = terms(fit.spatial.iloc[: len(fit.lags)], "y", palette.LAM)
    source = r"\varepsilon" if sc.models.MODELS[fit.model].process == "sma" else "u"
    error = terms(fit.spatial.iloc[len(fit.lags) :], source, palette.RHO)
    return rf"y = {lag and lag + '+'} X\beta + " + (error and rf"u,\quad u = {error} + ") + r"\varepsilon"


def spatial_words(fit: "sc.models.Fit") -> str:
    """What the spatial parameters say, in a sentence or two."""
    table = fit.table()
    sentences = [_parameter_words(fit, name, table) for name in fit.spatial.index if name != "psi"]
    if sentences:
        return " ".join(sentences)
    if fit.design.lagged:
        return "In this model, neighbours matter only through their regressors."
    return "This model treats the regions as independent."


def _parameter_words(fit: "sc.models.Fit", name: str, table: pd.DataFrame) -> str:
    estimate, p = table.loc[name, ["estimate", "pvalue"]]
    if name == "omega" and fit.lr:  # zero is its boundary, which only the likelihood ratio allows for
        p = fit.lr.pvalue
    what = "outcomes" if name.startswith(("lambda", "alpha")) else "unexplained shocks"
    value = f"{symbol(name)} = {number(estimate)}"
    if any(notice.code in _UNSOUND and notice.grave for notice in fit.notices):
        return f"This fit **cannot tell** whether {what} spill over ({plain(value)}): see the warning."
    if pd.isna(p):
        return f"For {what}, {plain(value)} is **untested**: this estimator gives it no standard error."
    facts = f"{value}, {p_value(p)}" + (f"; like λ = {number(fit.implied_lambda)}" if name == "alpha" else "")
    if p >= 0.05:
        return f"There is **no evidence** that {what} spill over between neighbours ({plain(facts)})."
    if name == "omega":
        share = f"the neighbours' shocks Wψ make up **{percent(estimate)}** of the error variance"
        return f"In this model, {share} ({plain(facts)})."
    if (estimate > 0) != (name == "alpha"):
        return f"In this model, {what} **spill over** between neighbours ({plain(facts)})."
    return f"In this model, neighbours' {what} **tend to be opposite** ({plain(facts)})."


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


def as_in_r(study: Study, fit: "sc.models.Fit", other: "sc.models.Fit") -> str:
    """How `other`, the same model without the intercepts that `fit` has for its islands, differs."""
    names = list(other.spatial.index) or other.design.regressors[:1] or ["const"]
    symbols = {name: symbol(name) if name in other.spatial else f"{study.short(name)}: β" for name in names}
    values = " and ".join(f"{symbols[name]} = {number(other.params[name])}" for name in names)
    ours = " and ".join(number(fit.params[name]) for name in names)
    return f"R and PySAL leave that term out by default, and find {values} in place of {ours}."


def remark_on_r(study: Study, fit: "sc.models.Fit", **choices: Any) -> str:
    """Where a fit has a term for its islands, say what R gives. `choices` are the keywords of the fit."""
    if not fit.design.levels:
        return ""
    try:
        remark = as_in_r(study, fit, unannounced(sc.models.fit, study.frame, w=study.w, **choices))
    except sc.InputError:  # then R's form has no estimate to quote
        return ""
    _follow_islands_notice(remark)
    return remark


def remark_on_r_tests(study: Study, ols: "sc.models.Fit", **terms: Any) -> None:
    """The same for the LM tests of an OLS fit."""
    if ols.design.levels:
        plain_ols = unannounced(sc.models.fit, study.frame, w=study.w, **terms)
        tests = unannounced(sc.diagnostics.lm_tests, plain_ols)
        values = " and ".join(
            f"{tests[key].name} = {tests[key].statistic:.1f}" for key in ("lm_lag", "lm_error")
        )
        _follow_islands_notice(f"R and PySAL leave that term out by default, and find {values}.")


def _follow_islands_notice(remark: str) -> None:
    notices = visit.current().notices
    reason = next(i for i, said in enumerate(notices) if getattr(said, "code", "") == "islands_intercept")
    notices.insert(reason + 1, remark)


def assumption_words(fit: "sc.models.Fit") -> str:
    """What the fit says of separate variances, or of the instruments that the visitor chose."""
    if fit.variances is not None and (test := fit.equal_variances):
        verdict = "differ" if test.pvalue < 0.05 else "do not clearly differ"
        ratio = number(float(f"{fit.variances.max() / fit.variances.min():.2g}"))
        return (
            f" The variances {verdict}: the largest is {ratio} times the smallest ({p_value(test.pvalue)})."
        )
    if fit.design.endogenous and (test := fit.overidentification):
        verdict = "disagree" if test.pvalue < 0.05 else "show no evidence of disagreeing"
        doubt = ", so an instrument or the model is at fault" if test.pvalue < 0.05 else ""
        return f" The instruments {verdict} ({p_value(test.pvalue)}){doubt}."
    return ""


def fit_words(fit: "sc.models.Fit", tests: Mapping[str, sc.TestResult]) -> str:
    """The reading of a fit of one map."""
    return spatial_words(fit) + assumption_words(fit) + residual_words(tests)


def variances_frame(fit: "sc.models.Fit") -> pd.DataFrame | None:
    if fit.variances is None or fit.design.groups is None:
        return None
    table = pd.DataFrame({"σ²": fit.variances, "Rows": fit.design.groups.value_counts().to_numpy()})
    return table.rename_axis(None)


def variance_table(fit: "sc.models.Fit", kind: str) -> None:
    if (table := variances_frame(fit)) is not None:
        tabular.table(table, f"Error variance of each {kind}")


def coefficients_frame(study: Study, fit: "sc.models.Fit") -> pd.DataFrame:
    return fit.table()[list(_COLUMNS)].rename(index=study.short, columns=_COLUMNS)


def coefficient_table(study: Study, fit: "sc.models.Fit") -> None:
    strong = [study.short(name) for name in fit.spatial.index]
    tabular.table(coefficients_frame(study, fit), "Coefficients", p_values=["p"], strong=strong)


def impacts_frame(study: Study, impacts: "sc.models.Impacts") -> pd.DataFrame:
    table = impacts.inference().rename(columns=_COLUMNS)
    return table.set_axis([f"{study.short(name)}: {kind}" for name, kind in table.index])


def impacts_title(impacts: "sc.models.Impacts") -> str:
    return "Impacts" + (", from 1,000 draws" if impacts.exact_se is None else "")


def impact_table(study: Study, impacts: "sc.models.Impacts") -> None:
    table = impacts_frame(study, impacts)
    totals = [label for label in table.index if label.endswith(": total")]
    tabular.table(table, impacts_title(impacts), p_values=["p"], strong=totals)


def tests_frame(tests: Mapping[str, sc.TestResult]) -> pd.DataFrame:
    rows = {test.name: (_NULLS.get(key, ""), test.statistic, test.pvalue) for key, test in tests.items()}
    return pd.DataFrame.from_dict(rows, "index", columns=["Null hypothesis", "Statistic", "p"])


def test_table(tests: Mapping[str, sc.TestResult], title: str, level: float = 0.05) -> None:
    """Each test with its null hypothesis; those that reject it are stressed."""
    table = tests_frame(tests)
    tabular.table(table, title, p_values=["p"], strong=list(table.index[table["p"] < level]))


def text_table(table: pd.DataFrame, title: str) -> None:
    """A table of estimates that are already text."""
    cells = table.replace(r"(?<!e)-(?=\d)", "−", regex=True).replace(r" \(", "\n(", regex=True)
    components.html(f"<div class='so-estimates'>{tabular.html(cells, title)}</div>")


def effects_table(study: Study, table: pd.DataFrame, most: int = 300) -> None:
    names = sc.data.region_names(study.frame)
    labels = [names.loc[id] if kind == "unit" else str(id) for kind, id in table.index[:most]]
    shown = table.iloc[:most].set_axis(labels).set_axis(["Estimate", "Std. error"], axis=1)
    components.html(tabular.html(shown, "Less the intercept" + f"; the first {most}" * (len(table) > most)))


def regressor_choice(study: Study, fit: "sc.models.Fit") -> str:
    if not fit.design.regressors:
        raise sc.InputError("Impacts belong to regressors, and there is none. Choose one in the sidebar.")
    variables = variables_of(fit.design)
    owners = {column: name for name, variable in variables.items() for column in variable.columns}
    if (asked := state.get("of", "", str)) in owners:  # a link may name one term of a variable
        state.put("of", owners[asked])
    names = [owners.get(column, column) for column in fit.design.regressors]
    return controls.choice("of", "Regressor", {name: study.short(name) for name in names})


def typical_change(fit: "sc.models.Fit", x: str) -> float:
    """The standard deviation of a regressor, or of a variable with several terms, to one digit."""
    variable = variables_of(fit.design).get(x)
    values = fit.design.columns([x]) if variable is None else variable.values
    return float(f"{values.std():.1g}")


def sweep(study: Study, values: list[float], last: float, **choices: Any) -> "sc.models.Sweep":
    """The sweep over `values` as far as `last`. A small map is swept ahead, so that a drag only crops."""
    count = values.index(last) + 1
    if len(study.frame) <= 600:
        count = 15 if count <= 15 else len(values)
    bar = progress("Refitting for each W.")
    ahead = unannounced(sc.models.sweep, study.frame, values=values[:count], **choices, progress=bar)
    return run(ahead.up_to, last)


def level_choice() -> float:
    return controls.choice(
        "level", "Level of the tests", {0.1: "10%", 0.05: "5%", 0.01: "1%"}, 0.05, buttons=True
    )
