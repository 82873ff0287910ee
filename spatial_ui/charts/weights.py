"""Charts of W."""

import numpy as np

import spatial_core as sc
from spatial_ui import palette
from spatial_ui.charts import base
from spatial_ui.widget import packed

_CELLS = 160


def sparsity(w: sc.Weights, size: str = "full") -> None:
    """Where W is not zero. On a large map each square stands for a block of rows and columns."""
    block = -(-w.n // _CELLS)
    links, side = w.raw.tocoo(), -(-w.n // block)
    filled = np.zeros((side, side), dtype=np.uint8)
    filled[links.row // block, links.col // block] = 1
    place = {"x0": (block + 1) / 2, "dx": block, "y0": (block + 1) / 2, "dy": block}
    colours = {
        "colorscale": [[0, palette.faint(palette.MUTED, 0.1)], [1, palette.DATA]],
        "zmin": 0,
        "zmax": 1,
    }
    trace = {
        "type": "heatmap",
        "z": packed(filled, "u1"),
        "showscale": False,
        "hoverinfo": "x+y",
        **place,
        **colours,
    }
    plain = {"showgrid": False, "zeroline": False, "constrain": "domain"}
    base.show(
        "The matrix W: a square marks "
        + ("a link" if block == 1 else f"any link in a {block}×{block} block"),
        [trace],
        base.axis("Neighbour j", (0.5, w.n + 0.5), **plain),
        base.axis("Region i", (w.n + 0.5, 0.5), scaleanchor="x", **plain),
        size=size,
    )
