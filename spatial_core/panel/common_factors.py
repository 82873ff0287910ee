"""Common correlated effects (CCE): a panel whose regions feel unseen common shocks. See Pesaran (2006).

The model is yᵢₜ = μᵢ + xᵢₜ′βᵢ + γᵢ′fₜ + εᵢₜ, where the factors fₜ may drive x as well. Time effects are the
case in which every region has the same loading γᵢ. The means of y and x over the regions move with the
factors, so they stand in for them. With M taking a constant and those means out of a region's series,

    bᵢ = (Xᵢ′MXᵢ)⁻¹Xᵢ′Myᵢ,   the mean group estimate is Σ bᵢ/N,   and the pooled one (Σ Xᵢ′MXᵢ)⁻¹ Σ Xᵢ′Myᵢ.

Both covariances come from the spread of the bᵢ, so they allow for unequal slopes and for errors that last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.models.design import Design
from spatial_core.models.estimates import Estimates
from spatial_core.models.formulas import takes_formula
from spatial_core.models.least_squares import orthonormal
from spatial_core.notices import warns
from spatial_core.options import Unbalanced
from spatial_core.panel.covariance import FEW_REGIONS
from spatial_core.panel.design import build, demean, shape, times_of
from spatial_core.panel.effects import with_effects
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal

_ABSORBED = 1e-7  # least singular value of a region's regressors net of the means, in standard deviations
_STILL = 1e-9  # a mean that moves by less than this share of its variable's spread is constant
# Periods for each region. The bias is of order 1/N, and only the standard error falls with T: on 48 regions,
# 95% intervals cover 91% over 17 periods and 85% over 30.
_LONG_PANEL = 0.4
_LONG = Notice(
    "This panel is long for its number of regions. The means follow the common factors only roughly, and the "
    "bias that this leaves does not shrink with time, so 95% intervals may cover only 85%.",
    code="small_sample",
    gravity="caution",
)
_FEW = Notice(
    f"With fewer than {FEW_REGIONS} regions, their means are a noisy stand-in for the common factors. The "
    "slopes keep some of their bias, and the intervals can be too narrow.",
    code="small_sample",
    gravity="caution",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CceFit(Estimates):
    """`unit_slopes` are the bᵢ, and `means` the series that stand in for the factors.

    `exposure` is how far each region's y − Xβ moves with the mean of all. It averages one, and time effects
    assume that it is one everywhere. It is missing if that mean never moves.
    """

    estimator: str
    params: pd.Series
    cov: pd.DataFrame
    unit_slopes: pd.DataFrame
    exposure: pd.Series
    means: pd.DataFrame
    residuals: pd.Series
    design: Design
    notices: tuple[Notice, ...] = ()

    def predict(self) -> pd.Series:
        """What the regressors, the region's own level and the common factors account for."""
        return (self.design.y - self.residuals).rename("predicted")

    @property
    def _degrees(self) -> int:
        """The covariance comes from the spread of N slopes."""
        return self.design.w.n - 1

    def standardised(self, level: float = 0.95) -> pd.DataFrame:
        """Estimate, low and high, in standard deviations of y per standard deviation of each regressor."""
        spreads = self.design.x[:, 1:].std(axis=0) / self.design.y.std()
        return self.table(level)[["estimate", "low", "high"]].mul(spreads, axis=0)

    def _heading(self) -> str:
        n, t = shape(self.design)
        return f"common correlated effects of {self.design.y_name}, {self.estimator}, N = {n}, T = {t}"


