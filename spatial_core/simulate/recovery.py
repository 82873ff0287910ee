"""Fitting models to a simulated map, beside the truth."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spatial_core.data.dataset import Dataset
from spatial_core.display import Result
from spatial_core.errors import Notice
from spatial_core.models import MODELS, Fit, fit
from spatial_core.models.design import build
from spatial_core.models.least_squares import ols
from spatial_core.notices import warns
from spatial_core.simulate.processes import PROCESSES, Draw
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_CLOSEST = {"common": "error"}


@dataclass(frozen=True, eq=False, repr=False)
class Recovery(Result):
    """`table` has the truth, estimate, 95% interval (low, high) and whether it `covers` the truth.

    `right` says whether the fitted model contains the process that made the map.
    """

    title: str
    right: bool
    table: pd.DataFrame = field()  # type: ignore[assignment]
    fit: Fit = field(repr=False)
    notices: tuple[Notice, ...] = field(repr=False)


@warns
@takes_libpysal
def recover(draw: Draw, w: Weights, model: str | None = None) -> Recovery:
    """Fit a model of `sc.models.MODELS`, or "naive" for OLS with Wy as one more regressor.

    By default it is the simplest model that holds the truth, or the closest where none does.

    Parameters
    ----------
    draw : Draw
        The result of `draw`.
    w : Weights
        The neighbours.
    model : str, optional
        The model to fit.

    Returns
    -------
    Recovery
        A `table` of the truth beside the estimates.

    Examples
    --------
    >>> sc.simulate.recover(sc.simulate.draw(w, lam=0.6, beta=1), w).title
    'Spatial lag by ML'
    """
    model = model or simplest_model(draw)
    if model == "naive":
        design = build(draw.frame, "y", ["x"], w, extra=1)
        x = np.column_stack([design.x, design.w.matrix @ design.y])
        fitted = ols(replace(design, x=x, names=(*design.names, "lambda")))
        title = "OLS with Wy"
    else:
        fitted = fit(draw.frame, "y", ["x"], w, model)  # type: ignore[arg-type]
        title = MODELS[model].title + (" by ML" if fitted.estimator == "ml" else "")
    # A drawn map has its true zero, and its islands truly have a lag of zero.
    fitted = replace(fitted, notices=tuple(n for n in fitted.notices if n.code != "islands_level"))
    names = fitted.params.index[1:]  # without the constant
    estimate, *_, low, high = fitted.table().to_numpy()[1:].T
    truth = np.array([draw.truth.get(name, 0.0) for name in names.tolist()])
    covers = (low <= truth) & (truth <= high)
    table = pd.DataFrame(
        {"truth": truth, "estimate": estimate, "low": low, "high": high, "covers": covers}, names
    )
    return Recovery(title, _holds(model, draw), table, fitted, fitted.notices)


def _holds(model: str, draw: Draw) -> bool:
    if model not in MODELS:
        return False
    spec = MODELS[model]
    needed = {name for name, value in draw.truth.items() if value != 0}
    same_form = spec.process == PROCESSES[draw.model].form
    return same_form and needed <= {"x", *spec.parameters, *(["W_x"] if spec.wx else [])}


def simplest_model(draw: Draw) -> str:
    holding = [name for name in MODELS if _holds(name, draw) and name != "ols"]
    if not holding:
        return _CLOSEST[draw.model]
    # Among equals prefer the process's own terms, so that λ = 0 is still estimated as a λ.
    foreign = {
        name: {*MODELS[name].parameters, *(["W_x"] if MODELS[name].wx else [])} - {*draw.truth}
        for name in holding
    }
    return min(holding, key=lambda name: (len(foreign[name]), len(MODELS[name].parameters) + MODELS[name].wx))


def adopt(data: Dataset, draw: Draw) -> Dataset:
    """The data with the draw as the columns simulated_y and simulated_x, which become its default model.

    Parameters
    ----------
    data : Dataset
        The data set whose map was drawn on.
    draw : Draw
        The result of `draw`.

    Returns
    -------
    Dataset
        The data with two more columns.

    Examples
    --------
    >>> sc.simulate.adopt(sc.load("columbus"), sc.simulate.draw(w, lam=0.5)).about.y
    'simulated_y'
    """
    frame = data.frame.assign(simulated_y=draw.frame["y"], simulated_x=draw.frame["x"])
    meanings = {**data.about.meanings, "simulated_y": "Simulated y", "simulated_x": "Simulated x"}
    about = replace(data.about, meanings=meanings, y="simulated_y", x=("simulated_x",))
    return replace(data, frame=frame, about=about)
