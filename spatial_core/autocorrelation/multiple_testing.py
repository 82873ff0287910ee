"""From local p-values to a cluster map, allowing for the number of tests."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_core.autocorrelation.local_tests import LocalResult
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, require_choice
from spatial_core.levels import require_significance
from spatial_core.notices import inherited, warns
from spatial_core.options import Correction

CORRECTIONS = ("none", "fdr", "bonferroni")
PLAIN = "Not significant"
ISLAND = "No neighbours"
_KINDS = {
    "local_moran": ("High–high", "Low–low", "High–low", "Low–high"),
    "local_geary": ("High–high", "Low–low", "Other alike", "Unlike"),
    "local_g": ("Hot spot", "Cold spot"),
    "local_geary_multivariate": ("Alike", "Unlike"),
    "losh": ("Uneven",),
    "local_join_counts": ("Ones together",),
}
_TIE = 1e-12  # a p-value this close to the cut-off, relatively, reaches it
_CLASSES = (0.0001, 0.001, 0.01, 0.05)  # upper ends of the classes of a significance map
_DISTINCT = 1.06  # a cut-off less than this times a class would print as the same two digits


@dataclass(frozen=True, eq=False, repr=False)
class Clusters(Result):
    """`cluster` and `significance` label each region. A region is flagged if its p-value is at most `cutoff`.

    `false_alarms` is how many flags to expect on a map without any pattern; under "fdr" it is the most to
    expect among those found.
    """

    cluster: pd.Series
    significance: pd.Series
    counts: pd.Series
    level: float
    correction: str
    cutoff: float
    tested: int
    flagged: int
    false_alarms: float
    notices: tuple[Notice, ...]


@warns
def clusters(local: LocalResult, level: float = 0.05, correction: Correction = "none") -> Clusters:
    """Flag regions at `level`: each alone, by false discovery rate (Benjamini–Hochberg) or by Bonferroni.

    Parameters
    ----------
    local : LocalResult
        The result of a local test.
    level : float
        That of the tests.
    correction : {"none", "fdr", "bonferroni"}
        How the number of tests is allowed for.

    Returns
    -------
    Clusters
        The `cluster` of each region, and how many are `flagged`.

    Examples
    --------
    >>> local = sc.autocorrelation.local_moran(columbus["crime"], w)
    >>> sc.autocorrelation.clusters(local, correction="fdr").flagged
    4
    """
    require_choice("correction", correction, CORRECTIONS)
    if not 0 < level < 1:
        raise InputError(f"level = {level} cannot be used. Give a probability between 0 and 1, such as 0.05.")
    require_significance(level)
    island = local.neighbours.to_numpy() == 0
    ids = local.pvalue.index
    counting = local.method == "local_join_counts"
    untested = island | (counting & (local.expected == 0).to_numpy())  # a zero has no join to count
    p = np.where(untested, np.nan, local.pvalue)
    tested = np.sort(p[~np.isnan(p)])
    cutoff = _cutoff(tested, level, correction)
    flagged = p <= cutoff * (1 + _TIE)

    def labelled(codes: np.ndarray, names: list[str], name: str) -> pd.Series:
        codes = np.where(flagged, codes, len(names) + island)
        return pd.Series(pd.Categorical.from_codes(codes, [*names, PLAIN, ISLAND]), ids, name=name)

    cluster = labelled(_kind(local), list(_KINDS[local.method]), "cluster")
    steps = [*(step for step in _CLASSES if _DISTINCT * step < cutoff), cutoff]
    significance = labelled(np.searchsorted(steps[:-1], p), [f"p ≤ {s:.2g}" for s in steps], "significance")
    by_chance = _joins_by_chance(local, cutoff) if counting else cutoff * len(tested)
    false_alarms = level * flagged.sum() if correction == "fdr" else by_chance
    return Clusters(
        cluster,
        significance,
        cluster.value_counts(sort=False),
        level,
        correction,
        cutoff,
        len(tested),
        int(flagged.sum()),
        float(false_alarms),
        inherited(local) + _resolution(local, cutoff),
    )


def _cutoff(ascending: np.ndarray, level: float, correction: str) -> float:
    if correction == "none" or len(ascending) == 0:
        return level
    line = level * np.arange(1, len(ascending) + 1) / len(ascending)
    return float(
        line[ascending <= line * (1 + _TIE)].max(initial=line[0]) if correction == "fdr" else line[0]
    )


def _joins_by_chance(local: LocalResult, cutoff: float) -> float:
    """Counts are whole, so the size of a region's test is the largest tail that is within the cut-off."""
    from scipy import stats  # it is slow to import

    tested = local.expected > 0
    if not tested.any():
        return 0.0
    neighbours = local.neighbours[tested]
    others = len(tested) - 1
    other_ones = round((local.expected[tested] / neighbours).iloc[0] * others)
    expected = 0.0
    for number, regions in neighbours.value_counts().items():
        tails = stats.hypergeom.sf(np.arange(number), others, other_ones, number)
        expected += regions * tails[tails <= cutoff * (1 + _TIE)].max(initial=0.0)
    return expected


def _kind(local: LocalResult) -> np.ndarray:
    if len(_KINDS[local.method]) == 1:
        return np.zeros(len(local.z), dtype=int)
    if local.method == "local_geary_multivariate":
        return np.where(local.z > 0, 1, 0)
    if local.method == "local_g":
        return np.where(local.z > 0, 0, 1)
    quadrant = pd.Index(["HH", "LL", "HL", "LH"]).get_indexer(local.quadrant)
    return quadrant if local.method == "local_moran" else np.where(local.z > 0, 3, np.minimum(quadrant, 2))


def _resolution(local: LocalResult, cutoff: float) -> tuple[Notice, ...]:
    least = (2 if local.alternative == "two-sided" else 1) / (local.permutations + 1)
    if not local.permutations or least <= cutoff * (1 + _TIE):
        return ()
    text = (
        f"With {local.permutations:,} permutations no p-value can be below {least:.2g}, so none can reach "
        f"the cut-off of {cutoff:.2g}. Use more permutations, or analytic inference."
    )
    return (Notice(text, code="too_few_permutations", gravity="grave"),)
