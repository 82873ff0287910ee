"""Where to predict: a grid clipped to the study area, or any other places."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from spatial_core.data.columns import as_numbers, numeric_columns
from spatial_core.data.places import (
    Places,
    centres,
    distance_unit,
    east_of,
    is_geographic,
    is_points,
    joined,
    seam,
    shapes,
)
from spatial_core.display import Result
from spatial_core.errors import MAX_CELLS, InputError, Notice, require_whole
from spatial_core.geostat.samples import Samples
from spatial_core.geostat.space import KM_PER_DEGREE
from spatial_core.notices import inherited

_ON_EDGE = 1e-9  # share of a cell by which rounding may miss one of its edges
_SAME_LINE = 1e-7  # coordinates that differ by this share of their span lie on one line of a raster
_PAST_DATE_LINE = 1e-6  # degrees; a map that ends this far beyond 180 does so by rounding
_SAME_COORDINATE = 1e-9  # a column that is this close to a coordinate, relatively, is that coordinate


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Result):
    """The cells of a raster over `bounds` (west, south, east, north) that lie `inside` the study area.

    `inside` has north at the top. `xy` holds the centres of those cells in reading order, and `covariates`
    what is known there. `side` is about the side of a cell, in the distance `unit`. Across the date line
    the eastern bound lies beyond 180, while `xy` keeps the longitudes of the file.
    """

    bounds: tuple[float, float, float, float]
    inside: np.ndarray
    xy: np.ndarray
    covariates: pd.DataFrame
    crs: Any
    side: float
    unit: str
    notices: tuple[Notice, ...] = ()

    def raster(self, values: np.ndarray) -> np.ndarray:
        """One value per cell as an image, with NaN outside the study area."""
        image = np.full(self.inside.shape, np.nan)
        image[self.inside] = values
        return image

    @property
    def middle(self) -> tuple[float, float]:
        """The centre of the cell nearest to the middle of the study area."""
        x, y = self.xy[self._nearest(self.within_bounds(self.xy).mean(axis=0))]
        return float(x), float(y)

    def at(self, x: float, y: float) -> pd.DataFrame:
        """One place as a target, with the covariates of the nearest cell."""
        return self.covariates.iloc[[self._nearest(np.array([x, y]))]].assign(x=x, y=y)

    def within_bounds(self, xy: np.ndarray) -> np.ndarray:
        """Places with their longitudes counted as in `bounds`."""
        return _around(xy, self.bounds) if is_geographic(gpd.GeoSeries([], crs=self.crs)) else xy

    def _nearest(self, place: np.ndarray) -> int:
        steps = self.within_bounds(self.xy) - self.within_bounds(place[None])
        return int(np.hypot(*steps.T).argmin())

    def table(self) -> pd.DataFrame:
        """The centre of each cell, and what is known there."""
        return (
            self.covariates.reset_index(drop=True)
            .reindex(range(len(self.xy)))
            .assign(x=self.xy[:, 0], y=self.xy[:, 1])
        )

    def _heading(self) -> str:
        return f"Grid({len(self.xy):,} cells of {self.inside.shape[0]} × {self.inside.shape[1]})"

    def _shown(self) -> None:
        return None


def grid(
    frame: gpd.GeoDataFrame,
    cells: int = 10_000,
    *,
    outline: gpd.GeoDataFrame | None = None,
    covariates: pd.DataFrame | None = None,
    side: float | None = None,
) -> Grid:
    """At most about `cells` square cells over the `outline`, else over the areas or the hull of the points.

    `covariates` has the columns x and y, and each cell takes the values of its nearest row. Without it, the
    cells of a map of areas take those of the area that they lie in. `side` sets the size of a cell in
    place of `cells`, in the file's units or in km, and puts the edges of cells on its multiples.

    Parameters
    ----------
    frame : GeoDataFrame
        One row for each sample.
    cells : int
        About how many there are.
    outline : GeoDataFrame, optional
        The study area.
    covariates : DataFrame, optional
        Values across the study area.
    side : float, optional
        The size of a cell.

    Returns
    -------
    Grid
        The centres `xy` of the cells.

    Examples
    --------
    >>> len(sc.geostat.grid(meuse, side=200).xy)
    168
    """
    cells = require_whole("cells", cells, 4, MAX_CELLS)
    if outline is not None and outline.crs and frame.crs:
        outline = outline.to_crs(frame.crs)
    of_areas = outline is None and not is_points(frame)
    area = _study_area(frame, outline)
    west, south, east, north = shapely.total_bounds(area)
    if not (covered := shapely.area(area).sum()) > 0:
        raise InputError("The study area has no extent. Use points at different places, or an outline.")
    squeeze = max(np.cos(np.radians((south + north) / 2)), 0.2) if is_geographic(frame) else 1.0
    covered = max(covered, (east - west) * (north - south) / 10)  # bounds the raster of a scattered map
    per_unit = KM_PER_DEGREE if is_geographic(frame) else 1.0
    if side is None:
        height = np.sqrt(covered * squeeze / cells)
        rows = max(int((north - south) / height), 1)
        columns = max(int((east - west) * squeeze / height), 1)
    else:
        least = np.sqrt(covered * squeeze / MAX_CELLS) * per_unit
        if not (isinstance(side, Real) and least <= side < np.inf):
            raise InputError(
                f"Cells with a side of {side} cannot be used: there may be {MAX_CELLS:,} of them. "
                f"Use {1.01 * least:.3g} {distance_unit(frame)} or more."
            )
        height = side / per_unit
        west, east, columns = _snapped(west, east, height / squeeze)
        south, north, rows = _snapped(south, north, height)
    x = west + (np.arange(columns) + 0.5) * (east - west) / columns
    y = north - (np.arange(rows) + 0.5) * (north - south) / rows
    xy = np.column_stack([axis.ravel() for axis in np.meshgrid(x, y)])
    owner = _owners(area, xy)
    inside = (owner >= 0) & (np.abs(xy[:, 1]) <= 90 if is_geographic(frame) else True)
    if not inside.any():
        raise InputError("No cell falls inside the study area. Ask for more or smaller cells.")
    bounds = (float(west), float(south), float(east), float(north))
    known = pd.DataFrame(index=range(inside.sum()))
    if covariates is not None:
        sources = covariates[["x", "y"]].to_numpy()
        sources = _around(sources, bounds) if is_geographic(frame) else sources
        known = covariates.iloc[KDTree(sources).query(xy[inside])[1]].drop(columns=["x", "y"])
    elif of_areas:
        known = pd.DataFrame(frame[numeric_columns(frame)]).iloc[owner[inside]]
    if is_geographic(frame):
        xy[:, 0] = east_of(-180 if frame.total_bounds[2] <= 180 + _PAST_DATE_LINE else 0, xy[:, 0])
    ground = float(height * per_unit)
    known = known.reset_index(drop=True)
    mask = inside.reshape(rows, columns)
    return Grid(bounds, mask, xy[inside], known, frame.crs, ground, distance_unit(frame), inherited(frame))


def _snapped(low: float, high: float, step: float) -> tuple[float, float, int]:
    """The multiples of `step` around a range, and the number of steps between them."""
    first = int(np.floor(low / step + _ON_EDGE))
    last = int(np.ceil(high / step - _ON_EDGE))
    count = max(last - first, 1)
    return first * step, (first + count) * step, count


def lattice(xy: np.ndarray, crs: Any) -> Grid | None:
    """The raster whose cells have these centres, or None if they form none."""
    steps = []
    numbers = []
    for values in Places(xy, is_geographic(gpd.GeoSeries([], crs=crs))).unbroken.T:
        gaps = np.diff(np.unique(values))
        gaps = gaps[gaps > _SAME_LINE * np.ptp(values)]
        if not len(gaps):
            return None
        step = np.ptp(values) / round(np.ptp(values) / np.median(gaps[gaps < 1.5 * gaps.min()]))
        number = (values - values.min()) / step
        if np.abs(number - number.round()).max() > 0.02:
            return None
        steps.append((values.min() - step / 2, values.max() + step / 2, step))
        numbers.append(number.round().astype(int))
    (west, east, _), (south, north, side) = steps
    column = numbers[0]
    row = numbers[1].max() - numbers[1]
    shape = int(row.max()) + 1, int(column.max()) + 1
    cell = row * shape[1] + column
    if shape[0] * shape[1] > 20 * len(xy) or len(np.unique(cell)) < len(xy):
        return None
    inside = np.zeros(shape, dtype=bool)
    inside[row, column] = True
    # The covariates keep each cell's row among `xy`, which need not be in reading order.
    order = np.argsort(cell)
    return Grid((west, south, east, north), inside, xy[order], pd.DataFrame(index=order), crs, side, "")


def _around(xy: np.ndarray, bounds: tuple[float, float, float, float]) -> np.ndarray:
    """Longitude and latitude, with each longitude within half a turn of the middle of `bounds`."""
    west, _, east, _ = bounds
    return np.column_stack([east_of((west + east) / 2 - 180, xy[:, 0]), xy[:, 1]])


def _study_area(frame: gpd.GeoDataFrame, outline: gpd.GeoDataFrame | None) -> np.ndarray:
    """The outline, the areas or the hull of the points, in one piece if they cross the date line."""
    own = shapes(frame)
    area = own if outline is None else shapes(outline)
    if is_geographic(frame):
        edge = seam(shapely.get_coordinates(np.append(own, area))[:, 0])
        area = area if edge is None else joined(area, edge)
    return _hull(area, is_geographic(frame)) if outline is None and is_points(frame) else area


def _hull(points: np.ndarray, geographic: bool) -> np.ndarray:
    xy = shapely.get_coordinates(shapely.centroid(points))
    hull = shapely.convex_hull(shapely.multipoints(xy)).buffer(0.03 * np.ptp(xy, axis=0).max())
    return np.array([shapely.clip_by_rect(hull, -720, -90, 720, 90) if geographic else hull])


def _owners(areas: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """The area in which each point lies, or −1."""
    if len(areas) == 1:
        return shapely.intersects_xy(shapely.from_wkb(areas[0].wkb), *xy.T) - 1
    owner = np.full(len(xy), -1)
    area, point = shapely.STRtree(shapely.points(xy)).query(areas, predicate="intersects")
    owner[point] = area
    return owner


def located(targets: Any, crs: Any = None) -> np.ndarray:
    """The coordinates of a Grid, a GeoDataFrame, a table with x and y, or an array of (x, y) rows."""
    if isinstance(targets, Grid):
        return targets.xy
    if isinstance(targets, gpd.GeoDataFrame | gpd.GeoSeries):
        return centres(targets.to_crs(crs) if crs and targets.crs else targets).xy
    try:
        table = isinstance(targets, pd.DataFrame | dict)
        xy = np.column_stack([targets["x"], targets["y"]]) if table else np.atleast_2d(targets)
        xy = xy.astype(float)
    except (KeyError, TypeError, ValueError):
        xy = np.empty(0)
    if xy.ndim != 2 or xy.shape[1] != 2 or not len(xy) or not np.isfinite(xy).all():
        raise InputError(
            "The targets need an x and a y each. Pass rows of (x, y), or sc.geostat.grid(frame)."
        )
    if len(xy) > MAX_CELLS:
        raise InputError(f"There are {len(xy):,} targets; the limit is {MAX_CELLS:,}. Use a coarser grid.")
    return xy


def one_place(target: Any, crs: Any) -> tuple[np.ndarray, tuple[Notice, ...]]:
    """The coordinates of a single target, with a notice if more were given."""
    xy = located(target, crs)
    text = f"Weights belong to one place, so only the first of the {len(xy):,} targets was used."
    return xy[:1], (Notice(text, code="ignored_argument", gravity="grave"),) if len(xy) > 1 else ()


def covariates_at(targets: Any, xy: np.ndarray, found: Samples) -> np.ndarray:
    """The samples' covariates at the targets. One that merely repeats a coordinate is known everywhere."""
    known = targets.covariates if isinstance(targets, Grid) else targets
    columns = [np.empty((len(xy), 0))]
    for name, values in found.covariates.items():
        axes = [
            a for a in (0, 1) if np.allclose(values, found.places.xy[:, a], rtol=_SAME_COORDINATE, atol=0)
        ]
        if axes:
            columns.append(xy[:, axes[0]])
        elif isinstance(known, pd.DataFrame | dict) and name in known and pd.notna(known[name]).any():
            columns.append(as_numbers(pd.Series(known[name], name=name)))
        else:
            raise InputError(
                f"The covariate “{name}” is missing at the targets, where the trend needs it. "
                "Give the targets that column, or use a trend in the coordinates."
            )
    return np.column_stack(columns)
