"""The frames of one slider, as many as fit into a file."""

import math
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import spatial_core as sc
from spatial_core.errors import listing
from spatial_ui.runtime import parts
from spatial_ui.runtime.visit import Visit
from spatial_ui.shell import recording

_MOST_STOPS = 260
_FIRST_STOPS = 16
_MOST_SECONDS = 60


@dataclass
class Sweep:
    """Each frame names its parts by their stamps, so one that the slider leaves alone is kept once."""

    slider: dict[str, Any] | None = None
    frames: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By the number of steps from the value that the address gave."""
    contents: dict[str, str] = field(default_factory=dict)
    geometries: dict[str, Any] = field(default_factory=dict)
    packed_bytes: int = 0

    def add(self, at: int, now: Visit, chosen: list[parts.Part] | None = None) -> None:
        stamps = self.frames[at]["stamps"] if at in self.frames else {}
        for part in shown(now) if chosen is None else chosen:
            text, stamps[part.props["key"]] = recording.stamped(part)
            if stamps[part.props["key"]] not in self.contents:
                self.contents[stamps[part.props["key"]]] = text
                self.packed_bytes += len(zlib.compress(text.encode(), 1))
        self.frames[at] = {"stamps": stamps, "refusal": now.refusal}
        self.geometries |= now.geometries


def shown(now: Visit, below: bool = False) -> list[parts.Part]:
    """The pictures and words of the first screenful, or with `below` of the whole screen."""
    live = [part for part in now.main.walk() if part.kind == parts.LIVE and (below or not part.below)]
    return [part for part in live if part.props["data"]["module"] not in ("slider", "share", "links")]


def sliders(now: Visit) -> dict[str, dict[str, Any]]:
    found = [part.props["data"] for part in recording.every(now, parts.LIVE)]
    return {data["name"]: data for data in found if data["module"] == "slider"}


def sweep(start: Visit, name: str | None, at_value: Callable[[float, float], Visit], budget: int) -> Sweep:
    """`at_value(value, share done)` runs the screen. Steps are halved while the budget of bytes lasts."""
    found = Sweep()
    if name is None:
        found.add(0, start)
        return found
    offered = sliders(start)
    if name not in offered:
        way_out = (
            f"Choose one of {listing(offered, 20)}." if offered else "It has none: leave the slider out."
        )
        raise sc.InputError(f"This screen has no slider “{name}” at these settings. {way_out}")
    slider = offered[name]
    low, step = slider["low"], slider["step"]
    last = math.floor((slider["high"] - low) / step + 1e-6)
    own = min(max(round((slider["value"] - low) / step), 0), last)
    finest = math.ceil((last + 1) / _MOST_STOPS)
    stride = finest * 2 ** max(0, math.ceil(math.log2((last + 1) / finest / _FIRST_STOPS)))
    began = time.monotonic()
    while True:
        for stop in range(own % stride, last + 1, stride):
            if stop - own not in found.frames:
                found.add(
                    stop - own, at_value(_value(low, step, stop), len(found.frames) * finest / (last + 1))
                )
        # Halving the stride doubles both the size and the time.
        if (
            stride == finest
            or 2 * found.packed_bytes > budget
            or 2 * (time.monotonic() - began) > _MOST_SECONDS
        ):
            break
        stride //= 2
    first = own + min(found.frames)
    found.slider = slider | {
        "low": _value(low, step, first),
        "high": _value(low, step, own + max(found.frames)),
        "step": _value(0, step, stride),
        "value": _value(low, step, own),
        "labels": slider["labels"] and slider["labels"][first:],
        "play": True,
    }
    return found


def _value(low: float, step: float, stop: int) -> float:
    value = low + stop * step
    return 0.0 if abs(value) < 1e-9 * step else float(f"{value:.10g}")
