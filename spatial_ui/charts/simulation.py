"""Charts of simulated maps."""

from collections.abc import Mapping

import spatial_core as sc
from spatial_ui import palette
from spatial_ui.charts import base

_SYMBOLS = {"lambda": "λ", "rho": "ρ", "x": "β"}


def truth_and_estimates(truth: Mapping[str, float], fits: Mapping[str, "sc.models.Fit"]) -> None:
    rows = {name: i for i, name in enumerate(truth)}
    traces = []
    for order, (title, fit) in enumerate(fits.items()):
        table = fit.table().reindex([name for name in truth if name in fit.params])
        at = [rows[name] + 0.18 * (order - (len(fits) - 1) / 2) for name in table.index]
        traces.append(
            base.intervals(at, table["estimate"], table["low"], table["high"], title, palette.SERIES[order])
        )
    xs = [x for value in truth.values() for x in (value, value, None)]
    ys = [y for row in rows.values() for y in (row - 0.38, row + 0.38, None)]
    traces.insert(0, base.line(xs, ys, "Truth", palette.TRUTH, width=4))
    ticks = {
        "tickvals": list(rows.values()),
        "ticktext": [_SYMBOLS[name] for name in rows],
        "tickfont": {"size": 22},
    }
    y = base.axis("", (len(rows) - 0.5, -0.5), zeroline=False, showgrid=False, **ticks)
    base.show("Truth and estimates", traces, base.axis("Estimate with 95% interval", (-1.6, 2.2)), y)
