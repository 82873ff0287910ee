"""The measured points of a variable, with the trend that is assumed beneath them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from spatial_core.data.columns import as_numbers, column, region_names, require_variation
from spatial_core.data.places import Places, centres, distance_unit
from spatial_core.errors import Gravity, InputError, Notice, counted, listing, require_dense, require_whole
from spatial_core.geostat.space import Space
from spatial_core.lazy import cached_property
from spatial_core.models.design import require_independent
from spatial_core.notices import inherited
from spatial_core.weights.tiles import Surroundings, tiles

MOST_GLOBAL = 2_000  # samples in one kriging system; with more, each target has its own neighbourhood
LOCAL_NMAX = 32  # samples in that neighbourhood
_MOST_IN_RADIUS = 100  # further samples get almost no weight, and the cost grows with the cube
_TILE = 500  # places that share their candidates for the nearest samples
_MOST_CANDIDATES = 16  # for each sample that is wanted; among more, the KD-tree is quicker
_MOST_TILED = 10_000  # samples; each tile looks at them all
_SAME_PLACE = 1e-8  # samples closer than this share of the map's extent coincide


@dataclass(frozen=True, eq=False)
class Samples:
    """Complete rows. The trend is a constant, the `covariates` and a polynomial of `degree` in the place."""

    ids: pd.Index
    places: Places
    values: np.ndarray
    covariates: pd.DataFrame
    degree: int
    unit: str
    notices: tuple[Notice, ...]

    @property
    def n(self) -> int:
        return len(self.ids)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.places.cartesian)

    @cached_property
    def trend(self) -> np.ndarray:
        return self.trend_at(self.places.xy, self.covariates.to_numpy())

    def trend_at(self, xy: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        """The columns of the trend, scaled as at the samples so that units cannot spoil a solve."""
        centre, scale = self._scaling
        return np.column_stack([np.ones(len(xy)), (self.terms(xy, covariates) - centre) / scale])

    @cached_property
    def _scaling(self) -> tuple[np.ndarray, np.ndarray]:
        terms = self.terms(self.places.xy, self.covariates.to_numpy())
        return terms.mean(axis=0), np.where(terms.std(axis=0) > 0, terms.std(axis=0), 1)

    def terms(self, xy: np.ndarray, covariates: np.ndarray) -> np.ndarray:
        if self.degree == 0:
            return covariates
        east, north = Space.around(self.places).flat(xy).T
        squares = [east * east, east * north, north * north] if self.degree == 2 else []
        return np.column_stack([covariates, east, north, *squares])

    @property
    def residuals(self) -> np.ndarray:
        """The values less their least-squares trend."""
        return self.values - self.trend @ np.linalg.lstsq(self.trend, self.values)[0]

    @cached_property
    def sites(self) -> np.ndarray:
        """A number for each sample, shared by those that coincide to within rounding."""
        _, first, site = np.unique(self.places.xy @ [1, 1j], return_index=True, return_inverse=True)
        points = self.places.cartesian[first]
        i, j = (
            KDTree(points, balanced_tree=False)
            .query_pairs(_SAME_PLACE * np.ptp(points, axis=0).max(), output_type="ndarray")
            .T
        )
        close = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(len(points), len(points)))
        return pd.factorize(csgraph.connected_components(close, directed=False)[1][site])[0]

    def coincidence(self) -> str | None:
        """The start of a sentence on coincident samples, if there are any."""
        counts = np.bincount(self.sites)
        if counts.max() == 1:
            return None
        shared = counts[counts > 1]
        return f"{shared.sum():,} coincident samples at {counted(len(shared), 'location')}"

    def averaged(self, reason: str = "") -> "Samples":
        """One sample for each site, under the id of its first."""
        if (which := self.coincidence()) is None:
            return self
        first = np.unique(self.sites, return_index=True)[1]
        return replace(
            self,
            ids=self.ids[first],
            places=Places(self.places.xy[first], self.places.geographic),
            values=np.bincount(self.sites, self.values) / np.bincount(self.sites),
            covariates=self.covariates.groupby(self.sites).mean(),
        ).noting(f"{which} were averaged{reason}.", "coincident")

    def noting(self, text: str, code: str, gravity: Gravity = "note") -> "Samples":
        return replace(self, notices=(*self.notices, Notice(text, code=code, gravity=gravity)))

    def neighbourhood(
        self, nmax: int | None, radius: float | None = None
    ) -> tuple[int | None, tuple[Notice, ...]]:
        """How many nearest samples to use, with None for all, and a notice if that is our choice."""
        if radius is not None and not (isinstance(radius, Real) and radius > 0):
            raise InputError(f"radius = {radius} cannot be used. Give a distance above zero, in {self.unit}.")
        if nmax is None and self.n > MOST_GLOBAL:
            text = f"With {self.n:,} samples, each place is predicted from its {LOCAL_NMAX} nearest only."
            return LOCAL_NMAX, (Notice(text, code="local_neighbourhood"),)
        nmax = self.n if nmax is None else min(require_whole("nmax", nmax, 1), self.n)
        require_dense(nmax, "Using so many samples at once", "Lower nmax.")
        return (nmax if nmax < self.n else None), ()

    def nearest(self, xy: np.ndarray, k: int) -> np.ndarray:
        return self.tree.query(Places(xy, self.places.geographic).cartesian, k)[1].reshape(len(xy), k)

    def nearest_in_any_order(self, xy: np.ndarray, k: int) -> np.ndarray:
        """The same samples as `nearest`, found sooner where the places lie closer together than they do."""
        points = Places(xy, self.places.geographic).cartesian
        if len(xy) < _TILE / 2 or self.n > _MOST_TILED:
            return self.nearest(xy, k)
        near = np.empty((len(xy), k), dtype=np.intp)
        settled = np.zeros(len(xy), dtype=bool)
        for tile in tiles(points, _TILE):
            around = Surroundings(points.take(tile, axis=0), self.places.cartesian)
            rows = around.within(reach := around.guess(k))
            if k < len(rows) <= _MOST_CANDIDATES * k:
                near[tile], limit = around.nearest(rows, k)
                # The tree breaks the ties, and looks beyond the candidates.
                settled[tile] = around.needed(limit) <= reach
        near[~settled] = self.nearest(xy[~settled], k)
        return near

    def within(self, xy: np.ndarray, near: np.ndarray, radius: float | None) -> np.ndarray:
        """Which of the samples `near` each place, a row for each, lie no further than `radius` from it."""
        if radius is None:
            return np.ones(near.shape, dtype=bool)
        space = Space(self.places.geographic)
        return space.apart(self.places.cartesian.T[:, near], space.embed(xy).T[:, :, None]) <= radius

    def in_reach(
        self, xy: np.ndarray, nmax: int | None, radius: float | None
    ) -> tuple[int | None, tuple[Notice, ...]]:
        """How many nearest samples it takes to include all within `radius`, or None if all always are."""
        if radius is None:
            return nmax, ()
        # A straight line is never longer than the way over the ground, so no sample is missed.
        counts = self.tree.query_ball_point(
            Places(xy, self.places.geographic).cartesian, radius, return_length=True
        )
        if nmax is None and counts.min() == self.n and (not self.places.geographic or radius > 20_100):
            return None, ()
        most = max(int(counts.max()), 1)
        if nmax is None and most > _MOST_IN_RADIUS:
            text = f"Up to {most:,} samples lie within the radius; the nearest {_MOST_IN_RADIUS} were used."
            return _MOST_IN_RADIUS, (Notice(text, code="local_neighbourhood"),)
        return min(most, nmax or most), ()

    def others_in_reach(
        self, nmax: int | None, radius: float | None
    ) -> tuple[int | None, tuple[Notice, ...]]:
        """The same for each sample, predicted from the others."""
        most, notices = self.in_reach(self.places.xy, nmax, radius)
        return most and min(most, self.n - 1), notices

    def distances(self, xy: np.ndarray, rows: np.ndarray) -> pd.Series:
        """From one place to some samples."""
        space = Space(self.places.geographic)
        return pd.Series(
            space.across(space.embed(xy), self.places.cartesian[rows])[0], self.ids[rows], name="distance"
        )

    def nearest_others(self, rows: slice, k: int) -> np.ndarray:
        near = self.nearest(self.places.xy[rows], k + 1)
        itself = near == np.arange(self.n)[rows, None]
        return np.take_along_axis(near, np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :k]


def samples(
    frame: gpd.GeoDataFrame, y: str, x: Sequence[str] = (), degree: int = 0, without: Sequence[Any] = ()
) -> Samples:
    """The rows of `frame` that have all values and whose id is not in `without`."""
    places = centres(frame)
    x = [x] if isinstance(x, str) else list(x or ())
    if y in x:
        raise InputError(f"“{y}” is both the variable and a covariate. Remove it from the covariates.")
    values = np.column_stack([as_numbers(column(frame, name)) for name in (y, *x)])
    gaps = np.isnan(values).any(axis=1)
    keep = ~gaps & ~frame.index.isin(list(without))
    found = Samples(
        ids=frame.index[keep],
        places=Places(places.xy[keep], places.geographic),
        values=values[keep, 0],
        covariates=pd.DataFrame(values[keep, 1:], columns=x),
        degree=require_whole("degree", degree, 0, 2),
        unit=distance_unit(frame),
        notices=inherited(frame),
    )
    _require_enough(found, y)
    if gaps.any():
        names = listing(region_names(frame)[gaps])
        text = f"Left out {counted(int(gaps.sum()), 'row')} with a missing value: {names}."
        return found.noting(text, "missing_rows", "caution")
    return found


def _require_enough(found: Samples, y: str) -> None:
    polynomial = ["east", "north", "east²", "east·north", "north²"][: (0, 2, 5)[found.degree]]
    names = [*found.covariates.columns, *polynomial]
    distinct = len(np.unique(found.places.xy @ [1, 1j]))
    if distinct < len(names) + 3:
        raise InputError(
            f"Too few points: this needs values of “{y}” at {len(names) + 3} or more different places, "
            f"and has {distinct}. Use more samples{' or a simpler trend' if names else ''}."
        )
    require_variation(found.values, y)
    require_independent(found.terms(found.places.xy, found.covariates.to_numpy()), names)


def out_of_reach(count: int) -> tuple[Notice, ...]:
    text = f"No sample lies within the radius of {counted(count, 'place')}: no prediction there."
    return (Notice(text, code="out_of_reach"),) if count else ()


def require_in_reach(count: int) -> None:
    if not count:
        raise InputError("No sample lies within the radius of any place to predict at. Use a larger radius.")
