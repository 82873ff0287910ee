"""Weights to and from PySAL, and as the text of GAL and GWT files."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import is_identifier
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.weights.base import Weights, require_link_count


def to_libpysal(w: Weights, kind: str = "W") -> Any:
    """`w.matrix` as a `libpysal.weights.W`, or as a `libpysal.graph.Graph` if `kind` is "Graph"."""
    import libpysal

    require_choice("kind", kind, ("W", "Graph"))
    ids, cuts = w.ids.tolist(), w.matrix.indptr[1:-1]
    neighbours = {
        i: [ids[j] for j in row] for i, row in zip(ids, np.split(w.matrix.indices, cuts), strict=True)
    }
    weights = {i: row.tolist() for i, row in zip(ids, np.split(w.matrix.data, cuts), strict=True)}
    if kind == "Graph":
        return libpysal.graph.Graph.from_dicts(neighbours, weights)
    return libpysal.weights.W(neighbours, weights, id_order=ids, silence_warnings=True)


def from_libpysal(source: Any, *, style: str = "row") -> Weights:
    """Weights from a libpysal `W` or `Graph`. `style="raw"` keeps its numbers as they are."""
    ids = getattr(source, "unique_ids", None) if not hasattr(source, "id_order") else source.id_order
    if ids is None:
        raise InputError("This is no libpysal W or Graph. Pass one of those, or use a builder of sc.weights.")
    matrix = sparse.csr_array(source.sparse, dtype=float, copy=True)
    require_link_count(matrix.nnz, "Use fewer neighbours.")
    own = matrix.diagonal()
    remarks = [Notice("The weight of each region on itself was set to zero.")] if own.any() else []
    frame = pd.DataFrame(index=pd.Index(ids).rename(None))
    return Weights.for_frame(frame, matrix - sparse.diags_array(own), style, "from libpysal", *remarks)


def to_gal(w: Weights, frame: pd.DataFrame | None = None) -> str:
    """The neighbour lists in GeoDa's GAL format. With `frame`, regions go by its id column."""
    header, keys = _keys(w, frame)
    rows = np.split(keys[w.raw.indices], w.raw.indptr[1:-1])
    return header + "".join(
        f"{key} {len(row)}\n{' '.join(row)}\n" for key, row in zip(keys, rows, strict=True)
    )


def to_gwt(w: Weights, frame: pd.DataFrame | None = None) -> str:
    """One line per link in GeoDa's GWT format, with the weight in `w.matrix`."""
    header, keys = _keys(w, frame)
    links = zip(np.repeat(keys, w.cardinalities), keys[w.matrix.indices], w.matrix.data.tolist(), strict=True)
    return header + "".join(f"{i} {j} {weight!r}\n" for i, j, weight in links)


def _keys(w: Weights, frame: pd.DataFrame | None) -> tuple[str, np.ndarray]:
    """The header line, and one word per region: these formats split at spaces."""
    table = pd.DataFrame() if frame is None else frame.reindex(w.ids)
    for name in sorted(table.columns, key=lambda name: not is_identifier(name)):
        values = table[name]
        whole = values.dtype.kind in "iu" and is_identifier(name)
        if (whole or pd.api.types.is_string_dtype(values)) and values.notna().all() and values.is_unique:
            words = values.astype(str)
            if re.fullmatch(r"\S+", str(name)) and words.str.fullmatch(r"\S+").all():
                return f"0 {w.n} spillover {name}\n", words.to_numpy(dtype=object)
    words = w.ids.astype(str).str.replace(r"\s+", "_", regex=True)
    if not words.is_unique:
        raise InputError("Two ids differ only in their spaces. Add an id column without spaces.")
    return f"0 {w.n} spillover index\n", words.to_numpy(dtype=object)
