"""The regions that the visitor clicked or brushed. Maps and charts show the same ones.

The setting `sel` holds row numbers joined by dots, with runs written as first-last.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from spatial_ui.maps import geometry
from spatial_ui.runtime import state

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study


def rows(n: int) -> list[int]:
    def parse(text: str) -> list[int]:
        chosen = np.zeros(n, dtype=bool)
        for run in text.split("."):
            first, _, last = run.partition("-")
            if not 0 <= int(first) <= int(last or first) < n:
                raise ValueError
            chosen[int(first) : int(last or first) + 1] = True
        return np.flatnonzero(chosen).tolist()

    return state.get("sel", [], parse)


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
