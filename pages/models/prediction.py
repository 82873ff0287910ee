import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import models as charts

study = ui.study("boston", x=True)
first, second, third, fourth = ui.control_row([3, 4, 1.9, 1.9])
with first:
    model = regression.model_choice(
        [name for name, spec in sc.models.MODELS.items() if spec.process == "sar"]
    )
with second:
    share = ui.slider("hidden", "Regions hidden from the fit", 5, 70, 20, unit="%")
with third:
    seed = ui.seed("Hide others")
with fourth, regression.settings():
    estimator = regression.estimator_choice(regression.without_options(model))
    terms = regression.variables(study, folded=False)

choices = {"model": model, "estimator": estimator, "share": share / 100, "seed": seed, "islands": "intercept"}
found = ui.run(sc.models.hold_out, study.frame, **terms, w=study.w, **choices)
everyone = ui.run(sc.models.fit, study.frame, **terms).design.y

left, right = ui.picture_row()
with left:
    title = f"{study.short(terms['y'])}, predicted for the hidden regions"
    ui.maps.choropleth(study, found.prediction, title, reference=everyone, missing="in the fit")
with right:
    charts.predictions(study, found)

_, expected, best = found.rmse
gain = 1 - best / expected
words = f"The neighbours' outcomes **cut the error by {ui.percent(gain)}** against the regressors alone."
if gain < 0.005:
    words = "The neighbours' outcomes **do not improve** these predictions."
if unknown := int(found.observed.isna().sum()):
    words += f" The map also holds predictions for the {unknown:,} regions without an outcome."
ui.reading(
    rf"\text{{Root mean squared error: }} {ui.latex_number(expected)} \text{{ from X alone}}, \quad "
    rf"{ui.latex_number(best, ui.palette.DATA)} \text{{ with the neighbours' y}}",
    words,
)
ui.presets(
    ui.Preset(
        "Borrow the errors", "The error model corrects the trend by what it missed next door.", model="error"
    ),
    ui.Preset("Borrow the outcomes", "The lag model uses the neighbours' y itself.", model="lag"),
    ui.Preset(
        "Few neighbours left", "With most of the map hidden, the gain shrinks.", model="error", hidden=70
    ),
)
ui.download("Predictions", found.table())
ui.method(
    "The hidden regions leave the fit with their links. They then rejoin the map, and are predicted in three "
    "ways: by Xβ; by (I − λW)⁻¹Xβ; and by the best linear predictor, the conditional mean of their outcomes "
    "given all the others. Regions whose outcome is missing in the data are predicted likewise. Regions that "
    "the hiding leaves without a neighbour get an intercept of their own in the fit.\n\n"
    "Goulard, Laurent and Thomas-Agnan (2017), *Spatial Economic Analysis* 12."
)
