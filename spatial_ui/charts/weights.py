"""Charts of W."""

from typing import Any

import spatial_core as sc
from spatial_core.figures import weights as figures
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.display.text import percent
from spatial_ui.inputs.sidebar import Study

POWERS = ("W", "W²", "W³", "W⁴", "W⁵", "W⁶")


def lag_against_value(study: Study, result: Any, name: str, region: Any) -> None:
    ends = base.span(result.values)
    traces = [base.regions(study, result.values, result.lag)]
    averages = result.w.style == "row"
    if averages:
        traces.append(base.line(ends, ends, None, palette.MUTED, "dot", 1.5, hoverinfo="skip"))
    y = base.axis(name, ends if averages else None)
    base.show(
        f"{name} against y", traces, base.axis(study.short(study.y), ends), y, study=study, selected=[region]
    )


def sparsity(power: Any, region: Any = None, size: str = "full") -> None:
    n = len(power.ids)
    filled = power.matrix.count_nonzero()
    finding = f"{filled:,} of its {n:,} × {n:,} entries are not zero, which is {percent(filled / n**2)}."
    base.draw(figures.sparsity(power, region), key="matrix", size=size, finding=finding)


def neighbour_counts(w: sc.Weights, region: Any = None) -> None:
    base.draw(figures.neighbour_counts(w, region), size="short")


def eigenvalues(spectrum: Any) -> None:
    base.draw(figures.eigenvalues(spectrum), size="short")
