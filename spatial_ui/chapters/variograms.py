"""The controls that the kriging screens share: the trend, the bins and the variogram model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import spatial_core as sc
from spatial_core.data.places import distance_unit
from spatial_core.geostat import variogram_models
from spatial_core.geostat.empirical import Empirical
from spatial_core.geostat.fitting import VariogramFit
from spatial_core.geostat.grids import Grid
from spatial_ui import maps
from spatial_ui.display import boxes
from spatial_ui.display.text import latex_number
from spatial_ui.inputs import controls, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.calls import run

COLOUR = "#c2458c"  # of the model: its curve, its sliders and its numbers
MODELS = {name: model.title for name, model in variogram_models.MODELS.items()}
_TRENDS = {"constant": "Constant (ordinary)", "linear": "Linear in the coordinates"}
_TRENDS |= {"quadratic": "Quadratic in the coordinates", "covariates": "Covariates"}
_FIT_WEIGHTS = {"npairs_over_h2": "Pairs / distance²", "npairs": "Pairs", "equal": "Equal"}
_PARAMETERS = ("nugget", "psill", "range", "angle", "ratio")


@dataclass(frozen=True)
class Setup:
    """`trend` and `binning` are keywords for the core; `bins` and `fit` follow from them."""

    study: Study
    trend: dict[str, Any]
    binning: dict[str, Any]
    bins: Empirical
    fit: VariogramFit
    anisotropic: bool


def set_up(study: Study, *, simple: bool = False) -> Setup:
    """Add the variogram's settings to the sidebar. `simple` also offers a known mean."""
    with boxes.sidebar():
        trend = _trend(study, simple)
        model = controls.choice("model", "Variogram model", MODELS)
        kappa = {"kappa": smoothness()} if model == "matern" else {}
        anisotropic = controls.checkbox("axes", "Range differs by direction")
        with boxes.group("Bins and fit"):
            binning = _binning(study) | {name: value for name, value in trend.items() if name != "mean"}
            weights = controls.choice("fit_weights", "Weights of the fit", _FIT_WEIGHTS)
    basis: Any = (bins := run(sc.geostat.variogram, study.frame, y=study.y, **binning))
    if anisotropic:
        basis = [
            run(sc.geostat.variogram, study.frame, y=study.y, direction=d, **binning)
            for d in (0, 45, 90, 135)
        ]
    fit = run(sc.geostat.fit_variogram, basis, model=model, fit_weights=weights, **kappa)
    return Setup(study, trend, binning, bins, fit, anisotropic)


def smoothness() -> float:
    return controls.slider("kappa", "κ  smoothness", 0.25, 5.0, 1.5, 0.25, accept=(0.1, 10.0))


def _trend(study: Study, simple: bool) -> dict[str, Any]:
    kind = controls.choice("trend", "Trend", _TRENDS | ({"known": "A known mean (simple)"} if simple else {}))
    if kind == "covariates":
        others = {name: study.short(name) for name in study.columns if name != study.y}
        mapped = [] if study.data.grid is None else [c for c in study.data.grid.columns[2:] if c in others]
        usual = study.data.about.x or [*mapped, *others][:1]
        return {"x": controls.choices("x", "Covariates", others, usual)}
    if kind == "known":
        summary = run(sc.data.describe, study.values)
        low, high, mean = (float(summary[name]) for name in ("min", "max", "mean"))
        return {"mean": controls.slider("mean", "μ  known mean", low, high, float(f"{mean:.4g}"))}
    return {} if kind == "constant" else {"degree": 1 if kind == "linear" else 2}


