from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import scales
from spatial_ui.charts import filtering as charts
from spatial_ui.inputs.controls import round_step

SHOWN = {
    "params": "Coefficient",
    "corrected": "Significant, corrected",
    "plain": "Significant, uncorrected",
    "bse": "Standard error",
    "local_r2": "Local R²",
    "condition": "Condition number",
}

study = ui.study("georgia", x=True, w=False)
with ui.sidebar():
    kinds = {
        "one": "One for all terms",
        "each": "One for each (multiscale)",
        "planted": "Find two planted scales",
    }
    bandwidths = ui.choice("scales", "Bandwidths", kinds)
first, second, third, fourth = ui.control_row(4)
with first:
    kernel = ui.choice("kernel", "Kernel", {"bisquare": "Bisquare", "gaussian": "Gaussian"}, buttons=True)
with second:
    adaptive = ui.choice("adaptive", "Window", {True: "Adaptive", False: "Fixed"}, buttons=True)
if bandwidths != "one":
    scales.show(study, bandwidths == "planted", third, kernel=kernel, adaptive=adaptive)
    ui.finish()
with third:
    criterion = ui.choice("criterion", "Best by", {"aicc": "AICc", "cv": "Cross-validation"}, buttons=True)
with fourth:
    shown = ui.choice("show", "Map", SHOWN)

model = study.frame, study.y, list(study.x)
options: dict[str, Any] = {"kernel": kernel, "adaptive": adaptive}
found = ui.run(
    sc.gwr.bandwidth, *model, **options, criterion=criterion, progress=ui.progress("Trying bandwidths.")
)
overall, curve = ui.run(sc.models.fit, *model), found.curve
usable = curve.index[curve["trace_s"] <= max(overall.n / 2, curve["trace_s"][found.bandwidth])]
slide, pick = ui.control_row([3, 1])
with slide:
    track: dict[str, Any] = {"unit": found.unit, "marks": {"best": found.bandwidth}}
    if adaptive:
        low, high = usable[0].item(), usable[-1].item()
        bandwidth = float(ui.slider("neighbours", "h  bandwidth", low, high, int(found.bandwidth), **track))
    else:
        low, high = usable[0], max(usable[-1] / 4, found.bandwidth)
        best, pace = float(f"{found.bandwidth:.4g}"), round_step(high / 3)
        bandwidth = ui.slider(
            "bandwidth", "h  bandwidth", float(low), float(high), best, pace, accept=(1e-12, 1e12), **track
        )
with pick:
    names = list(overall.params.index)
    term = ui.choice(
        "term", "Coefficient of", {name: study.short(name) for name in names}, names[min(1, len(names) - 1)]
    )

waiting = ui.progress("Fitting every window.")
fit = ui.run(sc.gwr.fit, *model, bandwidth, **options, progress=waiting)
# Colours come from one fairly narrow fit, so that they keep their meaning while the slider moves.
narrow = min(found.bandwidth, (curve["trace_s"] - 4 * len(names)).abs().idxmin())
anchor = ui.run(sc.gwr.fit, *model, float(narrow), **options, progress=waiting)
tests = ui.run(sc.gwr.significance, fit, corrected=shown != "plain")
if shown in ("local_r2", "condition"):
    values, reference, title = getattr(fit, shown), getattr(anchor, shown), SHOWN[shown]
else:
    values = (fit.bse if shown == "bse" else fit.params if shown == "params" else tests.params)[term]
    reference, title = (
        (anchor.bse if shown == "bse" else anchor.params)[term],
        f"{SHOWN[shown]}: {study.short(term)}",
    )
ids = fit.params.index
region = next((id for id in ui.selected(study)[:1] if id in ids), ids[len(ids) // 2])

left, middle, right = ui.picture_row([8, 7, 7])
with left:
    singular = list(ids[fit.singular])
    extras: ui.maps.Extras = {"selected": [region], "marked": singular, "size": "short"}
    extras["note"] = "Outlined: singular windows." * bool(singular)
    extras["missing"] = "not significant" if shown in ("corrected", "plain") else "no value"
    ui.maps.choropleth(study, values, title, reference=reference, **extras)
with middle:
    weights, breaks = ui.run(sc.gwr.window, fit, region), (0.01, 0.1, 0.25, 0.5, 0.75, 0.9)
    extras = {
        "selected": [region],
        "key": "kernel",
        "size": "short",
        "note": "Click a region",
    }
    ui.maps.choropleth(study, weights, f"The window of {study.region(region)}", breaks=breaks, **extras)
ui.maps_first()
with right:
    charts.bandwidth_curve(found, fit, (low, high), "short")

summary = ui.run(fit.table)
ui.reading(
    rf"\hat\beta_i = (X'K_iX)^{{-1}} X'K_i\,y = {ui.latex_number(fit.params[term][region])}",
    f"Locally the estimate runs from **{ui.number(summary['min'][term])}** to "
    f"**{ui.number(summary['max'][term])}**; OLS gives {ui.number(overall.params[term])}. It is significant "
    f"in {ui.percent(tests.share[term])} of regions (|t| > {tests.critical:.2f}, if errors are independent). "
    f"The fit spends {fit.trace_s:.1f} effective parameters on R² = {fit.r2:.2f}.",
    "β̂ᵢ: the coefficient at the selected region",
    "X: the regressors",
    "Kᵢ: the weights of its window",
)
ui.presets(
    ui.Preset("Too narrow", "The map chases noise.", data="georgia", neighbours=22),
    ui.Preset(
        "Too wide", "The map flattens to the OLS value.", data="georgia", kernel="gaussian", neighbours=159
    ),
    ui.Preset(
        "What survives a test",
        "Compare with the uncorrected map.",
        data="georgia",
        term="pct_pov",
        show="corrected",
    ),
    ui.Preset(
        "A scale for each term", "Multiscale GWR lets each coefficient vary at its own pace.", scales="each"
    ),
)
summary = summary.rename(columns=str.capitalize).assign(
    OLS=overall.params, **{"Significant (%)": 100 * tests.share}
)
ui.table(summary.rename(index=study.label), f"Local coefficients, AICc {fit.aicc:,.1f}")
columns = fit.params.join(fit.bse.add_prefix("se_")).assign(local_r2=fit.local_r2, condition=fit.condition)
ui.download("Local estimates by region", columns)
ui.method(
    "Each region gets its own regression, in which the others count less the further away they are. An "
    "adaptive window reaches to a number of regions, itself included; a fixed one to a distance. The "
    "criterion has many local minima, so the whole range is searched. The 5% level is divided by the "
    "effective number of separate regressions (da Silva and Fotheringham 2016). A condition number above "
    "30 warns of local collinearity, which can fake a pattern, and so can autocorrelated errors. "
    "See Fotheringham, Brunsdon and Charlton "
    "(2002), *Geographically Weighted Regression*."
)
