"""Whether files that come later belong with those that came before."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import pandas as pd

from spatial_core.data.dataset import Dataset
from spatial_core.data.places import is_drawing, is_points
from spatial_core.errors import AmbiguousInput, InputError
from spatial_core.reading import base_maps, coordinates, joins, sampling
from spatial_core.reading.answers import NONE, Answers, owning_up
from spatial_core.reading.files import Unpacker
from spatial_core.reading.layers import contents_of, with_first_answers
from spatial_core.reading.reader import read, with_parts

Role = Literal["joins", "alone", "stray", "weights"]
_MOST_QUESTIONS = 12  # that are answered on trial for one file


def role_beside(frame: gpd.GeoDataFrame | None, paths: Sequence[Path]) -> Role:
    """What these files are to the map `frame`.

    A table that shares a key with it "joins" it. A map, or a table that has places or fits a built-in map,
    stands "alone", and a table that does neither is "stray". Files of "weights" need something to go with.
    A boundary or targets join the sample points that they surround, and a single area is otherwise stray.
    """
    with tempfile.TemporaryDirectory(prefix="spillover-") as folder:
        try:
            with owning_up(paths[0].name):
                return _role(frame, paths, Path(folder))
        except InputError:
            return "alone"  # reading them will say what is wrong


def _role(frame: gpd.GeoDataFrame | None, paths: Sequence[Path], folder: Path) -> Role:
    contents = contents_of(Unpacker(folder).add_all(with_parts(list(paths))), Answers())
    if len(contents.layers) == 1 and (new := sampling.placed(contents.layers[0], Answers())):
        if frame is not None and _surrounds(new, frame):
            return "joins"
        if new.is_boundary and len(new.frame) == 1:
            return "stray"
    if any(layer.spatial for layer in contents.layers):
        return "alone"
    if not contents.layers:
        return "weights"
    tables = [table for table in map(with_first_answers, contents.layers) if table is not None]
    placed = any(coordinates.has_places(table, Answers()) for table in tables)
    if frame is not None:
        matches = [match for table in tables for match in joins.possible_keys(frame, table, Answers())]
        if placed or contents.weights:
            # Files that could stand alone join only areas, and only on good evidence.
            areas = not is_points(frame) and not is_drawing(frame)
            matches = [m for m in matches if areas and m.strength == "strong" and not m.repeated]
        if any(match.against < 0.9 for match in matches):
            return "joins"
    if placed or contents.weights or not tables or any(map(_finds_places, tables)):
        return "alone"
    return "stray"


def _surrounds(new: sampling.Placed, frame: gpd.GeoDataFrame) -> bool:
    """Whether a layer is the boundary of these sample points, or places to predict at among them."""
    if is_drawing(frame) or not is_points(frame):
        return False
    serves = sampling.are_targets(new.frame, frame) if is_points(new.frame) else new.is_boundary
    return serves and sampling.aligned(new, frame) is not None


def _finds_places(table: pd.DataFrame) -> bool:
    proposed = getattr(coordinates.ask_for_coordinates(table, ""), "choices", [NONE])[0]
    return proposed != NONE or bool(base_maps.fitting_maps(table))


def likeliest(paths: Sequence[Path], **answers: Any) -> Dataset | None:
    """The data if each open question got its first choice, or None if the files are refused."""
    for _ in range(_MOST_QUESTIONS):
        try:
            return read(paths, **answers)
        except AmbiguousInput as question:
            answers[question.keyword] = question.choices[0]
        except InputError:
            break
    return None
