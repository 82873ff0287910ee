"""Mounting our browser components. Each is one module of web/, and reports by changing settings."""

import base64
from typing import Any

import numpy as np
import streamlit as st

from spatial_ui.runtime import state
from spatial_ui.shell import routes

_COMPONENT = st.components.v2.component(
    "spillover", js=(routes.WEB / "mount.js").read_text(encoding="utf-8"), isolate_styles=False
)


def mount(module: str, key: str, classes: str = "", **data: Any) -> None:
    """Show web/<module>.js. It is updated in place for as long as `key` stays the same."""
    key = f"{module}-{key}".replace("__", "_-")  # Streamlit reserves the double underscore

    def receive() -> None:
        event = st.session_state[key].get("event")
        if event:
            st.session_state["answered"] = event["number"]
            state.change(event["settings"], event["dragging"])

    data |= {"module": routes.asset_url(f"{module}.js"), "classes": f"so-{module} {classes}"}
    _COMPONENT(key=key, data=data, on_event_change=receive)


def finish() -> None:
    """Tell the browser that the screen is drawn, so that a dragged slider may send its next value."""
    mount("bus", "end", answered=st.session_state.get("answered", 0))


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
