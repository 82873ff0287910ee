"""The chart of an estimate without each region."""

from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study


def breaks(changes: pd.Series) -> list[float]:
    """Classes that leave the many small changes pale, so that the few large ones stand out."""
    largest = changes.abs().max() or 1.0
    return sorted(sign * float(f"{largest * share:.1g}") for sign in (-1, 1) for share in (0.08, 0.25, 0.6))


def estimates_without(study: Study, found: "sc.models.Influence", name: str, region: Any) -> None:
    """Each region's estimate in ascending order, within a standard error of that of the whole map."""
    estimate, se = found.fit.table().loc[name, ["estimate", "se"]]
    without = estimate + found.changes[name].dropna()
    rank = without.rank(method="first")
    ends = np.array(base.span(rank))
    traces = [base.line(ends, [estimate] * 2, "All regions", palette.MUTED, width=1.5, hoverinfo="skip")]
    if np.isfinite(se):
        traces.append(
            base.band(ends, [estimate - se] * 2, [estimate + se] * 2, palette.MUTED, "± 1 std. error")
        )
    traces.append(base.regions(study, rank, without, "Without one region"))
    side = "middle left" if rank.at[region] > len(rank) / 2 else "middle right"
    label = {
        "mode": "markers+text",
        "text": [study.region(region)],
        "textposition": side,
        "hoverinfo": "skip",
    }
    ring = {"symbol": "circle-open", "size": 16, "opacity": 1, "line": {"width": 2}}
    at = [rank.at[region]], [without.at[region]]
    traces.append(base.points(*at, None, palette.SELECTED, marker=ring) | label)
    x = base.axis("Regions, in order of the estimate without them", ends, zeroline=False)
    base.show("The estimate without each region", traces, x, study.short(name), study=study)
