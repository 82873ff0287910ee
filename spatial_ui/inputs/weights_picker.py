"""The controls that choose W. A kind of W is one row of KINDS."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import spatial_core as sc
from spatial_core.data.places import is_drawing, is_points
from spatial_ui.display import boxes
from spatial_ui.inputs import controls
from spatial_ui.inputs.weights_form import Form
from spatial_ui.runtime import visit
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.parts import Part

_STYLES = {"row": "Rows sum to 1", "binary": "Binary", "raw": "As built", "spectral": "Largest eigenvalue 1"}
_ISLANDS = {
    "keep": "Keep them",
    "link": "Link islands to the nearest",
    "connect": "Link islands and groups",
    "drop": "Leave out islands",
    "main": "Leave out islands and groups",
}


def _contiguity(builder: Callable[..., sc.Weights], form: Form) -> sc.Weights:
    with nullcontext() if form.in_a_row else form.more:
        order = form.slider("w_order", "Order: steps away", 1, 6, 1, accept=(1, 100))
    with form.more:
        cumulative = form.switch("w_cumulative", "Include the lower orders")
    return form.build(
        builder, **({"order": order, "cumulative": cumulative} if order > 1 else {}), **form.snap()
    )


def _border_share(form: Form) -> sc.Weights:
    alpha = form.slider("w_alpha", "α  power of the border share", 0.0, 3.0, 1.0, 0.1)
    beta = form.slider("w_beta", "β  power of the distance", 0.0, 4.0, 0.0, 0.1)
    return form.build(sc.weights.border_share, alpha=alpha, beta=beta, **form.snap(), **form.centres())


def _knn(form: Form) -> sc.Weights:
    k = form.k()
    with form.more:
        symmetric = {"symmetric": True} if form.switch("w_symmetric", "Make every link mutual") else {}
    return form.build(sc.weights.knn, k=k, **symmetric, **form.centres())


def _band(form: Form) -> sc.Weights:
    measure, upper = form.centres(), form.distance("upper", "d  threshold", marked=True)
    with form.more:
        step = controls.round_step(upper)
        lower = form.slider(
            "lower", "Ring: only beyond", 0.0, upper - step, 0.0, step, accept=(0.0, upper * 0.9999)
        )
    return form.build(sc.weights.distance_band, upper=upper, **({"lower": lower} if lower else {}), **measure)


def _inverse(form: Form) -> sc.Weights:
    return form.build(sc.weights.inverse_distance, **form.centres(), power=form.power(1.0), **form.cutoff())


def _exponential(form: Form) -> sc.Weights:
    measure, scale = form.centres(), form.distance("w_scale", "s  scale", 0.5)
    return form.build(sc.weights.exponential, scale=scale, **form.cutoff(), **measure)


def _kernel(form: Form) -> sc.Weights:
    measure = form.centres()
    function = form.choice("w_kernel", "Kernel", {name: name.capitalize() for name in sc.weights.KERNELS})
    if form.switch("w_adaptive", "Reach to the k nearest"):
        return form.build(sc.weights.kernel, function=function, k=form.k(), **measure)
    bandwidth = form.distance("upper", "h  bandwidth", 1.5, marked=True)
    return form.build(sc.weights.kernel, function=function, bandwidth=bandwidth, **measure)


def _gravity(form: Form) -> sc.Weights:
    sizes = [name for name in form.numeric if form.data.frame[name].dropna().ge(0).all()]
    mass = form.column("w_mass", "Mass", sizes, ("pop", "births"))
    return form.build(sc.weights.gravity, mass=mass, **form.centres(), power=form.power(2.0), **form.cutoff())


def _blocks(form: Form) -> sc.Weights:
    frame = form.data.frame
    counts = {name: frame[name].nunique() for name, dtype in frame.dtypes.items() if dtype.name != "geometry"}
    groups = [name for name, count in counts.items() if 1 < count <= len(frame) / 2]
    groups.sort(key=lambda name: (frame[name].dtype.kind != "O", frame[name].dtype.kind == "f"))
    return form.build(sc.weights.blocks, group=form.column("w_group", "Group", groups))


def _economic(form: Form) -> sc.Weights:
    attribute = form.column("w_attribute", "Alike in", form.numeric, ("income", "gdp"))
    with form.more:
        power, everyone = form.power(1.0), form.switch("w_all", "All pairs, not the k most alike")
    return form.build(sc.weights.economic, attribute=attribute, k=None if everyone else form.k(), power=power)


def _graph(builder: Callable[..., sc.Weights], form: Form) -> sc.Weights:
    return form.build(builder, **form.centres(metric=False))


@dataclass(frozen=True)
class Kind:
    """`build` draws the kind's own controls and returns its W. `formula` is its weight as built, in LaTeX."""

    title: str
    build: Callable[[Form], sc.Weights]
    formula: str
    applies: Callable[[sc.Dataset], bool] = lambda data: not is_drawing(data.frame)


@per_dataset
def _has_areas(data: sc.Dataset) -> bool:
    return not is_points(data.frame, first=50)


def _if(words: str) -> str:
    return rf"1 \text{{ if {words}}}"


