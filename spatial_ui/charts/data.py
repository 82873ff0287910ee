"""Charts of one column."""

import numpy as np

from spatial_core.data.columns import as_numbers
from spatial_ui import palette, selection
from spatial_ui.charts import base
from spatial_ui.sidebar import Study


def distribution(study: Study, size: str = "full") -> None:
    values = as_numbers(study.values)
    edges = np.histogram_bin_edges(values[np.isfinite(values)], int(np.clip(len(values) ** 0.5 * 1.5, 5, 40)))
    traces = [base.histogram(values, bins=edges)]
    if rows := selection.rows(len(values)):
        traces.append(base.histogram(values[rows], "Selected", palette.SELECTED, edges))
    base.show("Distribution", traces, study.label(study.y), "Regions", barmode="overlay", size=size)
