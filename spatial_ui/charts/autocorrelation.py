"""Charts of spatial autocorrelation."""

from typing import Any

import numpy as np

from spatial_ui import palette
from spatial_ui.charts import base
from spatial_ui.sidebar import Study


def moran_scatter(
    study: Study, scatter: Any, name: str, reach: float | None = None, size: str = "full"
) -> None:
    """`reach` fixes both axes at ± that many standard deviations."""
    ends = np.array(base.span(scatter.values) if reach is None else (-reach, reach))
    fitted = scatter.intercept + scatter.slope * ends
    traces = [
        base.regions(study, scatter.values, scatter.lag),
        base.line(ends, fitted, colour=palette.INK, hoverinfo="skip"),
    ]
    base.show(
        f"Each region against its neighbours: slope {scatter.slope:.2f}".replace("-", "−"),
        traces,
        base.axis(f"{name}, standardised", ends),
        base.axis("Spatial lag (the neighbours)", ends if study.w.style == "row" else None),
        study=study,
        size=size,
    )
