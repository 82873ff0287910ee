"""The kinds of map that a screen can ask for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from scipy import sparse

import spatial_core as sc
from spatial_core.data.columns import as_numbers
from spatial_core.data.places import is_drawing
from spatial_core.errors import counted, listing
from spatial_ui.display import boxes, components, layout, palette
from spatial_ui.inputs import selection
from spatial_ui.maps import alternative, colouring, geometry, rasters, style, svg
from spatial_ui.maps.classes import MISSING, Legend, classify, label_classes, short, two_way
from spatial_ui.runtime import visit

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

_MOST_LINKS = 10_000


class Extras(TypedDict, total=False):
    """What any map can add."""

    key: str
    """Tells the maps of one screen apart; "map" by default."""
    links: sc.Weights | np.ndarray
    """A neighbour graph, or an m×2 array of row numbers to join."""
    selected: Sequence[Any]
    """The ids to outline, in place of the visitor's selection."""
    marked: Sequence[Any]
    """Ids to outline more lightly, such as the neighbours of the selection."""
    circles: Sequence[tuple[float, float, float, str]]
    """x, y, radius in pixels and colour of markers, in the file's coordinates."""
    click: str
    """A setting that gets "x,y" when a click hits no point; on areas, always."""
    note: str
    """A remark in the corner, such as how to use the map."""
    missing: str
    """What the legend calls the regions without a value; "left out" by default."""
    earth: dict[str, Any]
    """From `atlas.view`: draw the map in its place on the earth."""
    size: str
    """"short" with two rows of controls, "half" for two rows of pictures, "bare" without a legend, "small"
    for one of many."""


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a regular grid whose first row is the southern one. NaN cells stay clear."""

    values: np.ndarray
    bounds: tuple[float, float, float, float]
    """West, south, east and north edges."""


def is_wide(study: "Study", ratio: float = 1.5) -> bool:
    width, height = geometry.of(study.whole).size
    return width > ratio * height


def pair(study: "Study") -> tuple[Any, Any, Any, str]:
    """Places for two maps and a chart, and the `size` of the maps. Very wide maps go one above the other."""
    if is_wide(study, 2.0):
        maps, chart = boxes.picture_row([3, 2])
        return maps, maps, chart, "half"
    first, second, chart = boxes.picture_row([3.3, 3.3, 3])
    return first, second, chart, "full"


def choropleth(
    study: "Study",
    values: pd.Series | np.ndarray,
    title: str,
    *,
    diverging: bool = False,
    reference: pd.Series | np.ndarray | None = None,
    breaks: Sequence[float] | None = None,
    **extras: Unpack[Extras],
) -> None:
    """Colour the regions. A Series is matched by id, and regions without a value are grey.

    So that colours keep their meaning during a drag, give either fixed `breaks` or `reference` values
    that the slider does not change; the visitor's choice of classes then applies to those.
    """
    numbers = _numbers(study, values)
    visit.current().mapped[title] = pd.Series(numbers, study.frame.index)
    classes, legend = _classes(numbers, diverging, reference, breaks)
    if visit.current().side.hurried:
        # Nobody reads a tooltip or a text alternative in passing, and a full frame follows.
        _show(study, title, classes, legend, extras, alt="The map is changing.")
        return
    on_map = study.on_map(numbers, np.nan)
    alt = alternative.of_values(geometry.of(study.whole), on_map, not is_drawing(study.frame))
    _show(study, title, classes, legend, extras, alt=alt, values=components.packed_numbers(on_map))


def categories(
    study: "Study",
    labels: pd.Series,
    title: str,
    colours: Mapping[Any, str] | None = None,
    **extras: Unpack[Extras],
) -> None:
    """Colour the regions by a label. `colours` fixes the legend; without it the commonest labels get one."""
    labels = visit.current().mapped[title] = labels.reindex(study.frame.index).astype(object)
    if colours is None:
        common = labels.value_counts().index[: len(palette.CATEGORIES)]
        colours = dict(zip(sorted(common, key=str), palette.CATEGORIES, strict=False))
        if (rest := labels.notna() & ~labels.isin(common)).any():
            labels, colours = labels.mask(rest, "Other"), colours | {"Other": palette.LAND}
    codes, legend = label_classes(labels, colours)
    _show(study, title, codes, legend, extras)


def zones(
    study: "Study",
    found: "sc.zones.Zones",
    nested: "sc.zones.Hierarchy",
    title: str,
    **extras: Unpack[Extras],
) -> None:
    """Colours that only tell each zone from its neighbours, so there is no legend."""
    labels = visit.current().mapped[title] = found.labels.reindex(study.frame.index)
    colours = colouring.of_zones(found, nested, len(palette.CATEGORIES))
    classes = colours.reindex(study.frame.index, fill_value=MISSING).to_numpy()
    numbers = components.packed_numbers(study.on_map(labels.to_numpy(dtype=float), np.nan))
    sizes = labels.value_counts()
    alt = f"{counted(len(sizes), 'zone')}, each of between {sizes.min():,} and {sizes.max():,} regions."
    _show(study, title, classes, Legend(palette.CATEGORIES, []), extras, alt=alt, values=numbers)


def bivariate(study: "Study", first: str, second: str, **extras: Unpack[Extras]) -> None:
    """Colour the regions by two columns at once, each cut into thirds."""
    names = [study.short(first), study.short(second)]
    codes, legend = two_way(as_numbers(study.frame[first]), as_numbers(study.frame[second]), names)
    _show(study, " and ".join(names), codes, legend, extras)


def shared_legend(reference: pd.Series, title: str) -> None:
    """One legend for several "small" maps that share their `reference`."""
    found = _classes(np.empty(0), False, reference, None)[1]
    steps = "".join(
        f"<div style='background: {colour}'><span>{label}</span></div>"
        for colour, label in zip(found.colours, [*found.labels, ""], strict=True)
    )
    components.html(
        f"<div class='so-legend'><b>{escape(title)}</b><div class='so-bar'>{steps}</div></div>", "legend"
    )


def outline(study: "Study", title: str, **extras: Unpack[Extras]) -> None:
    """The regions in one colour, as a ground for links or markers."""
    _show(study, title, np.zeros(len(study.frame)), Legend([palette.LAND], []), extras)


def surface(
    study: "Study",
    raster: Raster,
    title: str,
    *,
    diverging: bool = False,
    reference: pd.Series | np.ndarray | None = None,
    breaks: Sequence[float] | None = None,
    values: pd.Series | np.ndarray | None = None,
    show_rows: bool = True,
    cells: np.ndarray | None = None,
    **extras: Unpack[Extras],
) -> None:
    """A continuous surface. The rows lie on it as dots, coloured on the same scale if `values` are given.

    On the earth it also needs the values of its grid's `cells`.
    """
    grid = np.asarray(raster.values, dtype=float)[::-1]
    basis = grid.ravel() if reference is None else reference
    grid, box = rasters.redrawn(grid, raster.bounds, geometry.of(study.whole).projection)
    pixels, legend = _classes(grid.ravel(), diverging, basis, breaks)
    low, high = (np.nanmin(grid), np.nanmax(grid)) if np.isfinite(grid).any() else (0.0, 1.0)
    layer = {
        "classes": components.packed(pixels, "u1"),
        # One byte per cell is enough for a tooltip.
        "levels": components.packed(
            np.nan_to_num((grid.ravel() - low) / ((high - low) or 1) * 255).round(), "u1"
        ),
        "range": [float(low), float(high)],
        "columns": grid.shape[1],
        "box": box,
    }
    data: dict[str, Any] = {
        "raster": layer,
        "alt": alternative.of_surface(geometry.of(study.whole), grid, box),
    }
    if values is None:
        dots = np.full(len(study.frame), MISSING - 1 if show_rows else MISSING - 2)  # white, or no colour
    else:
        numbers = _numbers(study, values)
        dots = _classes(numbers, diverging, basis, breaks)[0]
        data["values"] = components.packed_numbers(study.on_map(numbers, np.nan))
    if cells is not None:
        data["cell_fills"] = components.packed(_classes(cells, diverging, basis, breaks)[0], "u1")
        data["cell_values"] = components.packed_numbers(cells)
    _show(study, title, dots, legend, extras, pixels.reshape(grid.shape), **data)


def _numbers(study: "Study", values: pd.Series | np.ndarray) -> np.ndarray:
    if isinstance(values, pd.Series):
        return as_numbers(values.reindex(study.frame.index))
    if len(values) != len(study.frame):  # an array follows W, which may have left rows out
        return _numbers(study, pd.Series(values, study.w.ids))
    return np.asarray(values, dtype=float)


def _classes(
    numbers: np.ndarray, diverging: bool, reference: Any, breaks: Sequence[float] | None
) -> tuple[np.ndarray, Legend]:
    if breaks is not None:
        return classify(numbers, breaks, diverging)
    basis = numbers if reference is None else as_numbers(pd.Series(np.ravel(reference)))
    classes, legend = style.of_classes().apply(numbers, basis, diverging)
    distinct = np.unique(basis[np.isfinite(basis)])
    if (
        reference is None
        and not diverging
        and len(distinct) == len(legend.colours) == len(set(classes) - {MISSING})
    ):
        legend = Legend(legend.colours, [short(value) for value in distinct])
    return classes, legend


def _show(
    study: "Study",
    title: str,
    classes: np.ndarray,
    legend: Legend,
    extras: Extras,
    cells: np.ndarray | None = None,
    alt: str = "",
    **data: Any,
) -> None:
    shapes, index = geometry.of(study.whole), study.whole.frame.index
    classes = study.on_map(classes, MISSING)
    if is_drawing(study.frame):
        extras = _as_graph(study, extras)
    note, pairs = f"{legend.note} {extras.get('note', '')}".strip(), np.empty((0, 2), dtype=int)
    circles = [[*shapes.projection(np.array(c[:2]))[0], float(c[2]), c[3]] for c in extras.get("circles", ())]
    alt = alt or alternative.of_classes(shapes, classes, legend, not is_drawing(study.frame))
    if "links" in extras:
        pairs = _pairs(extras["links"], study)
        alt = f"{alt} {alternative.of_links(study.rows, pairs)}".strip()
        if len(pairs) > _MOST_LINKS:
            note = f"{_MOST_LINKS:,} of {len(pairs):,} lines drawn. {note}"
            pairs = pairs[np.random.default_rng(0).choice(len(pairs), _MOST_LINKS, replace=False)]
        data["links"] = components.packed_rows(pairs.ravel())
    if "earth" in extras:
        data["earth"] = extras["earth"]
    names = style.names()
    sheet = svg.Sheet(
        shapes, title, classes, legend, pairs, cells, data.get("raster", {}).get("box", ()), circles, names
    )
    sheet = visit.current().sheets[f"map-{extras.get('key', 'map')}"] = replace(
        sheet, title=layout.without_hint(title)
    )
    layout.download(f"Map: {sheet.title}", partial(svg.render, sheet), ".svg")
    chosen = index.get_indexer(extras["selected"] if "selected" in extras else selection.selected(study))
    components.mount(
        "atlas" if "earth" in extras else "map",
        extras.get("key", "map"),
        f"{'so-map ' if 'earth' in extras else ''}so-picture so-{extras.get('size', 'full')}",
        url=shapes.url,
        title=title,
        alt=(alt or f"{counted(len(study.frame), 'region')}.") + _pointed_at(shapes, chosen, extras),
        note=note,
        hatches=[] if "earth" in extras else style.hatches(legend),
        fills=components.packed(classes, "u1"),
        colours=list(legend.colours),
        labels=list(legend.labels),
        axes=list(legend.axes),
        names=names,
        chooses="selected" in extras,
        missing={
            "colour": palette.MISSING if extras.get("size") != "small" else "#c9ced5",
            "label": extras.get("missing", "left out"),
            "count": int((classes == MISSING).sum()),
        },
        selected=components.packed_rows(chosen),
        marked=components.packed_rows(index.get_indexer(extras.get("marked", []))),
        circles=circles,
        click=extras.get("click"),
        **data,
    )


def _pointed_at(shapes: geometry.Geometry, chosen: np.ndarray, extras: Extras) -> str:
    """The outlines, in words."""
    words = f" Selected: {listing([shapes.names[row] for row in chosen])}." if len(chosen) else ""
    marked = len(extras.get("marked", []))
    return words + (f" {counted(marked, 'region')} outlined." if marked else "")


def _as_graph(study: "Study", extras: Extras) -> Extras:
    """Points without a map mean nothing without the links that placed them, unless those would hide them."""
    w = study.data.weights
    graph: Extras = {"links": w} if w.links <= 30 * w.n else {}
    return graph | extras | {"note": f"Not a map. {extras.get('note', '')}".strip()}


def _pairs(links: sc.Weights | np.ndarray, study: "Study") -> np.ndarray:
    if not isinstance(links, sc.Weights):
        return study.rows[np.asarray(links, dtype=int).reshape(-1, 2)]
    once = sparse.triu(links.raw + links.raw.T, format="coo")
    return study.rows_of(links.ids)[np.column_stack([once.row, once.col])]
