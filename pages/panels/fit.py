import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import common_factors, dynamics, panels, regression
from spatial_ui.charts import models as model_charts
from spatial_ui.charts import panels as charts

study = panels.study(x=True)
first, second, third, lags, fourth = ui.control_row([3, 2.7, 2.9, 1.9, 1.9])
with lags:
    dynamic = ui.checkbox("dynamic", "Time lags", help="Adds last period's y and Wy.")
if dynamic:
    with first:
        kinds = {name: sc.panel.EFFECTS[name] for name in dynamics.EFFECTS}
        effects = ui.choice("effects", "Effects", kinds, elsewhere=panels.EFFECTS)
    with second:
        model = regression.model_choice(dynamics.MODELS)
    with third:
        corrected = ui.checkbox("bias_correction", "Correct the bias", True)
    with fourth:
        terms = regression.variables(study)
    dynamics.show(study, terms, model=model, effects=effects, bias_correction=corrected)
    ui.finish()
with first:
    effects = ui.choice("effects", "Effects", {k: v for k, v in panels.EFFECTS.items() if k != "sur"}, "unit")
if effects == "factors":
    with second:
        estimator = ui.choice("slopes", "Slopes", common_factors.ESTIMATORS)
    with fourth:
        terms = regression.variables(study)
    common_factors.show(study, terms, estimator)
    ui.finish()
with second:
    model = regression.model_choice([name for name in sc.models.MODELS if sc.panel.estimators(name, effects)])
with third:
    estimator = regression.estimator_choice(sc.panel.estimators(model, effects))
with fourth, regression.settings():
    own = regression.slot()
    terms = regression.variables(study, folded=False)
    with own:
        options = panels.options(study, model, effects, estimator, terms["x"])

choices = {"model": model, "effects": effects, "estimator": estimator}
fit = panels.fit(study, ui.progress("Fitting the panel."), **terms, **choices, **options)
panels.as_in_r(study, fit, **terms, **choices, **options)
waiting = ui.progress("Fitting the other effects.")
compared = ui.run(sc.panel.compare_effects, fit, lee_yu=True, progress=waiting)

left, right = ui.picture_row()
with left:
    if fit.unit_effects is None:
        ui.maps.choropleth(study, ui.run(fit.unit_residuals), "Mean residual of each region", diverging=True)
    else:
        title = "Predicted random effects" if effects.startswith("random") else "Fixed effects of the regions"
        ui.maps.choropleth(study, fit.unit_effects, title, diverging=True)
with right:
    fits = {kind.capitalize(): found for kind, found in compared.fits.items()}
    model_charts.coefficients(study, fits, [charts.COLOURS[kind] for kind in compared.fits])

source = {
    "pooled": "Pooling mixes differences between regions with changes within them.",
    "unit": "The slopes come only from changes within each region.",
    "time": "The slopes come only from differences within each period.",
    "twoways": "The slopes come from changes within regions, net of the common path.",
}.get(effects, f"In this model the effects have {ui.number(fit.phi)} times the variance of the shocks.")
ui.on_show(fit)
ui.reading(
    panels.equation(study, fit), f"{regression.spatial_words(fit)} {source}{regression.assumption_words(fit)}"
)
ui.presets(
    ui.Preset(
        "Pooled", "Residuals keep their sign within a region: its effect is missing.", effects="pooled"
    ),
    ui.Preset("Fixed effects", "Watch the slopes move once each region has its own level.", effects="unit"),
    ui.Preset(
        "Random, with memory",
        "A spatial error that also lasts in time takes over from the effects.",
        effects="random",
        model="error",
        serial=True,
    ),
    ui.Preset("Through time", "Add last period's y, and watch a shock travel.", dynamic=True),
    common_factors.PRESET,
)

measures = {"Regions": fit.design.w.n, "Periods": len(fit.periods), "σ²": fit.sigma2}
measures |= {
    "Variance of unit effects": fit.sigma2_mu,
    "Of time effects": fit.phi_time and fit.phi_time * fit.sigma2,
}
# A Lee–Yu likelihood counts fewer observations, and could not be compared with that of other effects.
if whole := compared.uncorrected if fit.lee_yu else fit:
    measures |= {"Log-likelihood": whole.llf, "AIC": whole.aic}
ui.figures({name: ui.number(value) for name, value in measures.items() if value is not None})
ui.method(
    "Fixed effects are removed by demeaning, after Wy and WX have been formed. Random effects are part of "
    "the error, which makes better use of the data but is right only if they are unrelated to the "
    "regressors. The chart and the table refit the model with the other kinds of effects, with the same "
    "kind of standard errors but no further options. Clustered errors allow any correlation among a "
    "region's own shocks. The Lee–Yu correction stops the fixed effects from biasing σ², λ and ρ.\n\n"
    "Elhorst (2014); Lee and Yu (2010); Baltagi, Song and Koh (2003); Kapoor, Kelejian and Prucha (2007); "
    "Arellano (1987); Driscoll and Kraay (1998)."
)
left, right = ui.picture_row()
with left:
    regression.coefficient_table(study, fit)
    regression.variance_table(fit, "period")
    if fit.time_effects is not None:
        charts.time_effects(fit)
with right:
    regression.text_table(
        compared.table().rename(index=study.short), "Side by side: estimate (standard error)"
    )
    ui.download("Pooled, fixed and random", compared.table())
if fit.design.regressors:
    regression.impact_table(study, ui.run(fit.impacts, draws=1000, seed=1, by="variable"))
if len(table := ui.run(fit.effects_table)):
    ui.download("Effects with standard errors", table)
    if (fold := ui.more("Effects with their standard errors")).open:
        with fold:
            regression.effects_table(study, table)
