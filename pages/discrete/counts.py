import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import discrete
from spatial_ui.charts import discrete as charts

MODELS = {"poisson": "Poisson", "negative_binomial": "Negative binomial"}
MODELS |= {"zip": "Zero-inflated Poisson", "zinb": "Zero-inflated neg. binomial"}

study = ui.study("nc_sids", variables=discrete.count_variables)
y, x = study.y, list(study.x)
at_risk, first, second, third = ui.control_row([2.4, 3, 2.9, 2.9])
with at_risk:
    exposure = discrete.exposure(study, y)
with first:
    model = ui.choice("model", "Distribution", MODELS)
with second:
    effects = {"none": "None", "filter": "Filter"} | ({"car": "CAR"} if model == "poisson" else {})
    effect = ui.choice("spatial", "Spatial effect", effects, buttons=True)
with third:
    views = {"rate": "Rate", "residual": "Residual"} | ({} if effect == "none" else {"effect": "Effect"})
    view = ui.choice("map", "Second map", views, buttons=True)

options = {"model": model, "exposure": exposure, "spatial": None if effect == "none" else effect}
fit = ui.run(sc.discrete.counts, study.frame, y, x, study.w, **options, progress=ui.progress("Fitting."))
tests = discrete.count_tests(fit)
rates = ui.run(fit.rates).join(ui.run(fit.rate_intervals)[["low", "high"]])
kind = "Smoothed" if discrete.is_smoothed(fit) else "Fitted"

noun, unit = ("rate", discrete.rate_unit(fit)) if exposure else ("count", 1)
per, rates = f" per {unit:,}" * (unit > 1), rates * unit
left, middle, right, size = ui.maps.pair(study)
with left:
    ui.maps.choropleth(study, rates["raw"], f"Raw {noun}{per}", reference=rates["raw"], size=size)
with middle:
    if view == "rate":
        title = f"{kind} {noun}{per}"
        ui.maps.choropleth(study, rates["smoothed"], title, reference=rates["raw"], size=size, key="fit")
    else:
        shown = {
            "Residual, in standard deviations": fit.pearson,
            f"Spatial effect on the log {noun}": fit.effect,
        }
        title = list(shown)[view == "effect"]
        ui.maps.choropleth(study, shown[title], title, diverging=True, key="fit", size=size)
with right:
    charts.shrinkage(study, fit, rates, exposure, kind)

ui.on_show(fit)
ui.reading(
    discrete.count_equation(study, fit, bool(exposure)),
    discrete.count_words(fit, tests),
    "μ: the expected count" + " of a region in play" * (model in ("zip", "zinb")),
    *["E: the exposure"] * bool(exposure),
)
example = {"data": "nc_sids", "y": "deaths_74", "w": "queen"}
ui.presets(
    ui.Preset(
        "One rate for all", "Too much variation is left, and it clusters.", **example, x=[], map="residual"
    ),
    ui.Preset(
        "Borrow from neighbours",
        "CAR steadies the rates of small counties.",
        **example,
        x=[],
        spatial="car",
    ),
    ui.Preset(
        "Add a regressor",
        "One regressor takes the pattern; α takes the rest.",
        **example,
        x=["nonwhite_share_74"],
        model="negative_binomial",
    ),
    ui.Preset(
        "Too many zeros",
        "Some houses have no garage, whatever their size.",
        data="baltimore",
        y="garage",
        x=["rooms"],
        model="zip",
    ),
)

measures = {"Regions": fit.n, "Log-likelihood": fit.llf, "AIC": fit.aic, "Deviance": fit.deviance}
ui.figures({name: ui.number(value) for name, value in (measures | {"Pearson χ²": fit.pearson_chi2}).items()})
left, right = ui.picture_row()
with left:
    discrete.coefficient_table(study, fit)
with right:
    if tests:
        discrete.test_table(tests, "Tests of this model")
    if x:
        names = {"estimate": "Factor", "low": "2.5%", "high": "97.5%"}
        ratios = ui.run(fit.rate_ratios).rename(index=study.short, columns=names)
        ui.table(ratios, f"Ratio of the {noun}s at one more unit of x")
ui.download(f"Rates{per}", rates.rename(columns={"smoothed": kind.lower()}))
ui.method(
    "A count y has the mean μ = E·exp(Xβ), where E is the exposure. Its variance is μ in the Poisson "
    "model and μ + αμ² in the negative binomial. In the *zero-inflated* models a share π of the regions is "
    "out of play, and has no events whatever its exposure. Overdispersion makes zeros too, so trust π only "
    "if it survives the negative binomial. The *filter* adds the Moran eigenvector that most "
    "lowers the residuals' Moran's I, until its p-value reaches 0.1. The *CAR effect* u is normal: given "
    "the rest, its mean is ρ times its neighbours' mean and its variance σ² over their number. Laplace's "
    "approximation integrates it out.\n\n"
    "The Poisson model's *fitted* rate comes from X and the filter alone. The negative binomial and CAR give "
    "a *smoothed* rate, which moves from there towards the raw rate where the exposure is large. Residuals "
    "are not tested for a pattern once a filter or a CAR effect has been fitted to it.\n\n"
    "Cameron and Trivedi (2013), *Regression Analysis of Count Data*; Dean and Lawless (1989); Griffith "
    "(2002); Besag (1974); Lambert (1992)."
)
