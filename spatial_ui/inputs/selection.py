"""The regions that the visitor clicked or brushed. Maps and charts show the same ones.

The setting `sel` holds row numbers joined by dots, with runs written as first-last. A long selection is "b"
and a bit for each row, in URL-safe Base64. One that is too long even so is "k" and the key under which the
server keeps those bits.
"""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np

from spatial_ui.inputs import long_selections
from spatial_ui.maps import geometry
from spatial_ui.runtime import state

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study


def rows(n: int, name: str = "sel") -> list[int]:
    return state.get(name, [], lambda text: parse(text, n))


def parse(text: str, n: int) -> list[int]:
    """The row numbers in any of the three forms. Raises a ValueError or LookupError if they do not fit."""
    if text.startswith("k"):
        text = long_selections.find(text)
    if text.startswith("b"):
        bits = np.frombuffer(base64.urlsafe_b64decode(text[1:] + "=="), np.uint8)
        found = np.flatnonzero(np.unpackbits(bits))
        if not len(found) or found[-1] >= n:
            raise ValueError
        return found.tolist()
    chosen = np.zeros(n, dtype=bool)
    for run in text.split("."):
        first, _, last = run.partition("-")
        if not 0 <= int(first) <= int(last or first) < n:
            raise ValueError
        chosen[int(first) : int(last or first) + 1] = True
    return np.flatnonzero(chosen).tolist()


def focus(study: "Study") -> Any:
    """The id of one region of W to look at: the selected one, or else the most central with neighbours."""
    if chosen := [id for id in selected(study) if id in study.w.ids]:
        return chosen[0]
    centres = geometry.of(study.data).centres[study.frame.index.get_indexer(study.w.ids)]
    distance = np.hypot(*(centres - np.median(centres, axis=0)).T) + (study.w.cardinalities == 0)
    return study.w.ids.tolist()[int(distance.argmin())]


def selected(study: "Study", default: Any = None) -> list[Any]:
    """The ids of the selected regions, or `[default]` if there are none and a default is given."""
    ids = study.frame.index[rows(len(study.frame))].tolist()
    return ids or ([] if default is None else [default])
