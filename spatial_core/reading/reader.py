"""From the user's files to a Dataset."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from spatial_core.data.columns import is_identifier, numeric_columns
from spatial_core.data.dataset import About, Dataset
from spatial_core.data.places import is_points
from spatial_core.errors import InputError, counted, listing, require_choice
from spatial_core.reading import coordinates, joins, panels, repairs
from spatial_core.reading.answers import NONE, Answers
from spatial_core.reading.files import FORMATS, SHAPEFILE_PARTS, File, Unpacker
from spatial_core.reading.layers import Layer, choose, data_files, list_layers
from spatial_core.reading.neighbours import read_weights

PathLike = str | os.PathLike[str]
KEYWORDS = tuple(field.name for field in fields(Answers) if field.name != "notices")


def read(paths: PathLike | Sequence[PathLike], **answers: Any) -> Dataset:
    """Read a map, with a table to join and a weights file if they are given too.

    What was assumed or repaired is in `notices`. Where a file can be read in several ways this raises
    AmbiguousInput: call again with one of its `choices` under its `keyword`.

    Keywords
    --------
    layer, table : which of several layers or sheets is the map, and which is joined to it
    encoding, decimal, header_line, date_order : how the text is written
    text : "keep" leaves numbers stored as text unconverted
    missing_code : the number or numbers that mean missing, or "none"
    coordinates, crs : the columns of x and y; an EPSG code or "planar"
    onto : the built-in map to which a table is joined
    key, table_key : the key column of the map, and of the table if it differs
    time, period : the time column of a panel or "none", and the period that `frame` holds
    unbalanced : "drop_units", "drop_periods" or "keep"
    duplicates : "first", "last" or "mean"
    third_column : of a GWT file, "ignore", "weights" or "inverse"
    """
    for keyword in answers:
        require_choice("keyword", keyword, KEYWORDS)
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if len(given) == 1 and given[0].suffix.lower() == ".shp" and given[0].is_file():
        given += _parts_beside(given[0])
    with tempfile.TemporaryDirectory(prefix="spillover-") as folder:
        files = data_files(Unpacker(Path(folder)).add_all(given))
        return _dataset(files, Answers(**answers))


def _parts_beside(shp: Path) -> list[Path]:
    names = {shp.stem.lower() + suffix for suffix in SHAPEFILE_PARTS[1:]}
    return [path for path in shp.parent.iterdir() if path.name.lower() in names]


def _dataset(files: list[File], answers: Answers) -> Dataset:
    base, table = _map_and_table(list_layers(files, answers), answers)
    frame = _map(base, answers) if base else joins.base_map(str(answers.onto))
    own = set(frame.columns)
    if base is None:
        answers.note(f"The built-in map “{answers.onto}” gives the shapes.", "onto", joins.BASE_MAPS)
    panel = None
    if table:
        frame, panel = _joined(frame, table, answers)
    elif stacked := panels.stacked_panel(frame, str(base and base.file), answers):
        frame, panel = stacked
    if len(frame) < 2:
        raise InputError("The map has fewer than two regions, so there is nothing to compare. Use another.")
    repairs.note_coincident(frame, answers)
    _note_gaps(frame.drop(columns="geometry") if panel is None else panel, answers)
    panel = panels.wide_panel(frame, answers) if panel is None else panel
    links = [file for file in files if file.kind == "weights"]
    if len(links) > 1:
        answers.note(f"Of the weights files {listing(links)}, the first was read. Choose one at a time.")
    weights = read_weights(links[0], frame, answers) if links else None
    title = " + ".join(dict.fromkeys(layer.file.name.parts[0] for layer in (base, table) if layer))
    summary = counted(len(frame), "point" if is_points(frame) else "area")
    summary += f" with {counted(frame.shape[1] - 1, 'column')}"
    summary += f", in {frame.crs.name}." if frame.crs else ", without a coordinate system."
    about = About(title=title, summary=summary, y=_first_variable(frame, own))
    return Dataset(frame=frame, about=about, notices=tuple(answers.notices), panel=panel, weights=weights)


def _map_and_table(layers: list[Layer], answers: Answers) -> tuple[Layer | None, Layer | None]:
    """The layer with the places, which is None for a built-in map, and the table to join to it."""
    maps = [layer for layer in layers if layer.spatial]
    tables = [layer for layer in layers if not layer.spatial]
    if not layers:
        raise InputError(f"The upload holds no map, and weights can only be read along with one. {FORMATS}")
    if not maps and answers.onto is None:
        maps = [table for table in tables if coordinates.has_places(table.content, answers)]
        tables = [table for table in tables if table not in maps]
    if not maps:
        table = choose(tables, "layer", "Which sheet or file holds the data?", answers)
        if table and answers.onto is None:
            raise joins.ask_for_places(table.content, str(table.file))
        return None, table
    base = choose(maps, "layer", "Which layer is the map?", answers)
    return base, choose(tables, "table", "Which table should be joined to the map?", answers)


def _map(layer: Layer, answers: Answers) -> gpd.GeoDataFrame:
    name = str(layer.file)
    frame = layer.content if layer.spatial else coordinates.placed(layer.content, name, answers)
    frame = repairs.usable_rows(frame, name, answers)
    may_be_lost = not layer.spatial or layer.file.kind in ("shapefile", "geojson")
    frame = coordinates.with_crs(frame, name, answers, may_be_lost=may_be_lost)
    return repairs.repaired(repairs.across_180(frame, answers), answers).reset_index(drop=True)


def _joined(
    frame: gpd.GeoDataFrame, layer: Layer, answers: Answers
) -> tuple[gpd.GeoDataFrame, pd.DataFrame | None]:
    name = str(layer.file)
    try:
        found = joins.match(frame, layer.content, name, answers)
    except joins.NoKey:
        # A code book in the archive, or a second sheet, need not be meant for joining.
        if answers.onto or answers.key or not (layer.file.packed or layer.name != layer.file.name.stem):
            raise
        answers.note(
            f"The table “{layer.name}” shares no key with the map, and was not used.", "table", [NONE]
        )
        return frame, None
    if frame[found.key].notna().all():
        frame = frame.set_axis(pd.Index(frame[found.key]).rename(None))
    rows = found.rows[found.rows >= 0]
    table = layer.content[found.rows >= 0].drop(columns=found.table_key)
    table = table.set_axis(frame.index[rows].rename(found.key))
    frame, table = _without_clashes(frame, table, found.key, answers)
    times = panels.time_column(table.reset_index(drop=True), rows, name, answers)
    if times is not None:
        return panels.long_panel(frame, table, times, name, answers)
    return frame.join(panels.single_rows(table, name, answers)), None


def _without_clashes(
    frame: gpd.GeoDataFrame, table: pd.DataFrame, key: str, answers: Answers
) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
    """Drop the table's copies of the map's columns, and rename namesakes that differ."""
    for name in table.columns.intersection(frame.columns):
        if name != "geometry" and joins.spelled(frame[name].loc[table.index]).equals(
            joins.spelled(table[name])
        ):
            table = table.drop(columns=name)
            continue
        theirs = name in (key, "geometry")
        new = f"{name}_table" if theirs else f"{name}_map"
        while new in frame.columns or new in table.columns:
            new += "_"
        answers.note(
            f"Map and table both have “{name}”. The {'table' if theirs else 'map'}'s is now “{new}”."
        )
        frame, table = (
            (frame, table.rename(columns={name: new}))
            if theirs
            else (frame.rename(columns={name: new}), table)
        )
    return frame, table


def _note_gaps(table: pd.DataFrame, answers: Answers) -> None:
    gaps = table[numeric_columns(table)].isna().sum()
    if gaps.any():
        columns = listing(f"{name} ({count:,})" for name, count in gaps[gaps > 0].items())
        answers.note(f"Values are missing in {columns}. A row is left out where its value is needed.")


def _first_variable(frame: gpd.GeoDataFrame, own: set[str]) -> str | None:
    """A column worth a first look: it varies, was joined on, and is no id, coordinate or area."""

    def dullness(name: str) -> tuple[bool, ...]:
        technical = name.lower().startswith(("shape_", "perimeter")) or name.lower() == "area"
        label = is_identifier(name) or (coordinates.names_a_place(name) and name.lower() != "y")
        label |= name.lower() == "y" and any(other.lower() == "x" for other in frame.columns)
        values = frame[name].head(1000)
        label |= bool((values % 1 == 0).all() and values.is_unique and values.max() <= 2 * len(frame) + 1)
        label |= name.endswith("_")  # as ArcInfo names its own numbers
        return label, name in own, technical, values.nunique() < 10

    return min(
        (c for c in numeric_columns(frame) if frame[c].max() > frame[c].min()), key=dullness, default=None
    )
