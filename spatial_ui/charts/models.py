"""Charts of fitted models."""

import spatial_core as sc
from spatial_ui import palette
from spatial_ui.charts import base
from spatial_ui.sidebar import Study


def impacts(study: Study, found: "sc.models.Impacts") -> None:
    """Per standard deviation of each regressor, so that they share an axis."""
    spread = study.frame[list(found.direct.index)].std()
    labels = [study.short(name) for name in spread.index]
    traces = [
        base.bars(found.direct * spread, labels, "Direct", palette.DATA, orientation="h"),
        base.bars(found.indirect * spread, labels, "Indirect", palette.LAM, orientation="h"),
    ]
    y = base.axis(autorange="reversed", type="category")
    base.show("Impacts", traces, "Change in y per standard deviation of x", y, barmode="relative")
