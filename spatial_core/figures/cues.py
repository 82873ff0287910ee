"""A second cue beside colour: series get dashes, symbols or hatching of their own."""

from collections.abc import Sequence
from typing import Any

from spatial_core.figures import colours

Trace = dict[str, Any]
_CUES = {
    "line": ("solid", "dash", "dashdot", "dot", "longdash", "longdashdot"),
    "marker": ("circle", "diamond", "square", "triangle-up", "triangle-down", "circle-open"),
    "bar": ("", "/", ".", "\\", "x", "-"),
}


def told_apart(traces: Sequence[Trace]) -> list[Trace]:
    """Where two series of the legend differ only in colour, one gets a free cue. So do traces that match it.

    The data's own colour keeps the plain look.
    """
    named = list(
        dict.fromkeys(look for trace in traces if trace.get("showlegend") and (look := _look(trace)))
    )
    taken = {(kind, cue) for kind, cue, _ in named}
    kept = set()
    changed = {}
    for kind, cue, colour in sorted(named, key=lambda look: look[2] != colours.DATA):
        if (kind, cue) in kept:
            free = next((other for other in _CUES[kind] if (kind, other) not in taken), cue)
            taken.add((kind, free))
            changed[kind, cue, colour] = free
        kept.add((kind, cue))
    return [
        _with_cue(trace, look[0], changed[look]) if (look := _look(trace)) in changed and look else trace
        for trace in traces
    ]


def _look(trace: Trace) -> tuple[str, str, str] | None:
    """Its kind, cue and colour, if it has one of each."""
    line = trace.get("line", {})
    marker = trace.get("marker", {})
    if trace["type"] == "bar":
        look = "bar", marker.get("pattern", {}).get("shape", ""), marker.get("color")
    elif "lines" in trace.get("mode", "") and line.get("width"):
        look = "line", line.get("dash", "solid"), line.get("color")
    elif trace.get("mode") == "markers":
        look = "marker", marker.get("symbol", "circle"), marker.get("color")
    else:
        return None
    return look if all(isinstance(part, str) for part in look) else None


def _with_cue(trace: Trace, kind: str, cue: str) -> Trace:
    if kind == "line":
        return trace | {"line": trace["line"] | {"dash": cue}}
    look = {"symbol": cue} if kind == "marker" else {"pattern": hatching(cue)}
    return trace | {"marker": trace["marker"] | look}


def hatching(shape: str | Sequence[str]) -> dict[str, Any]:
    """The `pattern` of a bar's marker, or of each bar."""
    return {"shape": shape, "fillmode": "overlay", "fgcolor": "#ffffff", "fgopacity": 0.7, "solidity": 0.25}