def _binning(study: Study) -> dict[str, Any]:
    usual = run(sc.geostat.default_cutoff, study.frame)
    return {
        "bins": controls.slider("bins", "Bins", 4, 40, 15),
        "cutoff": controls.slider("cutoff", "Greatest distance", usual / 10, 3 * usual, _rounded(usual)),
        "binning": controls.choice(
            "binning", "Bins of equal", {"width": "Width", "count": "Count"}, buttons=True
        ),
        "estimator": controls.choice(
            "estimator", "Estimator", {"classical": "Classical", "cressie": "Robust"}, buttons=True
        ),
    }


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def model_sliders(setup: Setup, columns: Any) -> "sc.geostat.Variogram":
    """Sliders in the first three `columns`, which rest at the fit, and a button in the fourth to go back."""
    _forget_other_variable(setup)
    fitted, top, cutoff = setup.fit.variogram, setup.bins.top, setup.bins.cutoff
    tracks = {
        "nugget": ("c₀  nugget", 0.0, top, ""),
        "psill": ("c  partial sill", 0.0, 2 * top, ""),
        "range": ("a  range", cutoff / 200, 1.5 * cutoff, setup.bins.unit.replace("map units", "")),
    }
    values: dict[str, Any] = {"kappa": fitted.kappa} if fitted.model == "matern" else {}
    for column, (name, (label, low, high, unit)) in zip(columns, tracks.items(), strict=False):
        best = _rounded(getattr(fitted, name)) if getattr(fitted, name) > high * 1e-5 else 0.0
        with column:
            ends = min(low, best), max(high, best)
            values[name] = controls.slider(
                name, label, *ends, best, unit=unit, colour=COLOUR, accept=(low * 1e-6, high * 1e6)
            )
    with columns[3]:
        hint = "Back to the least-squares fit"
        widgets.button("Fit", dict.fromkeys(_PARAMETERS), icon="auto_fix_high", width="stretch", help=hint)
    if setup.anisotropic:
        with boxes.sidebar():
            values["angle"] = controls.slider(
                "angle", "θ  long axis from north", 0, 180, round(fitted.angle), unit="°"
            )
            values["ratio"] = controls.slider(
                "ratio", "Short ÷ long range", 0.05, 1.0, round(fitted.ratio, 2), 0.01
            )
    return run(sc.geostat.Variogram, model=fitted.model, **values)


def _forget_other_variable(setup: Setup) -> None:
    """A sill that was set for one variable or trend means nothing for the next."""
    key = f"variogram of {setup.study.name}"
    subject = setup.study.y, setup.trend.get("x"), setup.trend.get("degree")
    now = visit.current()
    chosen_with_it = now.arrived or now.store.changed & set(_PARAMETERS)
    if subject != now.session.get(key, subject) and not chosen_with_it:
        for name in _PARAMETERS:
            state.put(name, None)
    now.session[key] = subject


def neighbours(study: Study) -> int | None:
    """The sidebar's choice of how many samples make each prediction."""
    n = len(study.frame)
    options = {0: "All samples"} if n <= 1000 else {}
    options |= {k: f"The {k} nearest" for k in (1, 2, 4, 8, 12, 16, 20, 24, 32, 40, 64) if k < n}
    with boxes.sidebar():
        nmax = controls.choice("nmax", "Predict from", options, 0 if n <= 500 else 24)
    if nmax and n > 500:
        visit.current().notices.append(f"Of the {n:,} samples, each prediction uses the {nmax} nearest.")
    return nmax or None


def coincident() -> str:
    return controls.choice(
        "coincident", "Coincident points", {"average": "Average", "nugget": "As nugget"}, buttons=True
    )


def radius(study: Study) -> dict[str, float]:
    """The keyword of a search radius, if the visitor has set one."""
    label = f"Search radius ({distance_unit(study.frame)}), or 0 for none"
    return {"radius": reach} if (reach := controls.number("radius", label, 0.0, 0.0, 1e12)) else {}


def study_grid(study: Study, cells: int, side: float | None = None) -> Grid:
    known = {"outline": study.data.outline, "covariates": study.data.grid, "side": side}
    return run(sc.geostat.grid, study.frame, cells=cells, **{k: v for k, v in known.items() if v is not None})


def raster(grid: Grid, values: Any) -> maps.Raster:
    return maps.Raster(grid.raster(values)[::-1], grid.bounds)


def clicked_place(grid: Grid) -> tuple[float, float]:
    """The setting `at`, or the middle of the study area."""
    west, south, east, north = grid.bounds

    def parse(text: str) -> tuple[float, float]:
        x, y = map(float, text.split(","))
        along = grid.within_bounds(np.array([[x, y]]))[0, 0]
        if not (
            abs(2 * along - west - east) < 9 * (east - west)
            and abs(2 * y - south - north) < 9 * (north - south)
        ):
            raise ValueError
        return x, float(np.clip(y, -90, 90)) if grid.crs and grid.crs.is_geographic else y

    return state.get("at", grid.middle, parse)


def equation(model: "sc.geostat.Variogram") -> str:
    nugget, psill, reach = (latex_number(v, COLOUR) for v in (model.nugget, model.psill, model.range))
    shape = variogram_models.MODELS[model.model]
    r = rf"\min(h / {reach},\, 1)" if shape.ends_at_range else f"h / {reach}"
    return rf"\gamma(h) = {nugget} + {psill}\,{shape.latex}, \quad r = {r}"
