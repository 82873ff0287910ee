"""Regressions on one map: `fit` is the way in, and every estimator returns a `Fit`."""

from spatial_core.models.fitting import fit
from spatial_core.models.impacts import Impacts
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS

__all__ = ["MODELS", "Fit", "Impacts", "fit"]
