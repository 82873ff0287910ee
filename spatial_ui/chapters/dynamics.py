"""The dynamic model of /panels: a shock that travels through space and time."""

from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels
from spatial_ui.charts import identification as charts

MODELS = ("lag", "durbin")
EFFECTS = ("unit", "twoways")
_PERIODS = 20
_PLANTED_LAMBDA = 0.2
_BREAKS = (-0.1, -0.03, -0.01, -0.003, 0.003, 0.01, 0.03, 0.1)
_COLUMNS = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
_HORIZONS = {"short_run": "Impacts in the same period", "long_run": "Impacts in the long run"}


def _planted(study: ui.Study) -> "sc.panel.PanelDraw | None":
    with ui.sidebar():
        if not ui.checkbox("planted", "Plant a truth", help="Replaces y and x with a draw on this map."):
            return None
        tau = ui.slider("own_past", "τ  own past", 0.0, 0.9, 0.4, 0.05, colour=ui.palette.TRUTH)
        eta = ui.slider("their_past", "η  neighbours' past", -0.3, 0.4, 0.3, 0.05, colour=ui.palette.TRUTH)
        periods = ui.slider("periods", "T  periods", 4, 30, 20)
        top = study.w.lambda_range[1]  # one, if the rows of W sum to one
        truth = {"tau": tau, "eta": eta * top, "lam": _PLANTED_LAMBDA * top}
        return ui.run(sc.panel.draw_dynamic, study.w, periods, **truth, seed=ui.seed())


def _words(fit: "sc.panel.DynamicFit") -> str:
    if not fit.stable:
        return (
            f"The largest root is {ui.number(fit.largest_root)}, so in this model a shock **never dies out**."
        )
    words = f"The largest root is {ui.number(fit.largest_root)}, so in this model a shock **dies out**."
    # The neighbours' past is carried forward by η + τλ, to first order in W.
    if fit.params["eta"] + fit.params["tau"] * fit.params["lambda"] < 0 < fit.params["lambda"]:
        words += " Its spillover is later reversed, because η is negative."
    return words


def show(study: ui.Study, terms: dict[str, Any], **choices: Any) -> None:
    if draw := _planted(study):
        fit = ui.run(sc.panel.dynamic, draw.panel, "y", ["x"], study.w, **choices)
    else:
        fit = panels.fit(study, None, sc.panel.dynamic, **terms, **choices)
    moving, of = ui.control_row([3, 2])
    with moving:
        period = ui.slider("after", "t  periods after a shock to one region", 0, _PERIODS, 2, play=True)
    regressors = {name: study.short(name) for name in fit.design.regressors[2:]}
    with of:
        x = ui.choice("of", "Impacts of", regressors) if regressors else None
    ids = fit.design.w.ids
    region = next((id for id in ui.selected(study) if id in ids), ids[fit.design.w.cardinalities.argmax()])
    response = ui.run(fit.response, region, _PERIODS)
    impacts = ui.run(fit.impacts) if x else None

    left, middle, right = ui.picture_row([4, 3, 3])
    with left:
        extras: ui.maps.Extras = {"selected": [region], "note": "Click a region", "size": "short"}
        ui.maps.choropleth(
            study,
            response[period],
            f"Change in y at t = {period}, from a shock of 1",
            diverging=True,
            breaks=_BREAKS,
            **extras,
        )
    with middle:
        charts.shock_path(response, region, period)
    if x and impacts is not None:
        with right:
            charts.horizons(impacts.xs(x, level="regressor"))

    tau, eta, lam = (fit.params[name] for name in ("tau", "eta", "lambda"))
    words = _words(fit)
    table = fit.table()
    if draw:
        table["Truth"] = pd.Series(draw.truth).reindex(table.index, fill_value=0.0)
        low, high, truth = table.loc["tau", ["low", "high", "Truth"]]
        verdict = "covers" if low <= truth <= high else "**misses**"
        words += f" The 95% interval of τ {verdict} the planted {ui.number(truth)}."
    elif x and impacts is not None and fit.stable:
        short, long = (ui.number(impacts.loc[(horizon, x, "total"), "estimate"]) for horizon in _HORIZONS)
        words += (
            f" One more unit of {ui.plain(study.short(x))}, everywhere and for good, goes with a change "
            f"in y of {short} at once, and {long} in the long run."
        )
    ui.reading(
        rf"y_t = {ui.latex_number(tau)}\,y_{{t-1}} {ui.latex_number(eta, signed=True)}\,Wy_{{t-1}} "
        rf"{ui.latex_number(lam, ui.palette.LAM, True)}\,Wy_t + X_t\beta "
        + r"+ WX_t\theta " * (fit.model == "durbin")
        + r"+ \mu "
        + r"+ \xi_t " * (fit.effects == "twoways")
        + r"+ \varepsilon_t",
        words,
        "τ, η, λ: the first three coefficients",
    )
    ui.presets(
        ui.Preset(
            "The shock travels",
            "Planted. Press ▶: it spreads further each period, and fades.",
            dynamic=True,
            planted=True,
            after=0,
        ),
        ui.Preset(
            "Without the correction",
            "Planted, over 8 periods: τ comes out too low.",
            dynamic=True,
            planted=True,
            periods=8,
            bias_correction=False,
        ),
        ui.Preset(
            "Common shocks removed", "With time effects, less is left for λ.", dynamic=True, effects="twoways"
        ),
    )
    ui.table(table.rename(index=study.short, columns=_COLUMNS), "Coefficients", p_values=["p"])
    if impacts is not None:
        for (horizon, title), column in zip(_HORIZONS.items(), ui.picture_row(), strict=True):
            table = impacts.loc[horizon].rename(columns=_COLUMNS)
            with column:
                ui.table(
                    table.set_axis([f"{study.short(name)}: {kind}" for name, kind in table.index]), title
                )
    ui.download("The path of the shock", response)
    ui.method(
        "τ carries a region's own past forward, η its neighbours' past, and λ their present. The first "
        "period is only a starting value. Demeaning ties the lagged y to the error, which biases τ "
        "downwards by about (1 + τ)/T; the correction removes that part. A long run exists only if every "
        "root of (I − λW)⁻¹(τI + ηW) is below one. Standard errors assume independent normal errors, and "
        "the intervals of the impacts come from 1,000 draws.\n\nYu, de Jong and Lee (2008); Lee and Yu "
        "(2010); Elhorst (2014), ch. 4."
    )
