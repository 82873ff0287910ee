"""Figures of W."""

from typing import TYPE_CHECKING, Any

import numpy as np

from spatial_core.figures import base, colours
from spatial_core.weights.base import Weights

if TYPE_CHECKING:
    from spatial_core.weights.structure import Power, Spectrum

_CELLS = 160  # along a side; beyond that a square stands for a block
_NUMBERS_UP_TO = 10  # regions; a larger matrix has no room to print its weights
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_REAL = 1e-8  # an imaginary part this small, beside the largest eigenvalue, is rounding


def sparsity(power: "Power", region: Any = None) -> base.Figure:
    """A power of W, bolder where it is heavier. On a large map each square stands for a block."""
    n = len(power.ids)
    exponent = len(power.density)
    name = "W" if exponent == 1 else f"W{exponent}".translate(_SUPERSCRIPTS)
    block = -(-n // _CELLS)
    links = power.matrix.tocoo()
    side = -(-n // block)
    cells = np.bincount(links.row // block * side + links.col // block, links.data, side * side)
    top = np.quantile(cells[cells > 0], 0.95) if cells.any() else 1.0
    shades = np.where(cells > 0, 1 + 254 * np.minimum(cells / top, 1), 0).reshape(side, side)
    ramp = [
        [0, colours.faint(colours.MUTED, 0.08)],
        [0.003, colours.faint(colours.DATA, 0.4)],
        [1, colours.DATA],
    ]
    trace = {"type": "heatmap", "z": shades.astype(np.uint8), "colorscale": ramp, "zmin": 0, "zmax": 255}
    trace |= {"x0": (block + 1) / 2, "dx": block, "y0": (block + 1) / 2, "dy": block}
    traces = [trace | {"showscale": False, "hoverinfo": "skip"}]
    shapes = []
    plain: dict[str, Any] = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    if n <= _NUMBERS_UP_TO:
        rows, columns = np.indices((n, n)).reshape(2, -1) + 1
        numbers = [f"{value:.2g}" for value in power.matrix.toarray().ravel()]
        words: base.Trace = {"mode": "text", "text": numbers, "textfont": {"size": 16}, "hoverinfo": "skip"}
        traces.append(base.points(columns, rows, **words))
        plain |= {"tickvals": list(range(1, n + 1)), "ticktext": power.names.str[:12].tolist()}
    if region is not None and region in power.ids:
        row = power.ids.get_loc(region) + 1
        box = {"x0": 0.5, "x1": n + 0.5, "y0": row - block / 2, "y1": row + block / 2}
        shapes.append(
            {"type": "rect", **box, "line": {"color": colours.SELECTED, "width": 3}, "layer": "between"}
        )
        if block > 1:
            columns = np.unique(power.matrix[[row - 1]].indices // block) * block + (block + 1) / 2
            dots = {"size": 6, "opacity": 1, "symbol": "square"}
            traces.append(
                base.points(columns, 0 * columns + row, colour=colours.INK, marker=dots, hoverinfo="skip")
            )
    return base.figure(
        f"The matrix {name}"
        + (f", binned into blocks of {block}×{block}" if block > 1 else ", bolder if heavier"),
        traces,
        base.axis("Neighbour j", (0.5, n + 0.5), **plain),
        base.axis("Region i", (n + 0.5, 0.5), scaleanchor="x", **plain),
        shapes=shapes,
    )


def neighbour_counts(w: Weights, region: Any = None) -> base.Figure:
    counts = w.cardinalities
    width = counts.max() // 60 + 1
    edges = np.arange(0, counts.max() + width + 2, width) - 0.5
    own = [] if region is None else [base.rule(counts[w.ids.get_loc(region)], "Selected", colours.SELECTED)]
    x = base.axis("Number of neighbours", **({"dtick": 1} if counts.max() < 16 else {}))
    bars = base.histogram(counts, bins=edges)
    return base.figure("How many neighbours regions have", [bars], x, "Regions", shapes=own)


def eigenvalues(spectrum: "Spectrum") -> base.Figure:
    values = spectrum.eigenvalues
    ends = (spectrum.eig_min, spectrum.eig_max)
    if values is None:
        title = "The extreme real eigenvalues of W"
        y = base.axis(visible=False)
        trace = base.points(ends, [0, 0])
    elif np.abs(values.imag).max() > _REAL * ends[1]:
        title = "Eigenvalues of W: one-way links make some complex"
        y = base.axis("Imaginary part")
        trace = base.points(values.real, values.imag)
    else:
        title = "Eigenvalues of W: the two extremes bound λ"
        y = base.axis("Rank")
        trace = base.points(values.real, np.arange(1, len(values) + 1))
    rules = [
        base.rule(end, f"λ {sign} {1 / end:.3g}".replace("-", "−"), colours.LAM, "dot")
        for end, sign in zip(ends, "><", strict=True)
    ]
    return base.figure(title, [trace], base.axis("Eigenvalue", base.span(ends, pad=0.2)), y, shapes=rules)
