"""The one way to fit a regression."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from spatial_core.data.places import centres
from spatial_core.errors import InputError, Notice, require_choice, require_whole
from spatial_core.models.design import Design, build, parse_terms, require_distinct, require_rows, same_rows
from spatial_core.models.formulas import takes_formula
from spatial_core.models.gmm.hac import kernel_matrix, kernel_notices
from spatial_core.models.gmm.instruments import BEST, two_stage, with_endogenous
from spatial_core.models.gmm.kelejian_prucha import gmm
from spatial_core.models.islands import level_notices, with_islands
from spatial_core.models.least_squares import DEFAULTS, Options, ols
from spatial_core.models.ml.car import car
from spatial_core.models.ml.error_components import components
from spatial_core.models.ml.groupwise import groups_of, groupwise, with_groups
from spatial_core.models.ml.groupwise_sac import groupwise_sac
from spatial_core.models.ml.higher_order import higher_order
from spatial_core.models.ml.mess import mess
from spatial_core.models.ml.sar import ml
from spatial_core.models.ml.sma import sma
from spatial_core.models.result import Fit
from spatial_core.models.specs import ESTIMATORS, MODELS
from spatial_core.models.terms import Term
from spatial_core.notices import ignored, inherited, warns
from spatial_core.options import Covariance, Estimator, Islands, Model
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned

_QUICK = {"car": car, "mess": mess}
_SEARCHED = {"sar": ml, "sma": sma, "components": components}
_BY_ESTIMATOR = {"ols": ols, "iv": two_stage, "gmm": gmm}


@warns
@takes_formula
@takes_libpysal
def fit(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | Sequence[Weights] | None = None,
    model: Model = "ols",
    estimator: Estimator | None = None,
    *,
    wx: Sequence[str] | None = None,
    w_error: Weights | Sequence[Weights] | None = None,
    cov: Covariance = "classic",
    kernel: Mapping[str, Any] | None = None,
    w_lags: int = 2,
    variance_by: str | None = None,
    endogenous: Sequence[str] = (),
    instruments: Sequence[str] = (),
    best: Literal["lee", "series"] | None = None,
    efficient: bool = False,
    iterate: bool = False,
    islands: Islands = "zero",
    progress: Progress = None,
) -> Fit:
    """Regress `y` on a constant and `x`. Regions with a missing value are dropped from the data and from W.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    y : str
        The outcome, or a formula such as "crime ~ income + log(house_value) + C(district) + a:b".
    x : list of str
        Terms: a column, "log(name)", "square(name)", "standardise(name)" or "category(name)", or "a:b" for
        the interaction of two. A text column is a category.
    w : Weights or list of Weights, optional
        The neighbours. By ML, a list gives each W its own parameter.
    model : str
        A key of `MODELS`.
    estimator : {"ols", "ml", "iv", "gmm"}, optional
        By default the model's first.
    wx : list of str, optional
        The terms that get a spatial lag; all by default.
    w_error : Weights or list of Weights, optional
        Other weights for the error of a model that also has a lag.
    cov : str
        A key of `COVARIANCES`, or "given_alpha" for the MESS errors that spatialreg prints.
    kernel : dict, optional
        For "hac", such as {"kind": "triangular", "k": 12} or {"bandwidth": 5.0}. The kinds are the keys
        of `KERNELS`, where "uniform" is Conley's truncated kernel.
    w_lags : int
        By "iv" and "gmm", the highest power of W among the instruments WX, W²X, …
    variance_by : str, optional
        By ML, a column whose groups each get their own variance.
    endogenous : list of str
        The terms of `x` that need instruments. With the model "ols" or "slx" that is plain 2SLS.
    instruments : list of str
        Their instruments.
    best : {"lee", "series"}, optional
        Instrument Wy by its own expectation, exactly or as a series.
    efficient : bool
        Whether 2SLS is weighted by its "white" or "hac" covariance.
    iterate : bool
        Whether the steps of "gmm" are repeated until they settle.
    islands : {"zero", "intercept"}
        An island has a spatial lag of zero, which makes λ depend on the level of y. "zero" leaves it so, as R
        does, with a notice. "intercept" gives the islands their own intercept, or adds the row sums of W as a
        regressor where they differ in other ways.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Fit
        With several W, a `HigherOrderFit`.

    Examples
    --------
    >>> fit = sc.models.fit(columbus, "crime ~ income + house_value", w, "lag")
    >>> fit.params.round(3).to_dict()
    {'const': 45.603, 'income': -1.049, 'house_value': -0.266, 'lambda': 0.423}
    """
    require_choice("model", model, MODELS)
    spec = MODELS[model]
    lags = several(w)
    errors = several(w_error)
    endogenous = several(endogenous)
    instruments = several(instruments)
    options = Options(cov, require_whole("w_lags", w_lags, 1, 5), None, best, efficient, iterate)
    chosen: str = estimator or _default_estimator(model, options, bool(variance_by), bool(endogenous))
    _require_model(model, chosen, bool(lags), wx is not None, bool(errors))
    _require_options(model, chosen, options, kernel is not None)
    w = next(iter(lags), None)
    w_error = next(iter(errors), None)
    needed = parse_terms(frame, y, instruments)[1:]
    grouping = [] if variance_by is None else [Term(variance_by, variance_by, "category")]
    design = build(frame, y, x, w, len(spec.parameters), w_error, [*needed, *grouping])
    design = with_islands(design, islands, _level_weights(design, lags, spec.lag))
    design = design.with_wx(wx) if spec.wx else design
    # The islands of a further W are those of one ring or direction, which need no remark.
    further = tuple(notice for notice in inherited(*lags[1:]) if notice.code != "islands") + inherited(
        *errors
    )
    notices = design.notices + further + _unused(model, chosen, options)
    design = replace(design, notices=tuple(dict.fromkeys(notices)))
    if cov == "hac":
        options = replace(options, kernel=kernel_matrix(centres(rows_of(frame, w, design)), kernel))
    if endogenous or instruments:
        design = with_endogenous(design, endogenous, needed, rows_of(frame, w, design))
    if variance_by is not None:
        design = with_groups(design, model, *groups_of(rows_of(frame, w, design)[variance_by]))
    if len(lags) > 1 or len(errors) > 1:
        _require_estimator(design, chosen)
        return higher_order(design, model, chosen, lags, errors or lags, progress)
    return estimate(design, model, chosen, options, progress)


def several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, list | tuple | pd.Index) else (given,)


def _level_weights(design: Design, weights: Sequence[Weights], lag: bool) -> list[Weights]:
    """Each W of a lag needs its own row sums. Those of an error need none, so they count as one W."""
    if len(weights) < 2:
        return []
    weights = [same_rows(w, design.w) for w in weights]
    return weights if lag else [replace(design.w, raw=sum(w.raw for w in weights))]


def _unused(model: str, estimator: str, options: Options) -> tuple[Notice, ...]:
    instrumented = MODELS[model].lag and estimator in ("iv", "gmm")
    reason = "it sets the instruments for Wy, which only a lag model by 'iv' or 'gmm' has"
    return ignored(reason, w_lags=options.w_lags != DEFAULTS.w_lags and not instrumented)


def rows_of(frame: pd.DataFrame, w: Weights | None, design: Design) -> pd.DataFrame:
    rows = frame if w is None else aligned(frame, w)
    return (rows if rows.index.is_unique else rows.reset_index(drop=True)).loc[design.w.ids]


def _default_estimator(model: str, options: Options, grouped: bool, endogenous: bool) -> str:
    offered = MODELS[model].estimators
    if endogenous or options.best or options.efficient or options.iterate:
        return offered[-1]
    return "ml" if grouped else offered[0]


def _require_model(model: str, estimator: str, w: bool, wx: bool, w_error: bool) -> None:
    spec = MODELS[model]
    require_choice("estimator", estimator, spec.estimators)
    if not w and model != "ols":
        raise InputError(f"The {model} model needs weights. Pass w=, for example sc.weights.queen(frame).")
    if wx and not spec.wx:
        raise InputError(f"The {model} model has no WX terms. Leave wx out, or choose slx or durbin.")
    if w_error and not (spec.lag and spec.error):
        raise InputError(f"The {model} model has one W. Leave w_error out, or choose sac, gns or sarma.")


def _require_options(model: str, estimator: str, options: Options, kernel: bool) -> None:
    if (model, options.cov) != ("mess", "given_alpha"):
        require_choice("cov", options.cov, ESTIMATORS[estimator].covariances)
    if kernel and options.cov != "hac":
        raise InputError("A kernel belongs to the spatial HAC covariance. Pass cov='hac', or leave it out.")
    require_choice("best", options.best, (None, *BEST))
    if options.best and not (MODELS[model].lag and estimator in ("iv", "gmm")):
        raise InputError("The best instruments are for Wy. Fit a model with a lag by 'iv' or 'gmm'.")
    if options.efficient and (estimator != "iv" or options.cov == "classic" or options.best):
        raise InputError(
            "Efficient weighting changes 2SLS only with spare instruments and unequal variances. "
            "Pass estimator='iv' with cov='white' or 'hac', and leave best out."
        )
    if options.iterate and estimator != "gmm":
        raise InputError("Only the generalised moments can be iterated. Fit a spatial error by 'gmm'.")


def _require_estimator(design: Design, estimator: str) -> None:
    if design.groups is not None and estimator != "ml":
        raise InputError("One variance per group needs estimator='ml'. With the others, use cov='white'.")
    if design.endogenous and estimator not in ("iv", "gmm"):
        raise InputError(
            "Endogenous regressors need instruments. Use estimator='iv', or 'gmm' with a spatial error."
        )


def estimate(
    design: Design,
    model: str,
    estimator: str | None = None,
    options: Options = DEFAULTS,
    progress: Progress = None,
) -> Fit:
    """Fit a ready design, which already holds any WX terms."""
    spec = MODELS[model]
    estimator = estimator or (spec.estimators[0] if design.groups is None else "ml")
    _require_estimator(design, estimator)
    require_distinct((*design.names, *spec.parameters))
    require_rows(design.size, len(design.names) + len(spec.parameters) + 1)
    if spec.parameters:
        design.w.require_links()
    found = _estimate(design, model, estimator, options, progress)
    notices = found.notices + level_notices(design, [design.w] if spec.lag else [])
    if options.kernel is not None:
        notices += kernel_notices(options.kernel, found.cov.to_numpy())
    refinements = tuple(name for name in ("best", "efficient", "iterate") if getattr(options, name))
    return replace(found, refinements=refinements, notices=tuple(dict.fromkeys(notices)))


def _estimate(design: Design, model: str, estimator: str, options: Options, progress: Progress) -> Fit:
    spec = MODELS[model]
    if estimator != "ml":
        return _BY_ESTIMATOR[estimator](design, model, options)
    if options.cov == "given_alpha":
        return replace(mess(design, model, given_alpha=True), covariance=options.cov)
    if design.groups is not None:
        return (groupwise_sac if spec.lag and spec.error else groupwise)(design, model)
    if model == "sarma" and design.w_error is not None:  # the two filters no longer commute
        return higher_order(design, model, estimator, [design.w], [design.w_error], progress)
    if spec.process in _QUICK:
        return _QUICK[spec.process](design, model)
    return _SEARCHED[spec.process](design, model, progress)


def refit(design: Design, model: str) -> Fit:
    """Another model of the same rows by its default estimator, keeping a choice of WX terms if it has any."""
    spec = MODELS[model]
    if not (spec.lag and spec.error):
        design = replace(design, w_error=None)
    if not spec.wx:
        return estimate(design.without_wx(), model)
    return estimate(design if design.lagged else design.with_wx(), model)
