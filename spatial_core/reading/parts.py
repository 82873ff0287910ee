"""Rows of a map that share a key: parts of one region, namesakes, or members of a larger area."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.columns import is_identifier, name_columns
from spatial_core.data.places import is_points
from spatial_core.errors import counted, listing
from spatial_core.reading.answers import Answers
from spatial_core.reading.keys import Key, column_keys
from spatial_core.reading.matching import Match

_ADDITIVE = re.compile(r"(?i)^(shape_?)?(area|len(g|gth)?|perimeter)$")
_OPTIONS = {
    "merge": "Merge the rows of each key into one region",
    "share": "Keep the rows apart, and give each the values of its key",
    "skip": "Keep the rows apart, without values: they are different places",
}


def _groups(key: Key) -> np.ndarray:
    """A number for each row that rows with the same key share."""
    codes = pd.factorize(key.values)[0]
    return pd.factorize(np.where(codes < 0, -1 - np.arange(len(codes)), codes))[0]


def are_parts(frame: gpd.GeoDataFrame, key: Key) -> bool:
    """Whether rows with one key are pieces of one area: no name tells them apart, and few of them touch."""
    groups = _groups(key)
    several = pd.Series(groups).duplicated(keep=False).to_numpy()
    if is_points(frame) or not several.any():
        return False
    texts = [c for c in frame.columns if isinstance(frame[c].dtype, pd.StringDtype)]
    labels = [c for c in texts if not (is_identifier(c) and frame[c].is_unique and is_identifier(key.name))]
    if labels and (frame.loc[several, labels].groupby(groups[several]).nunique() > 1).any(axis=None):
        return False
    if is_identifier(key.name) and several.mean() < 0.5:
        return True
    shapes = np.asarray(frame.geometry.array)[several][:500]
    group = groups[several][:500]
    i, j = shapely.STRtree(shapes).query(shapes, "intersects")
    touching = len(np.unique(i[(i != j) & (group[i] == group[j])])) / len(shapes)
    return touching < 0.5 or (several.mean() < 0.5 and len(name_columns(frame)) > 0)


def settle(frame: gpd.GeoDataFrame, match: Match, answers: Answers) -> str:
    """What to do with rows that share a matched key: "merge", "share" or "skip"."""
    key = match.ours
    several = key.values.isin(match.repeated)
    examples = listing(key.written[several].unique(), 4)
    cause = (
        f"{counted(int(several.sum()), 'row')} of the map share their “{key.name}” with another ({examples})"
    )
    counts = match.theirs.counts
    choice = answers.parts
    if choice is None and counts[match.repeated].min() > counts.min():
        choice = "skip"  # the file has several rows for them too, so they are namesakes
    if choice is None and are_parts(frame, key):
        choice = "merge"
    choices = ["share", "merge", "skip"] if several.mean() > 0.5 else ["skip", "merge", "share"]
    choices = [choice for choice in choices if choice != "merge" or not is_points(frame)]
    labels = [_OPTIONS[choice] for choice in choices]
    if choice not in choices:
        raise answers.question(f"{cause}. What should be done?", "parts", choices, labels)
    outcome = {
        "merge": "They were merged, as parts of one region",
        "share": "Each got the values of its key, which makes neighbours look alike",
        "skip": "They cannot be told apart, and got no values",
    }[choice]
    answers.note(
        f"{cause}. {outcome}.", "parts", choices, labels, gravity="caution" if choice == "share" else "note"
    )
    return choice


def merged(frame: gpd.GeoDataFrame, key: Key, answers: Answers) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """One row for each key, and the new position of each old row."""
    groups = _groups(key)
    shapes = np.asarray(frame.geometry.array)
    by_size = np.argsort(-shapely.area(shapes), kind="stable")
    largest = by_size[np.unique(groups[by_size], return_index=True)[1]]
    whole = shapes[largest]
    for group, rows in pd.Series(groups).groupby(groups).indices.items():
        if len(rows) > 1:
            whole[group] = shapely.union_all(shapes[rows])
    regions = frame.iloc[largest].set_geometry(gpd.array.GeometryArray(whole, crs=frame.crs))
    numbers = frame.select_dtypes("number").groupby(groups)
    differing = [name for name, most in numbers.nunique().max().items() if most > 1]
    for name in filter(_ADDITIVE.match, differing):
        regions[name] = numbers[name].sum().to_numpy()
    if others := [name for name in differing if not _ADDITIVE.match(name) and not is_identifier(name)]:
        answers.note(f"Where the parts of a region differ in {listing(others)}, the largest part counts.")
    return regions.reset_index(drop=True) if isinstance(frame.index, pd.RangeIndex) else regions, groups


def of_map_alone(frame: gpd.GeoDataFrame, answers: Answers) -> gpd.GeoDataFrame:
    """With no file to say what a region is, rows that differ only in their shape are merged on request."""
    names = [*filter(is_identifier, frame.columns), *name_columns(frame)]
    repeating = [name for name in names if len(frame) / 2 < frame[name].nunique() < frame[name].count()]
    for key in column_keys(frame[repeating[:1]]):
        values = frame.select_dtypes("number")
        values = values[[c for c in values.columns if not _ADDITIVE.match(c) and not is_identifier(c)]]
        if (values.groupby(_groups(key)).nunique() > 1).any(axis=None) or not are_parts(frame, key):
            continue
        examples = listing(key.written[key.values.duplicated() & key.values.notna()].unique(), 4)
        cause = f"Some rows repeat a “{key.name}” and its values ({examples}), like parts of one region"
        outcome = "They were merged" if answers.parts == "merge" else "Each counts as a region of its own"
        answers.note(
            f"{cause}. {outcome}.", "parts", ["merge", "share"], [_OPTIONS["merge"], "Keep them apart"]
        )
        return merged(frame, key, answers)[0] if answers.parts == "merge" else frame
    return frame
