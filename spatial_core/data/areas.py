"""From points to areas, and from areas to larger ones."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from spatial_core.data.columns import column, is_identifier, numeric_columns
from spatial_core.data.dataset import About, Dataset
from spatial_core.data.places import centres, distance_unit, is_geographic, is_points, joined, seam, shapes
from spatial_core.data.subsets import subset
from spatial_core.errors import InputError, Notice, counted, require_choice
from spatial_core.options import Summary

SUMMARIES = {"mean": "Mean", "sum": "Sum", "median": "Median"}
_COORDINATES = ("x", "y", "lon", "lat", "long", "lng", "longitude", "latitude", "easting", "northing")


def summarise_points(
    points: Dataset, areas: Dataset | gpd.GeoDataFrame, how: Summary = "mean", trim: bool = False
) -> Dataset:
    """Count the points within each area, and summarise their variables.

    Parameters
    ----------
    points : Dataset
    areas : Dataset or GeoDataFrame
        Polygons, in any coordinate system. A point on a border, or in several areas, counts in the first.
    how : {"mean", "sum", "median"}
    trim : bool
        Keep only the areas that meet the convex hull of the points. Beyond it, a count of zero may only
        mean that nobody looked.

    Returns
    -------
    Dataset
        The areas with their own columns, and with `points`, `point_density` and, for each variable a,
        `mean_a`, `sum_a` or `median_a`. An area without points has no mean.

    Examples
    --------
    >>> meuse = sc.load("meuse")
    >>> int(summarise_points(meuse, meuse.outline).frame["points"].sum())
    155
    """
    require_choice("how", how, SUMMARIES)
    if not isinstance(areas, Dataset):
        areas = Dataset(frame=areas, about=About(title="its areas"))
    frame = areas.frame
    if not is_points(points.frame) or is_points(frame):
        raise InputError("This needs points, and areas to count them in. Choose a map of each.")
    owner = containing(frame, points.frame)
    inside = owner >= 0
    if not inside.any():
        raise InputError(
            f"No point of {points.about.title} lies within {areas.about.title}. "
            "Check that both have the right coordinate system."
        )
    if trim:
        near = _meet_hull(frame, points.frame) | np.isin(np.arange(len(frame)), owner)
        if near.sum() < 3:
            raise InputError(f"The points reach only {counted(int(near.sum()), 'area')}. Use smaller areas.")
        areas = replace(subset(areas, drop=np.flatnonzero(~near).tolist()), notices=areas.notices)
        frame = areas.frame
        owner = (np.cumsum(near) - 1)[owner]
    count = np.bincount(owner[inside], minlength=len(frame))
    size, unit = _sizes(frame)
    values = points.frame.loc[inside, _variables(points.frame)]
    summary = _summarised(values, owner[inside], how).reindex(range(len(frame)))
    new = {"points": (count, "Number of points"), "point_density": (count / size, f"Points per {unit}")}
    for name, numbers in summary.items():
        numbers = numbers.mask(count == 0, 0) if how == "sum" else numbers
        meaning = f"{SUMMARIES[how]} of {points.about.meanings.get(name, name)}"
        new[f"{how}_{name}"] = numbers.to_numpy(), meaning
    names = {name: _free(name, frame) for name in new}
    text = f"{counted(int(inside.sum()), 'point')} of {points.about.title} were counted within the areas."
    if lost := int((~inside).sum()):
        text += f" The other {lost:,} lie outside them all."
    if empty := int((count == 0).sum()):
        text += f" No point lies in {counted(empty, 'area')}."
    about = replace(
        areas.about,
        title=f"{points.about.title} within {areas.about.title}",
        summary=f"{counted(len(frame), 'area')}, with the points that lie in them.",
        meanings={**areas.about.meanings, **{names[name]: meaning for name, (_, meaning) in new.items()}},
        y=names["points"],
        x=(),
    )
    added = pd.DataFrame({names[name]: numbers for name, (numbers, _) in new.items()}, frame.index)
    notices = (*areas.notices, Notice(text, code="points_in_areas"))
    return replace(areas, frame=frame.join(added), about=about, notices=notices)


def _meet_hull(areas: gpd.GeoDataFrame, points: gpd.GeoDataFrame) -> np.ndarray:
    xy = centres(points.to_crs(areas.crs) if areas.crs and points.crs else points).unbroken
    turns = (0, 360, -360) if is_geographic(areas) else (0,)
    hulls = [shapely.multipoints(xy + np.array([turn, 0])).convex_hull for turn in turns]
    return shapely.intersects(shapes(areas)[:, None], hulls).any(axis=1)


def containing(areas: gpd.GeoDataFrame, points: gpd.GeoDataFrame) -> np.ndarray:
    """For each point, the row of the first area in which it lies, or −1."""
    xy = centres(points.to_crs(areas.crs) if areas.crs and points.crs else points).xy
    tree = shapely.STRtree(shapes(areas))
    owner = np.full(len(xy), len(areas))
    for turn in (0, 360, -360) if is_geographic(areas) else (0,):  # longitudes may run on past 180°
        point, area = tree.query(shapely.points(xy + np.array([turn, 0])), predicate="intersects")
        np.minimum.at(owner, point, area)
    return np.where(owner < len(areas), owner, -1)


def dissolve(data: Dataset, by: str, how: Summary = "mean") -> Dataset:
    """Merge the areas that share a value of a column.

    Parameters
    ----------
    data : Dataset
    by : str
        The column whose values name the new areas. Rows without a value are left out.
    how : {"mean", "sum", "median"}
        How each variable is combined, in a panel for each period. Every old area counts alike, so for a
        rate take sums and then their ratio.

    Returns
    -------
    Dataset
        One row for each value of `by`, with the number of old areas in `regions`.

    Examples
    --------
    >>> len(dissolve(sc.load("world"), "continent").frame)
    8
    """
    require_choice("how", how, SUMMARIES)
    frame = data.frame
    geometry = shapes(frame)
    if is_points(frame):
        raise InputError("Only areas can be merged. Give the points their Thiessen cells first.")
    codes, groups = pd.factorize(column(frame, by), sort=True)
    if len(groups) < 2:
        raise InputError(
            f"“{by}” has fewer than two values, so one area would be left. Choose another column."
        )
    kept = codes >= 0
    variables = [name for name in _variables(frame) if name != by]
    table = _summarised(frame.loc[kept, variables], codes[kept], how)
    # Names and codes are kept where they hold for a whole group.
    others = (
        pd.DataFrame(frame).drop(columns=[*variables, by, frame.geometry.name])[kept].groupby(codes[kept])
    )
    constant = others.first().loc[:, (others.nunique(dropna=False) == 1).all()]
    table = pd.concat([pd.Series(groups, name=by), constant, table], axis=1)
    table[count := _free("regions", table)] = np.bincount(codes[kept])
    members = pd.Series(geometry[kept]).groupby(codes[kept])
    merged = [shapely.union_all(parts.to_numpy()) for _, parts in members]
    ids = pd.Index(groups).rename(None)
    panel = data.panel
    if panel is not None:
        units = frame[by].reindex(panel.index.get_level_values(0)).to_numpy()
        keys = [pd.Index(units, name=by), panel.index.get_level_values(1)]
        panel = _summarised(panel[[name for name in _variables(panel) if name != by]], keys, how)
    text = (
        f"{counted(int(kept.sum()), 'area')} were merged into {len(groups):,} by “{by}”, and each variable "
    )
    text += f"is the {how} over the old areas that have a value."
    if not kept.all():
        text += f" Left out {counted(int((~kept).sum()), 'area')} without one of “{by}”."
    about = replace(
        data.about,
        title=f"{data.about.title}, by {by}",
        summary=f"{counted(len(groups), 'area')}, merged from {int(kept.sum()):,}.",
        meanings={**data.about.meanings, count: "Number of areas merged"},
        y=data.about.y if data.about.y in variables else next(iter(variables), count),
        x=tuple(name for name in data.about.x if name in variables),
        w=None,
    )
    return Dataset(
        frame=gpd.GeoDataFrame(table, geometry=merged, crs=frame.crs).set_axis(ids),
        about=about,
        notices=(*data.notices, Notice(text, code="dissolved")),
        panel=panel,
    )


def thiessen(data: Dataset) -> Dataset:
    """Give each point the area that is nearer to it than to any other.

    Parameters
    ----------
    data : Dataset
        Points. Their cells are cut to `data.outline` if it holds them all, and otherwise to their convex
        hull with a margin. Points at one place share a cell.

    Returns
    -------
    Dataset
        The same rows as areas.

    Notes
    -----
    Longitude and latitude are first projected, keeping distances from the middle of the map.

    Examples
    --------
    >>> thiessen(sc.load("meuse")).frame.geom_type.iloc[0]
    'Polygon'
    """
    frame = data.frame
    places = centres(frame)
    if not is_points(frame):
        raise InputError("These are areas already. Thiessen cells are for points.")
    flat = frame.geometry
    if places.geographic:
        if places.extent.max() > 8_000:
            raise InputError("These points span too much of the globe for flat Thiessen cells. Use a part.")
        lon, lat = (places.unbroken.min(axis=0) + places.unbroken.max(axis=0)) / 2
        flat = flat.to_crs(pyproj.CRS(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84"))
    xy, site = np.unique(centres(flat).xy, axis=0, return_inverse=True)
    if len(xy) < 2:
        raise InputError("All points lie at one place, so there is nothing to share out.")
    seeds = shapely.multipoints(xy)
    span = np.ptp(xy, axis=0).max()
    border = seeds.convex_hull.buffer(span / np.sqrt(len(xy)) / 2)
    edge = "the hull of the points, with a margin"
    if data.outline is not None:
        outline = data.outline.to_crs(flat.crs) if flat.crs and data.outline.crs else data.outline
        if (whole := shapely.union_all(shapely.make_valid(shapes(outline)))).covers(seeds):
            border = whole
            edge = "the study area"
    cells = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=border.buffer(span), ordered=True))
    if places.geographic:
        cells = shapely.segmentize(cells, span / 50)  # straight sides bend in longitude and latitude
    shapely.prepare(border)
    cut = ~shapely.contains(border, cells)
    cells[cut] = shapely.intersection(cells[cut], border)
    if places.geographic:
        cells = joined(gpd.GeoSeries(cells, crs=flat.crs).to_crs(frame.crs).to_numpy(), lon - 180)
    text = f"Each point has its Thiessen cell, cut to {edge}."
    if shared := int((np.bincount(site.ravel())[site.ravel()] > 1).sum()):
        text += f" {shared:,} points share their cell with another at the same place."
    areas = frame.set_geometry(gpd.array.from_shapely(cells[site.ravel()], crs=frame.crs))
    about = replace(data.about, title=f"{data.about.title}, as Thiessen cells", w=None)
    return replace(data, frame=areas, about=about, notices=(*data.notices, Notice(text, code="thiessen")))


def _variables(table: pd.DataFrame) -> list[str]:
    names = numeric_columns(table)
    return [name for name in names if not is_identifier(name) and str(name).lower() not in _COORDINATES]


def _summarised(table: pd.DataFrame, groups: Any, how: str) -> pd.DataFrame:
    """A group without any value has no sum either."""
    grouped = pd.DataFrame(table).astype(float).groupby(groups)
    return grouped.sum(min_count=1) if how == "sum" else grouped.agg(how)


def _sizes(frame: gpd.GeoDataFrame) -> tuple[np.ndarray, str]:
    """The size of each area on the ground, and its unit."""
    if is_geographic(frame):
        geometry = shapes(frame)
        edge = seam(shapely.get_coordinates(geometry)[:, 0])
        geometry = geometry if edge is None else joined(geometry, edge)
        equal_area = pyproj.Proj(proj="cea", ellps="WGS84", over=True)
        flat = shapely.transform(shapely.segmentize(geometry, 1), equal_area, interleaved=False)
        return shapely.area(flat) / 1e6, "km²"
    if distance_unit(frame) == "map units":
        return shapely.area(shapes(frame)), "square map unit"
    return shapely.area(shapes(frame)) * frame.crs.axis_info[0].unit_conversion_factor ** 2 / 1e6, "km²"


def _free(name: str, table: pd.DataFrame) -> str:
    while name in table.columns:
        name += "_"
    return name
