"""Difference-in-differences when the treatment spills into the controls. See Butts (2021).

    yᵢₜ = τDᵢₜ + Σₖ δₖRₖᵢₜ + μᵢ + ξₜ + uᵢₜ

Rₖ marks the untreated regions whose nearest treated region is k steps away. Without the rings those regions
are controls, and the estimate of τ loses their mean spillover.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import column
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_whole
from spatial_core.models.impacts.averages import wald_inference
from spatial_core.notices import inherited, warns
from spatial_core.panel.design import build, demean, require_panel, shape, times_of
from spatial_core.panel.effects import require_variation
from spatial_core.panel.simulation import PanelDraw
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights, require_link_count
from spatial_core.weights.exchange import takes_libpysal

_ANSWERS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}
_MOST_RINGS = 4  # more would leave few regions to compare with
_WORKING_DRAWS = 200  # of independent errors, which show the bias and the noise of the estimated variance
_MOST_CELLS = 1_000_000  # rows times draws that are held at once
_MOST_BATCHES = 40  # so a very large panel makes do with fewer draws
_VANISHED = 1e-9  # a smaller share of a variance is rounding
_FEW_DEGREES = 6  # of freedom; with fewer, the interval leans on errors that are normal and independent


@dataclass(frozen=True, eq=False, repr=False)
class PolicyEffects(Result):
    """`plain` and `rings` have estimate, se, pvalue, low and high (95%) for "treated", and for "ring_1", ….

    `exposure` is each region's nearest class in any period: 0 if treated, k in ring k, and one more beyond.
    `paths` is the mean y of each class in each period, less its mean before the treatment's `start`.
    """

    rings: pd.DataFrame
    plain: pd.DataFrame
    exposure: pd.Series
    paths: pd.DataFrame
    start: Any
    notices: tuple[Notice, ...] = ()


def _steps_from(treated: np.ndarray, w: Weights, most: int) -> np.ndarray:
    """For each region and period, the steps to the nearest treated region; most + 1 for any further."""
    steps = np.where(treated, 0, most + 1)
    for step in range(1, most + 1):
        steps[(w.raw @ (steps < step).astype(float) > 0) & (steps > most)] = step
    return steps


def as_treatment(values: pd.Series) -> pd.Series | None:
    """A column of 0 and 1, true and false or yes and no, as 0 and 1. Any other column gives None."""
    if values.dtype.kind in "iufb":
        coded = values.astype(float)
        return coded if coded.dropna().isin((0, 1)).all() else None
    coded = values.astype(str).str.strip().str.lower().map(_ANSWERS)
    return coded if coded.notna().equals(values.notna()) else None


@warns
@takes_libpysal
def spillover_did(
    panel: pd.DataFrame,
    y: str,
    treatment: str,
    w: Weights,
    x: Sequence[str] = (),
    *,
    rings: int = 2,
    reach: int = 1,
    unbalanced: str | None = None,
) -> PolicyEffects:
    """The effect of a treatment by two-way fixed effects, without and with rings of exposure.

    Parameters
    ----------
    panel : DataFrame
        Indexed by (unit, time).
    y : str
    treatment : str
        A column that is 1 where and when a region is treated, and else 0. Yes and no, or true and false,
        serve too.
    w : Weights
        Its links are the steps.
    x : sequence of str
        Covariates. One that the treatment itself changes takes away a part of its effect.
    rings : int
        How many steps the spillover may go. Regions further away are the controls.
    reach : int
        Of the spatial HAC errors of `rings`. Two regions' errors may be correlated, in any periods, in
        proportion to the overlap of what lies within `reach` steps of each. The plain estimate is clustered
        by region.
    unbalanced : {"drop_units", "drop_periods"}, optional

    Returns
    -------
    PolicyEffects
        Both kinds of error are rescaled to be unbiased for independent errors, and use Student's t with
        Satterthwaite's degrees of freedom, as in Bell and McCaffrey (2002).

    Examples
    --------
    >>> w = sc.weights.rook(sc.load("lattice", size=20).frame)
    >>> draw = sc.panel.draw_policy(w, w.ids[::23], effect=2, spillover=1)
    >>> sc.panel.spillover_did(draw.panel, "y", "treated", w).rings.index.tolist()
    ['treated', 'ring_1', 'ring_2']
    """
    rings = require_whole("rings", rings, 0, _MOST_RINGS)
    coded = as_treatment(column(require_panel(panel), treatment))
    if coded is None:
        raise InputError(f"“{treatment}” must be 1 where and when a region is treated, and else 0.")
    design = build(panel.assign(**{treatment: coded}), y, [treatment, *x], w, unbalanced=unbalanced)
    w = design.w
    w.require_links()
    n, periods = shape(design)
    treated = design.x[:, 1].reshape(n, periods)
    steps = _steps_from(treated == 1, w, rings)
    if treated.any(axis=1).sum() > n - 2:
        raise InputError("This needs two regions that are never treated, as controls. Treat fewer regions.")
    if (controls := int((steps > rings).all(axis=1).sum())) < 2:
        raise InputError(
            f"Hardly any region stays more than {counted(rings, 'step')} from a treated one, so there are no "
            "controls. Use fewer rings or a sparser W, or treat fewer regions."
        )
    names = {"treated": 0}
    names |= {f"ring_{k}": k for k in range(1, rings + 1) if np.diff(steps == k).any()}
    marks = np.column_stack([(steps == k).ravel() for k in names.values()]).astype(float)
    if not np.diff(treated).any():
        raise InputError(
            f"“{treatment}” never changes within a region. There must be a time before the treatment."
        )
    given = np.column_stack([design.y, marks, design.x[:, 2:]])
    labels = [design.y_name, treatment, *list(names)[1:], *design.names[2:]]
    advice = "Use a column that changes differently from region to region."
    require_variation(given, demean(given, n, "twoways"), labels, "twoways", advice)
    plain = _estimates(design.y, marks[:, :1], design.x[:, 2:], sparse.eye_array(n, format="csr"))
    ringed = _estimates(design.y, marks, design.x[:, 2:], _windows(w, require_whole("reach", reach, 0, 3)))

    first = int(treated.any(axis=0).argmax())
    exposure = steps.min(axis=1)  # a treatment may end before the panel does
    paths = pd.DataFrame(design.y.reshape(n, periods), columns=times_of(design)).groupby(exposure).mean()
    paths = paths.sub(paths.iloc[:, : max(1, first)].mean(axis=1), axis=0)
    notices = _notices(treated, controls, min(ringed["df"].iloc[0], plain["df"].iloc[0]), ringed["df"].min())
    return PolicyEffects(
        ringed.set_axis(list(names)),
        plain.set_axis(["treated"]),
        pd.Series(exposure, w.ids, name="exposure"),
        paths.T.rename_axis(columns="exposure"),
        times_of(design)[first],
        design.notices + notices,
    )


def _windows(w: Weights, reach: int) -> sparse.csr_array:
    """B, whose row i marks what lies within `reach` steps of i and has length one. BB′ is a valid kernel."""
    step = ((w.raw + w.raw.T + sparse.eye_array(w.n)) > 0).astype(float)
    near = sparse.eye_array(w.n, format="csr")
    for _ in range(reach):
        require_link_count(
            min(int(near.nnz * step.nnz / w.n), w.n**2), "Use a sparser W, or a shorter reach."
        )
        near = ((near @ step) > 0).astype(float)
    return sparse.csr_array(near / np.sqrt(near.sum(axis=1))[:, None])


def _estimates(
    y: np.ndarray, marks: np.ndarray, others: np.ndarray, windows: sparse.csr_array
) -> pd.DataFrame:
    """Of the coefficients of `marks`. With the scores sᵢ summed over each region's periods, Var = s′BB′s."""
    n = windows.shape[0]
    x = demean(np.column_stack([marks, others]), n, "twoways")
    scale = np.linalg.norm(x, axis=0)
    inverse = np.linalg.pinv(x / scale) / scale[:, None]
    weights = inverse[: marks.shape[1]]

    by_region = weights.reshape(len(weights), n, -1).transpose(1, 0, 2)

    def variances(outcomes: np.ndarray) -> np.ndarray:
        """A row for each column of `outcomes`."""
        left = demean(outcomes, n, "twoways")
        residuals = left - x @ (inverse @ left)
        scores = by_region @ residuals.reshape(n, -1, outcomes.shape[1])
        return ((windows.T @ scores.reshape(n, -1)) ** 2).sum(axis=0).reshape(len(weights), -1).T

    # How this estimator of the variance behaves when the errors are independent
    rng = np.random.default_rng(0)
    batch = int(np.clip(_MOST_CELLS // len(y), 1, _WORKING_DRAWS))
    rounds = min(-(-_WORKING_DRAWS // batch), _MOST_BATCHES)
    trials = np.vstack([variances(rng.standard_normal((len(y), batch))) for _ in range(rounds)])
    if (trials.mean(axis=0) < _VANISHED * (weights**2).sum(axis=1)).any():
        raise InputError("So few regions leave nothing to estimate a standard error from. Shorten the reach.")
    se = np.sqrt(variances(y[:, None])[0] * (weights**2).sum(axis=1) / trials.mean(axis=0))
    df = 2 * trials.mean(axis=0) ** 2 / trials.var(axis=0)
    estimate = weights @ y
    pvalue, half_width = wald_inference(estimate, se, 0.95, df)
    columns = {"estimate": estimate, "se": se, "pvalue": pvalue, "low": estimate - half_width}
    return pd.DataFrame(columns | {"high": estimate + half_width, "df": df})


def _notices(treated: np.ndarray, controls: int, *degrees: float) -> tuple[Notice, ...]:
    notices = []
    count = int(treated.any(axis=1).sum())
    if min(count, controls) < 8 or min(degrees) < _FEW_DEGREES:
        text = (
            f"With {counted(count, 'treated region')} and {counted(controls, 'control')}, the standard "
            "errors rest on few independent places. If neighbours share shocks, the intervals are too narrow."
        )
        notices.append(Notice(text, code="small_sample", gravity="caution"))
    if len(np.unique(treated[treated.any(axis=1)], axis=0)) > 1:
        text = (
            "Regions are treated at different times. Two-way fixed effects then find the effect only if it "
            "is the same for all, and does not grow with time."
        )
        notices.append(Notice(text, code="staggered", gravity="caution"))
    return tuple(notices)


@takes_libpysal
def draw_policy(
    w: Weights,
    treated: Collection[Any],
    *,
    effect: float = 2.0,
    spillover: float = 0.0,
    rho: float = 0.0,
    periods: int = 8,
    seed: Seed = 1,
) -> PanelDraw:
    """Draw a panel in which a treatment starts half-way.

    Parameters
    ----------
    w : Weights
    treated : collection
        The ids of the treated regions.
    effect : float
        On a treated region.
    spillover : float
        On an untreated region one step from the nearest treated one. Two steps away it is half of that.
    rho : float
        The errors follow u = ρWu + ε, with ε standard normal.
    periods : int
    seed : int or Generator

    Returns
    -------
    PanelDraw
        Its panel has the columns y and treated.

    Examples
    --------
    >>> w = sc.weights.rook(sc.load("lattice", size=5).frame)
    >>> int(sc.panel.draw_policy(w, [0, 12], periods=4).panel["treated"].sum())
    4
    """
    periods = require_whole("periods", periods, 2, 100)
    w.operator.require_valid(rho, "ρ")
    chosen = w.ids.isin(list(treated))
    if not chosen.any():
        raise InputError("No region of this map is treated. Choose at least one.")
    rng = generator(seed)
    effects = rng.standard_normal(w.n)
    trend = np.cumsum(rng.normal(0, 0.3, periods))
    status = np.outer(chosen, np.arange(periods) >= periods // 2)
    gain = np.array([effect, spillover, spillover / 2, 0])[_steps_from(status, w, 2)]
    y = gain + effects[:, None] + trend + w.operator.solve(rho, rng.standard_normal((w.n, periods)))
    index = pd.MultiIndex.from_product([w.ids, range(1, periods + 1)], names=["unit", "time"])
    panel = pd.DataFrame({"y": y.ravel(), "treated": status.ravel().astype(int)}, index)
    truth = {"treated": effect, "ring_1": spillover, "ring_2": spillover / 2, "ring_3": 0.0, "ring_4": 0.0}
    return PanelDraw(panel, pd.Series(effects, w.ids, name="unit effect"), truth, inherited(w))
