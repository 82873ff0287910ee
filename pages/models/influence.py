import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.chapters.regression import influence as words
from spatial_ui.charts import influence as charts

study = ui.study("columbus", x=True)
first, second, third = ui.control_row([3, 4, 1.9])
with first:
    model = regression.model_choice()
with third, regression.settings():
    estimator = regression.estimator_choice(sc.models.MODELS[model].estimators)
    terms = regression.variables(study, folded=False)
    options = regression.options(study, model, estimator, terms["x"], folded=False)
options |= {"model": model, "estimator": estimator, "islands": "intercept"}
waiting = ui.progress("Leaving out each region in turn.")
found = ui.run(sc.models.influence, study.frame, **terms, w=study.w, **options, progress=waiting)
with second:
    names = dict.fromkeys([*found.fit.spatial.index, *found.changes.columns])
    name = ui.choice("parameter", "Estimate", {name: study.short(name) for name in names})

changes = found.changes[name].dropna()
if changes.empty:
    raise sc.InputError("The model cannot be fitted with a region fewer. Use fewer regressors.")
chosen = changes[changes.index.isin(ui.selected(study))]
region = (changes if chosen.empty else chosen).abs().idxmax()

left, right = ui.picture_row()
with left:
    extras: dict = {"breaks": charts.breaks(changes), "note": "Click a region"}
    title = f"Change in {words.symbol_of(name)} without each region"
    ui.maps.choropleth(study, changes, title, diverging=True, **extras)
with right:
    charts.estimates_without(study, found, name, region)

ui.reading(words.equation(study, found, name, region), words.reading(study, found, name, region))
ui.presets(
    ui.Preset("Who moves λ?", "A region unlike its neighbours holds λ down.", model="lag"),
    ui.Preset(
        "Who moves a slope?",
        "A region with an unusual x pulls hard on its slope.",
        model="lag",
        parameter=terms["x"][-1] if terms["x"] else "lambda",
    ),
    ui.Preset("A large map", "Even among 3,103 counties, one outlier can matter.", data="us_counties_1980"),
)
words.table(study, found, name)
ui.download("Change in each estimate, by region", found.table())
ui.method(
    "Each region in turn is dropped from the data and from W, which is standardised again, and the model is "
    "refitted. A region thus counts twice: as an observation, and as a part of its neighbours' spatial lags. "
    "Its neighbours get no new links in its place. Cook's distance sums up the changes in all estimates, "
    "measured against their covariance.\n\n"
    "Above 160 regions the cross-products are updated exactly and the change in the log-determinant is "
    "approximated; the regions that matter most are refitted as a check. Regions that matter only together "
    "can hide each other. Influence is a reason to check a region's data and to report the result without "
    "it, and no reason to delete it.\n\n"
    "Cook (1977); Belsley, Kuh and Welsch (1980), *Regression Diagnostics*."
)
