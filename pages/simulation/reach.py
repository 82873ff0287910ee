import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

MODELS = {"sar": "SAR", "sma": "SMA", "car": "CAR"}
TITLES = {"sar": "Autoregression (SAR)", "sma": "Moving average (SMA)", "car": "Conditional (CAR)"}

study = ui.study("georgia", y=False)
(first,) = ui.control_row(1)
with first:
    share = ui.slider(
        "strength", "ρ  as a share of its upper limit", -0.99, 0.99, 0.85, 0.01, colour=ui.palette.RHO
    )
region, rho = ui.focus(study), share * study.w.lambda_range[1]
found = {model: ui.run(sc.simulate.correlations, study.w, region, rho, model=model) for model in MODELS}

breaks = (0.01, 0.05, 0.15, 0.3, 0.5) if share >= 0 else (-0.2, -0.01, 0.01, 0.2)
*columns, last = ui.picture_row([1, 1, 1, 1.15])
with last:
    charts.correlation_decay({MODELS[model]: one for model, one in found.items()})
for (model, one), column in zip(found.items(), columns, strict=True):
    with column:
        note = "Click a region" if model == "sar" else ""
        ui.maps.choropleth(
            study,
            one.correlation,
            TITLES[model],
            diverging=share < 0,
            breaks=breaks,
            key=model,
            selected=[region],
            note=note,
        )

reach = {model: int((one.correlation.abs() > 0.01).sum()) - 1 for model, one in found.items()}
variance = found["sar"].variance
ui.reading(
    r"\text{SAR: } u = \rho Wu + \varepsilon \qquad \text{SMA: } u = \varepsilon + \rho W\varepsilon \qquad "
    rf"\text{{CAR: }} E(u_i \mid \text{{others}}) = \rho (Wu)_i \qquad \rho = "
    rf"{ui.latex_number(rho, ui.palette.RHO)}",
    f"The maps show each region's correlation with **{ui.plain(study.region(region))}**. It exceeds 0.01 for "
    f"**{reach['sar']}** regions under SAR, {reach['car']} under CAR, and {reach['sma']} under SMA, which "
    f"reaches only two steps. Under SAR the variance runs from {ui.number(variance.min())} to "
    f"{ui.number(variance.max())}, although every ε has variance 1.",
)
ui.presets(
    ui.Preset("Global against local", "SAR spans the map; SMA still stops after two steps.", strength=0.97),
    ui.Preset("Weak dependence", "SAR and SMA now look alike, and CAR about half as strong.", strength=0.3),
    ui.Preset(
        "Seven regions on a highway",
        "Hover along the road: under SMA the far end is exactly zero.",
        data="highway",
        w="rook",
        sel=0,
    ),
)
left, right = ui.picture_row()
with left:
    ui.maps.choropleth(
        study,
        variance / variance.mean(),
        "SAR variance, relative to its mean",
        key="variance",
        breaks=(0.8, 0.9, 0.97, 1.03, 1.1, 1.25),
    )
with right:
    charts.variances(study, found["sar"])
for model, one in found.items():
    ui.download(f"Correlations under {MODELS[model]}", one.correlation.rename("correlation"))
ui.method(
    "With B = I − ρW the covariance matrices are (B′B)⁻¹ for SAR, (I + ρW)(I + ρW)′ for SMA and B⁻¹D for "
    "CAR, where D holds conditional variances that are inverse to the row sums. An inverse links everyone "
    "with everyone, so SAR and CAR are *global*; the moving average holds only W and WW′, so it is "
    "*local*. None has equal variances, which is why spatial dependence upsets tests for "
    "heteroskedasticity.\n\n"
    "Besag (1974); Wall (2004); Anselin (2006), *Spatial Econometrics*, §3."
)
