"""Which regions move the estimates most when they are left out, of the data and of W."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from spatial_core.cancelling import checkpoint
from spatial_core.display import Plottable
from spatial_core.errors import Gravity, InputError, Notice, counted, require_choice, require_whole
from spatial_core.models import fitting
from spatial_core.models.formulas import takes_formula
from spatial_core.models.ml.higher_order import HigherOrderFit
from spatial_core.models.result import Fit
from spatial_core.models.sensitivity.case_estimates import approximate_changes
from spatial_core.models.specs import MODELS
from spatial_core.notices import warns
from spatial_core.options import Estimator, Model
from spatial_core.progress import Progress
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import aligned

Method = Literal["auto", "exact", "approximate"]
EXACT_UP_TO = 160  # regions; refitting them all takes a few seconds
_WITHOUT_APPROXIMATION_UP_TO = 600  # the same for a model that has no quick approximation
_NOTICEABLE_ERROR = 0.1  # standard errors


@dataclass(frozen=True, eq=False, repr=False)
class Influence(Plottable):
    """What leaving out each region does to a `fit`.

    Attributes
    ----------
    fit : Fit
        The model on the whole map.
    changes : DataFrame
        The estimate without the region less that with it, for each region and each slope or spatial
        parameter.
    exact : Series
        True for the regions that were refitted. The other rows are approximate, or missing.
    error : float or None
        The largest error of the approximation among the refitted regions, in standard errors.
    """

    fit: Fit
    changes: pd.DataFrame
    exact: pd.Series
    error: float | None = None
    notices: tuple[Notice, ...] = field(default=())

    @property
    def standardised(self) -> pd.DataFrame:
        """The changes in standard errors of the whole fit; missing for a parameter that has none."""
        return self.changes / self.fit.bse.reindex(self.changes.columns)

    @property
    def distance(self) -> pd.Series:
        """Cook's distance d′V⁻¹d/p, for the changes d of the p parameters that have the covariance V."""
        standardised = self.standardised.dropna(axis=1, how="all")
        cov = self.fit.cov.loc[standardised.columns, standardised.columns].to_numpy()
        correlations = cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
        d = standardised.fillna(0.0).to_numpy()
        squares = (d @ np.linalg.pinv(correlations, hermitian=True) * d).sum(axis=1)
        known = self.changes.notna().any(axis=1)
        return pd.Series(squares / max(len(cov), 1), self.changes.index, name="distance").where(known)

    def table(self) -> pd.DataFrame:
        """The distance and the changes of each region, the most influential first."""
        table = pd.concat([self.distance, self.changes, self.exact], axis=1)
        return table.iloc[np.argsort(-self.distance.to_numpy(), kind="stable")]

    def _heading(self) -> str:
        return f"Change in the estimates without each of {len(self.changes):,} regions; the five largest"

    def _shown(self) -> pd.DataFrame:
        return self.table().head()


