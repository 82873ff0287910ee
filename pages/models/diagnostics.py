import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.chapters.regression import lookalikes
from spatial_ui.charts import diagrams
from spatial_ui.report import page as report

VIEWS = {
    "forward": "A lag or an error: up from OLS",
    "backward": "A lag or an error: down from Durbin",
    "variances": "Unequal variances",
    "form": "A wrong form: levels or logarithms",
}
RARER = """
- The **joint** and the two **conditional** tests can give the error its own W. A conditional test fits one
  kind of dependence and looks for the other.
- **Double-length** regressions ask the same as the LM tests, from the observed rather than the expected
  information.
- **Kelejian–Robinson** needs neither normality nor a process, but a large map and equal variances.
- Unequal variances can pass for error dependence. The last tests allow for them or test both at once.
"""

study = ui.study("columbus", x=True)
first, second, third, fourth = ui.control_row([3.4, 2.4, 2.4, 1.7])
with first:
    direction = ui.choice("search", "Search for", VIEWS)
with second:
    level = regression.level_choice()
with fourth:
    terms = regression.variables(study)

ols = ui.run(sc.models.fit, study.frame, **terms, w=study.w, model="ols", islands="intercept")
if direction in ("variances", "form"):
    (lookalikes.variances if direction == "variances" else lookalikes.form)(study, ols, level)
    ui.finish()
with third:
    inferences = {"normal": "Normal", "exact": "Exact", "saddlepoint": "Saddlepoint"}
    inference = ui.choice("inference", "p-value of Moran's I", inferences)
moran = ui.run(sc.diagnostics.residual_moran, ols, inference=inference)
procedure = sc.diagnostics.forward_search if direction == "forward" else sc.diagnostics.backward_search
search = ui.run(procedure, ols, level=level)
regression.remark_on_r_tests(study, ols, **terms)

left, right = ui.picture_row()
with left:
    title = f"OLS residuals: Moran's I = {ui.number(moran.statistic)}, {ui.p_value(moran.pvalue)}"
    ui.maps.choropleth(study, ols.residuals, title, diverging=True)
with right:
    diagrams.search(search)

verdict, _, reason = search.recommendation.partition(": ")
ui.on_show(ols, model=search.model)
ui.reading(regression.equation(study, ols), f"**{verdict}**: {reason}")
ui.presets(
    ui.Preset(
        "Up from OLS", "The LM tests need only the OLS residuals. Follow the blue route.", search="forward"
    ),
    ui.Preset("Down from Durbin", "Start large and simplify. Do both searches agree?", search="backward"),
    ui.Preset(
        "A stricter level", "At 1%, weaker evidence no longer counts, and the route may change.", level=0.01
    ),
)
ui.more_presets("What else can pass for dependence: unequal variances, a wrong form", *lookalikes.PRESETS)

tests = ui.run(sc.diagnostics.all_tests, ols) | {"residual_moran": moran}
left, right = ui.picture_row()
with left:
    regression.test_table(tests, "Tests on the OLS residuals", level)
with right:
    regression.coefficient_table(study, ols)
    condition = ui.run(sc.diagnostics.condition_number, ols)
    collinear = f"{ui.number(condition)}{', high' if condition > 30 else ''}"
    ui.figures({"R²": ui.number(ols.r2), "AIC": ui.number(ols.aic), "Condition number": collinear})
    ui.link("models", f"Fit the recommended model: {diagrams.NAMES[search.model]}", model=search.model)
if (fold := ui.more("Rarer tests: conditional, double-length, Kelejian–Robinson, unequal variances")).open:
    with fold:
        left, right = ui.picture_row([3, 2])
        with right:
            second_w = regression.error_weights(study)
            ui.text(RARER)
        with left:
            regression.test_table(ui.run(sc.diagnostics.further_tests, ols, **second_w), "Rarer tests", level)
report.offer(study, ols=ols, search=search, moran=moran, level=level)
ui.method(
    "The LM tests ask whether a lag or an error process would improve on OLS. Each also reacts to the other "
    "kind of dependence. Its robust form corrects for that as long as the other is weak; the conditional "
    "tests under *Rarer tests* hold at any strength. The backward search fits the Durbin model and "
    "tests each restriction by a likelihood ratio; among those allowed it takes the lowest AIC. A condition "
    "number above 30 points to nearly collinear regressors. Searches test many times, so their p-values "
    "flatter the model that they end on.\n\n"
    "Anselin, Bera, Florax and Yoon (1996); Tiefelsdorf (2002); Elhorst (2010); Kelejian and "
    "Robinson (1992, 1998); Baltagi and Li (2001)."
)
