"""The one way to fit a regression."""

from collections.abc import Sequence

import pandas as pd

from spatial_core.errors import InputError, require_choice
from spatial_core.models import design
from spatial_core.models.least_squares import ols
from spatial_core.models.likelihood import ml_error, ml_lag
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.weights.base import Weights

_ESTIMATORS = {("ols", "ols"): ols, ("lag", "ml"): ml_lag, ("error", "ml"): ml_error}


def fit(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: str = "ols",
    estimator: str | None = None,
) -> Fit:
    """Regress column `y` on a constant and the columns `x`.

    `model` is a key of `MODELS`; `estimator` defaults to the model's first. Rows with a missing value
    leave with their links, which `notices` reports.
    """
    require_choice("model", model, MODELS)
    spec = MODELS[model]
    estimator = estimator or spec.estimators[0]
    require_choice("estimator", estimator, spec.estimators)
    if w is None and model != "ols":
        raise InputError(f"The {model} model needs weights. Pass w=, for example sc.weights.queen(frame).")
    return _ESTIMATORS[model, estimator](design.build(frame, y, x, w, spec.lag + spec.error))
