"""Two further estimators of /models, each with pictures of its own: the posterior, and an estimated decay."""

from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_core.models.bayes import BAYESIAN_MODELS
from spatial_core.models.parameters import symbol
from spatial_ui import kit as ui
from spatial_ui.charts import identification as charts
from spatial_ui.runtime.aside import unannounced

_COLUMNS = {"estimate": "Mean", "sd": "Std. dev.", "low": "2.5%", "high": "97.5%", "positive": "P(> 0)"}
_EQUAL_COLUMNS = (("lag", "error"), ("slx", "durbin", "durbin_error"))
_PLANTED: dict[str, Any] = {"y": "y", "x": ["x"]}
_TELLING_ODDS = 3  # lower odds are, to Kass and Raftery (1995), hardly worth a mention
_SHARES = (0.003, 0.01, 0.02, 0.04, 0.08, 0.2)


def offered(model: str) -> tuple[str, ...]:
    if model == "slx":
        return ("decay",)
    return ("bayes",) if model in BAYESIAN_MODELS else ()


def show(study: ui.Study, model: str, estimator: str, terms: dict[str, Any]) -> None:
    if estimator == "decay":
        _decay(study, terms)
    else:
        _posterior(study, model, terms)


def _planting() -> bool:
    return ui.checkbox("planted", "Plant a truth", help="Replaces y and x with a draw on this map.")


def _verdict(low: float, high: float, truth: float | None) -> str:
    if truth is None:
        return ""
    verdict = "covers" if low <= truth <= high else "**misses**"
    return f" The 95% interval {verdict} the planted {ui.number(truth)}."


def _chance(probability: float) -> str:
    if probability >= 0.999:
        return "over 99.9%"
    return f"{probability:.1%}" if probability > 0.001 else "under 0.1%"


def _posterior(study: ui.Study, model: str, terms: dict[str, Any]) -> None:
    frame, truth = study.frame, None
    (name,) = sc.models.MODELS[model].parameters
    with ui.sidebar():
        if _planting():
            setting, process = ("lam", "lag") if name == "lambda" else ("rho", "error")
            truth = ui.spatial_slider(setting, study.w, 0.5)
            draw = ui.run(sc.simulate.draw, study.w, process, **{setting: truth}, beta=1.0, seed=ui.seed())
            frame, terms = draw.frame, _PLANTED
    posterior = ui.run(sc.models.bayes_fit, frame, **terms, w=study.w, model=model, islands="intercept")
    fit = unannounced(sc.models.fit, frame, **terms, w=study.w, model=model, islands="intercept")
    table = ui.run(posterior.table)
    left, right = ui.picture_row()
    with left:
        charts.posterior(posterior, name, fit.params[name], truth)
    with right:
        charts.beside_likelihood(study, table, fit)
    low, high = posterior.quantiles
    row, letter = table.loc[name], symbol(name)
    ui.reading(
        rf"P({ui.latex_number(low)} \le \{name} \le {ui.latex_number(high)} \mid y) = 0.95",
        f"Given this model and flat priors, the probability that {letter} is positive is "
        f"**{_chance(row['positive'])}**. "
        f"Its posterior mean is {ui.number(row['estimate'])}, and the likelihood peaks at "
        f"{ui.number(fit.params[name])}. The posterior averages over the other parameters, where the "
        f"likelihood takes their best values.{_verdict(low, high, truth)}",
    )
    ui.presets(
        ui.Preset(
            "A small map",
            "The posterior lies a little to the left.",
            data="columbus",
            model="lag",
            estimator="bayes",
        ),
        ui.Preset("A large map", "The two curves become one.", data="boston", model="lag", estimator="bayes"),
        ui.Preset(
            "A planted truth",
            "Press New draw: about 19 intervals in 20 cover it.",
            model=model,
            estimator="bayes",
            planted=True,
        ),
    )
    left, right = ui.picture_row()
    with left:
        ui.table(table.rename(index=study.short, columns=_COLUMNS), "Posterior")
    if posterior.design.regressors:
        impacts = ui.run(posterior.impacts, by="variable").inference()[["estimate", "low", "high"]]
        labels = [f"{study.short(x)}: {kind}" for x, kind in impacts.index]
        with right:
            shown = impacts.set_axis(labels).rename(columns=_COLUMNS | {"estimate": "At the means"})
            ui.table(shown, "Impacts, from 1,000 posterior draws")
    ui.method(
        "The priors are flat in the coefficients, in log σ, and in the spatial parameter over its whole "
        "range. Given that parameter the rest is a regression, so the posterior is found by integrating "
        "over one dimension, with no Markov chain. In an error model the intercept has no posterior mean, "
        "and is left out. Errors are taken to be normal with one variance.\n\nLeSage and Pace (2009), ch. "
        "5; LeSage (2014)."
    )


