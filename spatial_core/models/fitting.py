"""The one way to fit a regression."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from spatial_core.data.places import centres
from spatial_core.errors import InputError, require_choice, require_whole
from spatial_core.models.design import Design, build, require_distinct, require_rows
from spatial_core.models.kernels import kernel_matrix
from spatial_core.models.least_squares import DEFAULTS, Options, ols, two_stage
from spatial_core.models.likelihood import ml
from spatial_core.models.moments import gmm
from spatial_core.models.processes import car, mess, sma
from spatial_core.models.result import Fit
from spatial_core.models.specs import ESTIMATORS, MODELS
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import aligned

_BY_PROCESS = {"sar": ml, "sma": sma, "car": car, "mess": mess}
_BY_ESTIMATOR = {"ols": ols, "iv": two_stage, "gmm": gmm}


def fit(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: str = "ols",
    estimator: str | None = None,
    *,
    wx: Sequence[str] | None = None,
    w_error: Weights | None = None,
    cov: str = "classic",
    kernel: Mapping[str, Any] | None = None,
    w_lags: int = 2,
) -> Fit:
    """Regress `y` on a constant and `x`. Rows with a missing value leave with their links.

    A term is a column, or "log(name)", "square(name)", "standardise(name)" or "category(name)"; a text
    column is a category. `model` is a key of `MODELS`, and `estimator` defaults to the model's first.
    `wx` names the terms that get a spatial lag (all, by default) and `w_error` gives the error of a
    SAC or general nesting model its own weights. `cov` is a key of `COVARIANCES`; "hac" takes a `kernel`
    such as {"kind": "triangular", "k": 12} or {"bandwidth": 5.0}. Instruments run up to W^`w_lags` X.
    """
    require_choice("model", model, MODELS)
    spec = MODELS[model]
    estimator = estimator or spec.estimators[0]
    require_choice("estimator", estimator, spec.estimators)
    if (model, cov) != ("mess", "given_alpha"):
        require_choice("cov", cov, ESTIMATORS[estimator].covariances)
    if w is None and model != "ols":
        raise InputError(f"The {model} model needs weights. Pass w=, for example sc.weights.queen(frame).")
    if wx is not None and not spec.wx:
        raise InputError(f"The {model} model has no WX terms. Leave wx out, or choose slx or durbin.")
    if w_error is not None and not (spec.lag and spec.error):
        raise InputError(f"The {model} model has one W. Leave w_error out, or choose sac or gns.")
    if kernel is not None and cov != "hac":
        raise InputError("A kernel belongs to the spatial HAC covariance. Pass cov='hac', or leave it out.")
    design = build(frame, y, x, w, len(spec.parameters), w_error)
    options = Options(cov, require_whole("w_lags", w_lags, 1, 5))
    if cov == "hac":
        rows = frame if w is None else aligned(frame, w)
        rows = (rows if rows.index.is_unique else rows.reset_index(drop=True)).loc[design.w.ids]
        options = replace(options, kernel=kernel_matrix(centres(rows), kernel))
    return estimate(design.with_wx(wx) if spec.wx else design, model, estimator, options)


def estimate(design: Design, model: str, estimator: str | None = None, options: Options = DEFAULTS) -> Fit:
    """Fit a ready design, which already holds any WX terms."""
    spec = MODELS[model]
    estimator = estimator or spec.estimators[0]
    require_distinct((*design.names, *spec.parameters))
    require_rows(design.size, len(design.names) + len(spec.parameters) + 1)
    if spec.parameters:
        design.w.require_links()
    if options.cov == "given_alpha":
        return replace(mess(design, model, given_alpha=True), covariance=options.cov)
    if estimator == "ml":
        return _BY_PROCESS[spec.process](design, model)
    return _BY_ESTIMATOR[estimator](design, model, options)


def refit(design: Design, model: str) -> Fit:
    """Another model of the same rows by its default estimator, keeping a choice of WX terms if it has any."""
    spec = MODELS[model]
    if not (spec.lag and spec.error):
        design = replace(design, w_error=None)
    if not spec.wx:
        return estimate(design.without_wx(), model)
    return estimate(design if design.lagged else design.with_wx(), model)
