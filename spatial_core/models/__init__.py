"""Regressions on one map: `fit` is the way in, and every estimator returns a `Fit`."""

from spatial_core.models.bayes import ModelProbabilities, Posterior, bayes_compare, bayes_fit
from spatial_core.models.distance_decay import DecayFit, decay_slx, draw_decay
from spatial_core.models.fitting import fit
from spatial_core.models.gmm.hac import KERNELS
from spatial_core.models.impacts.averages import Impacts
from spatial_core.models.ml.higher_order import HigherOrderFit
from spatial_core.models.prediction import Prediction, hold_out, predict
from spatial_core.models.result import Fit
from spatial_core.models.sensitivity.choice_of_w import Sweep, sweep
from spatial_core.models.sensitivity.leave_one_out import Influence, influence
from spatial_core.models.specs import COVARIANCES, ESTIMATORS, MODELS
from spatial_core.models.structural_change import RegimeFit, regimes
from spatial_core.models.terms import categorical_columns

__all__ = [
    "COVARIANCES",
    "ESTIMATORS",
    "KERNELS",
    "MODELS",
    "DecayFit",
    "Fit",
    "HigherOrderFit",
    "Impacts",
    "Influence",
    "ModelProbabilities",
    "Posterior",
    "Prediction",
    "RegimeFit",
    "Sweep",
    "bayes_compare",
    "bayes_fit",
    "categorical_columns",
    "decay_slx",
    "draw_decay",
    "fit",
    "hold_out",
    "influence",
    "predict",
    "regimes",
    "sweep",
]
