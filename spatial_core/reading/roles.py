"""Which layer of an upload gives the places, and which tables are joined to it."""

from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatial_core.data.places import PLANAR
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading import (
    base_maps,
    coordinates,
    joins,
    levels,
    mapless,
    repairs,
    sampling,
    systems,
)
from spatial_core.reading.answers import ALL, NONE, Answers
from spatial_core.reading.assembly import Assembly
from spatial_core.reading.formats.links import Links
from spatial_core.reading.kinds import FORMATS
from spatial_core.reading.layers import Contents, Layer, choose, with_first_answers
from spatial_core.reading.neighbours import ROW_NUMBER


def assembled(contents: Contents, links: Links | None, answers: Answers) -> tuple[Assembly, list[Layer]]:
    """The map with its tables, and the layers that went into it."""
    if not contents.layers:
        raise InputError(
            f"The upload holds only weights. Choose them together with their map or table. {FORMATS}"
        )
    maps = [layer for layer in contents.layers if layer.spatial]
    tables = [layer for layer in contents.layers if not layer.spatial]
    if not maps and answers.onto is None:
        maps = [layer for layer in tables if coordinates.has_places(_glimpse(layer, contents), answers)]
    base = None
    if around := sampling.find(contents.layers, answers):
        base = around.base.layer
        beside = [other.layer for other in around.others]
        for layer in maps:
            if layer is not base and layer not in beside:
                contents.skipped[layer.name] = "another layer is the map"
        tables = [layer for layer in tables if layer not in (base, *beside, *maps)]
        if answers.targets == NONE:
            tables = [t for t in tables if not coordinates.has_places(_glimpse(t, contents), answers)]
        tables = _wanted(tables, answers)
        assembly = _on_map(base, tables, contents, answers, around.borrowed_crs)
        assembly.sampling = around
    elif maps:
        base = choose(maps, "layer", "Which layer is the map?", answers)
        tables = [
            layer
            for layer in tables
            if layer not in maps or (layer.file != base.file and not layer.file.packed)
        ]
        tables = _wanted(tables, answers)
        assembly = _on_map(base, tables, contents, answers)
    elif answers.onto is not None:
        tables = [choose(tables, "layer", "", answers)] if answers.layer else _wanted(tables, answers)
        frame = base_maps.base_map(str(answers.onto))
        answers.note(f"The built-in map “{answers.onto}” gives the shapes.", "onto", base_maps.BASE_MAPS)
        assembly = Assembly(frame, set(frame.columns))
    elif links is not None:
        base = _main_table(tables, contents, answers)
        tables = _wanted([layer for layer in tables if layer is not base], answers)
        assembly = _without_map(base, links, answers)
    else:
        raise _ask_for_places(tables, contents, answers)
    joined = _join_all(assembly, base, tables, contents, answers)
    return assembly, [*filter(None, [base]), *joined]


def _may_be_unrelated(layer: Layer, contents: Contents) -> bool:
    """A code book in the archive, or a second sheet, need not be meant for joining."""
    return layer.file.packed or sum(other.file == layer.file for other in contents.layers) > 1


def _glimpse(layer: Layer, contents: Contents) -> pd.DataFrame:
    """The table, without putting questions about one that may never be used."""
    if len(contents.layers) == 1 or not _may_be_unrelated(layer, contents):
        return layer.content
    table = with_first_answers(layer)
    return pd.DataFrame() if table is None else table


def _wanted(tables: list[Layer], answers: Answers) -> list[Layer]:
    if not tables or answers.table in (None, ALL):
        return tables
    if answers.table == NONE:
        answers.note(
            f"As you chose, {listing(layer.name for layer in tables)} was not joined.", "table", [ALL]
        )
        return []
    return [choose(tables, "table", "", answers, [ALL, NONE])]


def _on_map(
    base: Layer, tables: list[Layer], contents: Contents, answers: Answers, crs: Any = None
) -> Assembly:
    name = str(base.file)
    content = base.used(answers)
    frame = content if base.spatial else coordinates.placed(content, name, answers)
    frame = repairs.usable_rows(frame, name, answers)
    if crs is not None:
        frame = frame.set_crs(crs, allow_override=True)
        text = f"{name} was given the coordinate system of the layer that came with it, {crs.name}."
        answers.note(text, "crs", [PLANAR])
    may_be_lost = not base.spatial or base.file.kind in ("shapefile", "geojson")
    frame = systems.with_crs(frame, name, answers, may_be_lost=may_be_lost)
    frame = repairs.across_180(repairs.within_180(frame, answers), answers)
    frame = repairs.repaired(frame, answers).reset_index(drop=True)
    if (moved := systems.on_the_ground(frame, name, answers)) is not frame:
        frame = repairs.repaired(repairs.across_180(moved, answers), answers).reset_index(drop=True)

    def matched() -> np.ndarray | None:
        found = (
            m for table in tables for m in joins.possible_keys(frame, _glimpse(table, contents), Answers())
        )
        return next((m.covered for m in found), None)

    frame = levels.one_level(frame, name, answers, matched)
    assembly = Assembly(frame, set(frame.columns))
    if not any(not _may_be_unrelated(table, contents) or answers.time for table in tables):
        assembly.unstack(name, answers)
    return assembly


