import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import discrete, regression
from spatial_ui.charts import discrete as charts

study = ui.study("baltimore", variables=discrete.binary_variables)
y, x = study.y, list(study.x)
first, second, third, fourth = ui.control_row([3, 3.2, 2, 3])
with first:
    model = ui.choice("model", "Model", {name: spec.title for name, spec in sc.discrete.PROBITS.items()})
with second:
    offered = sc.discrete.PROBITS[model].estimators
    estimator = ui.choice("estimator", "Estimator", {name: discrete.ESTIMATORS[name] for name in offered})
with third:
    options = discrete.simulation_options(estimator, study.w.n)
with fourth:
    cut = discrete.threshold(study, y)

# Only a lag of y depends on the level at which islands lie.
shared = cut | ({"islands": "intercept"} if model in ("lag", "conditional") else {})
fit = plain = ui.run(sc.discrete.probit, study.frame, y, x, study.w, **shared)
tests = ui.run(sc.discrete.probit_tests, plain)
if model != "plain":
    options |= {"model": model, "estimator": estimator}
    fit = ui.run(
        sc.discrete.probit, study.frame, y, x, study.w, **shared, **options, progress=ui.progress("Fitting.")
    )
impacts = ui.run(fit.impacts, by="variable", progress=ui.progress("Finding the impacts."))

left, middle, right = ui.picture_row([3, 3, 3.6])
with left:
    title = study.short(y) + (f" above {ui.number(cut['threshold'])}" if cut else "")
    outcomes = (fit.fitted + fit.residuals).round().astype(int).astype(str)
    ui.maps.categories(study, outcomes, title, discrete.OUTCOMES)
with middle:
    if fit.chains is None:
        breaks = (0.1, 0.25, 0.4, 0.6, 0.75, 0.9)
        ui.maps.choropleth(
            study, fit.fitted, "Probability of a 1", diverging=True, breaks=breaks, key="fitted"
        )
    else:
        charts.trace(fit.chains, fit.params.index[-1], study.short(fit.params.index[-1]))
with right:
    charts.impacts(study, fit, impacts)

words = discrete.probit_words(fit, tests["pinkse"])
if fit.chains is not None:
    check = ui.run(fit.convergence)
    words += f" The chains differ by R̂ = {check['rhat'].max():.3f} at most; below 1.05 they agree."
elif x:
    name, effect = impacts.total.index[0], impacts.total.iloc[0]
    low, high = impacts.inference().loc[(name, "total"), ["low", "high"]]
    where = "everywhere" if "lambda" in fit.spatial else "in a region"
    words += (
        f" One more unit of *{ui.plain(study.short(name))}* {where} is associated with a probability that is "
        f"{ui.number(float(f'{abs(100 * effect):.2g}'))} percentage points "
        f"{'higher' if effect > 0 else 'lower'}."
        if low > 0 or high < 0
        else f" *{ui.plain(study.short(name))}* shows no significant association with the probability."
    )
ui.on_show(fit)
ui.reading(discrete.probit_equation(study, fit), words)
ui.presets(
    ui.Preset("Ignore space", "The three tests below look for what that leaves out.", model="plain"),
    ui.Preset("Let y* spill over", "Part of each impact now falls on the neighbours.", model="lag"),
    ui.Preset(
        "Sample the posterior", "Four chains from four starts should overlap.", model="lag", estimator="gibbs"
    ),
)

measures = {"Regions": fit.n, "Of which 1": fit.design.y.sum(), "Log-likelihood": fit.llf, "AIC": fit.aic}
measures["AIC of the plain probit"] = None if fit is plain else fit.aic and plain.aic
ui.figures({name: ui.number(value) for name, value in measures.items() if value is not None})
left, right = ui.picture_row()
with left:
    discrete.coefficient_table(study, fit)
    discrete.test_table(tests | ({"lr": fit.lr} if fit.lr else {}), "Tests of the plain probit")
with right:
    if x:
        table = regression.impacts_frame(study, impacts)
        if "lambda" not in fit.spatial:
            table = table.iloc[::3].set_axis([study.short(name) for name in impacts.total.index])
        ui.table(table, "Impacts on the probability, per unit of x", p_values=["p"])
    if fit.chains is not None:
        names = {"rhat": "R̂", "effective": "Worth in independent draws"}
        ui.table(check.round({"effective": 0}).rename(index=study.short, columns=names), "Convergence")
if fit.chains is not None:
    ui.download("Every draw", fit.chains)
    if (fold := ui.more("The chains of the coefficients")).open:
        with fold:
            for number, name in enumerate(fit.design.names):
                charts.trace(fit.chains, name, study.short(name), f"trace-{number}", "short")
ui.download("Probabilities", fit.decomposition())
ui.method(
    "y is 1 where a hidden propensity y\\* is above zero, and ε is standard normal. Once y\\* or its "
    "error spills over, the likelihood is one integral over all regions. *Recursive importance sampling* "
    "(RIS) estimates it by drawing each y\\* in turn on its observed side of zero. The *Gibbs sampler* "
    "draws y\\*, β and the spatial parameter in turn, with flat priors. *Generalised moments* match the "
    "residuals' relation to X and to their neighbours: less precise, and no likelihood is needed.\n\n"
    "The *conditional* model is another story: people react to their neighbours' observed choices Wy. It "
    "is an ordinary probit on regions of which no two are neighbours, or on all with adjusted standard "
    "errors. Its impacts hold Wy fixed.\n\n"
    "Anselin (2006), §8; Pinkse and Slade (1998); Kelejian and Prucha (2001); Beron and Vijverberg "
    "(2004); LeSage and Pace (2009), ch. 10."
)