def _decay(study: ui.Study, terms: dict[str, Any]) -> None:
    frame, truth = study.frame, None
    with ui.sidebar():
        if _planting():
            truth = ui.slider("decay", "γ  power of distance", 0.0, 8.0, 3.0, 0.1, colour=ui.palette.TRUTH)
            frame, terms = ui.run(sc.models.draw_decay, frame, truth, seed=ui.seed()), _PLANTED
    fit = ui.run(sc.models.decay_slx, frame, **terms, progress=ui.progress("Searching for γ."))
    table = fit.table()
    gamma, low, high = table.loc["gamma", ["estimate", "low", "high"]]
    w = fit.design.w
    region = next((id for id in ui.selected(study) if id in w.ids), w.ids[len(w.ids) // 2])
    shares = pd.Series(w.matrix[[w.ids.get_loc(region)]].toarray()[0], w.ids)
    left, right = ui.picture_row()
    with left:
        extras: ui.maps.Extras = {"selected": [region], "note": "Click a region", "missing": "no weight"}
        title = "Weight in one region's WX"
        ui.maps.choropleth(study, shares.where(shares > 0), title, breaks=_SHARES, **extras)
    with right:
        charts.decay_profile(fit, low, high, truth)
    evidence = f"{ui.p_value(fit.spillover.pvalue)}, allowing for the search over γ"
    words = f"There is **no evidence** that x spills over at any rate of decay ({evidence})."
    if fit.spillover.pvalue < 0.05:
        words = (
            f"In this model x spills over ({evidence}). A region twice as far away has "
            f"**{ui.percent(2**-gamma)}** of the weight; the 95% interval of γ runs from {ui.number(low)} "
            f"to {ui.number(high)}."
        )
    ui.on_show(fit)
    ui.reading(
        rf"y = X\beta + WX\theta + \varepsilon, \quad w_{{ij}} \propto "
        rf"d_{{ij}}^{{-{ui.latex_number(gamma, ui.palette.LAM)}}}",
        f"{words}{_verdict(low, high, truth)} The sidebar's W is not used.",
    )
    ui.presets(
        ui.Preset(
            "A planted decay",
            "Drag γ in the sidebar: the peak follows.",
            data="georgia",
            model="slx",
            estimator="decay",
            planted=True,
        ),
        ui.Preset(
            "A small map", "A flat curve leaves γ open.", data="columbus", model="slx", estimator="decay"
        ),
        ui.Preset("An assumed W", "The same model with the sidebar's W.", model="slx"),
    )
    names = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
    ui.table(table[list(names)].rename(index=study.short, columns=names), "Coefficients", p_values=["p"])
    ui.method(
        "Each region's 60 nearest, or half of a small map, get a weight that falls with the power γ of "
        "distance, and each row sums to one. γ is chosen with the coefficients, by nonlinear least squares, "
        "and all standard errors allow for that. With θ = 0 there is no γ, so the test of a spillover takes "
        "the largest F over all γ, with Davies's bound for its p-value. Errors are taken to be "
        "independent.\n\nHalleck Vega and Elhorst (2015); Davies (1987)."
    )


def model_probabilities(study: ui.Study, terms: dict[str, Any]) -> None:
    """A fold of /compare."""
    if not (fold := ui.more("Posterior probabilities of the models")).open:
        return
    with fold:
        ui.caption(
            "With flat priors, only models with the same columns can be compared. Each table takes its "
            "models to be equally likely beforehand, and one of them to be true."
        )
        columns = ui.columns(2, gap="large")
    for models, column, title in zip(_EQUAL_COLUMNS, columns, ("Without WX", "With WX"), strict=True):
        with column:
            candidates = {sc.models.MODELS[model].title: (model, study.w) for model in models}
            _probabilities(study, terms, candidates, title)


def weights_probabilities(
    study: ui.Study, terms: dict[str, Any], model: str, over: str, values: list[float]
) -> None:
    """A fold of /robustness."""
    if model not in BAYESIAN_MODELS or not (fold := ui.more("Posterior probability of each W")).open:
        return
    builder = sc.weights.knn if over == "k" else sc.weights.distance_band
    weights = {value: unannounced(builder, study.frame, **{over: value}) for value in values}
    letter = "k" if over == "k" else "d"
    candidates = {
        f"{letter} = {ui.number(value)}": (model, w) for value, w in weights.items() if not w.islands
    }
    with fold:
        ui.caption(
            "With flat priors, if each W without islands was equally likely beforehand and one is true."
        )
        _probabilities(study, terms, candidates, "Choices of W", chart=True)


def _probabilities(
    study: ui.Study, terms: dict[str, Any], candidates: dict[str, Any], title: str, chart: bool = False
) -> None:
    try:
        found = unannounced(
            sc.models.bayes_compare, study.frame, **terms, candidates=candidates, islands="intercept"
        )
    except sc.InputError as error:
        return ui.message("info", study.in_words(str(error)))
    ui.caption(_odds_words(found.probability))
    if chart:
        charts.probabilities(found.probability)
    table = found.table().set_axis(["Log marginal likelihood", "Probability"], axis=1).round(3)
    ui.table(table, title, strong=[found.probability.idxmax()])


def _odds_words(probability: pd.Series) -> str:
    ranked = probability.sort_values(ascending=False)
    words = f"**{ranked.index[0]}** is the most probable, at {_chance(ranked.iloc[0])}"
    if len(ranked) > 1 and ranked.iloc[0] < _TELLING_ODDS * ranked.iloc[1]:
        return f"{words}, but the data hardly tell it from {ranked.index[1]}."
    return f"{words}."