@warns
@takes_formula
@takes_libpysal
def cce(
    panel: pd.DataFrame,
    y: str,
    x: Sequence[str] = (),
    w: Weights | None = None,
    estimator: Literal["pooled", "mean_group"] = "pooled",
    *,
    periods: Sequence[Any] | None = None,
    time_range: Sequence[Any] | None = None,
    unbalanced: Unbalanced | None = None,
) -> CceFit:
    """Slopes net of common shocks that each region feels to its own degree.

    Parameters
    ----------
    panel : DataFrame
        A table indexed by unit and time. With k regressors it needs 2k + 3 periods or more.
    y : str
        The outcome, or a formula for it and the regressors.
    x : list of str
        The regressors, as terms of `sc.models.fit`. Each must vary over time in every region.
    w : Weights
        It names the regions. Its links do not enter the estimates.
    estimator : {"pooled", "mean_group"}
        One regression for all regions, or the mean of their own slopes.
    periods : list of Any, optional
        The periods to use.
    time_range : list of Any, optional
        Or the first and the last of them.
    unbalanced : {"drop_units", "drop_periods"}, optional
        What to drop from a panel with gaps.

    Returns
    -------
    CceFit
        The slopes, and each region's `exposure` to the common shocks.

    Examples
    --------
    >>> panel = sc.panel.draw(w, periods=20, factor=1.0).panel
    >>> print(f"{sc.panel.fit(panel, 'y ~ x', w, effects='twoways').params['x']:.2f}")
    1.44
    >>> print(f"{sc.panel.cce(panel, 'y ~ x', w).params['x']:.2f}")
    1.00
    """
    require_choice("estimator", estimator, ("pooled", "mean_group"))
    if w is None:
        raise InputError("A panel needs weights. Pass w=, for example sc.weights.queen(frame).")
    design = build(panel, y, x, w, periods=periods, time_range=time_range, unbalanced=unbalanced)
    n, t = shape(design)
    names = pd.Index(design.names[1:])
    _require_size(t, len(names))
    with_effects(design, "twoways", contrasts=False)  # refuses a regressor that a constant or a mean absorbs

    # Work in standard deviations, so that tolerances do not depend on the units.
    columns = np.column_stack([design.y, design.x[:, 1:]])
    within = demean(columns, n, "unit")
    spreads = within.std(axis=0)
    series = (within / spreads).reshape(n, t, -1)
    means = series.mean(axis=0)
    basis = orthonormal(np.ones((t, 1)), means[:, means.std(axis=0) > _STILL])
    net = series - basis @ (basis.T @ series)
    net_y = net[..., :1]
    net_x = net[..., 1:]
    _require_own_slopes(design, net_x)

    moments = net_x.swapaxes(1, 2) @ net_x
    products = net_x.swapaxes(1, 2) @ net_y
    own = np.linalg.solve(moments, products)
    gaps = own - own.mean(axis=0)
    if estimator == "pooled":
        slopes = np.linalg.solve(moments.sum(axis=0), products.sum(axis=0))
        gaps = np.linalg.solve(moments.mean(axis=0), moments @ gaps)
    else:
        slopes = own.mean(axis=0)
    cov = gaps[..., 0].T @ gaps[..., 0] / (n * (n - 1))
    residuals = net_y - net_x @ (slopes if estimator == "pooled" else own)

    left = (series[..., :1] - series[..., 1:] @ slopes)[..., 0]
    common = left.mean(axis=0)
    exposure = left @ common / (common @ common) if common.std() > _STILL else np.full(n, np.nan)
    units = spreads[0] / spreads[1:]
    return CceFit(
        estimator=estimator,
        params=pd.Series(slopes[:, 0] * units, names),
        cov=pd.DataFrame(cov * np.outer(units, units), names, names),
        unit_slopes=pd.DataFrame(own[..., 0] * units, design.w.ids, names),
        exposure=pd.Series(exposure, design.w.ids, name="exposure"),
        means=pd.DataFrame(columns.reshape(n, t, -1).mean(axis=0), times_of(design), [design.y_name, *names]),
        residuals=pd.Series(residuals.ravel() * spreads[0], design.index, name="residual"),
        design=design,
        notices=design.notices + _size_notices(n, t),
    )


def _size_notices(n: int, t: int) -> tuple[Notice, ...]:
    if n < FEW_REGIONS:
        return (_FEW,)
    return (_LONG,) if t > _LONG_PANEL * n else ()


def _require_size(t: int, k: int) -> None:
    if not k:
        raise InputError("Common correlated effects estimate slopes, and there is none. Add a regressor.")
    if t < (needed := 2 * k + 3):
        raise InputError(
            f"Each region gets its own regression on {counted(k, 'regressor')} and {k + 1} means, which "
            f"needs {needed} periods. This panel has {t}. Use fewer regressors, or fixed effects both ways."
        )


def _require_own_slopes(design: Design, net_x: np.ndarray) -> None:
    _, singular, axes = np.linalg.svd(net_x, full_matrices=False)
    if (stuck := singular[:, -1] < _ABSORBED * np.sqrt(net_x.shape[1])).any():
        name = design.names[1 + np.abs(axes[stuck.argmax(), -1]).argmax()]
        raise InputError(
            f"In {design.w.named(design.w.ids[stuck])}, “{name}” does not move apart from the means and the "
            "other regressors, so it has no slope there. Remove it, or use fixed effects both ways."
        )
