"""A map as an SVG file, from the same classes that the screen shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import pairwise

import numpy as np

from spatial_ui.display import palette
from spatial_ui.maps.classes import MISSING, Legend
from spatial_ui.maps.geometry import Geometry

_SIDE, _MARGIN, _TOP = 720, 20, 48


@dataclass(frozen=True, eq=False)
class Sheet:
    """`cells` are the classes of a surface, north first, within `box` in the map's unit coordinates."""

    shapes: Geometry
    title: str
    classes: np.ndarray
    legend: Legend
    links: np.ndarray = field(default_factory=lambda: np.empty((0, 2), dtype=int))
    cells: np.ndarray | None = None
    box: Sequence[float] = ()
    circles: Sequence[Sequence] = ()
    names: bool = False


def render(sheet: Sheet) -> str:
    width, bottom = _SIDE + 2 * _MARGIN, _TOP + _SIDE * sheet.shapes.size[1] + 30
    legend, height = _legend(sheet, bottom)
    body = "".join(
        [
            *_surface(sheet),
            *_regions(sheet),
            *_marks(sheet),
            *_names(sheet),
            _scale_bar(sheet, bottom - 10),
            legend,
        ]
    )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height:.0f}" role="img" '
        f'font-family="sans-serif" font-size="16" stroke-linejoin="round">'
        f'<title>{_words(sheet.title)}</title><rect width="100%" height="100%" fill="#fff"/>'
        f'<text x="{_MARGIN}" y="28" font-size="20" font-weight="bold">{_words(sheet.title)}</text>'
        f"{body}</svg>"
    )


def _words(text: str) -> str:
    return escape("".join(filter(str.isprintable, text)))


def _place(sheet: Sheet, unit: np.ndarray | Sequence[float]) -> np.ndarray:
    left = _MARGIN + _SIDE * (1 - sheet.shapes.size[0]) / 2
    return np.reshape(unit, (-1, 2)).astype(float) * _SIDE + [left, _TOP]


def _fills(legend: Legend) -> dict[int, str]:
    return dict(enumerate(legend.colours)) | {MISSING - 1: "#ffffff", MISSING: palette.MISSING}


def _outline(shapes: Geometry, vertices: list[str], rows: Sequence[int] | np.ndarray) -> str:
    rings = (pairwise(shapes.rings[shapes.shapes[row] : shapes.shapes[row + 1] + 1]) for row in rows)
    return "".join(f"M{' '.join(vertices[start:end])}Z" for ring in rings for start, end in ring)


def _regions(sheet: Sheet) -> Iterator[str]:
    shapes, n = sheet.shapes, len(sheet.classes)
    vertices = [f"{x:.1f},{y:.1f}" for x, y in _place(sheet, shapes.vertices)]
    dots, centres = shapes.points or sheet.cells is not None, _place(sheet, shapes.centres)
    if dots:
        ground = _outline(shapes, vertices, range(len(shapes.shapes) - 1))
        yield f'<path d="{ground}" fill="none" stroke="#888"/>'
    radius, border = np.clip(_SIDE / n**0.5 / 6, 1.2, 8), np.clip(12 / n**0.5, 0.05, 0.8)
    for code, fill in _fills(sheet.legend).items():
        if len(rows := np.flatnonzero(sheet.classes == code)):
            if dots:
                parts = [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"/>' for x, y in centres[rows]]
            else:
                parts = [f'<path d="{_outline(shapes, vertices, [int(row)])}"/>' for row in rows]
            style = f'fill="{fill}" fill-rule="evenodd" stroke="#444" stroke-width="{border:.2f}"'
            yield f"<g {style}>{''.join(parts)}</g>"


def _surface(sheet: Sheet) -> Iterator[str]:
    if sheet.cells is None:
        return
    (left, top), (right, bottom) = _place(sheet, sheet.box)
    rows, columns = sheet.cells.shape
    place = (
        f"translate({left:.2f} {top:.2f}) scale({(right - left) / columns:.5f} {(bottom - top) / rows:.5f})"
    )
    for code, fill in enumerate(sheet.legend.colours):
        edges = np.argwhere(np.diff(sheet.cells == code, prepend=False, append=False)).reshape(-1, 4)
        runs = "".join(f"M{start} {row}H{end}v1H{start}Z" for row, start, _, end in edges)
        yield f'<path transform="{place}" fill="{fill}" shape-rendering="crispEdges" d="{runs}"/>'


def _marks(sheet: Sheet) -> Iterator[str]:
    ends = _place(sheet, sheet.shapes.centres)[sheet.links].reshape(-1, 4)
    lines = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*pair) for pair in ends)
    yield f'<path d="{lines}" fill="none" stroke="{palette.DATA}" stroke-width="0.8"/>' if lines else ""
    for *unit, radius, fill in sheet.circles:
        x, y = _place(sheet, unit)[0]
        yield f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{1.5 * radius:.1f}" fill="{fill}" stroke="#1a2330"/>'


