"""The dynamic model of /panels: a shock that travels through space and time."""

from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels
from spatial_ui.charts import identification as charts

MODELS = ("lag", "durbin")
EFFECTS = ("unit", "twoways")
_PERIODS = 20
_BREAKS = (-0.1, -0.03, -0.01, -0.003, 0.003, 0.01, 0.03, 0.1)
_COLUMNS = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
_HORIZONS = {"short_run": "Impacts in the same period", "long_run": "Impacts in the long run"}


def show(study: ui.Study, terms: dict[str, Any], **choices: Any) -> None:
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
            study, response[period], f"Change in y at t = {period}", diverging=True, breaks=_BREAKS, **extras
        )
    with middle:
        charts.shock_path(response, region, period)
    if x and impacts is not None:
        with right:
            charts.horizons(impacts.xs(x, level="regressor"))

    tau, eta, lam = (fit.params[name] for name in ("tau", "eta", "lambda"))
    words = f"The largest root is {ui.number(fit.largest_root)}, so in this model a shock **never dies out**."
    if fit.stable:
        words = (
            f"In this model a shock **dies out**: its slowest pattern keeps {ui.percent(fit.largest_root)} "
            "from one period to the next."
        )
    if x and impacts is not None and fit.stable:
        short, long = (ui.number(impacts.loc[(horizon, x, "total"), "estimate"]) for horizon in _HORIZONS)
        words += (
            f" A lasting unit more of {ui.plain(study.short(x))} everywhere goes with a change in y of "
            f"{short} at once, and {long} in the long run."
        )
    ui.reading(
        rf"y_t = {ui.latex_number(tau)}\,y_{{t-1}} {ui.latex_number(eta, signed=True)}\,Wy_{{t-1}} "
        rf"{ui.latex_number(lam, ui.palette.LAM, True)}\,Wy_t + X_t\beta "
        + r"+ WX_t\theta " * (fit.model == "durbin")
        + r"+ \mu "
        + r"+ \xi_t " * (fit.effects == "twoways")
        + r"+ \varepsilon_t",
        words,
    )
    ui.presets(
        ui.Preset("The shock travels", "Press ▶: it spreads at once, and then fades.", dynamic=True, after=0),
        ui.Preset(
            "Without the correction", "τ falls: demeaning biases it.", dynamic=True, bias_correction=False
        ),
        ui.Preset(
            "Common shocks removed", "With time effects, less is left for λ.", dynamic=True, effects="twoways"
        ),
    )
    ui.table(fit.table().rename(index=study.short, columns=_COLUMNS), "Coefficients", p_values=["p"])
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
