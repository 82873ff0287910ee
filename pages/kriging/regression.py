import pandas as pd

import spatial_core as sc
from spatial_core.errors import MAX_DENSE
from spatial_ui import kit as ui
from spatial_ui.chapters import variograms
from spatial_ui.charts import kriging as charts
from spatial_ui.charts import specification
from spatial_ui.display.text import about

study = ui.study("meuse", x=True, w=False)
if len(study.frame) > MAX_DENSE:
    raise ui.Unfit(f"This model needs a dense matrix, which is limited to {MAX_DENSE:,} rows.", "meuse")
shaping, allowing, smoothing, viewing = ui.control_row([2.5, 2, 2.5, 3])
with shaping:
    shape = ui.choice("model", "Correlation of the errors", variograms.MODELS, "exponential")
with allowing:
    nugget = ui.checkbox("noise", "With a nugget", True)
with smoothing:
    kappa = {"kappa": variograms.smoothness()} if shape == "matern" else {}
with viewing:
    view = ui.choice("chart", "Chart", {"variogram": "Variogram", "test": "Davies's test"}, buttons=True)

terms = {"y": study.y, "x": list(study.x)}
ols = ui.run(sc.models.fit, study.frame, **terms, w=None, model="ols")
working = ui.progress("Maximising the likelihood.")
fit = ui.run(
    sc.geostat.gls_distance, study.frame, **terms, model=shape, nugget=nugget, **kappa, progress=working
)
bins = ui.run(sc.geostat.variogram, study.frame, **terms)
test = ui.run(sc.geostat.davies_test, study.frame, **terms, model=shape, **kappa) if view == "test" else None

left, right = ui.picture_row()
with left:
    ui.maps.choropleth(study, fit.residuals, "Residuals y − Xβ", diverging=True, reference=ols.residuals)
with right:
    if test:
        specification.davies(test.profile, bins.unit)
    else:
        curves = {"ML": (ui.run(fit.variogram.curve, bins.cutoff), variograms.COLOUR)}
        top = max(bins.top, float(fit.variogram.gamma(bins.cutoff)))
        charts.variogram(bins, curves, top, title="OLS residuals, with the variogram found by ML")

name = fit.params.index[min(1, len(fit.params) - 1)]
colour = variograms.COLOUR
distance = f"{about(fit.variogram.practical_range)} {bins.unit}"
reach = f"In this model errors are correlated up to about **{distance}**."
if not (fit.aic or 0) < (ols.aic or 0):
    reach = "By AIC there is **no evidence** that the errors are correlated."
if test:
    evidence = "evidence" if test.pvalue < 0.05 else "no evidence"
    reach = (
        f"Allowing for the search over ranges, there is **{evidence}** that the errors are correlated "
        f"(largest z = {ui.number(test.statistic)}, {ui.p_value(test.pvalue)})."
    )
ui.on_show(fit)
ui.reading(
    rf"y = X\beta + u, \quad \operatorname{{Cov}}(u_i, u_j) = "
    rf"{ui.latex_number(fit.variogram.psill, colour)}\,R(d_{{ij}} / {ui.latex_number(fit.range, colour)}) + "
    rf"{ui.latex_number(fit.variogram.nugget, colour)}\,[i = j]",
    f"{reach} The standard error of {ui.plain(study.short(name))} is **{ui.number(fit.bse[name])}**, "
    f"where OLS gives {ui.number(ols.bse[name])}.",
    "R: correlation, fading with distance",
    "[i = j]: 1 on the diagonal, else 0",
)
zinc = {"data": "meuse", "y": "log_zinc", "x": ["sqrt_dist"]}
ui.presets(
    ui.Preset("Zinc and the river", "OLS is too sure of the slope.", **zinc),
    ui.Preset("No nugget", "The range shrinks to make up for it.", **zinc, noise=False),
    ui.Preset(
        "House prices", "Decay in place of a W.", data="baltimore", y="log_price", x=["living_area", "age"]
    ),
    ui.Preset("Is there any decay?", "Test every range, and pay for the search.", chart="test"),
)
ui.figures(
    {"Log-likelihood": ui.number(fit.llf), "AIC": ui.number(fit.aic), "AIC of OLS": ui.number(ols.aic)}
)
columns = {"Estimate": fit.params, "Standard error": fit.bse, "p": fit.table()["pvalue"]}
columns |= {"OLS estimate": ols.params, "OLS standard error": ols.bse}
ui.table(pd.DataFrame(columns).rename(index=study.label), "Coefficients", p_values=["p"])
ui.method(
    "The covariance of two errors is a function R of their distance, so no W is needed. β and the variance "
    "are concentrated out of the normal likelihood, which is then maximised over the range and the share of "
    "the nugget. Independent errors have no range, so the likelihood ratio against OLS is not χ². Davies's "
    "test takes the largest LM statistic over 16 ranges, and bounds the chance of so large a maximum.\n\n"
    "Mardia and Marshall (1984); Dubin (1988); Davies (1977); Anselin (2001)."
)
