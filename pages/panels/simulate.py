from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import common_factors, panels, processes
from spatial_ui.charts import panels as charts

study = panels.study(y=False, panel=None)
first, second, third, fourth, fifth = ui.control_row([2.5, 2.8, 2.2, 3, 1.9])
with first:
    lam = ui.spatial_slider("lam", study.w, 0.4)
with second:
    rho = ui.spatial_slider("rho", study.w, 0.2, label="ρ  in errors")
with third:
    periods = ui.slider("periods", "T  periods", 2, 30, 5)
with fourth:
    correlation = ui.slider("correlation", "r  effects with x", -0.9, 0.9, 0.75, 0.05)
with fifth:
    seed = ui.seed()

processes.require_patience(study.w)
draw = ui.run(sc.panel.draw, study.w, periods=periods, lam=lam, rho=rho, correlation=correlation, seed=seed)

left, right = ui.picture_row()
with left:
    breaks = (-4.5, -3, -1.7, -0.5, 0.5, 1.7, 3, 4.5)
    ui.maps.choropleth(
        study, draw.panel["y"].xs(1, level=1), "y in the first period", diverging=True, breaks=breaks
    )
ui.maps_first()

options: dict[str, Any] = {"model": "sac", "effects": "unit", "lee_yu": True, "islands": "intercept"}
fixed = ui.run(sc.panel.fit, draw.panel, y="y", x=["x"], w=study.w, cov=panels.usual_cov(study), **options)
waiting = ui.progress("Fitting random effects.")
fits = ui.run(sc.panel.compare_effects, fixed, likelihoods=False, progress=waiting).fits
with right:
    charts.against_truth(draw.truth, fits)

words = f"β is 1. Fixed effects find {ui.number(fixed.params['x'])}."
if "random" in fits:
    hausman, slope = ui.run(sc.panel.hausman, fixed, fits["random"]), fits["random"].table().loc["x"]
    verdict = "covers the truth" if slope.low <= 1 <= slope.high else "**misses the truth**"
    words += f" Random effects find {ui.number(slope.estimate)}, and their interval {verdict}."
    if hausman.statistic >= 0:
        alarm = "rejects them" if hausman.pvalue < 0.05 else "finds no evidence against them"
        words += f" The Hausman test {alarm} ({ui.p_value(hausman.pvalue)})."
ui.reading(
    rf"y_t = {ui.latex_number(lam, ui.palette.LAM)}\,Wy_t + x_t + \mu + u_t, \quad u_t = "
    rf"{ui.latex_number(rho, ui.palette.RHO)}\,Wu_t + \varepsilon_t, \quad "
    rf"\operatorname{{corr}}(\mu, x) = {ui.latex_number(correlation)}",
    words,
)
ui.presets(
    ui.Preset(
        "Random effects are right", "All find β, and random effects do so most precisely.", correlation=0.0
    ),
    ui.Preset(
        "Random effects go wrong", "They credit x with what the effects did.", correlation=0.8, periods=3
    ),
    ui.Preset(
        "Time heals", "With many periods, random effects approach fixed ones.", correlation=0.5, periods=30
    ),
)
common_factors.planted(study, seed)
ui.download("Simulated panel", draw.panel)
ui.method(
    "The effects μ, the regressor and the shocks each have variance one, and the sliders keep the same "
    "noise. All three estimators fit a lag and a spatial error by maximum likelihood; the fixed effects use "
    "the Lee–Yu correction. With 20 regions or more, the standard errors are clustered by region. Random "
    "effects assume r = 0.\n\nMundlak (1978); Lee and Yu (2010)."
)
