"""Prediction at regions that the fit has not seen. See Goulard, Laurent and Thomas-Agnan (2017).

With μ = (I − λW)⁻¹Xβ and the precision Q = A′B′BA of y, the best linear predictor of the new regions n, given
the old ones o, is

    ŷₙ = μₙ − Qₙₙ⁻¹Qₙₒ(yₒ − μₒ).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from spatial_core.display import Result
from spatial_core.errors import InputError, Notice
from spatial_core.models import fitting
from spatial_core.models.design import parse_terms, same_rows
from spatial_core.models.formulas import takes_formula
from spatial_core.models.impacts.multipliers import multiplier
from spatial_core.models.islands import level_columns
from spatial_core.models.ml.higher_order import HigherOrderFit
from spatial_core.models.result import Fit
from spatial_core.models.specs import MODELS
from spatial_core.models.structural_change import RegimeFit
from spatial_core.notices import inherited, warns
from spatial_core.options import Estimator, Islands, Model
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned, complete_rows


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Three predictors by region, each knowing more than the last.

    `trend` is Xβ. `expected` lets it spread through the map. `prediction` is the best linear predictor,
    which also uses the outcomes of the fitted regions. `observed` is the outcome, where there is one.
    """

    trend: pd.Series
    expected: pd.Series
    prediction: pd.Series
    observed: pd.Series
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {name: getattr(self, name) for name in ("observed", "trend", "expected", "prediction")}
        )

    @property
    def rmse(self) -> pd.Series:
        """The root mean squared error of each predictor, over the regions with an outcome."""
        return self.table().drop(columns="observed").sub(self.observed, axis=0).pow(2).mean() ** 0.5


@warns
@takes_libpysal
def predict(fit: Fit, frame: pd.DataFrame, w: Weights, *, w_error: Weights | None = None) -> Prediction:
    """Predict the rows of `frame` that were not in the fit. `frame` and `w` hold the old and the new rows.

    Parameters
    ----------
    fit : Fit
        A fitted model.
    frame : DataFrame
        The old and the new rows.
    w : Weights
        The neighbours among all of them.
    w_error : Weights, optional
        Other weights for the error.

    Returns
    -------
    Prediction
        Three predictors for each new region.

    Examples
    --------
    >>> old = columbus[:45]
    >>> fit = sc.models.fit(old, "crime ~ income", sc.weights.queen(old), "lag")
    >>> sc.models.predict(fit, columbus, w).prediction.round(1).tolist()
    [21.2, 22.6, 35.7, 25.4]
    """
    fit.require_continuous()
    design = fit.design
    spec = MODELS[fit.model]
    if spec.process != "sar" or design.rows is not None or not design.terms:
        raise InputError(
            "Prediction needs a lag, Durbin, error or related model of one map. Fit one of those."
        )
    if design.groups is not None or isinstance(fit, HigherOrderFit | RegimeFit):
        raise InputError(
            "Prediction needs a model with one W, one variance and no regimes. Fit one of those."
        )
    if (design.w_error is None) != (w_error is None):
        raise InputError("Pass w_error if, and only if, the model was fitted with weights for its error.")
    outcome, *terms = design.terms
    frame = aligned(frame, w)
    blocks = [
        pd.Series(1.0, w.ids),
        *(pd.Series(c, w.ids, name=t.name) for t in terms for c in t.columns(frame).T),
    ]
    sample = complete_rows(blocks, w)
    ids = sample.w.ids
    x = sample.values
    old = ids.get_indexer(design.w.ids)
    new = np.flatnonzero(~ids.isin(design.w.ids))
    if (old < 0).any() or not len(new):
        raise InputError(
            "The map must hold the fitted regions under their own ids, and at least one other with all "
            "its regressors. Join the new rows to the old ones and build W on both."
        )
    lagged = x[:, [design.names.index(name) for name in design.lagged]]
    columns = np.hstack([x, level_columns(design, sample.w), sample.w.matrix @ lagged])
    trend = columns @ fit.params.to_numpy()[: len(design.names)] + _average_neighbours(fit, sample.w)
    expected = multiplier(sample.w, fit.spatial).apply(trend)
    error = sample.w if w_error is None else same_rows(w_error, sample.w)
    eye = sparse.eye_array(len(ids), format="csc")
    whiten = (eye - fit.spatial.get("rho", 0) * error.matrix) @ (
        eye - fit.spatial.get("lambda", 0) * sample.w.matrix
    )
    known = whiten[:, old]
    unknown = whiten[:, new]
    shift = spsolve(sparse.csc_array(unknown.T @ unknown), unknown.T @ (known @ (design.y - expected[old])))
    seen = outcome.columns(frame.loc[ids[new]])[:, 0] if outcome.source in frame else np.nan
    parts = (pd.Series(part, ids[new]) for part in (trend[new], expected[new], expected[new] - shift, seen))
    trend, expected, prediction, observed = parts
    return Prediction(trend, expected, prediction, observed, inherited(fit, sample))


def _average_neighbours(fit: Fit, w: Weights) -> np.ndarray | float:
    """What to add to the trend on a map with islands, if the fit had none to learn their intercept from.

    Each is given neighbours with the mean y and x of the fit, in place of neighbours at zero.
    """
    design = fit.design
    fitted_sums = design.w.matrix.sum(axis=1)
    if design.islands == "zero" or not np.allclose(fitted_sums, fitted_sums[0]):
        return 0.0
    theta = fit.params[[f"W_{name}" for name in design.lagged]].to_numpy()
    average = fit.spatial.get("lambda", 0.0) * design.y.mean()
    average += design.columns(design.lagged).mean(axis=0) @ theta
    return average * (fitted_sums[0] - w.matrix.sum(axis=1))


@warns
@takes_formula
@takes_libpysal
def hold_out(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str],
    w: Weights,
    model: Model = "lag",
    estimator: Estimator | None = None,
    *,
    wx: Sequence[str] | None = None,
    share: float = 0.2,
    seed: Seed = 1,
    islands: Islands = "zero",
) -> Prediction:
    """Hide a random share of the regions, fit the rest, and predict the hidden ones.

    Regions whose outcome is missing are predicted with them. Hiding regions can leave others without a
    neighbour, so `islands`, which is as in `fit`, matters even on a map that has none.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    w : Weights
        The neighbours.
    model : str
        A key of `MODELS`.
    estimator : {"ols", "ml", "iv", "gmm"}, optional
        By default the model's first.
    wx : list of str, optional
        The terms that get a spatial lag; all by default.
    share : float
        That of the regions which are hidden.
    seed : int, Generator or None
        The source of the random draws. None gives fresh ones.
    islands : {"zero", "intercept"}
        As in `sc.models.fit`.

    Returns
    -------
    Prediction
        Three predictors for each new region.

    Examples
    --------
    >>> print(round(sc.models.hold_out(columbus, "crime ~ income", w).rmse["prediction"], 3))
    5.091
    """
    if not 0 <= share < 1:
        raise InputError(f"share = {share} cannot be used. Give a number from 0 up to, but short of, 1.")
    source = parse_terms(frame, y, x)[0].source
    frame = aligned(frame, w)
    order = generator(seed).permutation(w.n)
    hidden = frame.assign(**{source: frame[source].where(order >= np.ceil(share * w.n))})
    fit = fitting.fit(hidden, y, x, w, model, estimator, wx=wx, islands=islands)
    # The hidden regions are no missing data, so the fit's notices of them would mislead.
    kept = tuple(notice for notice in fit.notices if notice.code not in ("missing_rows", "new_islands"))
    return predict(replace(fit, notices=kept), frame, w)
