"""Areas that lie inside others, as when one file holds every level of NUTS regions."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.columns import is_identifier, region_names
from spatial_core.data.places import is_points
from spatial_core.errors import AmbiguousInput, counted, listing
from spatial_core.reading.answers import ALL, Answers

_SAMPLE = 300  # about so many shapes are looked at
_MOST_LEVELS = 8  # distinct values of a column that could name the level of a region


def one_level(
    frame: gpd.GeoDataFrame, name: str, answers: Answers, matched: Callable[[], np.ndarray | None]
) -> gpd.GeoDataFrame:
    """The areas of one level. `matched` tells which rows a table has values for, if one came."""
    shapes = np.asarray(frame.geometry.array)
    if is_points(frame):
        return frame
    sample = np.arange(0, len(shapes), max(1, len(shapes) // _SAMPLE))
    inner, outer = _nested(shapes, sample)
    if len(inner) == 0:
        return frame
    if len(np.unique(inner)) < 0.2 * len(sample):
        names = region_names(frame)
        pairs = listing((f"{names.iloc[i]} in {names.iloc[j]}" for i, j in zip(inner, outer, strict=True)), 4)
        answers.note(f"Some areas lie inside others that have no hole for them: {pairs}.", code="nested")
        return frame
    title, levels = _levels(frame, inner, outer)
    known = matched()
    counts = levels.value_counts()
    with_values = (
        counts if known is None else levels[known].value_counts().reindex(counts.index, fill_value=0)
    )
    order = with_values.sort_values(ascending=False, kind="stable").index.tolist()
    choices: list[Any] = [*order, ALL]
    labels = [
        f"{title} {level}: {counted(counts[level], 'area')}"
        + ("" if known is None else f", {with_values[level]:,} in the table")
        for level in order
    ]
    labels.append("All of them, although they overlap")
    cause = f"Some areas of {name} lie inside others, so it holds several nested levels"
    level = next((choice for choice in choices if str(choice) == str(answers.level)), None)
    if level is None:
        raise AmbiguousInput(f"{cause}. Which level should be studied?", "level", choices, labels)
    if level == ALL:
        text = f"{cause}. All are kept, so the same ground counts more than once."
        answers.note(text, "level", choices, labels, gravity="caution")
        return frame
    answers.note(f"{cause}. Kept: {labels[choices.index(level)]}.", "level", choices, labels)
    return frame[levels == level].reset_index(drop=True)


def _nested(shapes: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs in which an area of `rows` lies, all but its generalised edges, inside a larger one."""
    outer, point = shapely.STRtree(shapely.point_on_surface(shapes[rows])).query(shapes, "contains")
    inner = rows[point]
    size = shapely.area(shapes[inner])
    larger = shapely.area(shapes[outer]) > 1.05 * size
    inner = inner[larger]
    outer = outer[larger]
    size = size[larger]
    # Cutting the large area down to the small one's box first makes the intersection cheap.
    boxes = shapely.bounds(shapes[inner]) + np.sqrt(size)[:, None] * [-0.1, -0.1, 0.1, 0.1]
    near = [shapely.clip_by_rect(area, *box) for area, box in zip(shapes[outer], boxes, strict=True)]
    common = shapely.area(
        shapely.intersection(shapely.make_valid(np.array(near, dtype=object)), shapes[inner])
    )
    inside = common > 0.9 * size
    return inner[inside], outer[inside]


def _levels(frame: gpd.GeoDataFrame, inner: np.ndarray, outer: np.ndarray) -> tuple[str, pd.Series]:
    """What tells an area from those around it: a column, the length of a code, or else how deep it lies."""
    table = frame.drop(columns="geometry")
    names = sorted(table.columns, key=lambda name: "lev" not in name.lower())
    options = [(str(name), table[name]) for name in names]
    codes = [name for name in table.columns if is_identifier(name)]
    options += [(f"Length of {name}", table[name].astype(str).str.len()) for name in codes]
    for title, values in options:
        differ = values.to_numpy()[inner] != values.to_numpy()[outer]
        if (
            values.notna().all()
            and values.nunique() <= min(_MOST_LEVELS, len(frame) / 2)
            and differ.mean() > 0.98
        ):
            return title, values
    shapes = np.asarray(frame.geometry.array)
    depth = np.bincount(_nested(shapes, np.arange(len(shapes)))[0], minlength=len(shapes))
    return "Depth", pd.Series(depth, frame.index)
