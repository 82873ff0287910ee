from contextlib import suppress

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.chapters.regression import beyond_likelihood
from spatial_ui.charts import models as charts
from spatial_ui.report import page as report
from spatial_ui.report.r_code import r_code
from spatial_ui.runtime.aside import unannounced

study = ui.study("columbus", x=True)
first, second, third, fourth, fifth = ui.control_row([3, 3, 2.2, 1.7, 1.9])
with first:
    model = regression.model_choice()
with second:
    estimator = regression.estimator_choice(
        (*sc.models.MODELS[model].estimators, *beyond_likelihood.offered(model))
    )
with fourth:
    terms = regression.variables(study)
if estimator in beyond_likelihood.offered(model):
    beyond_likelihood.show(study, model, estimator, terms)
    ui.finish()
with third:
    parts = {
        "residuals": "Residuals",
        "fitted": "Fitted values",
        "trend": "Trend Xβ",
        "signal": "Spatial signal",
    }
    part = ui.choice(
        "map", "Map", parts, help="The fitted values are the trend plus what the neighbours add."
    )
with fifth:
    options = {"model": model, "estimator": estimator} | regression.options(
        study, model, estimator, terms["x"]
    )

ols = ui.run(sc.models.fit, study.frame, **terms, w=study.w, model="ols", islands="intercept")
fit = ui.run(
    sc.models.fit,
    study.frame,
    **terms,
    w=study.w,
    **options,
    islands="intercept",
    progress=ui.progress("Fitting."),
)
tests = {}  # the others can wait for the end of a drag
with suppress(sc.InputError):
    tests["residual_moran"] = ui.run(sc.diagnostics.residual_moran, fit)
remark = regression.remark_on_r(study, fit, **terms, **options)

left, right = ui.picture_row()
with left:
    reference = {"residuals": ols.residuals, "fitted": ols.design.y}.get(part)
    centred = part in ("residuals", "signal") and (part == "residuals" or not sc.models.MODELS[model].lag)
    ui.maps.choropleth(study, getattr(fit, part), parts[part], diverging=centred, reference=reference)
with right:
    title = regression.variant_of_ols(fit) if model == "ols" else sc.models.MODELS[model].title
    fits = {title: fit} | ({} if title == "OLS" else {"OLS": ols})
    charts.coefficients(study, fits, [ui.palette.DATA, ui.palette.MUTED])

ui.on_show(fit)
ui.reading(
    regression.equation(study, fit), regression.fit_words(fit, tests, regression.against_ols(study, fit, ols))
)
ui.presets(
    ui.Preset("Ignore space", "OLS leaves clusters of like residuals on the map.", model="ols"),
    ui.Preset("Let y spill over", "The clusters fade, and the slopes shrink towards zero.", model="lag"),
    ui.Preset(
        "Drop normality",
        "Two-stage least squares with spatial HAC errors: compare the widths of the intervals.",
        model="lag",
        estimator="iv",
        cov="hac",
    ),
)
example = {"data": "columbus", "y": "crime", "x": ["income", "house_value"], "w": "queen"}
ui.more_presets(
    "More examples: Conley's standard errors, plain 2SLS, unequal variances",
    ui.Preset(
        "Conley's standard errors",
        "The slopes stay those of OLS. Their intervals allow for errors that are alike nearby.",
        data="boston",
        model="ols",
        cov="hac",
        kernel="uniform",
    ),
    ui.Preset(
        "Plain 2SLS",
        "Crime may drive out the well-off. Distance to the centre stands in for income: is that credible?",
        **example,
        model="ols",
        estimator="iv",
        endogenous=["income"],
        instruments=["dist_cbd"],
    ),
    ui.Preset(
        "SAC with two variances",
        "A lag and an error, where one side of the city is noisier and counts for less.",
        **example,
        model="sac",
        variance_by="east",
    ),
)
ui.more_presets(
    "More examples: a posterior, and an estimated decay",
    ui.Preset(
        "A Bayesian lag model", "The posterior of λ beside its likelihood.", model="lag", estimator="bayes"
    ),
    ui.Preset(
        "How fast does a spillover fade?",
        "SLX estimates the power of distance in W.",
        model="slx",
        estimator="decay",
    ),
)

measures = {"Regions": fit.n, "R²": fit.r2, "σ²": fit.sigma2, "Log-likelihood": fit.llf, "AIC": fit.aic}
measures |= {"BIC": fit.bic, "AIC of OLS": fit.aic and ols.aic, "Implied λ": fit.implied_lambda}
ui.figures({name: ui.number(value) for name, value in measures.items() if value is not None})
ui.download("Fitted values", fit.decomposition())
ui.download("R code", lambda: r_code([(sc.models.MODELS[model].title, fit, study.frame)]), ".zip")
report.offer(study, ols=ols, fit=fit, remark=remark)
ui.method(
    "The general model is y = λWy + Xβ + WXθ + u with u = ρWu + ε; each of its relatives sets some of λ, θ "
    "and ρ to zero. SMA, SARMA and CAR give the error another form, and MESS replaces I − λW by exp(αW). "
    "Error components add the neighbours' shocks ψ to a region's own, and ω is their share of the variance. "
    "Maximum likelihood assumes normal errors, with one variance or under Options one per group. Two-stage "
    "least squares and generalised moments need neither assumption, and can instrument further regressors. "
    "Spatial HAC standard errors let errors correlate within a bandwidth far smaller than the map. "
    "Sargan's and Hansen's tests ask whether spare instruments agree. The test of the residuals allows for "
    "the dependence that the fit has removed. A significant λ shows that neighbours' outcomes go together, "
    "not that one causes the other.\n\n"
    "Anselin (1988), *Spatial Econometrics*; Kelejian and Robinson (1995); Kelejian and Prucha (1998, 1999, "
    "2007); Conley (1999); Lee (2003); LeSage and Pace (2009)."
)
left, right = ui.picture_row()
with right:
    regression.test_table(ui.run(sc.diagnostics.all_tests, fit), "Tests of this model")
    if model != "ols" or fit.design.endogenous:
        regression.test_table(unannounced(sc.diagnostics.lm_tests, ols), "Tests on the OLS residuals")
with left:
    regression.coefficient_table(study, fit)
    regression.variance_table(fit, "group")
    if fit.design.regressors:
        impacts = ui.run(fit.impacts, draws=0, by="variable")
        ui.table(impacts.table().rename(index=study.short, columns=str.capitalize), "Impacts")
