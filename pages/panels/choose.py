import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panel_residuals, panels, regression

EFFECTS = {name: sc.panel.EFFECTS[name] for name in ("pooled", "unit", "time", "twoways")}
VIEWS = {
    "advice": "Which model?",
    "moran": "Moran's I of the residuals",
    "serial": "Do errors last over time?",
}

study = panels.study(x=True)
viewing, first, second, third = ui.control_row([3, 2.4, 3.2, 1.7])
with viewing:
    view = ui.choice("view", "Question", VIEWS)
with first:
    level = regression.level_choice()
with second:
    effects = ui.choice("effects", "Residuals to map and test", EFFECTS, elsewhere=panels.EFFECTS)
with third:
    terms = regression.variables(study)

options = {"estimator": "ml", "lee_yu": effects != "pooled", "cov": panels.usual_cov(study)}
fit = panels.fit(study, None, **terms, model="ols", effects=effects, **options)

left, right = ui.picture_row()
with left:
    if effects in ("pooled", "time"):
        ui.maps.choropleth(study, ui.run(fit.unit_residuals), "Mean residual of each region", diverging=True)
    else:
        last = fit.periods[-1]
        ui.maps.choropleth(
            study, fit.residuals.xs(last, level=1), f"Residuals in {panels.label_of(last)}", diverging=True
        )
if view != "advice":
    (panel_residuals.moran if view == "moran" else panel_residuals.serial)(study, fit, level, right)
    ui.finish()
advice = ui.run(sc.panel.advise, fit, level=level)
dependence, as_in_r = panels.dependence_tests(fit)
with right:
    panels.steps(advice)

ui.reading(
    panels.equation(study, fit), f"The tests start from least squares, as above. **{advice.recommendation}**"
)
ui.presets(
    ui.Preset(
        "No effects", "Large mean residuals are the unit effects that pooling leaves out.", effects="pooled"
    ),
    ui.Preset("Unit effects", "Pesaran's CD is large if all regions still share shocks.", effects="unit"),
    ui.Preset("Both effects", "Common shocks are gone. Are neighbours still correlated?", effects="twoways"),
    *panel_residuals.PRESETS,
)
left, right = ui.picture_row()
with left:
    keys = ("lm_joint", "lm1", "lm2", "clm_mu", "clm_rho", "time_effects", "hausman")
    regression.test_table({k: advice.tests[k] for k in keys if k in advice.tests}, "Which effects?", level)
    ui.link("panels", "Fit the recommended model", effects=advice.effects, model=advice.model)
with right:
    panels.dependence_table(dependence, as_in_r, f"Which dependence? {EFFECTS[effects]}", level)
ui.method(
    "The joint, marginal and conditional tests of Baltagi, Song and Koh look for unit effects and a spatial "
    "error. An F test that allows for λ and ρ then looks for time effects, and the LM tests, run with the "
    "effects that were found, choose between a lag and an error. The Hausman test compares fixed and random "
    "effects in that model. Pesaran's CD sums the correlations between regions' residuals.\n\n"
    "Time effects make each period's residuals sum to zero, so the forms that R uses reject even "
    "independent data. Here the LM scores are centred, and neighbours are compared with all other pairs. "
    "The CD of all pairs then gives each region a random sign, and has little power.\n\n"
    "Baltagi, Song and Koh (2003); Elhorst (2014); Mutl and Pfaffermayr (2011); Pesaran (2004); "
    "Baltagi and Yang (2013); Juodis and Reese (2022)."
)
