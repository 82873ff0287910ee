import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import autocorrelation as charts

study = ui.study("columbus")
control, result = ui.control_row(2)
with control:
    options = {"normal": "Normal", "randomisation": "Randomisation", "permutation": "Permutation"}
    inference = ui.choice("inference", "Inference", options, "randomisation", buttons=True)
test = ui.run(sc.autocorrelation.moran, study.values, study.w, inference=inference, seed=ui.seed(None))
scatter = ui.run(sc.autocorrelation.moran_scatter, study.values, study.w)
with result:
    ui.figures(
        {"Moran's I": ui.number(test.statistic), "z": ui.number(test.z), "p": ui.p_value(test.pvalue, "")}
    )

left, right = ui.picture_row()
with left:
    ui.maps.choropleth(study, study.values, study.label(study.y))
with right:
    charts.moran_scatter(study, scatter, study.short(study.y))

verdict = "no more alike" if test.pvalue >= 0.05 else "more alike" if (test.z or 0) > 0 else "less alike"
ui.reading(
    rf"I = \frac{{n}}{{S_0}} \frac{{z'Wz}}{{z'z}} = {ui.latex_number(test.statistic)}",
    f"Neighbours are **{verdict}** than chance would make them "
    f"({ui.p_value(test.pvalue)}, two-sided, {inference}).",
)
ui.presets(
    ui.Preset("Clusters", "The points follow a rising line.", data="columbus", y="crime"),
    ui.Preset("Pure noise", "The line is flat.", data="lattice", y="noise"),
    ui.Preset("A chessboard", "Every neighbour is the opposite.", data="lattice", y="chessboard", w="rook"),
)
ui.method(
    "Moran's I correlates a variable with its spatial lag. See Cliff and Ord (1981), *Spatial Processes*."
)
