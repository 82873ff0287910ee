"""The files named on the command line, sorted into data sets and offered to every visitor."""

from pathlib import Path
from typing import Any

import spatial_core as sc
from spatial_core.reading.companions import likeliest, role_beside
from spatial_core.reading.kinds import SHAPEFILE_PARTS
from spatial_ui.inputs import replies, uploads

_OF_MAPS = ("layer", "level", "encoding", "crs", "coordinates", "onto")


def publish(files: list[Path], answers: dict[str, Any]) -> str:
    """Offer the files, say how they were read, and return the address that shows the first data set.

    The answers hold for that first one.
    """
    if answers and not files:
        raise sc.InputError("--answer replies to a question about a file. Name the file too.")
    names = []
    for number, group in enumerate(_data_sets(files, answers)):
        own = answers if number == 0 else {}
        try:
            notices = sc.read(group, **own).notices
        except sc.AmbiguousInput as question:
            notices = (sc.Notice(f"The app will ask this first. {replies.how_to_answer(question)}"),)
        source = uploads.publish(group, own)
        print(f"Read {source.title}", *(f"  {notice}" for notice in notices), sep="\n")
        names.append(source.name)
    return f"data?data={names[0]}" if names else ""


def _data_sets(files: list[Path], answers: dict[str, Any]) -> list[list[Path]]:
    """Weights go with the map before them; a table goes with the nearest one that it fits."""
    units = _with_their_parts(files)
    if len(units) < 2:
        return units
    frames: dict[Path, Any] = {}

    def frame_of(unit: list[Path]) -> Any:
        if unit[0] not in frames:
            data = likeliest(unit, **{k: v for k, v in answers.items() if unit is units[0] and k in _OF_MAPS})
            frames[unit[0]] = data and data.frame
        return frames[unit[0]]

    roles = [role_beside(None, unit) for unit in units]
    heads = [at for at, role in enumerate(roles) if role == "alone"]
    heads = heads or [roles.index("stray") if "stray" in roles else 0]
    groups = {at: list(units[at]) for at in heads}
    for at, unit in enumerate(units):
        before = [head for head in reversed(groups) if head < at]
        others = [*before, *(head for head in groups if head > at)]
        fitting = (head for head in others if role_beside(frame_of(units[head]), unit) == "joins")
        home = None if roles[at] == "weights" else next(fitting, None)
        if home is None and at not in heads:
            home = others[0]  # where reading says why it does not fit
        if home is not None:
            groups[home] += groups.pop(at, unit)
    return list(groups.values())


def _with_their_parts(files: list[Path]) -> list[list[Path]]:
    """Each file alone, except that a .shp takes the other parts of its shapefile."""
    shapes = {file.with_suffix(""): [file] for file in files if file.suffix.lower() == ".shp"}
    units = []
    for file in files:
        parts = shapes.get(file.with_suffix(""))
        if parts and file.suffix.lower() in SHAPEFILE_PARTS[1:]:
            parts.append(file)
        else:
            units.append(parts if parts and file == parts[0] else [file])
    return units
