"""The figures that describe a W."""

from dataclasses import dataclass

from scipy.sparse import csgraph

from spatial_core.display import Result
from spatial_core.errors import Notice
from spatial_core.notices import inherited
from spatial_core.weights.base import Weights, is_symmetric
from spatial_core.weights.exchange import takes_libpysal


@dataclass(frozen=True, repr=False)
class Summary(Result):
    """`links` counts ordered pairs; `components` ignores direction and counts each island as one."""

    n: int
    links: int
    density: float
    islands: int
    components: int
    min_neighbours: int
    mean_neighbours: float
    max_neighbours: int
    symmetric_links: bool
    s0: float
    s1: float
    s2: float
    notices: tuple[Notice, ...] = ()


@takes_libpysal
def summary(w: Weights) -> Summary:
    """Links, density, islands, components and Cliff and Ord's sums S₀, S₁ and S₂.

    Parameters
    ----------
    w : Weights
        The neighbours.

    Returns
    -------
    Summary
        The figures.

    Examples
    --------
    >>> sc.weights.summary(w).max_neighbours
    10
    """
    counts = w.cardinalities
    return Summary(
        w.n,
        w.links,
        w.links / w.n**2,
        len(w.islands),
        int(csgraph.connected_components(w.raw, directed=False)[0]),
        int(counts.min()),
        float(counts.mean()),
        int(counts.max()),
        is_symmetric(w.raw.sign()),
        *weight_sums(w),
        inherited(w),
    )


def weight_sums(w: Weights) -> tuple[float, float, float]:
    """S₀, S₁ and S₂. S₁ is also tr(WW + W′W)."""
    both = w.matrix + w.matrix.T
    return float(w.matrix.sum()), float((both.data**2).sum() / 2), float((both.sum(axis=1) ** 2).sum())
