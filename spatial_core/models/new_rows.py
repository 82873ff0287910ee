"""The matrix X of a fit, for other values of its regressors."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.errors import InputError, counted
from spatial_core.models.design import Design, apply_w
from spatial_core.models.islands import level_columns
from spatial_core.weights.base import Weights
from spatial_core.weights.sample import aligned


class Regressors(NamedTuple):
    """`w` is the design's own for the regions of the fit. `frame` holds the rows, if any were given."""

    x: np.ndarray
    w: Weights
    index: pd.Index  # type: ignore[assignment]
    frame: pd.DataFrame | None = None


def regressors_for(design: Design, frame: pd.DataFrame, w: Weights | None, linked: bool) -> Regressors:
    """X for the rows of `frame`. `linked` says that a row's prediction depends on its neighbours."""
    own = [name for term in design.terms[1:] for name in term.names]
    if not design.terms or not set(design.regressors) <= set(own):
        raise InputError(
            "This model has columns that are not among the data, so it predicts only its own rows."
        )
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            "The new values must be a table. Pass a DataFrame with the columns of the regressors."
        )
    has_all = frame.index.is_unique and design.index.isin(frame.index).all()
    if w is None and has_all and (linked or design.rows is not None or len(frame) == len(design.y)):
        frame = frame.loc[design.index]
        w = design.w
    elif design.rows is not None:
        raise InputError("A panel predicts only its own regions and periods. Pass a table that has them all.")
    elif w is not None:
        frame = aligned(frame, w)
    elif linked:
        raise InputError("In this model a region depends on its neighbours. Pass w, built on the new rows.")
    else:
        w = Weights(sparse.csr_array((len(frame), len(frame))), pd.RangeIndex(len(frame)))
    columns = {"const": np.ones(len(frame))}
    for term in design.terms[1:]:
        columns |= dict(zip(term.names, term.columns(frame).T, strict=True))
    gaps = int(np.isnan(sum(columns.values())).sum())
    if gaps and linked:
        raise InputError(
            f"A regressor is missing in {counted(gaps, 'row')}. Fill it in, or build w without them."
        )
    levels = design.columns(design.levels) if w is design.w else level_columns(design, w)
    columns |= dict(zip(design.levels, levels.T, strict=True))
    columns |= {f"W_{name}": apply_w(w, columns[name]) for name in design.lagged}
    return Regressors(np.column_stack([columns[name] for name in design.names]), w, frame.index, frame)
