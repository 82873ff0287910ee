"""Weights to and from PySAL, and as the text of GAL and GWT files."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.writing import exchange_key
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.options import Style
from spatial_core.weights.base import Weights, require_link_count

P = ParamSpec("P")
T = TypeVar("T")
_MOST_IN_A_LIST = 8  # a longer list holds data, not weights


def to_libpysal(w: Weights, kind: Literal["W", "Graph"] = "W") -> Any:
    """`w.matrix` as a `libpysal.weights.W`, or as a `libpysal.graph.Graph` if `kind` is "Graph".

    Parameters
    ----------
    w : Weights
        The neighbours.
    kind : {"W", "Graph"}
        Which of its classes.

    Returns
    -------
    W or Graph
        The same weights in libpysal's form.

    Examples
    --------
    >>> sc.weights.to_libpysal(w).n
    49
    """
    import libpysal

    require_choice("kind", kind, ("W", "Graph"))
    ids = w.ids.tolist()
    cuts = w.matrix.indptr[1:-1]
    neighbours = {
        i: [ids[j] for j in row] for i, row in zip(ids, np.split(w.matrix.indices, cuts), strict=True)
    }
    weights = {i: row.tolist() for i, row in zip(ids, np.split(w.matrix.data, cuts), strict=True)}
    if kind == "Graph":
        return libpysal.graph.Graph.from_dicts(neighbours, weights)
    return libpysal.weights.W(neighbours, weights, id_order=ids, silence_warnings=True)


def from_libpysal(source: Any, *, style: Style = "row") -> Weights:
    """Weights from a libpysal `W` or `Graph`. `style="raw"` keeps its numbers as they are.

    Parameters
    ----------
    source : W or Graph
        The libpysal weights.
    style : {"row", "binary", "raw", "spectral"}
        How the weights are standardised; see `Weights`.

    Returns
    -------
    Weights
        The weights.

    Examples
    --------
    >>> sc.weights.from_libpysal(sc.weights.to_libpysal(w)).links
    236
    """
    ids = getattr(source, "unique_ids", None) if not hasattr(source, "id_order") else source.id_order
    if ids is None:
        raise InputError("This is no libpysal W or Graph. Pass one of those, or use a builder of sc.weights.")
    matrix = sparse.csr_array(source.sparse, dtype=float, copy=True)
    require_link_count(matrix.nnz, "Use fewer neighbours.")
    own = matrix.diagonal()
    remarks = [Notice("The weight of each region on itself was set to zero.")] if own.any() else []
    frame = pd.DataFrame(index=pd.Index(ids).rename(None))
    return Weights.for_frame(frame, matrix - sparse.diags_array(own), style, "from libpysal", *remarks)


def takes_libpysal(function: Callable[P, T]) -> Callable[P, T]:
    """Let a function take a libpysal W or Graph wherever it takes a `Weights`."""

    @wraps(function)
    def converting(*args: Any, **kwargs: Any) -> T:
        return function(*map(_ours, args), **{name: _ours(value) for name, value in kwargs.items()})

    return converting


def _ours(value: Any) -> Any:
    """Its own transformation is kept. One that has none is row-standardised, as by every builder."""
    if isinstance(value, list | tuple) and value and any(map(_is_libpysal, value[:_MOST_IN_A_LIST])):
        return [_ours(item) for item in value]
    if not _is_libpysal(value):
        return value
    transformation = str(getattr(value, "transformation", None) or getattr(value, "transform", "O")).upper()
    styles: dict[str, Style] = {"O": "row", "R": "row", "B": "binary"}
    w = from_libpysal(value, style=styles.get(transformation, "raw"))
    if transformation != "O":
        return w
    text = "The libpysal weights were row-standardised. Otherwise use from_libpysal(w, style='raw')."
    return replace(w, remarks=(*w.remarks, Notice(text, code="row_standardised", gravity="caution")))


def _is_libpysal(value: Any) -> bool:
    return not isinstance(value, str) and any(
        c.__module__.startswith("libpysal.") for c in type(value).__mro__
    )


def to_gal(w: Weights, frame: pd.DataFrame | None = None) -> str:
    """The neighbour lists in GeoDa's GAL format.

    With `frame`, regions go by a column of whole numbers that `sc.data.export(frame)` has, as GeoDa and
    spdep need. Without it they go by the ids of `w`.

    Parameters
    ----------
    w : Weights
        The neighbours.
    frame : DataFrame, optional
        The map that W was built on.

    Returns
    -------
    str
        The content of the file.

    Examples
    --------
    >>> sc.weights.to_gal(w).splitlines()[:2]
    ['0 49 spillover index', '0 2']
    """
    header, keys = _keys(w, frame)
    rows = np.split(keys[w.raw.indices], w.raw.indptr[1:-1])
    return header + "".join(
        f"{key} {len(row)}\n{' '.join(row)}\n" for key, row in zip(keys, rows, strict=True)
    )


def to_gwt(w: Weights, frame: pd.DataFrame | None = None) -> str:
    """One line per link in GeoDa's GWT format, with the weight in `w.matrix`. Ids are as in `to_gal`.

    Parameters
    ----------
    w : Weights
        The neighbours.
    frame : DataFrame, optional
        The map that W was built on.

    Returns
    -------
    str
        The content of the file.

    Examples
    --------
    >>> sc.weights.to_gwt(w).splitlines()[:2]
    ['0 49 spillover index', '0 1 0.5']
    """
    header, keys = _keys(w, frame)
    links = zip(np.repeat(keys, w.cardinalities), keys[w.matrix.indices], w.matrix.data.tolist(), strict=True)
    return header + "".join(f"{i} {j} {weight!r}\n" for i, j, weight in links)


def _keys(w: Weights, frame: pd.DataFrame | None) -> tuple[str, np.ndarray]:
    """The header line, and one word per region: these formats split at spaces."""
    if frame is not None:
        key = exchange_key(frame)
        if not w.ids.isin(frame.index).all():
            raise InputError(
                "The weights have regions that this table lacks. Pass the frame that W was built on."
            )
        return f"0 {w.n} spillover {key.name}\n", key.loc[w.ids].astype(str).to_numpy(dtype=object)
    words = w.ids.astype(str).str.replace(r"\s+", "_", regex=True)
    if not words.is_unique:
        raise InputError("Two ids differ only in their spaces. Add an id column without spaces.")
    return f"0 {w.n} spillover index\n", words.to_numpy(dtype=object)
