"""From named columns to a checked y and X."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import column, require_variation
from spatial_core.errors import InputError, Notice, counted, listing
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import complete_rows

_RESERVED = ("const", "lambda", "rho")


@dataclass(frozen=True, eq=False)
class Design:
    """The complete rows of a regression. `x` starts with the constant, and `w` links just these rows."""

    y: np.ndarray
    x: np.ndarray
    y_name: str
    names: tuple[str, ...]
    w: Weights
    notices: tuple[Notice, ...]


def build(frame: pd.DataFrame, y: str, x: Sequence[str], w: Weights | None, extra: int = 0) -> Design:
    """`extra` counts the model's parameters beyond the coefficients of X."""
    x = [x] if isinstance(x, str) else list(x)
    if y in x:
        raise InputError(f"“{y}” is both the outcome and a regressor. Remove it from the regressors.")
    if taken := [name for name in x if name in _RESERVED]:
        raise InputError(f"“{taken[0]}” is the name of a model parameter. Rename that column.")
    if w is None:
        frame = frame if frame.index.is_unique else frame.reset_index(drop=True)
        w = Weights(sparse.csr_array((len(frame), len(frame))), frame.index)
    sample = complete_rows([column(frame, name) for name in (y, *x)], w)
    n, needed = sample.w.n, len(x) + extra + 2
    if n < needed:
        raise InputError(
            f"Too few rows: this model needs at least {needed} and has {counted(n, 'complete row')}. "
            "Use fewer regressors or a larger map."
        )
    require_variation(sample.values[:, 0], y)
    require_independent(sample.values[:, 1:], x)
    require_residual(sample.values, y)
    matrix = np.column_stack([np.ones(n), sample.values[:, 1:]])
    return Design(sample.values[:, 0], matrix, y, ("const", *x), sample.w, sample.notices)


def require_independent(x: np.ndarray, names: Sequence[str]) -> None:
    """Refuse regressors that are constant or collinear, naming them. `x` holds no constant."""
    for values, name in zip(x.T, names, strict=True):
        if np.ptp(values) <= 1e-13 * np.abs(values).max():
            raise InputError(f"“{name}” is constant, so it repeats the intercept. Remove it.")
    if (weights := _dependence(x)) is not None:
        tied = listing(f"“{name}”" for name, weight in zip(names, weights, strict=True) if weight > 1e-5)
        raise InputError(f"{tied} are collinear: one follows exactly from the rest. Remove one of them.")


def require_residual(y_and_x: np.ndarray, y: str) -> None:
    if _dependence(y_and_x, 1e-11) is not None:
        raise InputError(
            f"The regressors reproduce “{y}” exactly, so no error is left to model. "
            "Remove the regressor that it was computed from."
        )


def _dependence(columns: np.ndarray, tolerance: float = 1e-8) -> np.ndarray | None:
    """How much each column takes part in a combination that vanishes, if there is one."""
    if columns.shape[1] < 2:
        return None
    centred = columns - columns.mean(axis=0)
    _, singular, right = np.linalg.svd(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
    null = right[singular < tolerance]
    return np.abs(null).max(axis=0) if len(null) else None