def _names(sheet: Sheet) -> Iterator[str]:
    """As many as fit without touching."""
    taken: list[tuple[float, float, float]] = []
    shapes = sheet.shapes
    for name, (x, y) in zip(
        shapes.names[:3000] if sheet.names else (), _place(sheet, shapes.centres), strict=False
    ):
        half = 3.2 * len(name[:24]) + 2
        if all(abs(x - a) > half + other or abs(y - b) > 14 for a, b, other in taken):
            taken.append((x, y, half))
            look = 'font-size="11" text-anchor="middle" stroke="#fff" stroke-width="2.5" paint-order="stroke"'
            y += -7 if shapes.points else 4
            yield f'<text x="{x:.0f}" y="{y:.0f}" {look}>{_words(name[:24])}</text>'


def _scale_bar(sheet: Sheet, y: float) -> str:
    if not sheet.shapes.ground:
        return ""
    most, unit = sheet.shapes.ground / 5, sheet.shapes.unit
    size, unit = (1000, "km") if unit == "m" and most >= 1000 else (1, unit)
    power = 10.0 ** np.floor(np.log10(most / size))
    length = power * next((step for step in (5, 2) if step * power <= most / size), 1)
    width, right = length * size / sheet.shapes.ground * _SIDE, _MARGIN + _SIDE
    return (
        f'<path d="M{right} {y - 5:.0f}v5h{-width:.1f}v-5" fill="none" stroke="#333"/>'
        f'<text x="{right - 4}" y="{y - 4:.0f}" font-size="12" text-anchor="end">'
        f"{length:,.12g} {_words(unit)}</text>"
    )


def _legend(sheet: Sheet, y: float) -> tuple[str, float]:
    colours, labels, parts = sheet.legend.colours, sheet.legend.labels, []
    swatches = list(zip(colours, labels, strict=True)) if len(labels) == len(colours) else []
    if labels and not swatches:
        step = _SIDE / len(colours)
        for i, (fill, label) in enumerate(zip(colours, [*labels, ""], strict=True)):
            x = _MARGIN + i * step
            parts.append(
                f'<rect x="{x:.1f}" y="{y:.0f}" width="{step:.1f}" height="14" fill="{fill}" stroke="#999"/>'
            )
            parts.append(
                f'<text x="{x + step:.1f}" y="{y + 34:.0f}" text-anchor="middle">{_words(label)}</text>'
            )
        y += 48
    if missing := int((sheet.classes == MISSING).sum()):
        swatches.append((palette.MISSING, f"left out ({missing:,})"))
    across = 1 if sheet.legend.axes else 3  # the labels of two variables are long
    for i, (fill, label) in enumerate(swatches):
        x, top = _MARGIN + i % across * _SIDE / 3, y + i // across * 26
        parts.append(f'<rect x="{x:.0f}" y="{top:.0f}" width="16" height="16" fill="{fill}" stroke="#999"/>')
        parts.append(f'<text x="{x + 22:.0f}" y="{top + 14:.0f}">{_words(label)}</text>')
    return "".join(parts), y + 26 * -(-len(swatches) // across) + 8
