import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import models as charts

study = ui.study("columbus", x=True)
control, measures = ui.control_row(2)
with control:
    model = ui.choice("model", "Model", {name: spec.title for name, spec in sc.models.MODELS.items()}, "lag")
ols = ui.run(sc.models.fit, study.frame, y=study.y, x=list(study.x), w=study.w, model="ols")
fit = ui.run(sc.models.fit, study.frame, y=study.y, x=list(study.x), w=study.w, model=model)
impacts = ui.run(fit.impacts)
with measures:
    ui.figures({"Regions": ui.number(fit.n), "Log-likelihood": ui.number(fit.llf), "AIC": ui.number(fit.aic)})

left, right = ui.picture_row()
with left:
    ui.maps.choropleth(study, fit.residuals, "Residuals", diverging=True, reference=ols.residuals)
with right:
    charts.impacts(study, impacts)

terms = "".join(
    rf"{ui.latex_number(fit.params[x], signed=True)}\,{ui.latex_text(study.short(x))}" for x in study.x
)
lag = rf"{ui.latex_number(fit.params['lambda'], ui.palette.LAM, True)}\,Wy" if "lambda" in fit.params else ""
ui.reading(
    rf"y = {ui.latex_number(fit.params['const'])} {lag} {terms} + u",
    f"Against OLS: {ui.p_value(fit.lr.pvalue)}." if fit.lr else "OLS treats the regions as independent.",
)
left, right = ui.picture_row()
with left:
    names = {"estimate": "Estimate", "se": "Standard error", "pvalue": "p"}
    ui.table(
        fit.table()[list(names)].rename(index=study.label, columns=names), "Coefficients", p_values=["p"]
    )
    ui.table(impacts.table().rename(index=study.label, columns=str.capitalize), "Impacts")
with right:
    tests = {t.name: (t.statistic, t.pvalue) for t in ui.run(sc.diagnostics.lm_tests, ols).values()}
    ui.table(pd.DataFrame(tests, ["Statistic", "p"]).T, "Tests on the OLS residuals", p_values=["p"])
