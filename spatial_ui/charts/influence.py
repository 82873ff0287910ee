"""The chart of an estimate without each region."""

from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_core.figures import models as figures
from spatial_ui.charts import base
from spatial_ui.inputs.sidebar import Study


def breaks(changes: pd.Series) -> list[float]:
    """Classes that leave the many small changes pale, so that the few large ones stand out."""
    largest = changes.abs().max() or 1.0
    return sorted(sign * float(f"{largest * share:.1g}") for sign in (-1, 1) for share in (0.08, 0.25, 0.6))


def estimates_without(study: Study, found: "sc.models.Influence", name: str, region: Any) -> None:
    base.draw(figures.estimates_without(found, name, region, study.short, study.region), study=study)