def _touching(title: str, builder: Callable[..., sc.Weights], words: str) -> Kind:
    return Kind(title, partial(_contiguity, builder), _if(f"$i$ and $j$ {words}"), _has_areas)


KINDS = {
    "file": Kind(
        "From the uploaded file",
        lambda form: run(sc.weights.restyle, form.data.weights, form.style),
        r"\text{as in the file}",
        lambda data: data.weights is not None,
    ),
    "queen": _touching("Queen: any shared point", sc.weights.queen, "touch"),
    "rook": _touching("Rook: a shared border", sc.weights.rook, "share a border"),
    "bishop": _touching("Bishop: only a corner", sc.weights.bishop, "share only a corner"),
    "linear": _touching("Linear: east and west", sc.weights.linear, "share an east or west side"),
    "border_share": Kind(
        "Share of common border", _border_share, r"b_{ij}^\alpha / d_{ij}^\beta", _has_areas
    ),
    "knn": Kind("k nearest", _knn, _if("$j$ is among the $k$ nearest to $i$")),
    "distance_band": Kind("Distance band", _band, _if("$d_{ij}$ is within the band")),
    "inverse_distance": Kind("Inverse distance", _inverse, "d_{ij}^{-p}"),
    "exponential": Kind("Negative exponential", _exponential, r"\exp(-d_{ij}/s)"),
    "kernel": Kind("Kernel", _kernel, "K(d_{ij}/h)"),
    "gravity": Kind("Gravity", _gravity, "m_i m_j / d_{ij}^p"),
    "blocks": Kind("Blocks: the same group", _blocks, _if("$i$ and $j$ are in one group"), lambda data: True),
    "economic": Kind("Economic distance", _economic, "(1 + |z_i - z_j|)^{-p}", lambda data: True),
    "delaunay": Kind(
        "Delaunay triangles", partial(_graph, sc.weights.delaunay), _if("the Voronoi cells touch")
    ),
    "gabriel": Kind("Gabriel graph", partial(_graph, sc.weights.gabriel), _if("no centre lies between them")),
}


def choose_weights(
    data: sc.Dataset, tag: str = "", default: str | None = None, places: Any = None
) -> sc.Weights:
    """Draw the controls of one W. `places` are the containers of its kind, its main controls and the rest."""
    first, main, rest = places or (boxes.box(), boxes.box(), boxes.group("More on W"))
    holds = {test: test(data) for test in {kind.applies for kind in KINDS.values()}}
    options = {name: kind.title for name, kind in KINDS.items() if holds[kind.applies]}
    default = default or data.about.w or ("queen" if "queen" in options else "knn")
    default = (
        default if default in options else "economic"
    )  # without a map, only a column can make a second W
    with first:
        label = "Second W" if tag else "Neighbours W"
        kind = KINDS[
            controls.choice("w" + tag, label, options, "file" if "file" in options and not tag else default)
        ]
    form = Form(data, rest, tag, in_a_row=places is not None)
    with rest:
        form.style = form.choice("style", "Weights", _STYLES)
        islands = form.choice("islands", "Islands and cut-off groups", _islands(data))
    with main:
        w = kind.build(form)
        form.offer_snap(w)
    if not tag:
        visit.current().chosen_w = kind, form.measure
    if islands == "keep":
        return w
    now = visit.current()
    now.notices = [notice for notice in now.notices if notice not in w.notices]  # they are no longer kept
    if islands in ("link", "connect"):
        return run(sc.weights.link_islands, w, data.frame, groups=islands == "connect", **form.measure)
    return run(sc.weights.drop_islands, w, groups=islands == "main")


def _islands(data: sc.Dataset) -> dict[str, str]:
    """Without a map, no region is the nearest."""
    unfit = ("link", "connect") if is_drawing(data.frame) else ()
    return {name: title for name, title in _ISLANDS.items() if name not in unfit}


def current_kind() -> Kind:
    """The kind that the sidebar has just drawn."""
    return visit.current().chosen_w[0]


def current_measure() -> dict[str, Any]:
    """Its metric and centres, as keywords."""
    return visit.current().chosen_w[1]


def choose_second(data: sc.Dataset) -> sc.Weights:
    """A row of controls for a second W, whose settings end in 2."""
    places = row_of_places(boxes.control_row([3, 4, 2]), "More on this W")
    return choose_weights(data, "2", "knn" if _has_areas(data) else "gabriel", places)


def row_of_places(columns: list[Part], more: str) -> tuple[Part, Part, Part]:
    """The `places` of a W whose controls stand in three columns."""
    first, main, last = columns
    with main:
        sliders = boxes.box(horizontal=True, vertical_alignment="bottom")
    with last:
        return first, sliders, boxes.popover(more)


def own_or_spanning(data: sc.Dataset, w: sc.Weights) -> sc.Weights:
    """The choice of connectivity for eigenvectors."""
    options = {"w": "The sidebar's W", "tree": "Spanning-tree band"}
    own = controls.choice("connect", "Connectivity", options) == "w"
    return w if own else run(sc.filtering.spanning_weights, data.frame)
