"""The live parts of a screen. Each is shown by one module of web/, and frames redraw it during a drag."""

import base64
from typing import Any

import numpy as np

from spatial_ui.runtime import parts


def mount(module: str, key: str, classes: str = "", **data: Any) -> None:
    """Show web/<module>.js. It is updated in place for as long as `key` stays the same."""
    data |= {"module": module, "classes": f"so-{module} {classes}".strip()}
    parts.add(parts.LIVE, key=f"{module}-{key}", data=data)


def html(markup: str, stem: str = "text") -> None:
    """Markup that follows a drag. The caller escapes the user's words."""
    mount("html", parts.numbered(stem), markup=markup)


def packed(values: Any, dtype: str = "f4") -> dict[str, str]:
    """An array in Plotly's binary form, which is a third the size of JSON. Our map reads it too."""
    array = np.ascontiguousarray(values, dtype=f"<{dtype}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {"dtype": dtype, "bdata": base64.b64encode(array.data if array.size else b"").decode(), **shape}


def packed_rows(rows: Any) -> dict[str, str]:
    return packed(rows, "u2" if np.max(rows, initial=0) < 2**16 else "u4")


def packed_numbers(values: Any) -> dict[str, str]:
    """Single precision, unless that would blur the differences between the values."""
    array = np.asarray(values, dtype=float)
    finite = array[np.isfinite(array)]
    size = np.abs(finite).max(initial=0)
    return packed(array, "f8" if size > 1e7 or (size and np.ptp(finite) < 1e-3 * size) else "f4")
