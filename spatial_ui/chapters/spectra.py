"""How many Moran eigenvectors a screen asks for."""

import spatial_core as sc
from spatial_core.filtering.eigenvectors import ALL_UP_TO
from spatial_ui import kit as ui

FEW = 100
_QUICK_UP_TO = 1_200  # regions; above this, all patterns take seconds to find, and the first few a moment


def first_few(w: sc.Weights, whole: bool) -> int | None:
    """The `count` of patterns, with a switch for all. That starts on if the link asks for the `whole`."""
    if not _QUICK_UP_TO < w.n <= ALL_UP_TO:
        return None
    if not ui.checkbox("every", f"All {w.n - 1:,} patterns (slower)", whole):
        return FEW
    ui.state.put("every", True)  # so that it stays when the slider comes back
    return None
