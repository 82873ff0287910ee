"""What a chart shows, in words, for those who cannot see it. It is read from the traces that are drawn."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.figures.base import Trace
from spatial_ui.display.text import percent, rough

_MOST_LISTED = 12  # marks of a trace, or traces of a chart; a listener could not keep more in mind
_MOST_POINTS = 5  # beyond this, points without names are a cloud
_TURN = 0.1  # share of its range by which a curve must come back to have a peak or a dip
_FAN = 1.5  # ratio of the scatter in the two halves of a cloud that the eye notices


class _Axis:
    def __init__(self, layout: dict[str, Any]) -> None:
        self.title = _one_line(layout.get("title", {}).get("text", ""))
        self.ticks = np.asarray(layout.get("tickvals", []), dtype=float)
        self.names = [_one_line(name) for name in layout.get("ticktext", [])]
        self.number = percent if "%" in layout.get("tickformat", "") else rough

    def say(self, value: Any) -> str:
        if isinstance(value, str):
            return _one_line(value)
        if self.names and (gaps := np.abs(self.ticks - value)).min() < 0.5:
            return self.names[gaps.argmin()]
        return self.number(float(value))


def describe(traces: Sequence[Trace], layout: dict[str, Any]) -> str:
    """Each series by its course or its values, then the labelled rules."""
    x, y = (_Axis(layout[f"{name}axis"]) for name in "xy")
    said = []
    for trace in traces:
        if words := _series(trace, x, y):
            said.append(
                f"{trace['name']}: {words}" if trace.get("showlegend") else words[0].upper() + words[1:]
            )
    said = list(dict.fromkeys(said))[-_MOST_LISTED:]
    for shape in layout.get("shapes", ()):
        if label := _one_line(shape.get("label", {}).get("text", "")):
            across = shape["y0"] == shape["y1"]
            said.append(f"The line “{label}” is at {y.say(shape['y0']) if across else x.say(shape['x0'])}")
    notes = [_one_line(note["text"]) for note in layout.get("annotations", ())]
    return " ".join(f"{words}." for words in said + notes)


def axes(layout: dict[str, Any]) -> str:
    x, y = (_Axis(layout[f"{name}axis"]).title for name in "xy")
    return " ".join(f"{side}: {title}." for side, title in (("Across", x), ("Up", y)) if title)


def _series(trace: Trace, x: _Axis, y: _Axis) -> str:
    if "z" in trace or trace.get("mode") == "text" or trace.get("marker", {}).get("opacity") == 0:
        return ""
    worded = any(isinstance(next(iter(trace[name]), None), str) for name in "xy")
    xs, ys = (np.asarray(trace[name], dtype=object if worded else float) for name in "xy")
    known = ~(pd.isna(xs) | pd.isna(ys))
    if not known.any():
        return ""
    lying = trace.get("orientation") == "h" or bool(y.names)
    places, values = (ys[known], xs[known]) if lying else (xs[known], ys[known])
    along, scale = (y, x) if lying else (x, y)
    values = values.astype(float)
    if "fill" in trace and (trace["fill"] != "tozeroy" or not trace["showlegend"]):
        return _band(trace, places, values, along, scale)
    if "lines" in trace.get("mode", "") and not lying:
        if len(values) < 3 and not trace["showlegend"]:  # a diagonal or a slope, to guide the eye
            return ""
        if not worded and (np.diff(places) < 0).any() and (np.diff(places) > 0).any():
            return "several lines"
        steps = np.asarray(trace["text"], dtype=object)[known] if "text" in trace else places
        return _curve(steps, values, along, scale)
    named = bool(along.names) or worded
    if len(values) <= (_MOST_LISTED if named else _MOST_POINTS):
        ends = _intervals(trace, known, values, scale)
        listed = zip(places, values, ends, strict=True)
        if named:
            return "; ".join(
                dict.fromkeys(f"{scale.say(v)}{end} for {along.say(at)}" for at, v, end in listed)
            )
        marked = "; ".join(f"{scale.say(value)}{end} at {along.say(at)}" for at, value, end in listed)
        return marked if trace["showlegend"] or trace["type"] == "bar" else f"marked: {marked}"
    if trace["type"] == "bar" or named:
        return _extremes(places, values, along, scale, trace["type"] == "bar")
    return _cloud(places, values, along, scale)


def _band(trace: Trace, places: np.ndarray, values: np.ndarray, along: _Axis, scale: _Axis) -> str:
    if trace["fill"] == "tozeroy":
        return _bell(places, values, along)
    if not trace["showlegend"]:  # the interval of a curve that speaks for itself
        return ""
    width = "" if along.names else f", between {along.say(places.min())} and {along.say(places.max())} across"
    return f"a band from {scale.say(values.min())} to {scale.say(values.max())}{width}"


def _bell(places: np.ndarray, density: np.ndarray, along: _Axis) -> str:
    shares = density.cumsum() / (density.sum() or 1)
    low, high = np.interp([0.025, 0.975], shares, places)
    top = along.say(places[density.argmax()])
    return f"a distribution that peaks at {top}, with 95% between {along.say(low)} and {along.say(high)}"


def _curve(places: np.ndarray, values: np.ndarray, along: _Axis, scale: _Axis) -> str:
    def at(step: Any) -> str:
        return f"{scale.say(values[step])} at {along.say(places[step])}"

    if scale.say(values.min()) == scale.say(values.max()):
        return f"stays at {scale.say(values[0])}"
    margin = _TURN * np.ptp(values)
    turns = []
    if values.max() > max(values[0], values[-1]) + margin:
        turns.append((values.argmax(), "a peak"))
    if values.min() < min(values[0], values[-1]) - margin:
        turns.append((values.argmin(), "a low"))
    if turns:
        through = " and ".join(f"{kind} of {at(step)}" for step, kind in sorted(turns))
        return f"goes from {at(0)} through {through} to {at(-1)}"
    return f"{'rises' if values[-1] > values[0] else 'falls'} from {at(0)} to {at(-1)}"


def _intervals(trace: Trace, known: np.ndarray, values: np.ndarray, scale: _Axis) -> list[str]:
    whiskers = trace.get("error_x") or trace.get("error_y")
    if not whiskers:
        return [""] * len(values)
    above = np.asarray(whiskers["array"], dtype=float)[known]
    below = np.asarray(whiskers.get("arrayminus", whiskers["array"]), dtype=float)[known]
    return [
        f" ({scale.say(low)} to {scale.say(high)})" if high > low else ""
        for low, high in zip(values - below, values + above, strict=True)
    ]


def _extremes(places: np.ndarray, values: np.ndarray, along: _Axis, scale: _Axis, bars: bool) -> str:
    top = f"{scale.say(values.max())} at {along.say(places[values.argmax()])}"
    if bars and not along.names and values.any():
        filled = places[values != 0]
        return f"bars from {along.say(filled[0])} to {along.say(filled[-1])}, the tallest {top}"
    return (
        f"the greatest is {top}, the least {scale.say(values.min())} at {along.say(places[values.argmin()])}"
    )


def _cloud(xs: np.ndarray, ys: np.ndarray, x: _Axis, y: _Axis) -> str:
    span = f"{len(xs):,} points, with heights from {y.say(ys.min())} to {y.say(ys.max())}"
    if not np.ptp(xs) or not np.ptp(ys):
        return span
    r = np.corrcoef(xs, ys)[0, 1]
    trend = "show little trend" if abs(r) < 0.2 else f"{'rise' if r > 0 else 'fall'} to the right"
    left = xs <= np.median(xs)
    fan = ""
    if min(left.sum(), (~left).sum()) >= _MOST_LISTED:
        residuals = ys - r * ys.std() / xs.std() * xs
        for side, name in ((left, "left"), (~left, "right")):
            if residuals[side].std() > _FAN * residuals[~side].std():
                fan = f" and scatter more on the {name}"
    return f"{span}, {trend} (correlation {rough(round(r, 2))}){fan}"


def _one_line(text: object) -> str:
    return " ".join(str(text).replace("<br>", " ").split())
