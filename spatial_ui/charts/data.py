"""Charts of the columns of a data set."""

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, is_identifier
from spatial_core.figures.cues import hatching
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.inputs import selection
from spatial_ui.inputs.sidebar import Study


def distribution(study: Study, size: str = "full") -> None:
    values = as_numbers(study.values)
    edges = np.histogram_bin_edges(values[np.isfinite(values)], int(np.clip(len(values) ** 0.5 * 1.5, 5, 40)))
    traces = [base.histogram(values, bins=edges)]
    if rows := study.frame.index.get_indexer(selection.selected(study)).tolist():
        traces.append(base.histogram(values[rows], "Selected", palette.SELECTED, edges))
    base.show("Distribution", traces, study.label(study.y), "Regions", barmode="overlay", size=size)


def ranking(study: Study, table: pd.DataFrame, size: str = "full") -> None:
    """The leading columns and the chosen one. A click on a bar chooses its column."""
    tested = table.dropna(subset="statistic")
    # Regions are often numbered along the map, which would put their id first.
    leading = [name for name in tested.index if not is_identifier(name)][:11]
    shown = tested[tested.index.isin([*leading, study.y])]
    weak = np.where(shown["pvalue"] < 0.05, palette.DATA, palette.MUTED)
    colours = np.where(shown.index == study.y, palette.SELECTED, weak).tolist()
    places = list(range(len(shown)))
    bars = base.bars(
        shown["statistic"], places, None, colours, orientation="h", customdata=shown.index.tolist()
    )
    bars["marker"]["pattern"] = hatching(np.where(shown["pvalue"] < 0.05, "", "/").tolist())
    labels = [text if len(text := study.short(name)) <= 30 else text[:29] + "…" for name in shown.index]
    limits = (max(len(shown), 4) - 0.5, -0.5)
    base.show(
        "Columns by spatial pattern: click a bar to map it",
        [bars | {"hovertemplate": "I = %{x:.3f}<extra></extra>"}],
        "Moran's I (hatched: chance)",
        base.axis("", limits, tickvals=places, ticktext=labels, showgrid=False, zeroline=False),
        key="ranking",
        click="y",
        annotations=[]
        if len(shown)
        else [{"text": "No column can be tested with this W", "showarrow": False}],
        size=size,
    )
