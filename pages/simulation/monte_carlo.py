import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.chapters.processes import bias_words
from spatial_ui.charts import simulation as charts

LADDER = (1, 2, 3, 5, 10, 20, 35, 60, 100, 200, 350, 600, 1000)
# The estimators that each process is fitted by. The last is its own model by ML.
RIVALS = {
    "lag": ["ols", "naive", "iv", "lag"],
    "error": ["ols", "gmm", "error"],
    "durbin": ["ols", "lag", "durbin"],
    "durbin_error": ["ols", "error", "durbin_error"],
}

study = ui.study("georgia", y=False)
first, second, third, fourth, fifth = ui.control_row([1.9, 1.5, 2, 2, 1.7])
with first:
    model = ui.choice("model", "Process", {key: sc.simulate.PROCESSES[key].title for key in RIVALS})
spatial = sc.models.MODELS[model].parameters[0]
name = "lam" if spatial == "lambda" else "rho"
with second:
    shown = ui.choice("show", "Estimates of", {"x": "β", "spatial": processes.SYMBOLS[spatial]}, buttons=True)
with third:
    w_fit = processes.fitted_weights(study)
with fourth:
    extras = processes.complications(study, study.w, x_lam=0.6)
with fifth:
    seed = ui.seed()
first, second = ui.control_row(2)
with first:
    strength = ui.spatial_slider(name, study.w, 0.6)
with second:
    labels = [f"{count:,}" for count in LADDER]
    count = LADDER[
        ui.slider(
            "runs",
            "R  replications: press ▶ to watch them arrive",
            0,
            len(LADDER) - 1,
            8,
            labels=labels,
            play=True,
        )
    ]

values = {name: strength, "beta": 1.0, "sigma": 1.0} | extras
values |= {"theta": 0.8} if sc.models.MODELS[model].wx else {}
run = ui.run(
    sc.simulate.monte_carlo,
    study.w,
    model=model,
    replications=count,
    estimators=RIVALS[model],
    w_fit=w_fit,
    **values,
    seed=seed,
    progress=ui.progress(f"Fitting {count:,} maps."),
)
latest = ui.run(sc.simulate.draw, study.w, model=model, replication=count - 1, **values, seed=seed)

parameter = "x" if shown == "x" else spatial
unit = study.w.lambda_range[1] if w_fit is None else 1.0
left, right = ui.picture_row([2, 3.4])
with left:
    ui.maps.choropleth(
        study, latest.y, f"Map number {count:,}", diverging=True, breaks=processes.BREAKS, size="short"
    )
with right:
    charts.sampling(
        run, parameter, (0.3, 2.3) if shown == "x" else (min(-0.1 * unit, strength - 0.6 * unit), 1.2 * unit)
    )

ols, ml = run.summary.loc["ols", "x"], run.summary.loc[model, parameter]
ui.reading(
    processes.equation(model, values),
    f"Over {count:,} map{'s' * (count > 1)}, the **OLS** estimate of β is {bias_words(ols)}, and its 95% "
    f"interval contains the true value {ui.percent(ols['coverage'])} of the time. The **maximum likelihood** "
    f"estimate of {processes.SYMBOLS[parameter]} is {bias_words(ml)}, and its interval does so "
    f"{ui.percent(ml['coverage'])} of the time.",
)
ui.presets(
    ui.Preset("One map", "Any estimator can be lucky once. Press ▶.", runs=0),
    ui.Preset("A lag biases OLS", "The grey histogram lies to the right of the truth.", model="lag", runs=12),
    ui.Preset(
        "An error does not",
        "OLS is right on average, but its intervals are too narrow.",
        model="error",
        runs=12,
    ),
    ui.Preset(
        "The wrong W",
        "With too few neighbours even ML is biased.",
        model="lag",
        runs=12,
        fitted=2,
        show="spatial",
    ),
)
names = {"truth": "Truth", "mean": "Mean", "bias": "Bias", "bias_se": "± Monte Carlo error", "rmse": "RMSE"}
table = run.summary[list(names)].rename(columns=names).round(3)
table["Coverage of 95% intervals (%)"] = (100 * run.summary["coverage"]).round(1)
table.index = [f"{processes.SYMBOLS[p]} from {processes.ESTIMATORS[e]}" for e, p in run.summary.index]
ui.table(table.sort_index(kind="stable", key=lambda labels: labels.str[0]), "Bias, error and coverage")
ui.download("Every estimate", run.estimates.set_axis([f"{e}_{p}" for e, p in run.estimates.columns], axis=1))
ui.method(
    "Each replication keeps the map, W and x, draws a new ε, and fits every estimator. *Bias* is the mean "
    "estimate minus the truth, *RMSE* the root of the mean squared error, and *coverage* the share of "
    "intervals (± 1.96 standard errors) that hold the truth. GM gives ρ no standard error. Estimates "
    "beyond the axis are counted at its ends.\n\nAnselin (1988), ch. 6 and 7; Kelejian and Prucha (1998, "
    "1999)."
)
