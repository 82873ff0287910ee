from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import spectra
from spatial_ui.charts import filtering as charts
from spatial_ui.inputs import weights_picker

RULES = {"eigenvalue": "Order of eigenvalue", "moran": "Largest fall in I", "exact": "Largest fall, exact z"}

study = ui.study("boston", x=True)
first, second, third, fourth = ui.control_row(4)
with first:
    rule = ui.choice("rule", "Choose patterns by", RULES)
with second:
    alpha = ui.choice(
        "alpha", "Stop when p reaches", {p: f"{p:g}" for p in (0.01, 0.05, 0.1, 0.25, 0.5)}, 0.1
    )
with third:
    w = weights_picker.own_or_spanning(study.data, study.w)
with fourth:
    negative = ui.checkbox("negative", "Negative patterns too")
    # In order of eigenvalue, the first patterns give the first steps of the whole search. The other rules
    # compare all candidates, and a link that names its rule or a later step asks for the whole search.
    whole = bool(ui.state.get("rule", "", str)) or ui.state.get("m", 0, int) > spectra.FEW
    count = spectra.first_few(w, whole) if rule == "eigenvalue" else None

model = study.frame, study.y, list(study.x), w
options: dict[str, Any] = {"rule": "eigenvalue" if rule == "eigenvalue" else "moran", "negative": negative}
few: dict[str, Any] = {"count": count} if count else {}
finding = ui.progress("Finding the patterns.")
basis = ui.run(sc.filtering.candidates, *model, **options, **few, progress=finding)
options |= {"alpha": alpha, "exact_moments": rule == "exact", "basis": basis}
result = ui.run(sc.filtering.spatial_filtering, *model, **options, progress=ui.progress("Choosing patterns."))
total = len(result.selected)
slide, headline = ui.control_row(2)
with slide:
    m = ui.slider("m", "m  patterns in the filter", 0, total, total, play=True) if total else 0
step, start = (ui.run(sc.filtering.filter_step, result, used) for used in (m, 0))
with headline:
    figures = {"Moran's I": ui.number(step.moran), "z": ui.number(step.z), "p": ui.p_value(step.pvalue, "")}
    ui.figures(figures | {"R²": ui.number(step.r2)})

left, middle, right = ui.picture_row([8, 8, 6])
scale: dict[str, Any] = {"diverging": True, "reference": start.residuals, "size": "short"}
with left:
    ui.maps.choropleth(study, step.filter, "The filter Eγ takes up the pattern", **scale)
with middle:
    ui.maps.choropleth(study, step.residuals, "The residuals that are left", key="residuals", **scale)
with right:
    charts.falling_moran(result, m, "short")

verdict = "**pass**" if step.pvalue >= alpha else "**still fail**"
verdict += " Moran's test, as the search demands" if m and step.pvalue >= alpha else " Moran's test"
# Each smooth pattern that is taken out lowers the I that independent errors would give.
chance = "; chance would give a lower I still" if step.moran < 0 < step.z else ""
if rule != "eigenvalue":
    lesson = "These patterns are uncorrelated with the regressors, so only the standard errors change."
elif count and not result.passed:
    lesson = f"Only the first {count} were tried: switch on *All {w.n - 1:,} patterns*."
else:
    lesson = (
        "These patterns overlap with the regressors, so the coefficients move. R's rule keeps those of OLS."
    )
ui.on_show(step.fit)
ui.reading(
    rf"y = X\beta + E_{{{m}}}\,\gamma + \varepsilon",
    f"With {m:,} of {total:,} chosen patterns the residuals {verdict} "
    f"({ui.p_value(step.pvalue)}{chance}). {lesson}",
    "E: the chosen patterns",
    "γ: their coefficients",
)
ui.presets(
    ui.Preset("One by one", "Press ▶: the pattern moves to the left map.", data="boston", w="queen", m=0),
    ui.Preset(
        "As R does it",
        "It takes fewer, but the intervals are too narrow.",
        data="boston",
        w="queen",
        rule="moran",
    ),
    ui.Preset(
        "Three are enough",
        "A small city needs a small filter.",
        data="columbus",
        w="queen",
        rule="exact",
        alpha=0.25,
    ),
)
fits = {
    "OLS": start.fit,
    "Error model": ui.run(sc.models.fit, *model, model="error"),
    f"Filter with {m:,}": step.fit,
}
ui.table(charts.side_by_side(study, fits), "Coefficients (standard errors)")
ui.download("Steps of the search", result.table())
ui.download("Filter and residuals", step.filter.to_frame().assign(residual=step.residuals))
ui.method(
    "Eigenvectors of W stand in for omitted variables that have a spatial pattern, and OLS does the rest. "
    "*Largest fall* takes the eigenvectors left after removing all regressors, and each time adds the one "
    "that brings the residuals' z nearest to zero, as R's `SpatialFiltering` does; *exact z* recomputes "
    "the moments of I for every candidate. *Order of eigenvalue* takes the Moran eigenvector maps from the "
    "smoothest on. Only then do the coefficients move, and only then do their intervals cover about "
    "as often as they claim. Above 1,200 regions the screen opens on the first hundred of these patterns, "
    "and above 3,500 only the leading ones can be computed. A filter measures no spillover. See Tiefelsdorf "
    "and Griffith (2007)."
)
