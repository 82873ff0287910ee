"""Keeping the spatial parameters free of where y and x have their zero.

Adding c to y adds c·W1 to Wy, where W1 holds the row sums of W. If these are all equal, the constant
absorbs that. If not, as with islands or binary weights, λ fits the level of y as well as its dependence,
and θ does the same for x. The remedy is W1 as one more column of X. With row-standardised weights that
amounts to an intercept for the islands.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spatial_core.errors import Notice, counted, require_choice
from spatial_core.linalg import tall
from spatial_core.models.design import Design, apply_w, require_residual, require_rows
from spatial_core.weights.base import Weights

ISLANDS = ("zero", "intercept")
_ROUNDING = 1e-9  # of a row sum, relative to the largest
_DEPENDENT = 1e-12  # relative size of a singular value that is only rounding


def with_islands(design: Design, islands: str, lags: Sequence[Weights] = ()) -> Design:
    """With `islands="intercept"`, the design with the row sums of W, or of each of `lags`, among its columns.

    The new columns are named in `levels`: "islands" where they only mark the islands, else "W_const".
    One that X already spans is left out. With `islands="zero"` the design stays as it is.
    """
    require_choice("islands", islands, ISLANDS)
    if islands == "zero":
        return design
    design = replace(design, islands=islands)
    for number, w in enumerate(lags or [design.w], 1):
        sums = _missing_sums(design, w)
        if sums is None:
            continue
        two_valued = np.ptp(sums[sums > 0]) <= _ROUNDING * sums.max()
        name = ("islands" if two_valued else "W_const") + (f"_{number}" if len(lags) > 1 else "")
        while name in design.names:
            name += "_"
        design = _with_level(design, name, (sums == 0).astype(float) if two_valued else sums)
        notice = _added_notice(len(w.islands) if two_valued else 0, len(lags) > 1)
        design = replace(design, notices=tuple(dict.fromkeys((*design.notices, notice))))
    return design


def _with_level(design: Design, name: str, values: np.ndarray) -> Design:
    place = len(design.names) - len(design.lagged)
    x = np.insert(design.x, place, values, axis=1)
    names = (*design.names[:place], name, *design.names[place:])
    require_rows(len(x), len(names) + 1)
    require_residual(np.column_stack([design.y, x[:, 1:]]), design.y_name)
    return replace(design, x=x, names=names, levels=(*design.levels, name))


def _added_notice(islands: int, several: bool) -> Notice:
    if several:
        text = "The row sums of each W are regressors, so that the results do not depend on the level of y."
    elif islands:
        text = (
            f"The model has a separate intercept for {counted(islands, 'island')}. "
            "Without it, a spatial lag of zero would make λ and its tests depend on the level of y."
        )
    else:
        text = (
            "The rows of W have unequal sums, so these sums are a regressor (the lagged constant). "
            "Without it, λ and its tests would depend on the level of y."
        )
    return Notice(text, code="islands_intercept")


def _missing_sums(design: Design, w: Weights) -> np.ndarray | None:
    """W1 for each row of the design, or None if X and any fixed effects already absorb it."""
    sums = w.matrix.sum(axis=1)
    if np.ptp(sums) <= _ROUNDING * sums.max():
        return None
    sums = np.repeat(sums, len(design.y) // w.n)
    within = design.layout.within
    q = tall.qr(within(design.x))[0]
    left = within(sums) - q @ (q.T @ within(sums))
    return sums if np.abs(left).max() > _ROUNDING * sums.max() else None


def level_notices(design: Design, lags: Sequence[Weights]) -> tuple[Notice, ...]:
    """A notice if the lags of y by `lags`, or the design's WX terms, depend on the level of the data.

    It is grave if the row sums would move a least-squares coefficient of those by over a standard error.
    """
    used = lags or ([design.w] if design.lagged else [])
    missing = [sums for w in used if (sums := _missing_sums(design, w)) is not None]
    if not missing:
        return ()
    islands = max(int((w.cardinalities == 0).sum()) for w in used)
    cause = (
        f"With {counted(islands, 'island')} at a spatial lag of zero"
        if islands
        else "As the rows of W have unequal sums"
    )
    subject = "λ depends on the level of y" if lags else "the WX coefficients depend on the level of x"
    matters = _shift(design, lags, np.column_stack(missing)) > 1
    size = "and here that matters" if matters else "though here only a little"
    text = f"{cause}, {subject}, {size}. Pass islands='intercept' to remove that dependence."
    return (Notice(text, code="islands_level", gravity="grave" if matters else "caution"),)


def _shift(design: Design, lags: Sequence[Weights], sums: np.ndarray) -> float:
    """The most that adding `sums` moves a coefficient of WX or Wy, in its standard errors."""
    within = design.layout.within
    z = within(np.column_stack([design.x, *(apply_w(w, design.y) for w in lags)]))
    z = z / np.linalg.norm(z, axis=0)
    count = z.shape[1]
    # Least squares on the rows of R, from [Z, sums, y] = QR, gives what it gives on all rows.
    r = tall.triangle(np.column_stack([z, within(sums), within(design.y)]))
    z = r[:, :count]
    y = r[:, -1]
    inverse = np.linalg.pinv(z)
    before = inverse @ y
    after = np.linalg.lstsq(r[:, :-1], y, rcond=_DEPENDENT)[0][:count]
    se = np.linalg.norm(y - z @ before) / np.sqrt(len(design.y)) * np.linalg.norm(inverse, axis=1)
    first = len(design.names) - len(design.lagged)
    return float((np.abs(after - before) / se)[first:].max())


def level_columns(design: Design, w: Weights) -> np.ndarray:
    """The design's `levels` on another map: the same linear function of the row sums of `w`."""
    if not design.levels:
        return np.empty((w.n, 0))
    old, new = (np.column_stack([np.ones(one.n), one.matrix.sum(axis=1)]) for one in (design.w, w))
    return new @ np.linalg.lstsq(old, design.columns(design.levels))[0]
