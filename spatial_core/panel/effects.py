"""Removing fixed effects from a panel, or entering them as dummies."""

from dataclasses import replace
from functools import partial

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import Design, Layout, require_independent, require_residual
from spatial_core.models.least_squares import PERIOD_DUMMY, PERIOD_INTERCEPT
from spatial_core.panel.design import demean, shape
from spatial_core.weights.base import Weights

_ABSORBED = {
    "unit": "never changes over time",
    "time": "is the same in all regions",
    "twoways": "varies only by region or by period",
}
_ROUNDING = 1e-9  # relative size of what is left of a column that the effects absorb


def period_patterns(design: Design) -> np.ndarray:
    """Orthonormal maps that each period has an effect for: the constant, and the intercept of any islands.

    Islands need their own path through time as they need their own level. Without one, λ would have to
    explain why a shock to all regions is multiplied on the mainland only.
    """
    t = shape(design)[1]
    return np.linalg.qr(design.columns(["const", *design.levels])[::t])[0]


def is_closed(w: Weights, patterns: np.ndarray) -> bool:
    """Whether W times each pattern is again a sum of the patterns."""
    lagged = w.matrix @ patterns
    return np.allclose(
        lagged, patterns @ (patterns.T @ lagged), rtol=0, atol=_ROUNDING * np.abs(lagged).max()
    )


def with_effects(design: Design, effects: str, contrasts: bool) -> Design:
    """The design of a fixed-effects model: no constant, and a layout that removes the effects.

    With `contrasts` the observations that the effects use up no longer count (Lee and Yu 2010).
    """
    n, t = shape(design)
    by_unit = effects != "time"
    patterns = None if effects == "unit" else period_patterns(design)
    within = partial(_within, n=n, by_unit=by_unit, patterns=patterns)
    names = tuple(name for name in design.names[1:] if name not in design.levels)
    x = design.columns(names)
    given = np.column_stack([design.y, x])
    left = within(given)
    advice = "Remove it, or use random effects or a pooled model."
    require_variation(given, left, [design.y_name, *names], effects, advice)
    require_residual(left, design.y_name)
    lost = patterns.shape[1] if contrasts and patterns is not None else 0
    layout = Layout(t - (contrasts and by_unit), within, lost, by_unit, patterns)
    return replace(design, x=x, names=names, layout=layout, levels=())


def require_variation(
    given: np.ndarray, left: np.ndarray, names: list[str], effects: str, advice: str
) -> None:
    """Refuse, by name, a column of [y, X] of which the fixed effects and the other columns leave nothing."""
    for name, after, before in zip(names, left.T, given.T, strict=True):
        if after.std() <= _ROUNDING * before.std():
            raise InputError(f"The fixed effects absorb “{name}”: it {_ABSORBED[effects]}. {advice}")
    try:
        require_independent(left[:, 1:], names[1:])
    except InputError as error:
        raise InputError(f"Once the fixed effects are removed, {error}") from None


def _within(values: np.ndarray, n: int, by_unit: bool, patterns: np.ndarray | None) -> np.ndarray:
    maps = (demean(values, n, "unit") if by_unit else values).reshape(n, values.size // n)
    if patterns is not None:
        maps = maps - patterns @ (patterns.T @ maps)
    return maps.reshape(values.shape)


def with_period_dummies(design: Design, effects: str, contrasts: bool) -> Design:
    """Time effects as the first columns of X, for where demeaning cannot stand in for them."""
    n, t = shape(design)
    by_unit = effects == "twoways"
    dummies = np.kron(period_patterns(design) * np.sqrt(n), np.eye(t)[:, int(by_unit) :])
    names = [name for name in design.names[1:] if name not in design.levels]
    layout = Layout(t - (contrasts and by_unit), partial(_within, n=n, by_unit=by_unit, patterns=None))
    kind = PERIOD_INTERCEPT if design.levels else PERIOD_DUMMY
    return replace(
        design,
        x=np.column_stack([dummies, design.columns(names)]),
        names=(*(f"{kind}{j}" for j in range(dummies.shape[1])), *names),
        layout=layout,
        levels=(),
    )
