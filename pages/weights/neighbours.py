import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import weights as charts

study = ui.study("columbus", y=False)
summary = ui.run(sc.weights.summary, study.w)
ui.figures(
    {
        "Regions": ui.number(summary.n),
        "Links": ui.number(summary.links),
        "Neighbours on average": f"{summary.mean_neighbours:.1f}",
        "Density": ui.percent(summary.density),
        "Islands": ui.number(summary.islands),
    }
)

left, right = ui.picture_row()
with left:
    ui.maps.outline(study, "The neighbour graph", links=study.w, marked=study.w.islands)
with right:
    charts.sparsity(study.w)

ui.reading(
    r"(Wy)_i = \textstyle\sum_j w_{ij}\, y_j",
    f"Each line on the map is an entry of W that is not zero. Regions have from {summary.min_neighbours} to "
    f"{summary.max_neighbours} neighbours, so only {ui.percent(summary.density)} of the matrix is filled.",
)
ui.presets(
    ui.Preset("Four nearest", "Nearness is not mutual: W is not symmetric.", w="knn", k=4),
    ui.Preset("A distance band", "Lower the threshold until islands appear.", w="distance_band", upper=None),
)
ui.method("W says who can influence whom. See Cliff and Ord (1981), *Spatial Processes*.")
