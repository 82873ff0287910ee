"""What /kriging adds for one's own field: the grid, areas and places, logs, and the chance of exceeding."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.areas import containing
from spatial_core.data.places import is_points
from spatial_core.errors import counted, listing
from spatial_core.geostat.grids import Grid, covariates_at
from spatial_core.geostat.samples import samples
from spatial_core.geostat.surfaces import SampleWeights, Surface
from spatial_ui.chapters import variograms
from spatial_ui.display import boxes, export, layout
from spatial_ui.display.text import number, percent
from spatial_ui.inputs import controls, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import visit
from spatial_ui.runtime.calls import progress, run

_CELLS = {2_500: "2,500", 8_000: "8,000", 40_000: "40,000", 250_000: "250,000", 0: "Of a side that I choose"}
_BLOCKS = {"0": "A point", "1": "The mean of a cell", "5": "The mean of 5 × 5 cells"}
_BLOCKS |= {"15": "The mean of 15 × 15 cells"}
CHANCES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)
_BASES = {"e": np.e, "10": 10.0}


def chosen_grid(study: Study) -> Grid:
    if cells := controls.choice("cells", "Cells", _CELLS, 8_000):
        return variograms.study_grid(study, cells)
    usual = variograms.study_grid(study, 8_000)
    side = controls.number("side", f"Side of a cell ({usual.unit})", float(f"{usual.side:.1g}"), 0.0, 1e12)
    return variograms.study_grid(study, 8_000, side=side)


def support(study: Study, grid: Grid) -> dict[str, Any]:
    """The keyword for a block, or `areas`, or nothing for points."""
    outline = study.data.outline
    areas = {}
    if outline is not None:
        areas["areas"] = (
            "The mean of the study area" if len(outline) == 1 else f"The means of {len(outline):,} areas"
        )
    block = controls.choice("block", "Predict", _BLOCKS | areas)
    if block == "areas":
        return {"areas": outline}
    side = float(f"{int(block) * grid.side:.3g}")
    return {"block": (side, side)} if side else {}


def require_covariates(study: Study, grid: Grid, x: list[str]) -> None:
    """Say how to bring the covariates of the trend, and warn where they are known at few places."""
    if not x or not is_points(study.frame):
        return
    found = samples(study.frame, study.y, x)
    try:
        covariates_at(grid, grid.xy, found)
    except sc.InputError:
        lacking = listing(f"“{name}”" for name in x if name not in grid.covariates)
        raise sc.InputError(
            f"Universal kriging needs {lacking or 'its covariates'} wherever it predicts. "
            "Under Data, add a table of places with their coordinates and those columns, "
            f"but without “{study.y}”. Or use a trend in the coordinates."
        ) from None
    if study.data.grid is not None and len(study.data.grid) < 500 and set(x) & set(grid.covariates):
        visit.current().notices.append(
            f"The covariates are known at {counted(len(study.data.grid), 'place')} only, and each cell "
            "borrows those of the nearest. Trust the predictions at those places, below, more than the map."
        )


@dataclass(frozen=True)
class Wishes:
    """`base` is that of the logs to come back from, and `threshold` the value that may be exceeded."""

    base: float | None = None
    threshold: float | None = None

    def back(self, values: Any) -> Any:
        return values if self.base is None else self.base**values


def wishes(study: Study, blocks: bool) -> Wishes:
    """A rectangle's mean of the logs says too little about its mean of the values, so blocks stay logs."""
    could_be = study.values.abs().max() < 50
    titles = {"no": "No", "e": "From natural logs", "10": "From logs to base 10"}
    hint = "For a variable that is a logarithm. Make one under Data, with Columns."
    chosen = controls.choice("logs", "Transform back", titles, help=hint) if could_be and not blocks else "no"
    if chosen != "no" and not re.search(r"(?i)log|^ln|_ln|^lg", f"{study.y} {study.label(study.y)}"):
        visit.current().notices.append(
            f"“{study.y}” is treated as a logarithm, though its name does not say so."
        )
    found = Wishes(_BASES.get(chosen))
    second = controls.choice("second", "Second map", {"se": "Error", "chance": "Chance above"}, buttons=True)
    if second == "se":
        return found
    low, usual, high = found.back(study.values.quantile([0, 0.75, 1])).tolist()
    step = controls.round_step(high - low)
    start = float(f"{round(usual / step) * step:.10g}")
    return Wishes(
        found.base, controls.slider("threshold", "t  threshold", low, high, start, accept=(-1e30, 1e30))
    )


def predictor(study: Study, method: str, wanted: Wishes, options: dict[str, Any]) -> Callable[[Any], Surface]:
    """A function from targets to their predictions."""

    def predict(targets: Any) -> Surface:
        function: Any = sc.geostat.idw if method == "idw" else sc.geostat.krige
        surface = run(function, study.frame, targets=targets, **options, progress=progress("Predicting."))
        return surface if wanted.base is None else run(surface.from_logs, wanted.base)

    return predict


def of_areas(study: Study, areas: gpd.GeoDataFrame, wanted: Wishes, **options: Any) -> Surface:
    if options.get("x") and study.data.grid is not None:
        options["covariates"] = study.data.grid
    if wanted.base:
        options["log_base"] = wanted.base
    return run(sc.geostat.krige_areas, study.frame, areas=areas, **options, progress=progress("Predicting."))


