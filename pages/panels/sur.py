import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels, regression
from spatial_ui.charts import panels as charts

study = panels.study(x=True)
known = {panels.label_of(period): period for period in ui.run(sc.panel.periods_of, panels.table_of(study))}
labels = list(known)
first, second, third, fourth = ui.control_row([4.2, 2.3, 2.6, 1.9])
with first:
    spaced = list(dict.fromkeys([labels[0], labels[len(labels) // 2], labels[-1]]))
    periods = [
        known[name] for name in ui.choices("periods", "Periods", {name: name for name in labels}, spaced)
    ]
with second:
    model = regression.model_choice(
        [name for name in sc.models.MODELS if sc.panel.estimators(name, "sur")], "error"
    )
with fourth, regression.settings():
    estimator = regression.estimator_choice(sc.panel.estimators(model, "sur"))
    terms = regression.variables(study, folded=False)

fit = panels.fit(
    study, **terms, model=model, effects="sur", estimator=estimator, periods=periods, small_sample=True
)
tests = ui.run(fit.equality_tests)
with third:
    names = {name: study.short(name) for name in reversed(fit.params.index.unique(1))}
    name = ui.choice("of", "Parameter", names)
period = fit.periods[ui.state.get("t", -1, lambda text: range(len(fit.periods))[int(text)])]
equation = ui.run(fit.equation, period)

left, middle, right = ui.picture_row([1.3, 1, 1])
with left:
    title = f"Residuals in {panels.label_of(period)}"
    reference = fit.residuals.to_numpy()
    ui.maps.choropleth(
        study, equation.residuals, title, diverging=True, reference=reference, note="Click an estimate"
    )
with middle:
    charts.by_period(study, fit, name)
with right:
    charts.correlation(fit)

verdict = (
    "**differs** between the periods"
    if tests[name].pvalue < 0.05
    else "shows **no evidence of a difference** between the periods"
)
lm = ui.run(sc.panel.sur_lm_tests, fit)
missing = ""
if not len(equation.spatial):
    kinds = {"a lag": lm["sur_lag"].pvalue, "a spatial error": lm["sur_error"].pvalue}
    found = [f"**{kind}** ({ui.p_value(p)})" for kind, p in kinds.items() if p < 0.05]
    missing = " The LM tests find **no evidence** of a lag or a spatial error."
    if found:
        missing = f" The LM tests find evidence of {' and '.join(found)}."
ui.on_show(fit)
ui.reading(
    regression.equation(study, equation),
    f"That is the equation of {ui.plain(panels.label_of(period))}. {ui.plain(names[name].split('  ')[0])} "
    f"{verdict} (Wald test, {ui.p_value(tests[name].pvalue)}).{missing}",
)
ui.presets(
    ui.Preset("Test first", "Without λ and ρ: do the LM tests ask for either?", model="ols"),
    ui.Preset("ρ by period", "Does the dependence of the errors change over time?", model="error"),
    ui.Preset(
        "λ by period",
        "The same question for a lag, by three-stage least squares.",
        model="lag",
        estimator="3sls",
    ),
    ui.Preset(
        "Adjacent periods", "Their residuals are almost the same, which SUR exploits.", periods=labels[-3:]
    ),
)
left, right = ui.picture_row([3, 2])
with left:
    table = ui.run(fit.by_period).rename(index=study.short, columns=panels.label_of)
    regression.text_table(table, "Estimate (standard error) by period")
    ui.download("Coefficients by period", fit.table())
with right:
    rows = {
        study.short(key).replace("all slopes", "All slopes"): (t.statistic, t.df, t.pvalue)
        for key, t in tests.items()
    }
    table = pd.DataFrame.from_dict(rows, "index", columns=["Wald", "df", "p"])
    ui.table(table, "Equal in all periods?", p_values=["p"], strong=list(table.index[table["p"] < 0.05]))
regression.test_table(lm, "Tests on the residuals of SUR without λ and ρ")
ui.download("Residual correlations", fit.correlation)
ui.method(
    "Each period has its own coefficients and its own λ or ρ. The equations are tied by a region's errors, "
    "which may correlate freely between periods, and that needs many more regions than periods. The "
    "intervals and tests allow for the error in those correlations, so they are wider than R's. Maximum "
    "likelihood is iterated to its peak; three-stage least squares instruments Wy with X and WX. The LM "
    "tests ask whether any period needs a λ or a ρ; each also reacts to the other.\n\n"
    "Zellner (1962); Breusch and Pagan (1980); Anselin (1988), *Spatial Econometrics*, ch. 10."
)
