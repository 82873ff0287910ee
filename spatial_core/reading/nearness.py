"""Whether the links of a weights file join regions that lie near each other on the map."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spatial_core.data.places import centres, is_points
from spatial_core.reading.formats.links import Links
from spatial_core.weights.kdtree import TIE

_SAMPLE = 600  # about so many links or regions are looked at
_MOST_NEIGHBOURS = 400  # nearest regions that are searched for a link


class Nearness:
    """Judges each reading of the ids on the same sample of links.

    A link is near if its two areas touch, or if its far end is among the regions closest to its origin:
    twice as many as the origin has links, plus two. `chance` is the share for ids dealt out at random.
    """

    def __init__(self, frame: gpd.GeoDataFrame, links: Links) -> None:
        self.xyz = centres(frame).cartesian
        self.tree = KDTree(self.xyz)
        self.areas = None if is_points(frame) else np.asarray(frame.geometry.array)
        rng = np.random.default_rng(0)
        self.samples = []
        for i, j in _telling_links(links):
            some = rng.permutation(len(i))[:_SAMPLE]
            self.samples.append((i[some], j[some], np.bincount(i)[i[some]]))
        dealt = rng.permutation(max(len(frame), len(links.ids)))[: len(links.ids)] % len(frame)
        self.chance = self.of(dealt)["near"]

    def is_far(self, near: float | None) -> bool:
        return self.chance < 0.6 and (near or 0) < self.chance + 0.15

    def of(self, rows: np.ndarray) -> dict[str, Any]:
        """`near` and its `remark` for a Match in which the ids stand for these rows."""
        near, touch = max(self._shares(rows[i], rows[j], counts) for i, j, counts in self.samples)
        if touch >= 0.99:
            remark = "neighbours touch"
        elif near >= 0.99:
            remark = "neighbours lie close together"
        elif near < 0.5:
            remark = f"only {near:.0%} of neighbours lie close together"
        else:
            remark = f"{near:.0%} of neighbours lie close together"
        # Touching is the sharper test: ids that are one off along a row of areas still lie fairly near.
        return {"near": near * (0.9 + 0.1 * touch), "remark": remark}

    def _shares(self, i: np.ndarray, j: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
        known = (i >= 0) & (j >= 0)
        if not known.any():
            return 0.0, 0.0
        i = i[known]
        j = j[known]
        most = np.minimum(2 * counts[known] + 2, min(len(self.xyz) - 1, _MOST_NEIGHBOURS))
        reach = self.tree.query(self.xyz[i], most.max() + 1)[0][np.arange(len(i)), most]
        close = np.linalg.norm(self.xyz[i] - self.xyz[j], axis=1) <= reach * (1 + TIE)
        touch = (
            np.zeros(len(i), bool) if self.areas is None else shapely.intersects(self.areas[i], self.areas[j])
        )
        return float((close | touch).mean()), float(touch.mean())


def _telling_links(links: Links) -> list[tuple[np.ndarray, np.ndarray]]:
    """All links; or, where most pairs are linked, those with the greatest and those with the least values."""
    other = links.i != links.j
    i = links.i[other]
    j = links.j[other]
    n = len(links.ids)
    if links.values is None or len(i) < n * min(n / 6, 50) or np.ptp(links.values[other]) == 0:
        return [(i, j)]
    some = i % max(1, n // _SAMPLE) == 0
    table = pd.DataFrame({"i": i[some], "j": j[some], "value": links.values[other][some]}).sort_values(
        "value"
    )
    ends = (table.groupby("i").head(3), table.groupby("i").tail(3))
    return [(end["i"].to_numpy(), end["j"].to_numpy()) for end in ends]