@warns
@takes_formula
@takes_libpysal
def influence(
    frame: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    model: Model = "lag",
    estimator: Estimator | None = None,
    *,
    method: Method = "auto",
    refits: int = 6,
    progress: Progress = None,
    **options: Any,
) -> Influence:
    """Leave out each region in turn, with its links, and see how far the estimates move.

    Parameters
    ----------
    frame, y, x, w, model, estimator, **options
        As in `fit`. W is standardised again without the region, and gains no new links.
    method : {"auto", "exact", "approximate"}
        "exact" refits the model for every region, which "auto" does up to 160 regions.
    refits : int
        How many of the most influential regions are refitted to check an approximation.
    progress : callable, optional
        Called with the share that is done.

    Returns
    -------
    Influence
        The `changes` by region and parameter, and Cook's `distance`.

    Notes
    -----
    The approximation updates the cross-products exactly, and approximates only the change in log|I − λW|.
    It covers least squares, and the autoregressive models by ML, plain 2SLS and generalised moments. Any
    other model is refitted for every region up to 600. Beyond that it is refitted only for the regions that
    matter most to the autoregressive model with the same terms, and the other rows are missing.

    Examples
    --------
    >>> frame = sc.load("columbus").frame
    >>> found = sc.models.influence(frame, "crime", ["income", "house_value"], sc.weights.queen(frame))
    >>> found.changes["lambda"].abs().max().round(3).item()
    0.102
    """
    require_choice("method", method, get_args(Method))
    refits = require_whole("refits", refits, 1)
    fit = fitting.fit(frame, y, x, w, model, estimator, **options)
    design = fit.design
    names = [name for name in fit.params.index if name not in ("const", *design.levels)]
    if not names:
        raise InputError("This model has only a constant. Add a regressor, or a spatial term.")
    rows = fitting.rows_of(frame, w, design) if w is None else aligned(frame, fitting.several(w)[0])
    rows = rows if options.get("cov") == "hac" else pd.DataFrame(rows)  # only a kernel needs the map
    outcome = design.terms[0].source

    def refit(region: Any) -> list[float]:
        checkpoint()
        without = rows.assign(**{outcome: rows[outcome].where(rows.index != region)})
        try:
            found = _comparable(fitting.fit(without, y, x, w, model, estimator, **options), fit)
        except InputError:
            found = {}
        return [found.get(name, np.nan) for name in names]

    covered = _has_approximation(fit)
    limit = EXACT_UP_TO if covered else _WITHOUT_APPROXIMATION_UP_TO
    report = progress or (lambda share: None)
    changes = pd.DataFrame(np.nan, design.w.ids, names)
    chosen = design.w.ids
    approximate = method == "approximate" or (method == "auto" and fit.n > limit)
    if approximate:
        guide = fit if covered else _stand_in(fit)
        rough = approximate_changes(guide, lambda share: report(share / 2))
        chosen = _leading(Influence(guide, rough, pd.Series()), refits)
        changes = rough if covered else changes
    refitted = []
    for done, region in enumerate(chosen):
        report((done / len(chosen) + approximate) / (1 + approximate))
        refitted.append(refit(region))
    exact = pd.DataFrame(refitted, chosen, names) - fit.params[names]
    error = None
    if approximate and covered:
        error = float(((exact - changes.loc[chosen]) / fit.bse).abs().max().max())
    changes.loc[chosen] = exact
    notices = fit.notices + _notices(fit, exact, error)
    return Influence(
        fit, changes, pd.Series(design.w.ids.isin(chosen), design.w.ids, name="exact"), error, notices
    )


def _has_approximation(fit: Fit) -> bool:
    design = fit.design
    special = bool(fit.refinements) or fit.covariance == "het"
    simple = design.groups is None and not design.endogenous and not isinstance(fit, HigherOrderFit)
    return MODELS[fit.model].process == "sar" and simple and not special


def _stand_in(fit: Fit) -> Fit:
    """The autoregressive model with the same terms, by ML with one variance."""
    spec = MODELS[fit.model]
    terms = spec.lag, spec.error, spec.wx
    model = next(name for name, other in MODELS.items() if (other.lag, other.error, other.wx) == terms)
    return fitting.estimate(replace(fit.design, groups=None, endogenous=(), instruments=None), model, "ml")


def _leading(found: Influence, count: int) -> pd.Index:
    """The regions that move each spatial parameter most, and those with the largest distance, in turn."""
    sizes = [*(found.changes[name].abs() for name in found.fit.spatial.index), found.distance]
    ranked = np.column_stack([np.argsort(-size.to_numpy()) for size in sizes])
    return found.changes.index[pd.unique(ranked.ravel())[:count]]


def _comparable(found: Fit, fit: Fit) -> dict[Any, float]:
    """The estimates, less those of a category whose base level went with the region."""
    params = found.params
    for before, after in zip(fit.design.terms, found.design.terms, strict=True):
        pairs = zip(getattr(before, "factors", [before]), getattr(after, "factors", [after]), strict=True)
        if any(old.levels[:1] != new.levels[:1] for old, new in pairs):
            params = params.drop([*after.names, *(f"W_{name}" for name in after.names)], errors="ignore")
    return params.to_dict()


def _notices(fit: Fit, exact: pd.DataFrame, error: float | None) -> tuple[Notice, ...]:
    w = fit.design.w
    notices = []
    if len(needed := exact.index[exact.isna().any(axis=1)]):
        text = f"Without {w.named(needed)}, the model or one of its coefficients cannot be estimated."
        notices.append(Notice(text, code="no_result", gravity="caution"))
    if error is not None:
        text = (
            f"The changes are approximate, except for the {counted(len(exact), 'region')} that matter most. "
            f"Refitting those showed errors of up to {error:.1g} standard errors."
        )
        if len(fit.spatial) > 1:
            text += " A region without which λ and ρ jump to another peak of the likelihood can be missed."
        gravity: Gravity = "grave" if error > _NOTICEABLE_ERROR else "note"
        notices.append(Notice(text, code="approximate_influence", gravity=gravity))
    elif len(exact) < w.n:
        text = (
            f"This model or estimator has no quick approximation, so only {counted(len(exact), 'region')} "
            "were left out: those that matter most to the autoregressive model with the same terms."
        )
        notices.append(Notice(text, code="partial_influence", gravity="caution"))
    return tuple(notices)
