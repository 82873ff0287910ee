import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import models as charts
from spatial_ui.report import page as report

VIEWS = {
    "response": "A change in one region",
    "direct": "Direct, by region",
    "received": "Received from all others",
    "emitted": "Emitted to all others",
}

study = ui.study("columbus", x=True)
first, second, third, fourth, fifth = ui.control_row([2.4, 2.4, 3, 2.6, 1.9])
with first:
    model = regression.model_choice()
with fifth, regression.settings():
    estimator = regression.estimator_choice(sc.models.MODELS[model].estimators)
    terms = regression.variables(study, folded=False)
    options = regression.options(study, model, estimator, terms["x"], folded=False)
options |= {"model": model, "estimator": estimator}
fitting = ui.progress("Fitting.")
fit = ui.run(sc.models.fit, study.frame, **terms, w=study.w, **options, islands="intercept", progress=fitting)
with second:
    x = regression.regressor_choice(study, fit)
with third:
    view = ui.choice("view", "Map", VIEWS)
with fourth:
    spread = regression.typical_change(fit, x)
    change = ui.slider("change", "Δx  in that region", -2 * spread, 2 * spread, spread, spread / 10)

impacts = ui.run(fit.impacts, draws=1000, seed=ui.seed(None), by="variable")
remark = regression.remark_on_r(study, fit, **terms, **options)
ids = fit.design.w.ids
region = next((id for id in ui.selected(study) if id in ids), ids[fit.design.w.cardinalities.argmax()])
response = ui.run(impacts.response, x, region, change=change)

left, middle, right = ui.picture_row([1.25, 1, 1])
with left:
    if view == "response":
        # Effects fall by a factor with each step, so the classes do too.
        home = ui.run(impacts.response, x, region, change=spread).abs().max()
        power = int(f"{home / 1.5:e}".partition("e")[2])
        breaks = sorted(sign * 10.0 ** (power - step) for sign in (-1, 1) for step in range(3))
        extras: dict = {"breaks": breaks, "selected": [region], "note": "Click a region"}
        ui.maps.choropleth(study, response, "Change in y", diverging=True, **extras)
    else:
        by_region = ui.run(impacts.by_region, x)
        ui.maps.choropleth(study, by_region[view].round(10), VIEWS[view])
        ui.download("Impacts by region", by_region)
with middle:
    charts.impacts(fit, impacts, x)
with right:
    charts.decay(ui.run(impacts.by_order, x, orders=5))

direct, indirect, total = impacts.table().loc[x]
elsewhere = response.drop(region).sum()
reach = f"and of {ui.number(elsewhere)} in all other regions together"
if not (sc.models.MODELS[model].lag or impacts.theta[x]):
    reach = "and by assumption nowhere else"
words = (
    f"In this model, a change of {ui.number(change)} in {ui.plain(study.short(x))} in "
    f"**{ui.plain(study.region(region))}** goes with a change in {ui.plain(study.short(terms['y']))} of "
    f"**{ui.number(response.loc[region])}** there, {reach}."
)
if (p := impacts.inference().loc[(x, "indirect"), "pvalue"]) >= 0.05:
    words += f" There is no evidence that the indirect impact differs from zero ({ui.p_value(p)})."
slope = r"\text{mean slope}" if impacts.has_several_terms(x) else r"\beta"
ui.on_show(fit)
ui.reading(
    rf"{slope} = {ui.latex_number(impacts.beta[x])}, \qquad "
    rf"{ui.latex_number(direct, ui.palette.DATA)} \text{{ (direct)}} "
    rf"{ui.latex_number(indirect, ui.palette.LAM, True)} \text{{ (indirect)}} = "
    rf"{ui.latex_number(total)} \text{{ (total)}}",
    words,
)
ui.presets(
    ui.Preset("Global spillover", "With a lag of y, a change reaches everyone and feeds back.", model="lag"),
    ui.Preset("Local spillover", "With lagged X alone, it stops at the first neighbours.", model="slx"),
    ui.Preset("Who matters most?", "Regions that count for many others emit the most.", view="emitted"),
)
regression.impact_table(study, impacts)
ui.download("Change in y", response)
report.offer(study, fit=fit, impacts=impacts, remark=remark)
ui.method(
    "The effects of a regressor form the matrix (I − λW)⁻¹(βI + θW). The direct impact is the mean of its "
    "diagonal, and includes what returns through the neighbours; the total is its mean row sum; the indirect "
    "impact is the difference. A row holds what a region receives and a column what it emits. Intervals come "
    "from 1,000 joint normal draws of all parameters, λ included, so no p-value falls below 0.002. Without a "
    "lag of y they follow directly from those of the coefficients. A variable that also enters squared or in "
    "an interaction has one impact through all its terms, averaged over regions; R lists each term apart. "
    "Impacts are causal effects only if the model is right and x is exogenous.\n\n"
    "LeSage and Pace (2009), *Introduction to Spatial Econometrics*, ch. 2."
)
