"""The linked views, which web/linked/ draws and brushes without the server."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from spatial_core.data.columns import as_numbers
from spatial_ui.display import components
from spatial_ui.inputs import selection
from spatial_ui.maps import geometry
from spatial_ui.runtime.cache import per_dataset

if TYPE_CHECKING:
    from spatial_ui.inputs.sidebar import Study

Kind = Literal["histogram", "boxes", "scatter", "parallel", "table"]
_files = per_dataset(lambda _: dict[str, geometry.File]())


def show(study: "Study", kind: Kind, columns: Sequence[str], title: str, size: str = "full") -> None:
    """A scatter plot takes y and then x; with more columns it is a matrix of all their pairs."""
    label = study.label if kind == "scatter" and len(columns) == 2 else study.short
    components.mount(
        "linked",
        kind,
        f"so-chart so-picture so-{size}",
        kind=kind,
        title=title,
        url=geometry.of(study.whole).url,
        columns=[{"label": label(name), "url": _column(study, name).url} for name in columns],
        selected=components.packed_rows(study.rows_of(selection.selected(study))),
    )


def _column(study: "Study", name: str) -> geometry.File:
    files = _files(study.data)
    if name not in files:
        values = study.on_map(as_numbers(study.frame[name]), np.nan)
        files[name] = geometry.File(values.astype("<f8").tobytes())
    return files[name]
