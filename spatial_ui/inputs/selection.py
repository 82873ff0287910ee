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
from spatial_ui.runtime.script import Given, Term

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_PLAIN_UP_TO = 600  # characters, as in web/live/selection.js
_IN_THE_LINK_UP_TO = 4400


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


def _runs(chosen: list[int]) -> list[tuple[int, int]]:
    numbers = np.asarray(chosen)
    ends = np.flatnonzero(np.diff(numbers) != 1)
    return list(
        zip(numbers[np.append(0, ends + 1)].tolist(), numbers[np.append(ends, -1)].tolist(), strict=True)
    )


def spell(chosen: list[int], kept: bool = True) -> str | None:
    """Ascending row numbers in the shortest form. Unless `kept`, the server keeps nothing for them."""
    if not chosen:
        return None
    runs = ".".join(str(first) if first == last else f"{first}-{last}" for first, last in _runs(chosen))
    if len(runs) <= _PLAIN_UP_TO:
        return runs
    bits = np.packbits(np.bincount(chosen).astype(bool))
    text = min(runs, "b" + base64.urlsafe_b64encode(bits.tobytes()).decode().rstrip("="), key=len)
    if len(text) <= _IN_THE_LINK_UP_TO or not kept:
        return text
    return long_selections.keep(b"b" + base64.urlsafe_b64encode(bits.tobytes()).rstrip(b"="))


def for_script(chosen: list[int]) -> Given:
    """Row numbers as an argument, which the script spells in runs."""
    items = (str(first) if first == last else f"*range({first}, {last + 1})" for first, last in _runs(chosen))
    source = f"[{', '.join(items)}]"
    return Given(chosen, Term(source, source))


def focus(study: "Study") -> Any:
    """The id of one region of W to look at: the selected one, or else the most central with neighbours."""
    if chosen := [id for id in selected(study) if id in study.w.ids]:
        return chosen[0]
    centres = geometry.of(study.whole).centres[study.rows_of(study.w.ids)]
    distance = np.hypot(*(centres - np.median(centres, axis=0)).T) + (study.w.cardinalities == 0)
    return study.w.ids.tolist()[int(distance.argmin())]


def selected(study: "Study", default: Any = None) -> list[Any]:
    """The ids of the selected regions in use, or `[default]` if there are none and a default is given."""
    chosen = rows(len(study.whole.frame))
    ids = study.whole.frame.index[np.intersect1d(chosen, study.rows)].tolist() if chosen else []
    return ids or ([] if default is None else [default])
