from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import cokriging, variograms
from spatial_ui.charts import kriging as charts

SCORES = {"mean_error": "Mean error", "rmse": "RMSE", "mae": "Mean absolute error"}
SCORES |= {"correlation": "Correlation", "mean_z": "Mean z", "mean_z2": "Mean z²"}

study = ui.study("meuse", w=False)
nmax = variograms.neighbours(study)
setup = variograms.set_up(study, simple=True)
*sliders, powering = ui.control_row([3, 3, 3, 1.3, 3])
model = variograms.model_sliders(setup, sliders)
with powering:
    power = ui.slider("power", "p  IDW power", 0.0, 10.0, 2.0, 0.25, accept=(0.0, 1000.0))
with ui.sidebar():
    mapped = ui.choice("errors", "Map the errors of", {"kriging": "Kriging", "idw": "IDW"}, buttons=True)
    search: dict[str, Any] = {"nmax": nmax, **variograms.radius(study)}
    options = {**search, "coincident": variograms.coincident(), **setup.trend}

working = ui.progress("Leaving out each sample.")
kriged = ui.run(sc.geostat.kriging_cv, study.frame, y=study.y, variogram=model, **options, progress=working)
weighted = ui.run(sc.geostat.idw_cv, study.frame, y=study.y, power=power, **search, progress=working)
usual = ui.run(sc.geostat.idw_cv, study.frame, y=study.y, power=2.0, **search, progress=working)

left, middle, right = ui.picture_row([3.3, 3.7, 3])
with left:
    shown, name = (kriged, "Kriging") if mapped == "kriging" else (weighted, "IDW")
    ui.maps.choropleth(
        study, shown.error, f"{name}: observed − predicted", diverging=True, reference=usual.error
    )
with middle:
    charts.predicted(study, kriged, weighted)
with right:
    charts.standardised(kriged.z)

best, other = sorted([("Kriging", kriged.rmse), ("IDW", weighted.rmse)], key=lambda pair: pair[1])
gain = 1 - best[1] / (other[1] or 1)
verdict = f"**{best[0]}** predicts these samples better, with {ui.percent(gain)} less error."
z2 = kriged.scores()["mean_z2"]
honesty = "too small" if z2 > 1.3 else "too large" if z2 < 0.7 else "about right"
ui.reading(
    rf"\text{{RMSE}}_\text{{kriging}} = {ui.latex_number(kriged.rmse)}, \quad "
    rf"\text{{RMSE}}_\text{{IDW}} = {ui.latex_number(weighted.rmse)}, \quad \overline{{z^2}} = "
    rf"{ui.latex_number(z2)}",
    f"{verdict if gain > 0.02 else 'Kriging and IDW predict about **equally well**.'} "
    f"Kriging's standard errors look **{honesty}**: the mean of z² should be near 1.",
    "z: an error divided by its standard error",
)
meuse = {"data": "meuse", "y": "log_zinc"}
ui.presets(
    ui.Preset("IDW at its best", "A higher power narrows the gap.", **meuse, power=4),
    ui.Preset("Too sure", "Same errors, but z spreads out.", **meuse, nugget=0.01, psill=0.12),
    ui.Preset(
        "Let the river help", "A covariate lowers the error.", **meuse, trend="covariates", x=["sqrt_dist"]
    ),
)
ui.table(
    pd.DataFrame({"Kriging": kriged.scores(), "IDW": weighted.scores()}).rename(SCORES).T, "Leave-one-out"
)
cokriging.validation(study, kriged, model.model, nmax)
ui.method(
    "Each sample is predicted from the others with the variogram held fixed, which flatters kriging a "
    "little, since the variogram was fitted to all of them. One matrix inverse gives every prediction "
    "(Dubrule 1983). z is the error divided by the kriging standard error."
)
