"""Making every row one valid, flat area or point, and saying what that took."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.columns import region_names
from spatial_core.data.places import is_geographic, is_points
from spatial_core.errors import InputError, counted, listing
from spatial_core.reading.answers import Answers

_MULTIPOINT = 4  # shapely's type id; from it on, every type has parts
_COLLECTION = 7  # shapely's type id of a geometry collection
_NO_PLACE = 1e15  # a coordinate this large stands for a missing one


def _named(frame: gpd.GeoDataFrame, rows: np.ndarray) -> str:
    return listing(region_names(frame)[rows])


def _reshaped(frame: gpd.GeoDataFrame, shapes: np.ndarray) -> gpd.GeoDataFrame:
    return frame.set_geometry(gpd.array.GeometryArray(shapes, crs=frame.crs))


def usable_rows(frame: gpd.GeoDataFrame, name: str, answers: Answers) -> gpd.GeoDataFrame:
    """The rows that are areas, or else those that are points."""
    shapes = np.array(frame.geometry.array)
    raised = shapely.has_z(shapes) | shapely.has_m(shapes)
    if raised.any():
        frame = _with_heights(frame, shapes, answers)
    shapes[raised] = shapely.force_2d(shapes[raised])
    for row in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
        shapes[row] = _main_part(shapes[row])
    with np.errstate(all="ignore"):
        blank = ~(
            (np.abs(shapely.bounds(shapes)) < _NO_PLACE).all(axis=1) & np.isfinite(shapely.length(shapes))
        )
    dimension = np.where(blank, -1, shapely.get_dimensions(shapes))
    points, lines, areas = (int((dimension == d).sum()) for d in range(3))
    if lines > points + areas:
        raise InputError(f"{name} holds lines, but areas or points are needed. Use a layer of those.")
    if not points + areas:
        raise InputError(f"{name} has no row with a shape. Check its coordinates, or export it again.")
    keep = dimension == (2 if areas >= points else 0)
    if blank.any():
        answers.note(f"Set aside {counted(int(blank.sum()), 'row')} with no shape: {_named(frame, blank)}.")
    if (other := ~keep & ~blank).any():
        text = f"Most rows are {'areas' if areas >= points else 'points'}, so the others were set aside"
        answers.note(f"{text}: {_named(frame, other)}.")
    if (several := keep & (shapely.get_type_id(shapes) == _MULTIPOINT)).any():
        if (spread := several & (shapely.get_num_geometries(shapes) > 1)).any():
            answers.note(f"Rows of several points were placed at their centre: {_named(frame, spread)}.")
        shapes[several] = shapely.centroid(shapes[several])
    return _reshaped(frame, shapes)[keep]


def _with_heights(frame: gpd.GeoDataFrame, shapes: np.ndarray, answers: Answers) -> gpd.GeoDataFrame:
    """The Z of points as a variable, unless it is constant or the table has it already."""
    single = np.where(shapely.get_num_geometries(shapes) == 1, shapely.get_geometry(shapes, 0), None)
    z = pd.Series(shapely.get_z(single), frame.index)
    columns = (values for _, values in frame.select_dtypes("number").items())
    if z.nunique() < 2 or any(np.allclose(z, values, equal_nan=True) for values in columns):
        return frame
    name = "z"
    while name in frame.columns:
        name += "_point"
    answers.note(f"The height (Z) of each point is in the new column “{name}”.")
    return frame.assign(**{name: z})


def _main_part(collection: shapely.Geometry) -> shapely.Geometry | None:
    parts = shapely.get_parts(collection)
    while (shapely.get_type_id(parts) >= _MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    parts = parts[shapely.get_dimensions(parts) == shapely.get_dimensions(collection)]
    gather = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
    return gather[shapely.get_dimensions(collection)](parts) if len(parts) else None


def within_180(frame: gpd.GeoDataFrame, answers: Answers) -> gpd.GeoDataFrame:
    """Bring longitudes from 0 to 360 into −180 to 180, unless that would cut a map of the Pacific in two."""
    if not is_geographic(frame) or frame.total_bounds[2] <= 180.001:
        return frame
    shapes = np.array(frame.geometry.array)
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    west, _, east, _ = shapely.bounds(shapes)[row].T
    # A shape moves as a whole, except one that reaches from near 360 to near 0.
    beyond = np.where(east - west > 180, xy[:, 0] > 180, (west + east) / 2 > 180)
    lon = xy[:, 0] - 360 * beyond
    if not beyond.any() or xy[:, 0].min() < 0 or np.ptp(lon) > np.ptp(xy[:, 0]) + 10:
        return frame
    answers.note("Longitudes ran from 0 to 360, so those beyond 180° were counted as west.")
    return _reshaped(frame, shapely.set_coordinates(shapes, np.column_stack([lon, xy[:, 1]])))


def across_180(frame: gpd.GeoDataFrame, answers: Answers) -> gpd.GeoDataFrame:
    """Carry longitudes on past ±180° where that makes one compact map of two far halves."""
    west, _, east, _ = frame.total_bounds
    if not is_geographic(frame) or east - west <= 180:
        return frame
    shapes = np.array(frame.geometry.array)
    xy, row = shapely.get_coordinates(shapes, return_index=True)
    negative = xy[:, 0] < 0
    if np.ptp(xy[:, 0] + 360 * negative) > min(200, east - west - 1):
        return frame
    # The side of the first row keeps its numbers.
    xy[:, 0] += -360 * ~negative if negative[row == 0].mean() > 0.5 else 360 * negative
    shapes = shapely.set_coordinates(shapes, xy)
    cut = np.intersect1d(row[negative], row[~negative])
    shapes[cut] = _valid(shapes[cut])
    answers.note("The map lies across 180°, so longitudes run on past it to keep the map in one piece.")
    return _reshaped(frame, shapes)


def _valid(areas: np.ndarray) -> np.ndarray:
    return shapely.make_valid(areas, method="structure", keep_collapsed=False)


def repaired(frame: gpd.GeoDataFrame, answers: Answers) -> gpd.GeoDataFrame:
    shapes = np.array(frame.geometry.array)
    if not (invalid := ~shapely.is_valid(shapes)).any():
        return frame
    shapes[invalid] = _valid(shapes[invalid])
    flat = shapely.is_empty(shapes)
    if (mended := invalid & ~flat).any():
        count = counted(int(mended.sum()), "invalid shape")
        answers.note(f"Repaired {count} (self-crossing or overlapping itself): {_named(frame, mended)}.")
    if flat.any():
        answers.note(f"Set aside invalid shapes that enclose no area: {_named(frame, flat)}.")
    return _reshaped(frame, shapes)[~flat]


def place_numbers(frame: gpd.GeoDataFrame) -> np.ndarray:
    """A number for each row that rows with the same shape share."""
    shapes = np.asarray(frame.geometry.array)
    twins = pd.Series(shapely.bounds(shapes) @ [1, np.pi, np.e, 2**0.5]).duplicated(keep=False).to_numpy()
    numbers = np.arange(len(shapes))
    numbers[twins] = len(shapes) + pd.factorize(shapely.to_wkb(shapely.normalize(shapes[twins])))[0]
    return numbers


def note_coincident(frame: gpd.GeoDataFrame, answers: Answers) -> None:
    places = pd.Series(place_numbers(frame))
    if not (shared := places.duplicated(keep=False).to_numpy()).any():
        return
    count = int(shared.sum())
    names = _named(frame, shared)
    if is_points(frame):
        answers.note(
            f"{count:,} coincident points share {counted(places[shared].nunique(), 'location')} ({names}). "
            "All are kept: they are each other's nearest neighbours, and kriging averages them."
        )
    else:
        answers.note(f"{count:,} rows have duplicate shapes ({names}). All are kept, as neighbours.")