def _main_table(tables: list[Layer], contents: Contents, answers: Answers) -> Layer:
    """The first table that was chosen itself, or else the largest."""
    if answers.layer is not None:
        return choose(tables, "layer", "", answers)
    chosen = [layer for layer in tables if not _may_be_unrelated(layer, contents)]
    return chosen[0] if chosen else max(tables, key=lambda layer: _glimpse(layer, contents).size)


def _without_map(layer: Layer, links: Links, answers: Answers) -> Assembly:
    table = layer.used(answers)
    key = mapless.unit_key(table, links, answers)
    frame = mapless.regions_of(table, key)
    assembly = Assembly(frame, set(), drawing=True)
    if key is not None:
        own = answers.on_trial(key=key, table_key=key)
        assembly.join(table, layer.title, own)
        # The table was joined to its own list of regions, which is nothing to tell.
        answers.found.notices.extend(notice for notice in own.found.notices if notice.code != "key")
    answers.note(
        "No map came with these data, so the pictures are a drawing of who neighbours whom. "
        "Tests and models use the weights; nothing can use distances.",
        "onto",
        base_maps.BASE_MAPS,
        code="drawing",
    )
    return assembly


def _ask_for_places(tables: list[Layer], contents: Contents, answers: Answers) -> InputError:
    main = _main_table(tables, contents, answers)
    for layer in [main] if answers.layer else [main, *(layer for layer in tables if layer is not main)]:
        if fits := base_maps.fitting_maps(_glimpse(layer, contents)):
            return base_maps.ask_for_base_map(fits, layer.title)
    if answers.coordinates is not None:
        return coordinates.no_places(main.content, main.title)
    return coordinates.ask_for_coordinates(main.content, main.title)


def _join_all(
    assembly: Assembly, base: Layer | None, tables: list[Layer], contents: Contents, answers: Answers
) -> list[Layer]:
    joined: list[Layer] = []
    unjoined: list[Layer] = []

    def next_answers() -> Answers:
        own = answers.for_table(len(joined) + 1)
        return replace(own, key=None) if own.key == ROW_NUMBER else own

    def join(layer: Layer) -> None:
        own = next_answers()
        table = layer.used(answers)
        # `key` may be meant for the weights alone.
        if contents.weights and own.key and not joins.possible_keys(assembly.frame, table, own):
            own = replace(own, key=None)
        assembly.join(table, layer.title, own)
        joined.append(layer)

    for layer in tables:
        in_doubt = (len(tables) > 1 or base) and _may_be_unrelated(layer, contents)
        if in_doubt and not _shares_a_key(assembly.frame, _glimpse(layer, contents), next_answers()):
            unjoined.append(layer)
        else:
            join(layer)
    needs_one = not joined and (base is None or answers.table_key or answers.table not in (None, ALL))
    for layer in sorted(unjoined, key=lambda layer: -_glimpse(layer, contents).size):
        in_use = any(other.file == layer.file for other in [*joined, *filter(None, [base])])
        if needs_one or not (layer.file.packed or in_use):
            join(layer)  # which says why it cannot be joined
        contents.skipped[layer.name if in_use else str(layer.file)] = _why_not(layer)
    if len(joined) > 1:
        names = [layer.name for layer in joined]
        answers.note(
            f"{counted(len(joined), 'table')} were joined: {listing(names)}.", "table", [*names, NONE]
        )
    return joined


def _shares_a_key(frame: gpd.GeoDataFrame, table: pd.DataFrame, answers: Answers) -> bool:
    """Whether a table that only came along is plainly meant for this map."""
    told = [name for name in (answers.table_key,) if name and name in table.columns]
    found = joins.possible_keys(frame, table, replace(answers, key=None, table_key=None))
    strong = any(m.strength == "strong" and not m.repeated and m.file_share >= 0.5 for m in found)
    wide = any(
        m.map_share > 0.2 and (m.strength == "strong" or m.theirs.labelled or m.complete) for m in found
    )
    return bool(told) or strong or wide


def _why_not(layer: Layer) -> str:
    try:
        _ = layer.content
    except AmbiguousInput:
        pass
    except InputError as refusal:
        return "no table" if layer.file.suffix in (".txt", ".md", "") else str(refusal).rstrip(".")
    return "no key in common with the map"
