import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.charts import simulation as charts

study = ui.study("georgia", y=False)
first, second, third, fourth, fifth = ui.control_row([1.9, 1.5, 2, 2, 1.7])
with first:
    model = ui.choice("model", "Process", {"lag": "Spatial lag", "error": "Spatial error"})
spatial = "lambda" if model == "lag" else "rho"
symbol = processes.SYMBOLS[spatial]
with second:
    shown = ui.choice("show", "Bias in", {"x": "β", "spatial": symbol}, buttons=True)
with third:
    w_fit = processes.fitted_weights(study)
with fourth:
    extras = processes.complications(study, study.w, x_lam=0.6)
with fifth:
    seed = ui.seed()
first, second = ui.control_row(2)
with first:
    beta = ui.slider("beta", "β  effect of x", 0.2, 2.0, 1.0, 0.1)
with second:
    most, usual = (1000, 100) if study.w.n < 5000 else (100, 20)  # there 1,000 would take over ten minutes
    count = ui.slider("replications", "R  replications at each point", 20, most, usual, 20, accept=(20, 1000))

processes.require_patience(w_fit if w_fit and w_fit.links > study.w.links else study.w)
found = ui.run(
    sc.simulate.curves,
    study.w,
    model=model,
    replications=count,
    estimators=["ols", "naive", "iv", "lag"] if model == "lag" else ["ols", "gmm", "error"],
    w_fit=w_fit,
    beta=beta,
    **extras,
    seed=seed,
    progress=ui.progress(f"Fitting {11 * count:,} maps."),
)
left, right = ui.picture_row()
with left:
    charts.bias(found, "x" if shown == "x" else spatial, symbol)
with right:
    charts.power(found, symbol)

at = found.rejections.index[-3]
size, power = found.rejections.loc[0.0], found.rejections.loc[at]
own, other = ("lag", "error") if model == "lag" else ("error", "lag")
ui.reading(
    r"y = \lambda Wy + \beta x + \varepsilon"
    if model == "lag"
    else r"y = \beta x + u, \quad u = \rho Wu + \varepsilon",
    f"At {symbol} = 0 a test should reject about 5% of maps, and LM {own} rejects "
    f"{ui.percent(size[f'lm_{own}'])}. At {symbol} = {at:.2g} it rejects "
    f"**{ui.percent(power[f'lm_{own}'])}**. LM {other} looks for the wrong thing and still rejects "
    f"{ui.percent(power[f'lm_{other}'])}; its robust form rejects "
    f"**{ui.percent(power[f'robust_lm_{other}'])}**.",
)
ui.presets(
    ui.Preset(
        "A lag process", "OLS drifts away as λ grows, and the robust error test rarely rejects.", model="lag"
    ),
    ui.Preset(
        "An error process",
        "No estimator of β is biased. The robust lag test holds until ρ is large.",
        model="error",
    ),
    ui.Preset("A weak regressor", "With little β the robust tests lose their power.", model="lag", beta=0.2),
)
ui.download("Rejection rates", found.rejections)
ui.download("Bias", found.bias.set_axis([f"{e}_{p}" for e, p in found.bias.columns], axis=1))
ui.method(
    "At each of eleven true values the same noise is used, so the curves are smooth. *Size* is how often "
    "a test rejects a true null (at zero), and *power* how often it rejects a false one. The bands are "
    "95% Monte Carlo intervals: they shrink with more replications, not with more regions. A robust test "
    "allows only for weak dependence of the other kind, so its curve can rise at the far end.\n\n"
    "Anselin and Rey (1991); Anselin, Bera, Florax and Yoon (1996)."
)
