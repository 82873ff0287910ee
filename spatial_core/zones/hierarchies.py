"""Connected zones of regions that are alike. Each method gives nested zones, so one run serves every k.

With z the standardised variables and z̄ their mean in a region's zone, SKATER and Ward both try to lower

    within_ss = Σᵢ |zᵢ − z̄|²
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import column, require_variation
from spatial_core.display import Result
from spatial_core.errors import InputError, Notice, counted, require_choice, require_whole
from spatial_core.notices import ignored, warns
from spatial_core.seeds import Seed, generator
from spatial_core.weights.base import Weights
from spatial_core.weights.exchange import takes_libpysal
from spatial_core.weights.sample import complete_rows
from spatial_core.zones.merging import merge_at_random, merge_by_ward
from spatial_core.zones.splitting import split_tree

METHODS = ("skater", "ward", "random")
_MOST_LINKS = 3_000_000  # contiguity on the largest map that is read has about two million
_MANY_NEIGHBOURS = 20  # on average; regions that touch have about six


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Zones(Result):
    """`labels` number the zones from 0 in order of first appearance, and `sizes` start with the largest.

    `within_ss` and `total_ss` are sums of squares of the standardised variables. `w` links the regions.
    """

    labels: pd.Series
    sizes: np.ndarray
    within_ss: float
    total_ss: float
    w: Weights
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Hierarchy(Result):
    """Nested zones, for any number from `fewest` to `most`. `z` holds the standardised variables.

    A region heads a zone once there are `level` zones or more. Until then it lies in the zone of its
    `parent`, which is a row number.
    """

    z: pd.DataFrame
    parent: np.ndarray
    level: np.ndarray
    fewest: int
    most: int
    method: str
    w: Weights
    notices: tuple[Notice, ...] = ()

    def cut(self, k: int) -> Zones:
        """The division into `k` zones."""
        k = require_whole("k", k, 1, self.w.n)
        if k < self.fewest:
            raise InputError(
                f"The map falls into {self.fewest:,} parts that W does not link, so it cannot make {k:,} "
                "connected zones. Ask for more, link the islands, or use nearest neighbours."
            )
        if k > self.most:
            raise InputError(
                f"These regions were divided into at most {counted(self.most, 'zone')}. "
                "Ask for fewer, or allow smaller zones."
            )
        labels = labels_at(self.parent, self.level, k)
        z = self.z.to_numpy()
        means = np.column_stack([zone_means(labels, values) for values in z.T])
        return Zones(
            labels=pd.Series(labels, self.w.ids, name="zone"),
            sizes=np.sort(np.bincount(labels))[::-1],
            within_ss=float(((z - means[labels]) ** 2).sum()),
            total_ss=float((z**2).sum()),
            w=self.w,
            notices=self.notices,
        )


def labels_at(parent: np.ndarray, level: np.ndarray, k: int) -> np.ndarray:
    heads = np.where(level <= k, np.arange(len(parent)), parent)
    while not np.array_equal(further := heads[heads], heads):  # each pass doubles the steps taken
        heads = further
    return pd.factorize(heads)[0]


def zone_means(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(labels, values) / np.bincount(labels)


def links_of(w: Weights) -> sparse.csr_array:
    """Which regions may be merged: those with a link in either direction."""
    w.require_links()
    if w.links > _MOST_LINKS:
        raise InputError(
            f"Zones are built along the links of W, up to {_MOST_LINKS:,} of them, and this W has "
            f"{w.links:,}. Use contiguity or a few nearest neighbours."
        )
    return sparse.csr_array((w.raw + w.raw.T) > 0)


@warns
@takes_libpysal
def hierarchy(
    frame: pd.DataFrame,
    variables: Sequence[str],
    w: Weights,
    method: Literal["skater", "ward", "random"] = "skater",
    *,
    most: int | None = None,
    min_size: int = 1,
    complete: Sequence[str] = (),
    seed: Seed = 1,
) -> Hierarchy:
    """Divide a map into connected zones, for every number of zones at once.

    Parameters
    ----------
    frame : DataFrame
        One row for each region. Regions with a missing value are dropped with their links.
    variables : list of str
        The columns in which a zone should be alike. Each is standardised.
    w : Weights
        Only its links count, in either direction. No zone spans parts of the map that it does not link.
    method : {"skater", "ward", "random"}
        Random zones are of similar size, and do not depend on the values.
    most : int, optional
        The largest number of zones that will be asked for. SKATER stops there.
    min_size : int
        For SKATER, the fewest regions that a cut may leave in a zone.
    complete : list of str
        Further columns, which do not shape the zones, but in which a region needs a value to get one.
    seed : int or Generator
        For random zones.

    Returns
    -------
    Hierarchy
        Its `cut(k)` gives the `Zones`.

    Examples
    --------
    >>> nested = sc.zones.hierarchy(columbus, ["crime", "income"], w, "ward")
    >>> [len(nested.cut(k).sizes) for k in (3, 12)]
    [3, 12]
    """
    require_choice("method", method, METHODS)
    names = [variables] if isinstance(variables, str) else list(dict.fromkeys(variables))
    if not names:
        raise InputError("Name at least one variable in which the zones should be alike.")
    sample = complete_rows([column(frame, name) for name in dict.fromkeys([*names, *complete])], w)
    w = sample.w
    links = links_of(w)
    values = sample.values[:, : len(names)]
    for name, one in zip(names, values.T, strict=True):
        require_variation(one, name)
    z = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    most = w.n if most is None else min(require_whole("most", most, 1), w.n)
    min_size = require_whole("min_size", min_size, 1, w.n)
    if method == "skater":
        parent, level = split_tree(z, links, most, min_size)
    elif method == "ward":
        parent, level = merge_by_ward(z, links)
    else:
        parent, level = merge_at_random(links, generator(seed))
    fewest = int((level == 0).sum())
    # What W says of an island's spatial lag has no bearing on zones.
    notices = tuple(notice for notice in sample.notices if notice.code != "islands")
    notices += ignored("only SKATER keeps a least size", min_size=min_size > 1 and method != "skater")
    return Hierarchy(
        z=pd.DataFrame(z, w.ids, names),
        parent=parent,
        level=level,
        fewest=fewest,
        most=max(fewest, int((level <= most).sum())),
        method=method,
        w=w,
        notices=notices + _notices(w, np.bincount(labels_at(parent, level, fewest)), min_size),
    )


def _notices(w: Weights, parts: np.ndarray, min_size: int) -> tuple[Notice, ...]:
    notices = []
    if len(parts) > 1:
        text = f"The map falls into {len(parts):,} parts that W does not link, and no zone spans two of them."
        if (parts == 1).any():
            text += f" Each of its {counted(int((parts == 1).sum()), 'island')} is a zone of its own."
        if min_size > 1 and (parts < min_size).any():
            text += f" So some zones have fewer than {min_size:,} regions."
        notices.append(Notice(text, code="disconnected", gravity="caution"))
    if w.links > _MANY_NEIGHBOURS * w.n:
        text = "This W links regions that do not touch, so a zone may lie in pieces on the map."
        notices.append(Notice(text, code="scattered_zones", gravity="caution"))
    return tuple(notices)


@warns
def skater(frame: pd.DataFrame, variables: Sequence[str], w: Weights, k: int, *, min_size: int = 1) -> Zones:
    """Divide a map into k connected zones by cutting its minimum spanning tree.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    variables : list of str
        The columns in which a zone should be alike. Each is standardised.
    w : Weights
        Its links say which regions may be joined.
    k : int
        The number of zones.
    min_size : int
        The fewest regions that a cut may leave in a zone.

    Returns
    -------
    Zones

    Notes
    -----
    A link's length is the Euclidean distance between its two rows of z. Each cut is the one, among all edges
    of all trees, that lowers `within_ss` most. See Assunção and others (2006).

    Examples
    --------
    >>> sc.zones.skater(columbus, ["crime", "income", "house_value"], w, 4, min_size=8).sizes.tolist()
    [21, 12, 8, 8]
    """
    most = require_whole("k", k, 1)
    return hierarchy(frame, variables, w, "skater", most=most, min_size=min_size).cut(k)


@warns
def ward(frame: pd.DataFrame, variables: Sequence[str], w: Weights, k: int) -> Zones:
    """Divide a map into k connected zones by merging the neighbours that raise `within_ss` least.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.
    variables : list of str
        The columns in which a zone should be alike. Each is standardised.
    w : Weights
        Its links say which regions may be joined.
    k : int
        The number of zones.

    Returns
    -------
    Zones

    Examples
    --------
    >>> sc.zones.ward(columbus, ["crime", "income", "house_value"], w, 5).sizes.tolist()
    [31, 8, 6, 3, 1]
    """
    return hierarchy(frame, variables, w, "ward").cut(k)
