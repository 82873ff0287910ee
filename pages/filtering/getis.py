from typing import Any

import numpy as np

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import filtering as charts
from spatial_ui.inputs.weights_form import Form

study = ui.study("columbus", x=True, w=False)
first, second, third = ui.control_row([5, 3, 3])
with first:
    upper = Form(study.data, None).distance("upper", "d  threshold", 1.5, marked=True)
with second:
    shift = ui.checkbox(
        "shift",
        "Shift values above zero",
        any(study.frame[name].le(0).any() for name in (study.y, *study.x) if name in study.columns),
    )
with third:
    keep = ui.checkbox("keep", "Leave islands unfiltered", True)

w = ui.run(sc.weights.distance_band, study.frame, upper=upper, style="row")
split = ui.run(sc.filtering.getis, study.values, w, shift=shift, keep_islands=keep)
before, after = (ui.run(sc.autocorrelation.moran, values, w) for values in (split.values, split.filtered))
found = ui.run(sc.weights.distance_thresholds, study.frame)
end = min(3 * found.connected, found.reach) if w.n > 2_000 else 3 * found.connected
grid = [float(f"{value:.3g}") for value in np.linspace(0, end, 21)[1:]]
curve = ui.run(
    sc.filtering.getis_curve,
    study.values,
    study.frame,
    grid,
    shift=shift,
    progress=ui.progress("Trying thresholds."),
)

first, second, third, fourth = ui.picture_row([5, 5, 5, 6])
scale: dict[str, Any] = {"reference": split.values, "size": "short"}
with first:
    ui.maps.choropleth(study, split.values, f"y: {study.short(study.y)}", **scale)
with second:
    breaks = [float(f"{share * split.values.std():.1e}") for share in (-1, -0.3, 0.3, 1)]
    ui.maps.choropleth(
        study, split.spatial, "= the spatial part", diverging=True, breaks=breaks, key="spatial", size="short"
    )
with third:
    ui.maps.choropleth(study, split.filtered, "+ what is left, y*", key="filtered", **scale)
with fourth:
    charts.getis_curve(curve, upper, found.unit)

verdict = (
    "**some autocorrelation remains**"
    if after.statistic > 0
    else "the autocorrelation has **turned negative**"
)
verdict = "there is **no evidence** that any pattern is left" if after.pvalue >= 0.05 else verdict
ui.reading(
    r"y_i^* = y_i \, \frac{\text{mean of all others}}{\text{mean within } d}",
    f"Filtering takes Moran's I from **{ui.number(before.statistic)}** to **{ui.number(after.statistic)}** "
    f"({ui.p_value(after.pvalue)} if the filtered values were data): {verdict}. "
    "A value among high neighbours shrinks, and one among low neighbours grows.",
    "y*: the filtered value",
    "d: the threshold",
)
ui.presets(
    ui.Preset("Too narrow", "The filter overshoots below zero.", data="columbus", y="crime", upper=0.62),
    ui.Preset("Too wide", "Local means approach the global one.", data="georgia", y="pct_pov", upper=110000),
)
model = study.frame, study.y, list(study.x), w
fits = {
    "OLS": ui.run(sc.models.fit, *model),
    "OLS on filtered variables": ui.run(
        sc.filtering.getis_regression, *model, shift=shift, keep_islands=keep
    ),
}
ui.table(charts.side_by_side(study, fits), "Coefficients (standard errors)")
ui.download("Filtered variable", split.filtered.to_frame("filtered").assign(spatial=split.spatial))
ui.download("Moran's I by threshold", curve)
ui.method(
    "Each value is multiplied by the expectation of the local statistic G over its observed value, and the "
    "spatial part is the difference that this makes. Every variable is filtered on its own at the same "
    "threshold; a 0/1 column enters as it is. The ratio needs positive values with a natural zero: after a "
    "shift, the result depends on its size. The tests and standard errors treat the filtered values as "
    "data, although the filter itself lowers Moran's I, even of pure noise. See "
    "Getis (1995) and Getis and Griffith (2002)."
)