def on_cells(study: Study, grid: Grid) -> Callable[[np.ndarray], np.ndarray]:
    """Spreads a value for each area over the cells that lie in it."""
    owner = containing(study.data.outline, gpd.GeoSeries.from_xy(*grid.xy.T, crs=grid.crs))
    return lambda values: np.append(values, np.nan)[owner]


def chances(surface: Surface, wanted: Wishes) -> dict[str, np.ndarray]:
    """A further column or band, if a threshold is set."""
    if wanted.threshold is None:
        return {}
    return {f"chance above {wanted.threshold:g}": run(surface.exceedance, wanted.threshold)}


def second_map(
    study: Study, surface: Surface, wanted: Wishes, least: float, most: float
) -> tuple[np.ndarray, str, dict[str, Any]]:
    """Its values, title and classes. Those hold still in a drag: `least` and `most` are likely variances."""
    for chance in chances(surface, wanted).values():
        return chance, f"Chance of more than {number(wanted.threshold)}", {"breaks": CHANCES}
    errors = np.linspace(least**0.5, most**0.5)
    if wanted.base:
        sizes = wanted.back(study.values.dropna().to_numpy())
        errors = sizes * np.sqrt(np.expm1(min(np.log(wanted.base) ** 2 * (least + most) / 3, 50)))
    if "block" in surface.method and surface.grid is None:
        return np.asarray(surface.se), "Its standard error", {"reference": errors / 2}
    return np.asarray(surface.se), "Standard error, with the weights", {"reference": errors}


def weights_at_the_place(
    study: Study, grid: Grid, surface: Surface, options: dict[str, Any]
) -> tuple[tuple[float, float], SampleWeights]:
    """Where no sample lies within the radius, the place moves to the nearest cell that has a prediction."""
    function: Any = sc.geostat.idw_weights if "power" in options else sc.geostat.kriging_weights
    place = variograms.clicked_place(grid)
    try:
        return place, run(function, study.frame, target=run(grid.at, *place), **options)
    except sc.InputError:
        if "radius" not in options:
            raise
    distance = np.hypot(*(grid.within_bounds(grid.xy) - grid.within_bounds(np.array([place]))).T)
    x, y = grid.xy[np.where(np.isfinite(surface.prediction), distance, np.inf).argmin()].tolist()
    return (x, y), run(function, study.frame, target=run(grid.at, x, y), **options)


def given_places(study: Study) -> list[tuple[float, float, float, str]]:
    """Markers for the places to predict at, unless they are so many that they are a grid."""
    places = study.data.grid
    if places is None or len(places) > 200:
        return []
    return [(x, y, 3, "#d6186f") for x, y in places[["x", "y"]].to_numpy()]


def in_words(here: Surface, wanted: Wishes) -> str:
    """What the first target of a surface says beyond the equation."""
    words = ""
    if np.isnan(here.prediction[0]):
        return words
    if wanted.base and here.se is not None:
        words += f" Back from logs, that is **{number(here.prediction[0])}** ± {number(here.se[0])}."
    if wanted.threshold is not None:
        share = here.exceedance(wanted.threshold)[0]
        chance = "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else percent(share)
        words += f" With Gaussian errors, the chance of more than {number(wanted.threshold)} is **{chance}**."
    return words


def offer_files(surface: Surface, further: dict[str, np.ndarray]) -> None:
    for suffix in ("tif", "csv", "gpkg"):
        layout.download("Surface", partial(sc.data.export, surface, suffix, further), f".{suffix}")


def _columns(surface: Surface, wanted: Wishes) -> dict[str, Any]:
    errors = {} if surface.se is None else {"se": surface.se}
    return {"prediction": surface.prediction, **errors, **chances(surface, wanted)}


def table_of_areas(areas: gpd.GeoDataFrame, means: Surface, wanted: Wishes) -> None:
    columns = _columns(means, wanted)
    layout.heading("The mean of each area")
    layout.rows(
        pd.DataFrame({"area": sc.data.region_names(areas).to_numpy(), **columns}),
        height="content" if len(areas) < 9 else 320,
    )
    results = {name: pd.Series(values, areas.index) for name, values in columns.items()}
    for suffix in ("csv", "gpkg"):
        layout.download("Means of the areas", partial(sc.data.export, areas, suffix, results), f".{suffix}")


def table_of_places(study: Study, predict: Callable[[Any], Surface], wanted: Wishes) -> None:
    places = study.data.grid
    if places is None:
        return
    if (fold := boxes.more(f"Predictions at the {counted(len(places), 'given place')}", "pin_drop")).open:
        table = places.assign(**_columns(predict(places), wanted))
        with fold:
            layout.rows(table.head(5000), height="content" if len(table) < 9 else 320)
            widgets.save("Save them as CSV", partial(export.csv, table), "predictions.csv", icon="download")


def area_in_words(areas: gpd.GeoDataFrame, means: Surface, place: tuple[float, float]) -> str:
    (row,) = containing(areas, gpd.GeoSeries.from_xy([place[0]], [place[1]], crs=means.crs))
    if row < 0 or means.se is None or np.isnan(means.prediction[row]):
        return ""
    return f" The area around it has a mean of **{number(means.prediction[row])}** ± {number(means.se[row])}."
