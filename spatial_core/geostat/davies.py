"""A test of independent errors against errors that correlate by distance. See Anselin (2001).

At a given range, with R as the correlations and e as the OLS residuals, the LM statistic is e′Re/e′e. But
independent errors have no range, so it is computed at many and the largest z is taken. Davies (1977) bounds
the chance of so large a maximum m by

    P(max z > m) ≤ Φ(−m) + L exp(−m²/2) / 2π,

where L is the length of the curve that z travels: the sum of arccos corr(zⱼ, zⱼ₊₁) over successive ranges.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import special

from spatial_core.cancelling import checkpoint
from spatial_core.data.places import centres
from spatial_core.errors import InputError, require_dense
from spatial_core.geostat.fitting import unused_kappa
from spatial_core.geostat.space import Space
from spatial_core.geostat.variogram_models import ModelName, Variogram
from spatial_core.models.design import build
from spatial_core.models.formulas import takes_formula
from spatial_core.notices import warns
from spatial_core.results import TestResult

_RANGES = 16  # at which the statistic is found
_SHORTEST = 1.5  # the first practical range, in typical distances to the nearest other place
_EXACT_UP_TO = 600  # rows; beyond, the skewness comes from a sample of them
_SAMPLED_ROWS = 128
_NO_VARIANCE = 1e-10  # for each row; a smaller tr A² is rounding
_LEAST_SKEWNESS = 1e-6  # below this the statistic is taken as normal


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DaviesTest(TestResult):
    """`profile` is z by practical range, in the units of the variogram. `statistic` is its largest value."""

    profile: pd.Series


@warns
@takes_formula
def davies_test(
    frame: gpd.GeoDataFrame,
    y: str,
    x: Sequence[str] = (),
    *,
    model: ModelName = "exponential",
    kappa: float = 1.5,
) -> DaviesTest:
    """Whether the errors of a regression correlate at some range. It needs no fit of that range.

    The likelihood ratio of `gls_distance` against OLS is not χ², since the range does not exist under the
    null hypothesis. This test allows for that.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`.
    model : str
        The shape of the correlation, as for a variogram.
    kappa : float
        The smoothness of the Matérn model.

    Returns
    -------
    DaviesTest
        The largest z, Davies's bound on its one-sided p-value, and z by range.

    Examples
    --------
    >>> print(f"{sc.geostat.davies_test(meuse, 'log_zinc ~ sqrt_dist').statistic:.2f}")
    5.47
    """
    frame = frame if frame.index.is_unique else frame.reset_index(drop=True)
    design = build(frame, y, x, None, extra=2)
    require_dense(len(design.y), "Davies's test", "Use Moran's I of the residuals.")
    places = centres(frame.loc[design.index])
    space = Space.around(places)
    points = space.embed(places.xy)
    distance = space.across(points, points)
    if not distance.any():
        raise InputError("All rows lie at one place, so distance cannot tell them apart. Check the map.")
    nearest = np.median(np.where(distance > 0, distance, np.inf).min(axis=1))
    per_unit = Variogram(model, 0.0, 1.0, 1.0, kappa).practical_range
    q = np.linalg.qr(design.x)[0]
    e = design.y - q @ (q.T @ design.y)
    df = len(e) - q.shape[1]

    zs = {}
    length = 0.0
    before = None
    for reach in np.geomspace(_SHORTEST * nearest, max(distance.max(), 2 * _SHORTEST * nearest), _RANGES):
        checkpoint()
        form = _centred(Variogram(model, 0.0, 1.0, float(reach / per_unit), kappa).signal(distance), q)
        if (squares := np.vdot(form, form)) <= _NO_VARIANCE * len(e):
            continue
        form /= np.sqrt(squares)
        # As tr A = 0 and tr A² = 1, the ratio e′Ae/e′e has these exact moments.
        variance = 2 / (df * (df + 2))
        third = 8 * _trace_of_cube(form) / (df * (df + 2) * (df + 4))
        zs[reach] = _to_normal(e @ form @ e / (e @ e) / np.sqrt(variance), third / variance**1.5)
        if before is not None:
            length += np.arccos(np.clip(np.vdot(before, form), -1, 1))
        before = form
    if not zs:
        raise InputError("The regressors account for every distance between the rows. Use fewer of them.")
    top = max(zs.values())
    crossings = length * np.exp(-(max(top, 0) ** 2) / 2) / (2 * np.pi)
    return DaviesTest(
        name="Davies's largest z",
        statistic=top,
        pvalue=float(min(special.ndtr(-top) + crossings, 1.0)),
        inference="Davies's bound",
        alternative="greater",
        profile=pd.Series(zs, name="z").rename_axis("practical_range"),
        notices=design.notices + unused_kappa(model, kappa),
    )


def _centred(correlation: np.ndarray, q: np.ndarray) -> np.ndarray:
    """A = M(R − cI)M, where M = I − QQ′ and c makes the trace zero. It overwrites R."""
    rq = correlation @ q
    inner = q.T @ rq
    mean = (np.trace(correlation) - np.trace(inner)) / (len(q) - len(inner))
    half = rq - q @ (inner + mean * np.eye(len(inner))) / 2
    correlation -= np.hstack([q, half]) @ np.hstack([half, q]).T
    correlation[np.diag_indices(len(q))] -= mean
    return correlation


def _trace_of_cube(form: np.ndarray) -> float:
    """tr A³ = Σ aᵢ′Aaᵢ over the rows, given tr A² = 1. On a large map, rows are sampled by their squares."""
    if len(form) <= _EXACT_UP_TO:
        return float(np.vdot(form @ form, form))
    squares = np.einsum("ij,ij->i", form, form)
    order = np.argsort(squares)
    chosen = order[np.searchsorted(squares[order].cumsum(), (np.arange(_SAMPLED_ROWS) + 0.5) / _SAMPLED_ROWS)]
    rows = form[chosen]
    return float(((rows @ form * rows).sum(axis=1) / squares[chosen]).mean())


def _to_normal(standardised: float, skewness: float) -> float:
    """At a long range the statistic is skewed like a χ². Wilson and Hilferty's cube root makes it normal."""
    if skewness < _LEAST_SKEWNESS:
        return float(standardised)
    return float(6 / skewness * (np.cbrt(1 + standardised * skewness / 2) - 1) + skewness / 6)
