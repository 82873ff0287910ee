"""Which areas touch, and along how much border.

Most neighbours repeat each other's vertices and edges exactly, and sorting finds those. Only the edges
left over are compared as geometry, so the work grows with the map and no shape needs to be valid.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from spatial_core.lazy import cached_property
from spatial_core.tolerances import TINY
from spatial_core.weights.base import require_link_count

_BATCH = 5_000  # edges that are compared at once, which bounds the memory
_PARALLEL = 1e-9  # share of the rounding of coordinates that stands in for the zero slope of parallel edges
_ROUNDING = 1e-13  # share of the coordinates by which a vertex on a neighbour's slanting edge can be off it


class Borders:
    """The contacts among `areas`, as symmetric sparse matrices. Gaps up to `snap` are closed.

    `reach` is how far to look for borders that miss each other. With `wrap`, x = −180 is x = 180.
    """

    def __init__(self, areas: np.ndarray, snap: float, reach: float, wrap: bool) -> None:
        self.areas = areas
        self.n = len(areas)
        self.bounds = shapely.bounds(areas)
        self.rounding = _ROUNDING * np.abs(self.bounds).max()
        self.snap = max(snap, self.rounding)
        self.reach = max(snap, reach, self.rounding)
        self.shortest = max(2 * snap, 1e3 * self.rounding)
        self.xy, self.owner, ring = _outlines(areas)
        x = np.where(self.xy[:, 0] == -180, 180, self.xy[:, 0]) if wrap else self.xy[:, 0]
        self.vertex = _numbered(pd.factorize(x + 0.0)[0], pd.factorize(self.xy[:, 1] + 0.0)[0])
        self.starts = np.flatnonzero((ring[1:] == ring[:-1]) & (self.vertex[1:] != self.vertex[:-1]))

    @cached_property
    def touching(self) -> sparse.csr_array:
        """Pairs with a point in common."""
        edges = self._gaps
        close = self._gaps.gap <= self.snap
        closed = self._pairs(self.owner[edges.first[close]], self.owner[edges.second[close]])
        return (self._at_vertex + closed + self._intersecting).sign()

    @cached_property
    def sides(self) -> sparse.csr_array:
        """Pairs with a stretch of border in common, or that overlap."""
        exact = self._sharing(self._edge, self.owner[self.starts])
        rough = self._along_loose_edges[0]
        found = (exact + (rough > self.shortest)).sign()
        loose = np.isin(np.arange(self.n), self.owner[self._loose]).astype(float)
        doubt = self._at_vertex * loose * loose[:, None] + self._intersecting
        i, j = sparse.triu(doubt.sign() > found).nonzero()
        overlap = shapely.area(shapely.intersection(_valid(self.areas[i]), _valid(self.areas[j])))
        return found + self._pairs(i[overlap > self.shortest**2], j[overlap > self.shortest**2])

    def lengths(self, stretch: np.ndarray) -> tuple[sparse.csr_array, ...]:
        """The length of each common border, and how far it runs east–west and north–south.

        `stretch` scales x within each area, for longitudes.
        """
        steps = self._steps(stretch)
        owner = self.owner[self.starts]
        exact = [self._sharing(self._edge, owner, size) for size in (np.hypot(*steps.T), *steps.T)]
        _, east, north = self._along_loose_edges
        east = east * np.sqrt(stretch) * np.sqrt(stretch)[:, None]
        rough = [(east * east + north * north).sqrt(), east, north]
        return tuple(sparse.csr_array((a + b) * self.sides) for a, b in zip(exact, rough, strict=True))

    def perimeters(self, stretch: np.ndarray) -> np.ndarray:
        return np.bincount(self.owner[self.starts], np.hypot(*self._steps(stretch).T), self.n)

    def _steps(self, stretch: np.ndarray) -> np.ndarray:
        steps = np.abs(self.xy[self.starts + 1] - self.xy[self.starts])
        steps[:, 0] *= stretch[self.owner[self.starts]]
        return steps

    def misses(self) -> pd.Series:
        """The gap of each pair of rows that come within `reach` and do not touch.

        One pair that nearly meets at a single point is taken for geography, not for a fault.
        """
        edges = self._gaps
        i = self.owner[edges.first]
        j = self.owner[edges.second]
        apart = self.touching[i, j] == 0 if len(i) else np.zeros(0, dtype=bool)
        gaps = pd.Series(edges.gap[apart]).groupby([i[apart], j[apart]]).min()
        run = self._run(edges.first[apart], edges.second[apart], self.reach).sum()
        return gaps if len(gaps) > 1 or run > 20 * self.reach else gaps.iloc[:0]

    def _pairs(self, i: np.ndarray, j: np.ndarray, values: np.ndarray | None = None) -> sparse.csr_array:
        half = sparse.csr_array((np.ones(len(i)) if values is None else values, (i, j)), (self.n, self.n))
        return half + half.T

    def _sharing(
        self, item: np.ndarray, owner: np.ndarray, size: np.ndarray | None = None
    ) -> sparse.csr_array:
        """How many items, or how much of their size, each two areas have in common."""
        shape = (self.n, item.max(initial=0) + 1)
        holds = sparse.csr_array((np.ones(len(item)), (owner, item)), shape).sign()
        if (crowd := np.bincount(holds.indices).max(initial=0)) > 1:
            require_link_count(int(crowd) * (int(crowd) - 1), "Remove the repeated shapes.")
        sizes = np.ones(shape[1])
        if size is not None:
            sizes[item] = size
        common = sparse.triu(sparse.csr_array(holds * sizes) @ holds.T, 1)
        return self._pairs(common.row, common.col, common.data)

    @cached_property
    def _at_vertex(self) -> sparse.csr_array:
        return self._sharing(self.vertex, self.owner).sign()

    @cached_property
    def _edge(self) -> np.ndarray:
        a = self.vertex[self.starts]
        b = self.vertex[self.starts + 1]
        return _numbered(np.minimum(a, b), np.maximum(a, b))

    @cached_property
    def _loose(self) -> np.ndarray:
        """The first vertices of the edges that do not have exactly one twin."""
        return self.starts[np.bincount(self._edge)[self._edge] % 2 == 1]

    @cached_property
    def _undecided(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs without a common vertex whose boxes meet, where one of the two has a loose edge."""
        rim = np.unique(self.owner[self._loose]) if len(self._loose) else np.arange(self.n)
        boxes = shapely.box(*(self.bounds[rim] + self.reach * np.array([-1, -1, 1, 1])).T)
        i, j = shapely.STRtree(self.areas).query(boxes)
        require_link_count(len(i) - len(rim), "Lower the snap distance, or remove overlapping shapes.")
        return sparse.triu(self._pairs(rim[i], j).sign() > self._at_vertex, 1).nonzero()

    @cached_property
    def _intersecting(self) -> sparse.csr_array:
        i, j = self._undecided
        try:
            meet = shapely.intersects(self.areas[i], self.areas[j])
        except shapely.errors.GEOSException:
            meet = shapely.intersects(_valid(self.areas[i]), _valid(self.areas[j]))
        return self._pairs(i[meet], j[meet])

    @cached_property
    def _gaps(self) -> "_EdgePairs":
        """The edges within reach of each other, on or next to a loose one."""
        exposed = np.isin(self.vertex, self.vertex[np.concatenate([self._loose, self._loose + 1])])
        exposed &= np.isin(self.owner, np.concatenate(self._undecided))
        return self._close_edges(self.starts[exposed[self.starts] | exposed[self.starts + 1]], self.reach)

    @cached_property
    def _along_loose_edges(self) -> tuple[sparse.csr_array, ...]:
        # Where areas overlap, an edge can have a twin and still run along a third area.
        unmatched = self._intersecting.sum(axis=1)
        crossed = self.starts[(unmatched + self._at_vertex @ unmatched)[self.owner[self.starts]] > 0]
        edges = self._close_edges(np.union1d(self._loose, crossed), self.snap)
        first, second = (
            self._edge[np.searchsorted(self.starts, side)] for side in (edges.first, edges.second)
        )
        a = edges.first[first != second]
        b = edges.second[first != second]
        runs = (self._run(a, b, self.snap) + self._run(b, a, self.snap)) / 2
        sizes = (np.hypot(*runs.T), *runs.T)
        return tuple(self._pairs(self.owner[a], self.owner[b], size) for size in sizes)

    def _close_edges(self, starts: np.ndarray, within: float) -> "_EdgePairs":
        ends = np.stack([self.xy[starts], self.xy[starts + 1]], axis=1)
        lines = shapely.linestrings(ends)
        owner = self.owner[starts]
        tree = shapely.STRtree(lines)
        found = [(starts[:0], starts[:0], np.empty(0))]
        compared = 0
        for at in range(0, len(starts), _BATCH):
            part = ends[at : at + _BATCH]
            a, b = tree.query(shapely.box(*(part.min(axis=1) - within).T, *(part.max(axis=1) + within).T))
            require_link_count(compared := compared + len(a) // 4, "Lower the snap distance.")
            keep = owner[a + at] < owner[b]
            a = a[keep] + at
            b = b[keep]
            gap = shapely.distance(lines[a], lines[b])
            found.append((starts[a[gap <= within]], starts[b[gap <= within]], gap[gap <= within]))
        return _EdgePairs(*map(np.concatenate, zip(*found, strict=True)))

    def _run(self, a: np.ndarray, b: np.ndarray, within: float) -> np.ndarray:
        """The part of each edge `a` that edge `b` follows `within` a distance, as (|dx|, |dy|)."""
        step = self.xy[a + 1] - self.xy[a]
        length = np.maximum(np.hypot(*step.T), TINY)
        unit = step / length[:, None]
        ends = np.stack([self.xy[b], self.xy[b + 1]]) - self.xy[a]
        along = (ends * unit).sum(axis=2)
        off = ends[..., 1] * unit[:, 0] - ends[..., 0] * unit[:, 1]
        rise = np.where(off[1] == off[0], _PARALLEL * self.rounding, off[1] - off[0])
        shares = np.clip((np.array([[-within], [within]]) - off[0]) / rise, 0, 1)
        inside = np.clip(along[0] + shares * (along[1] - along[0]), 0, length)
        return np.abs(unit * (inside[1] - inside[0])[:, None])


@dataclass(frozen=True)
class _EdgePairs:
    first: np.ndarray
    second: np.ndarray
    gap: np.ndarray


def _outlines(areas: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every vertex, with its area and a number for its ring."""
    plain = (shapely.get_type_id(areas) == 3) & (shapely.get_num_interior_rings(areas) == 0)
    parts = areas[~plain]
    owner = np.flatnonzero(~plain)
    while (shapely.get_type_id(parts) > 3).any():  # collections may be nested
        parts, whole = shapely.get_parts(parts, return_index=True)
        owner = owner[whole]
    rings, part = shapely.get_rings(parts, return_index=True)
    others = shapely.get_type_id(parts) < 3
    xy, ring = shapely.get_coordinates(
        np.concatenate([areas[plain], rings, parts[others]]), return_index=True
    )
    return xy, np.concatenate([np.flatnonzero(plain), owner[part], owner[others]])[ring], ring


def _numbered(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """One number for each distinct pair of whole numbers."""
    return pd.factorize(a.astype(np.int64) * (b.max(initial=0) + 1) + b)[0]


def _valid(areas: np.ndarray) -> np.ndarray:
    broken = ~shapely.is_valid(areas)
    areas = areas.copy()
    areas[broken] = shapely.make_valid(areas[broken])
    return areas
