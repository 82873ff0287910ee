"""A map on which the ecological fallacy is planted."""

from dataclasses import dataclass

import pandas as pd

from spatial_core.display import Result
from spatial_core.errors import Notice, require_whole
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights, require_number
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.zones.hierarchies import labels_at, links_of
from spatial_core.zones.merging import merge_at_random

_X_SPREAD = 0.25  # within a zone; the zones' levels have a standard deviation of one
_NOISE = 0.1  # the standard deviation of the error in y


@dataclass(frozen=True, eq=False, repr=False)
class ZonesDraw(Result):
    """`frame` has y, x and the planted zone of each region. `truth` has both slopes and the zones' number."""

    frame: pd.DataFrame
    truth: dict[str, float]
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def draw(w: Weights, k: int = 8, *, within: float = -1.0, between: float = 1.0, seed: Seed = 1) -> ZonesDraw:
    """Plant zones, with one slope of y on x within them and another between them.

    Parameters
    ----------
    w : Weights
        The zones are drawn at random along its links.
    k : int
        The number of zones. A map that falls into more parts gets a zone for each.
    within, between : float
        The slopes in y = between · m + within · (x − m) + ε, where m is the level of x in a region's zone.
    seed : int or Generator

    Returns
    -------
    ZonesDraw

    Examples
    --------
    >>> sc.zones.draw(w, 5).frame["zone"].nunique()
    5
    """
    within = require_number("within", within)
    between = require_number("between", between)
    rng = generator(seed).spawn(1)[0]  # or random zones from the same seed would be the planted ones
    labels = labels_at(*merge_at_random(links_of(w), rng), require_whole("k", k, 2, w.n))
    count = int(labels.max()) + 1
    # Evenly spaced levels keep any two zones apart.
    levels = rng.permutation(count) - (count - 1) / 2
    level = (levels / levels.std())[labels]
    own = _X_SPREAD * rng.standard_normal(w.n)
    y = between * level + within * own + _NOISE * rng.standard_normal(w.n)
    frame = pd.DataFrame({"y": y, "x": level + own, "zone": labels}, w.ids)
    return ZonesDraw(frame, {"within": within, "between": between, "zones": count})
