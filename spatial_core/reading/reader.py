"""From the user's files to a Dataset."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_core.data.areas import summarise_points
from spatial_core.data.builtin import load
from spatial_core.data.columns import first_variable, numeric_columns
from spatial_core.data.dataset import About, Dataset
from spatial_core.data.places import is_drawing, is_points
from spatial_core.errors import InputError, counted, listing
from spatial_core.reading import (
    coordinates,
    mapless,
    panels,
    parts,
    projects,
    repairs,
    sampling,
)
from spatial_core.reading.answers import NONE, Answers, owning_up
from spatial_core.reading.assembly import Assembly
from spatial_core.reading.files import Unpacker
from spatial_core.reading.kinds import SHAPEFILE_PARTS
from spatial_core.reading.layers import Contents, Layer, Neighbours, choose, contents_of
from spatial_core.reading.neighbours import match_weights
from spatial_core.reading.roles import assembled

PathLike = str | os.PathLike[str]


def read(paths: PathLike | Sequence[PathLike], **answers: Any) -> Dataset:
    """Read a map, with the tables to join and the weights file that are given with it.

    A table may also bring its own places, join a built-in map, or come with weights and no map.
    A .spillover file gives the data of its analysis: all regions, with the derived columns.
    What was assumed or repaired is in `notices`, and what each join left over is in `matchings`.
    Where a file can be read in several ways this raises AmbiguousInput: call again with one of its
    `choices` under its `keyword`. The first choice is the likeliest.

    Parameters
    ----------
    paths : path or list of paths
        The files.
    **answers
        To its questions; see the notes.

    Returns
    -------
    Dataset
        The map with its table, and any panel, weights and outline.

    Notes
    -----
    The answers are:

    - layer, table, weights: which of several is the map, the table to join, and the weights
    - outline, targets: beside sample points, the layer of their study area and that of places to predict at,
        or "none"; they become `data.outline` and `data.grid`
    - level: which level to keep of areas that lie inside each other, or "all"
    - encoding, decimal, date_order: how the text is written
    - header_line: the line of the column names, or "none"
    - text: "keep" leaves numbers stored as text unconverted
    - censored: for values such as <5, "limit", "half" or "missing"
    - missing_code: the number or numbers that mean missing, or "none"
    - coordinates, crs: the columns of x and y; an EPSG code or "planar"
    - onto: the built-in map to which a table is joined
    - key, table_key: the key column of the map, and of the table if it differs; "a + b" for two
    - spellings: a dict from keys of the table to the map's spelling of them
    - parts: for rows of the map that share a key, "merge", "share" or "skip"
    - indicator: which to keep of several in one column, or "all" for a column of each
    - time, period: the time column of a panel or "none", and the period that `frame` holds
    - unbalanced: "drop_units", "drop_periods" or "keep"
    - duplicates: "first", "last" or "mean"
    - weights_key: what the ids of the weights stand for, a column or "row number"; else `key` says
    - third_column: what the numbers of a weights file are for, "ignore", "weights" or "inverse"

    A second table has its own `key_2`, `time_2`, `header_line_2` and so on.

    Examples
    --------
    >>> _ = (folder / "city.gpkg").write_bytes(sc.data.export(columbus))
    >>> len(sc.read(folder / "city.gpkg").frame)
    49
    """
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if saved := next(filter(_is_project, given), None):
        return _read_project(saved, [path for path in given if path != saved], answers)
    told = Answers.given(answers)
    given = with_parts(given)
    names = listing((path.name for path in given), 3)
    with tempfile.TemporaryDirectory(prefix="spillover-") as folder, owning_up(names):
        return _dataset(contents_of(Unpacker(Path(folder)).add_all(given), told), told)


def _is_project(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return projects.is_project(path.name, file.read(64))


def _read_project(path: Path, others: list[Path], answers: dict[str, Any]) -> Dataset:
    """All regions of a saved analysis, with its derived columns."""
    if others:
        raise InputError(
            f"{path.name} holds a whole analysis. Open it alone, and add {others[0].name} in the app."
        )
    project = projects.read(path.name, path.read_bytes())
    with tempfile.TemporaryDirectory(prefix="spillover-") as folder, owning_up(path.name):
        if project.builtin:
            return projects.completed(load(project.builtin, **project.options), project)
        for name, content in project.files.items():
            (Path(folder) / name).write_bytes(content)
        told = Answers.given(project.answers | answers)
        (unpacked := Path(folder) / ".unpacked").mkdir()
        files = Unpacker(unpacked).add_all([Path(folder) / name for name in project.files])
        return projects.completed(_dataset(contents_of(files, told), told), project)


def with_parts(paths: list[Path]) -> list[Path]:
    """The files, and the other parts of each shapefile of which only the .shp is named."""
    return [*paths, *(part for path in paths for part in _parts_beside(path, paths))]


def _parts_beside(shp: Path, given: list[Path]) -> list[Path]:
    names = {shp.stem.lower() + suffix for suffix in SHAPEFILE_PARTS[1:]}
    if shp.suffix.lower() != ".shp" or not shp.is_file() or any(path.name.lower() in names for path in given):
        return []
    return [path for path in shp.parent.iterdir() if path.name.lower() in names]


def _dataset(contents: Contents, answers: Answers) -> Dataset:
    neighbours = _neighbours(contents.weights, answers)
    links = neighbours.links if neighbours else None
    assembly, used = assembled(contents, links, answers)
    frame = assembly.frame
    panel = assembly.panel
    weights = None
    frame.attrs = {"drawing": True} if assembly.drawing else {}
    if neighbours and links:
        orders = {
            name: order.reindex(frame.index, fill_value=-1).to_numpy()
            for name, order in assembly.orders.items()
        }
        frame, weights = match_weights(frame, links, str(neighbours.file), answers, orders)
        assembly.keys.add(answers.found.matchings[-1].key)
    elif not assembly.orders and panel is None:
        frame = parts.of_map_alone(frame, answers)
    if panel is not None:
        whole = frame.index
        frame, panel = panels.at_period(frame, panel, answers)
        weights = weights and weights.subset(whole.isin(frame.index))
    if len(frame) < 2:
        raise InputError(
            "The map has fewer than two regions, so there is nothing to compare. Use another, or if this is "
            "a boundary, add the sample points that lie within it."
        )
    if assembly.drawing and weights:
        frame = mapless.drawn(frame, weights)
    else:
        frame.attrs = {}
        repairs.note_coincident(frame, answers)
    _note_gaps(frame.drop(columns="geometry") if panel is None else panel, answers)
    panel = panels.wide_panel(frame, answers) if panel is None else panel
    if contents.skipped:
        reasons = listing((f"{name} ({reason})" for name, reason in contents.skipped.items()), 12)
        answers.note(f"Not used: {reasons}.", code="skipped")
    around = assembly.sampling
    of_samples = around is not None and around.base is around.samples
    beside = sampling.surroundings(around, frame, answers) if around and of_samples else {}
    data = Dataset(
        frame=frame,
        about=_about(frame, assembly, used, answers),
        notices=tuple(answers.found.notices),
        panel=panel,
        weights=weights,
        matchings=tuple(answers.found.matchings),
        **beside,
    )
    return _with_points(data, around, answers) if around and not of_samples else data


def _with_points(areas: Dataset, around: sampling.Sampling, answers: Answers) -> Dataset:
    """The areas with their points counted. Points that merely share a file do not become the variable."""
    layer = around.samples.layer
    points = sampling.beside(around.samples, around, areas.frame, answers)
    areas = replace(areas, notices=tuple(answers.found.notices))
    data = summarise_points(Dataset(frame=points, about=About(title=f"“{layer.name}”")), areas)
    y = (
        areas.about.y
        if areas.about.y and (layer.file.packed or layer.file == around.base.layer.file)
        else None
    )
    return replace(data, about=replace(areas.about, meanings=data.about.meanings, y=y or data.about.y))


def _neighbours(offered: list[Neighbours], answers: Answers) -> Neighbours | None:
    if not offered or answers.weights == NONE:
        return None
    told = replace(answers, weights=answers.weights or offered[0].name)
    return choose(offered, "weights", "", told, [NONE])


def _note_gaps(table: pd.DataFrame, answers: Answers) -> None:
    gaps = table[numeric_columns(table)].isna().sum()
    if gaps.any():
        columns = listing(f"{name} ({count:,})" for name, count in gaps[gaps > 0].items())
        answers.note(f"Values are missing in {columns}. A row is left out where its value is needed.")


def _about(frame: gpd.GeoDataFrame, assembly: Assembly, used: list[Layer], answers: Answers) -> About:
    title = " + ".join(dict.fromkeys(layer.file.name.parts[0] for layer in used))
    columns = counted(frame.shape[1] - 1, "column")
    if is_drawing(frame):
        summary = f"{counted(len(frame), 'region')} with {columns} and weights, but no map."
    else:
        summary = f"{counted(len(frame), 'point' if is_points(frame) else 'area')} with {columns}"
        summary += f", in {frame.crs.name}." if frame.crs else ", without a coordinate system."
    places = {name for name in frame.columns if coordinates.is_coordinate(name, frame.columns)}
    never = assembly.keys | places
    latest = frame[[name for name in assembly.latest if name in frame.columns]]
    if assembly.sampling and assembly.sampling.targets:  # what is known at the targets is no outcome
        never |= assembly.sampling.targets.variables
    y = first_variable(latest, never) or first_variable(frame, never, assembly.own)
    known = {*frame.columns, *(() if assembly.panel is None else assembly.panel.columns)}
    meanings = {name: meaning for name, meaning in answers.found.meanings.items() if name in known}
    # A meaning stands for its column on the screens, so one that two columns share cannot serve.
    meanings = {
        name: meaning for name, meaning in meanings.items() if list(meanings.values()).count(meaning) == 1
    }
    return About(title=title, summary=summary, y=y, meanings=meanings)
