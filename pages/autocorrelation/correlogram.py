from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import autocorrelation as charts
from spatial_ui.inputs import weights_picker

SWEEPS = {"order": "Order in W", "ring": "Distance ring", "k": "k nearest", "threshold": "Threshold"}

study = ui.study("columbus")
first, second = ui.control_row(2)
with first:
    sweep = ui.choice("by", "Neighbours by", SWEEPS, buttons=True)
options: dict[str, Any] = {"style": study.w.style, **weights_picker.current_measure()}
waiting = ui.progress("Testing each step.")
if sweep == "order":
    result = ui.run(sc.autocorrelation.correlogram, study.values, study.w, 6, progress=waiting)
elif sweep == "k":
    result = ui.run(sc.autocorrelation.moran_by_k, study.values, study.frame, 30, **options, progress=waiting)
else:
    method = (
        sc.autocorrelation.distance_correlogram if sweep == "ring" else sc.autocorrelation.moran_by_threshold
    )
    result = ui.run(method, study.values, study.frame, **options, progress=waiting)
table = result.table()
with second:
    labels = [f"{value:.4g}" if value < 1e4 else f"{value:,.0f}" for value in table.index]
    name = "reach_step" if "lesson" in ui.state.snapshot() else "step"  # which a lesson has for its own
    step = ui.slider(name, str(table.index.name), 1, len(table), 1, labels=labels, play=True)

at, row = table.index[step - 1], table.iloc[step - 1]
region = next((id for id in ui.selected(study)[:1] if id in result.ids), result.ids[len(result.ids) // 2])
around = ui.run(result.neighbours, region, at)
left, right = ui.picture_row()
with left:
    note = f"Outlined: the {len(around):,} neighbours at this step. Click a region."
    ui.maps.choropleth(study, study.values, study.label(study.y), selected=[region], marked=around, note=note)
with right:
    apart = sweep in ("order", "ring")
    charts.profile(
        result, step, "Correlogram: each step on its own" if apart else "Moran's I as W takes in more", name
    )

faded = table.index[(table["pvalue"] >= 0.05) | (table["z"] < 0)]
reach = "Neighbours are significantly alike at every step shown."
if len(faded):
    first_faded = labels[table.index.get_loc(faded[0])]
    reach = f"The first step with no evidence that neighbours are alike is **{first_faded}**."
if row["islands"] > len(result.ids) / 10:
    reach += f" Here {row['islands']:,.0f} regions have no neighbour, so I rests on the rest."
ui.reading(
    rf"I({ui.latex_number(at)}) = {ui.latex_number(row['statistic'])}",
    f"At this step I is {'significant' if row['pvalue'] < 0.05 else 'not significant'}, on "
    f"{row['links']:,.0f} links ({ui.p_value(row['pvalue'])}, two-sided, randomisation). {reach}",
    "I: Moran's I, with the neighbours of the step in brackets",
)
ui.presets(
    ui.Preset(
        "Centre and suburbs",
        "Far apart, crime is unlike: I turns negative.",
        data="columbus",
        y="crime",
        w="queen",
    ),
    ui.Preset("The size of patches", "I reaches zero at their width.", data="lattice", y="smooth", by="ring"),
    ui.Preset("A chessboard", "The sign flips at every order.", data="lattice", y="chessboard", w="rook"),
)
ui.download("Moran's I by step", table)
ui.method(
    "A correlogram tests only the pairs that are exactly so many links, or so far, apart. The sweeps over "
    "k and the threshold keep the nearer pairs too, so they fall more slowly. Every step is standardised "
    "again and islands count in n. The steps are not independent tests, and choosing W by the largest I "
    "overstates the evidence. See Cliff and Ord (1981), *Spatial Processes*, chapter 5."
)
