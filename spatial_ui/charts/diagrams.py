"""Boxes and arrows: the specification searches, and the family tree of models."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import spatial_core as sc
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.display.text import number, p_value

Place = tuple[float, float]
NAMES = {"ols": "OLS", "slx": "SLX", "lag": "Lag", "error": "Error", "durbin": "Durbin", "sac": "SAC"}
NAMES |= {"durbin_error": "Durbin error", "gns": "General nesting", "sma": "SMA", "sarma": "SARMA"}
NAMES |= {"components": "Components", "car": "CAR", "mess": "MESS"}
_ROUTE, _PLAIN, _GOAL = "#1f66a3", "#66707d", "#00795a"
_FAMILY: dict[str, Place] = {"gns": (0, 3), "sac": (-1, 2), "durbin": (0, 2), "durbin_error": (1, 2)}
_FAMILY |= {"lag": (-1, 0.85), "error": (0, 0.85), "slx": (1, 0.85), "ols": (0, -0.15)}


@dataclass(frozen=True)
class Box:
    at: Place
    text: str
    colour: str = _PLAIN


@dataclass(frozen=True)
class Link:
    """`along` is how far from its start the label sits."""

    start: str
    end: str
    text: str = ""
    strong: bool = False
    along: float = 0.5
    hover: str = ""


def _draw(
    title: str, boxes: Mapping[str, Box], links: list[Link], legend: Mapping[bool, str], **extras: Any
) -> None:
    traces, notes, unnamed = [], [], dict(legend)
    for link in sorted(links, key=lambda link: link.strong):
        (x0, y0), (x1, y1) = boxes[link.start].at, boxes[link.end].at
        look: tuple = (palette.DATA, "solid", 4.5) if link.strong else (palette.MUTED, "dot", 1.5)
        traces.append(base.line([x0, x1], [y0, y1], unnamed.pop(link.strong, None), *look, hoverinfo="skip"))
        if link.text:
            place = {"x": x0 + link.along * (x1 - x0), "y": y0 + link.along * (y1 - y0)}
            font = {"size": 12, "weight": 700 if link.strong else 400}
            label = {"text": link.text, "font": font, "bgcolor": "@paper", "showarrow": False}
            notes.append(place | label | ({"hovertext": link.hover} if link.hover else {}))
    for box in boxes.values():
        style = {
            "bgcolor": box.colour,
            "borderpad": 5,
            "font": {"color": "#fff", "size": 14},
            "showarrow": False,
        }
        notes.append({"x": box.at[0], "y": box.at[1], "text": box.text} | style)
    xs, ys = zip(*(box.at for box in boxes.values()), strict=True)
    traces.append(
        base.points(xs, ys, customdata=list(boxes), marker={"size": 44, "opacity": 0}, hoverinfo="none")
    )
    x, y = (
        base.axis("", base.span(v, pad=pad), visible=False, fixedrange=True)
        for v, pad in ((xs, 0.14), (ys, 0.08))
    )
    margin = {"l": 0, "r": 0, "t": 28, "b": 0}
    base.show(title, traces, x, y, annotations=notes, margin=margin, dragmode=False, size="wide", **extras)


def search(found: "sc.diagnostics.Search") -> None:
    """The whole decision tree, with the way that these data take."""
    places, links = (_forward if found.direction == "forward" else _backward)(found.tests)
    taken = set(pairwise(found.route))
    colours = dict.fromkeys(found.route, _ROUTE) | {found.model: _GOAL}
    boxes = {name: Box(at, text, colours.get(name, _PLAIN)) for name, (at, text) in places.items()}
    drawn = [Link(start, end, text, (start, end) in taken) for start, end, text in links]
    boxes[found.model] = replace(boxes[found.model], text=f"✓ {boxes[found.model].text}")
    finding = f"These data take this way. {'. Then '.join(places[name][1] for name in found.route)}."
    legend = {True: "These data", False: "Other ways"}
    _draw(f"The {found.direction} search", boxes, drawn, legend, finding=finding.replace("\n", "; "))


def _forward(
    tests: Mapping[str, sc.TestResult],
) -> tuple[dict[str, tuple[Place, str]], list[tuple[str, str, str]]]:
    def both(prefix: str) -> str:
        found = {kind: tests.get(f"{prefix}lm_{kind}") for kind in ("lag", "error")}
        return "\n".join(
            f"{kind}: {test.statistic:.1f}, {p_value(test.pvalue)}" if test else f"{kind}: –"
            for kind, test in found.items()
        )

    places: dict[str, tuple[Place, str]] = {
        "start": ((0, 3.1), "Fit OLS"),
        "lm": ((0, 2.1), f"LM tests\n{both('')}"),
        "ols": ((1, 3.1), "Keep OLS"),
        "robust": ((0, 0.7), f"Robust LM tests\n{both('robust_')}"),
        "lag": ((-1, -0.1), "Lag model"),
        "error": ((1, -0.1), "Error model"),
    }
    links = [("start", "lm", ""), ("lm", "ols", "neither rejects"), ("lm", "robust", "both reject")]
    for kind in ("lag", "error"):
        links += [("lm", kind, f"only {kind}"), ("robust", kind, "smaller p")]
    return places, links


def _backward(
    tests: Mapping[str, sc.TestResult],
) -> tuple[dict[str, tuple[Place, str]], list[tuple[str, str, str]]]:
    places: dict[str, tuple[Place, str]] = {
        "start": ((0, 3.1), "Fit Durbin"),
        "simplify": ((0, 2.3), "LR tests:\ncan it be simpler?"),
        "durbin": ((1, 3.1), "Keep Durbin"),
        "ols": ((0, -0.1), "OLS"),
    }
    links = [("start", "simplify", ""), ("simplify", "durbin", "all reject")]
    for x, (model, restriction) in enumerate({"lag": "θ = 0", "error": "θ = −λβ", "slx": "λ = 0"}.items()):
        places[model] = (x - 1, 0.9), f"{NAMES[model]} model"
        links += [("simplify", model, f"{restriction}\n{p_value(tests[model].pvalue)}")]
        links += [(model, "ols", "ρ = 0" if model == "error" else "λ = 0" if model == "lag" else "θ = 0")]
    if "ols" in tests:
        places["ols"] = places["ols"][0], f"OLS: {p_value(tests['ols'].pvalue)}"
    return places, links


def family(found: "sc.diagnostics.Comparison", shown: str, level: float) -> None:
    """Each model with its AIC, and each restriction with the p-value of its likelihood ratio."""
    colours = {shown: _ROUTE, found.best: _GOAL}
    boxes = {
        name: Box(
            _FAMILY[name],
            f"{NAMES[name]}{' ✓' if name == found.best else ''}\nAIC {aic:,.1f}".replace("-", "−"),
            colours.get(name, _PLAIN),
        )
        for name, aic in found.measures["aic"].items()
        if name in _FAMILY
    }
    links = []
    for row in found.tests.itertuples():
        (x0, y0), (x1, _) = _FAMILY[row.general], _FAMILY[row.restricted]
        along = 0.7 if y0 == 2 and x0 != x1 else 0.5  # clear of where two links cross
        text = f"{row.restriction}\n{p_value(row.pvalue)}"
        hover = f"LR = {number(row.statistic)} on {row.df} df"
        links.append(Link(row.general, row.restricted, text, row.pvalue >= level, along, hover))
    legend = {True: "Restriction not rejected", False: "Restriction rejected"}
    kept = "; ".join(f"{NAMES[link.start]} to {NAMES[link.end]}" for link in links if link.strong)
    finding = f"{NAMES[found.best]} has the lowest AIC. Restrictions that are not rejected: {kept or 'none'}."
    _draw(
        "The family tree, with likelihood ratio tests", boxes, links, legend, click="model", finding=finding
    )
