from typing import Any

import numpy as np

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import variograms
from spatial_ui.charts import kriging as charts

CELLS = {2_500: "2,500", 8_000: "8,000", 40_000: "40,000", 250_000: "250,000"}
BLOCKS = {
    0: "A point",
    1: "The mean of a cell",
    5: "The mean of 5 × 5 cells",
    15: "The mean of 15 × 15 cells",
}

study = ui.study("meuse", w=False)
choosing, *sliders = ui.control_row([3.6, 3, 3, 3, 1.3])
with choosing:
    methods = {"kriging": "Kriging", "idw": "IDW", "simulation": "A draw"}
    method = ui.choice("method", "Surface", methods, buttons=True)
nmax = variograms.neighbours(study)
if off := ui.selected(study):
    with ui.sidebar():
        ui.button("Switch all samples on", {"sel": None})
options: dict[str, Any] = {"y": study.y, "nmax": nmax, **({"without": off} if off else {})}
if method == "idw":
    with sliders[0]:
        power = ui.slider("power", "p  power", 0.0, 30.0, 2.0, 0.25, accept=(0.0, 1000.0))
else:
    setup = variograms.set_up(study, simple=True)
    model = variograms.model_sliders(setup, sliders)
    options |= setup.trend
with ui.sidebar(), ui.group("Grid and blocks"):
    grid = variograms.study_grid(study, ui.choice("cells", "Cells", CELLS, 8_000))
    further: dict[str, Any] = {}
    if method == "kriging":
        if side := ui.choice("block", "Predict", BLOCKS) * grid.side:
            further["block"] = (float(f"{side:.3g}"),) * 2
        further["coincident"] = variograms.coincident()

place = variograms.clicked_place(grid)
target = ui.run(grid.at, *place)
working = ui.progress("Predicting.")
if method == "idw":
    surface = ui.run(sc.geostat.idw, study.frame, targets=grid, power=power, **options, progress=working)
    here = ui.run(sc.geostat.idw_weights, study.frame, target=target, power=power, **options)
    tiles = ui.run(sc.geostat.idw, study.frame, targets=grid, **options | {"nmax": 1})
    first, second = (
        (surface.prediction, "Prediction: click a place"),
        (tiles.prediction, "Voronoi tiles, with the weights"),
    )
    scale: Any = study.values
else:
    options["variogram"] = model
    surface = ui.run(sc.geostat.krige, study.frame, targets=grid, **options, **further, progress=working)
    here = ui.run(sc.geostat.kriging_weights, study.frame, target=target, **options, **further)
    first, second = (
        (surface.prediction, "Prediction: click a place"),
        (np.asarray(surface.se), "Standard error, with the weights"),
    )
    floor = 0 if "block" in further else min(setup.fit.variogram.nugget, setup.bins.top / 2)
    scale = np.linspace(floor**0.5, (0.8 * setup.bins.top) ** 0.5)
if method == "simulation":
    with ui.sidebar():
        seed = ui.seed()
    draw = ui.run(
        sc.geostat.simulate_field, targets=grid, frame=study.frame, seed=seed, **options, progress=working
    )
    first = draw.values, "One field that fits the samples"

left, middle, right = ui.picture_row([3.5, 3.5, 3])
with left:
    ui.maps.surface(
        study,
        variograms.raster(grid, first[0]),
        first[1],
        reference=study.values,
        values=study.values,
        circles=[(*place, 4, ui.palette.SELECTED)],
        click="at",
    )
with middle:
    ui.maps.surface(
        study,
        variograms.raster(grid, second[0]),
        second[1],
        reference=scale,
        key="second",
        show_rows=len(study.frame) <= 500,
        click="at",
        circles=charts.weight_circles(study, here, place),
    )
with right:
    if method != "idw":
        curves = {"Model": (ui.run(model.curve, setup.bins.cutoff), variograms.COLOUR)}
        charts.variogram(setup.bins, curves, setup.bins.top, size="half")
    charts.weights(study, here, grid.unit, size="full" if method == "idw" else "half")

words = f"At the yellow place the heaviest sample weighs **{ui.percent(here.weights.max())}**"
equation = rf"\hat z(s_0) = \textstyle\sum_i w_i\, z(s_i) = {ui.latex_number(here.prediction)}"
if method == "idw":
    equation += rf", \quad w_i \propto d_i^{{{ui.latex_number(-power, variograms.COLOUR)}}}"
    words += ". IDW has no standard error, and never leaves the range of the data."
else:
    equation += rf", \quad \text{{standard error}} = {ui.latex_number((here.variance or 0) ** 0.5)}"
    negative = int((here.weights < -1e-9).sum())
    words += f" in {surface.method}. " + (
        f"Negative weights (blue): {negative}." if negative else "No weight is negative."
    )
switched = (
    f"{len(off):,} switched off; shift-click for more."
    if off
    else "Click a sample in the chart to switch it off."
)
ui.reading(
    equation,
    f"{words} {switched}",
    "ẑ(s₀): the prediction at the yellow place",
    "z(sᵢ): sample i",
    "wᵢ: its weight",
)
ui.presets(
    ui.Preset(
        "A large nugget", "The surface turns smooth.", data="meuse", y="log_zinc", nugget=0.4, psill=0.25
    ),
    ui.Preset("Voronoi tiles", "The nearest sample takes all.", data="meuse", method="idw", power=25),
    ui.Preset(
        "Let the river help",
        "Errors shrink at the edges.",
        data="meuse",
        y="log_zinc",
        trend="covariates",
        x=["sqrt_dist"],
    ),
)
drawn = {"draw": draw.values} if method == "simulation" else {}
ui.download("Surface", lambda: sc.data.export(surface.to_frame().assign(**drawn), "csv"))
ui.download("Surface", lambda: sc.data.export(surface.to_frame().assign(**drawn), "gpkg"), ".gpkg")
ui.download("Weights at the place", here.weights)
ui.method(
    "Kriging chooses the weights that make the expected squared error least, given the variogram (Matheron "
    "1963). Samples hidden behind nearer ones can get negative weights. The standard error depends on where "
    "the samples are, not on their values. A draw adds the kriged misfit to a free Gaussian field, so it "
    "passes through the samples yet is as rough as the variogram says. IDW is due to Shepard (1968). "
    "See Cressie (1993), *Statistics for Spatial Data*, chapter 3."
)
