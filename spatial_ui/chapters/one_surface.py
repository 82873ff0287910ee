"""The body of /kriging for one variable: kriging, inverse distance weighting, or a draw."""

from collections.abc import Callable
from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import surfaces, variograms
from spatial_ui.charts import kriging as charts


def show(study: ui.Study, method: str, sliders: list[Any]) -> Callable[[], None]:
    """Add the pictures and the reading. Returns a function that adds what belongs below the presets."""
    with ui.sidebar():
        showing = ui.box()
    options: dict[str, Any] = {"y": study.y, "nmax": variograms.neighbours(study)}
    if off := ui.selected(study):
        options["without"] = off
        with ui.sidebar():
            ui.button("Switch all samples on", {"sel": None})
    if method == "idw":
        with sliders[0]:
            options["power"] = ui.slider("power", "p  power", 0.0, 30.0, 2.0, 0.25, accept=(0.0, 1000.0))
    else:
        setup = variograms.set_up(study, simple=True)
        options |= setup.trend | {"variogram": variograms.model_sliders(setup, sliders)}
    with ui.sidebar(), ui.group("Grid, radius and blocks"):
        grid = surfaces.chosen_grid(study)
        options |= variograms.radius(study)
        if method == "kriging":
            options |= surfaces.support(study, grid) | {"coincident": variograms.coincident()}
    areas = options.pop("areas", None)
    surfaces.require_covariates(study, grid, options.get("x", []))
    with showing:
        wanted = surfaces.wishes(study, "block" in options) if method == "kriging" else surfaces.Wishes()

    predict = surfaces.predictor(study, method, wanted, options)
    surface = predict(grid)
    place, here = surfaces.weights_at_the_place(study, grid, surface, options)
    means = None if areas is None else surfaces.of_areas(study, areas, wanted, **options)
    further = surfaces.chances(surface, wanted)
    first = surface.prediction, "Prediction: click a place"
    if method == "idw":
        tiles = ui.run(sc.geostat.idw, study.frame, targets=grid, **options | {"nmax": 1})
        second = tiles.prediction, "Voronoi tiles, with the weights", {"reference": study.values}
    else:
        floor = 0 if "block" in options or means else min(setup.fit.variogram.nugget, setup.bins.top / 2)
        second = surfaces.second_map(study, means or surface, wanted, floor, 0.8 * setup.bins.top)
    if means:
        spread = surfaces.on_cells(study, grid)
        first, second = (spread(means.prediction), "The mean of each area"), (spread(second[0]), *second[1:])
    if method == "simulation":
        with ui.sidebar():
            seed = ui.seed()
        working = ui.progress("Drawing.")
        draw = ui.run(
            sc.geostat.simulate_field, targets=grid, frame=study.frame, seed=seed, **options, progress=working
        )
        first, further = (draw.values, "One field that fits the samples"), {"draw": draw.values}

    left, middle, right = ui.picture_row([3.5, 3.5, 3])
    observed = wanted.back(study.values)
    with left:
        marks = [*surfaces.given_places(study), (*place, 4, ui.palette.SELECTED)]
        raster = variograms.raster(grid, first[0])
        ui.maps.surface(
            study, raster, first[1], reference=observed, values=observed, circles=marks, click="at"
        )
    with middle:
        marks = charts.weight_circles(study, here, place)[0 if "weights" in second[1] else -1 :]
        look: Any = {"key": "second", "show_rows": len(study.frame) <= 500, "click": "at", **second[2]}
        ui.maps.surface(study, variograms.raster(grid, second[0]), second[1], circles=marks, **look)
    with right:
        if method != "idw":
            curves = {"Model": (ui.run(options["variogram"].curve, setup.bins.cutoff), variograms.COLOUR)}
            charts.variogram(setup.bins, curves, setup.bins.top, size="half")
        charts.weights(study, here, grid.unit, size="full" if method == "idw" else "half")

    words = f"At the yellow place the heaviest sample weighs **{ui.percent(here.weights.max())}**"
    equation = rf"\hat z(s_0) = \textstyle\sum_i w_i\, z(s_i) = {ui.latex_number(here.prediction)}"
    if method == "idw":
        equation += rf", \quad w_i \propto d_i^{{{ui.latex_number(-options['power'], variograms.COLOUR)}}}"
        words += ". IDW has no standard error, and never leaves the range of the data."
    else:
        equation += rf", \quad \text{{standard error}} = {ui.latex_number((here.variance or 0) ** 0.5)}"
        negative = int((here.weights < -1e-9).sum())
        words += f" in {surface.method.partition(',')[0]}. " + (
            f"Negative weights (blue): {negative}." if negative else "No weight is negative."
        )
    if means:
        words += surfaces.area_in_words(areas, means, place)
    elif wanted != surfaces.Wishes():
        words += surfaces.in_words(predict(ui.run(grid.at, *place)), wanted)
    elif not off:
        words += " Click a sample in the chart to switch it off."
    words += f" {len(off):,} switched off; shift-click for more." if off else ""
    ui.reading(
        equation, words, "ẑ(s₀): the prediction at the yellow place", "z(sᵢ): sample i", "wᵢ: its weight"
    )

    def below() -> None:
        if means:
            surfaces.table_of_areas(areas, means, wanted)
        surfaces.table_of_places(study, predict, wanted)
        surfaces.offer_files(surface, further)
        ui.download("Weights at the place", here.weights)

    return below
