"""Sample points that come with a boundary or other areas, and with places to predict at."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatial_core.data.areas import containing
from spatial_core.data.columns import first_variable, is_identifier, numeric_columns
from spatial_core.data.places import centres, is_geographic, is_points
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading import coordinates, joins, repairs, systems
from spatial_core.reading.answers import NONE, Answers
from spatial_core.reading.layers import Layer, choose, with_first_answers

_MOST_LAYERS = 3  # with more, and no answer, none is taken for samples
_MOST_PARTS = 5  # areas without a variable are a boundary up to this number


@dataclass(frozen=True, eq=False)
class Placed:
    """A layer with its shapes. Its coordinate system is `stated` by the file, or else only assumed.

    `repairs` tell of the rows that were set aside or mended.
    """

    layer: Layer
    frame: gpd.GeoDataFrame
    stated: bool
    repairs: tuple[str, ...] = ()

    @property
    def variables(self) -> set[str]:
        return variables_of(self.frame)

    @property
    def is_boundary(self) -> bool:
        few = len(self.frame) <= _MOST_PARTS and first_variable(self.frame) is None
        return not is_points(self.frame) and (len(self.frame) == 1 or few)


@dataclass(frozen=True)
class Sampling:
    """`base` is the map: the `samples`, or else the `areas` within which they are counted."""

    base: Placed
    samples: Placed
    areas: Placed | None
    targets: Placed | None

    @property
    def others(self) -> list[Placed]:
        return [one for one in (self.samples, self.areas, self.targets) if one and one is not self.base]

    @property
    def borrowed_crs(self) -> Any:
        """The coordinate system of another layer, if the map has none and the same coordinates."""
        base = self.base
        for other in self.others:
            unfit = base.frame.attrs.get("planar") and is_geographic(other.frame)
            if not base.stated and other.stated and not unfit and _overlap(base.frame, other.frame):
                return other.frame.crs
        return None


def variables_of(frame: pd.DataFrame) -> set[str]:
    names = numeric_columns(frame)
    return {n for n in names if not is_identifier(n) and not coordinates.is_coordinate(n, frame.columns)}


def placed(layer: Layer, answers: Answers) -> Placed | None:
    """The layer as points or areas, or None if it is neither."""
    trial = answers.on_trial()
    mending = answers.on_trial()
    name = str(layer.file)
    table = with_first_answers(layer)
    if table is None or not _has_places(layer, trial):
        return None
    try:
        frame = table if layer.spatial else coordinates.placed(table, name, trial)
        frame = repairs.usable_rows(_enclosed(frame), name, mending)
        own = frame.crs
        may_be_lost = not layer.spatial or layer.file.kind in ("shapefile", "geojson")
        frame = systems.with_crs(frame, name, trial.on_trial(crs=None), may_be_lost=may_be_lost)
        stated = own is not None and frame.crs is not None
        if answers.crs is not None and not stated:
            frame = systems.with_crs(frame, name, trial, may_be_lost=may_be_lost)
            stated = True
    except InputError:
        return None
    frame = repairs.repaired(frame, mending).reset_index(drop=True)
    return Placed(layer, frame, stated, tuple(mending.found.notices))


def _has_places(layer: Layer, answers: Answers) -> bool:
    table = None if layer.spatial else with_first_answers(layer)
    return layer.spatial or (table is not None and coordinates.has_places(table, answers))


def _enclosed(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A boundary that was drawn as a closed line stands for the area inside."""
    lines = np.asarray(frame.geometry.array)
    if len(lines) > _MOST_PARTS or not (shapely.is_closed(lines) & (shapely.length(lines) > 0)).all():
        return frame
    return frame.set_geometry(gpd.array.from_shapely(shapely.build_area(lines), crs=frame.crs))


def find(layers: list[Layer], answers: Answers) -> Sampling | None:
    """The part that each layer plays, or None if the layers are no samples with their surroundings."""
    told = [name for name in (answers.outline, answers.targets) if name not in (None, NONE)]
    if (
        len(layers) < 2
        or answers.onto
        or (sum(layer.spatial for layer in layers) > _MOST_LAYERS and not told)
    ):
        return None
    layers = [layer for layer in layers if _has_places(layer, answers)]
    if len(layers) < 2:
        return None
    found = list(filter(None, (placed(layer, answers) for layer in layers)))
    areas = _named([one for one in found if not is_points(one.frame)], "outline", answers)
    points = [one for one in found if is_points(one.frame)]
    samples, targets = _samples_and_targets(points, answers)
    if samples is None or len(areas) > 1:
        return None
    if not (areas or targets):
        declined = NONE in (answers.outline, answers.targets) and answers.layer is None
        return Sampling(samples, samples, None, None) if declined else None
    if areas and not told and _joins(samples, areas[0], answers):
        return None
    for other in filter(None, [*areas, targets]):
        if aligned(other, samples.frame) is None:
            if not (told or other.is_boundary):
                return None
            raise InputError(
                f"{other.layer.title} ({_extent(other.frame)}) does not overlap the points of "
                f"{samples.layer.title} ({_extent(samples.frame)}). Save both in one coordinate system, and "
                "check that east and north are not swapped."
            )
    base = _base(samples, areas[0] if areas else None, bool(told), answers)
    if base is None:
        return None
    return Sampling(base, samples, areas[0] if areas else None, targets if base is samples else None)


def _named(options: list[Placed], keyword: str, answers: Answers) -> list[Placed]:
    """The options that the answer under `keyword` leaves."""
    told = getattr(answers, keyword)
    if told is None:
        return options
    if told == NONE:
        return []
    layer = choose([one.layer for one in options], keyword, "", answers.on_trial(), [NONE])
    return [one for one in options if one.layer is layer]


def _samples_and_targets(points: list[Placed], answers: Answers) -> tuple[Placed | None, Placed | None]:
    targets = None
    if answers.targets not in (None, NONE):
        targets = _named(points, "targets", answers)[0]
    elif len(points) == 2:
        first, second = sorted(points, key=lambda one: len(one.frame))
        pairs = [(a, b) for a, b in ((first, second), (second, first)) if are_targets(b.frame, a.frame)]
        if pairs and not _joins(*pairs[0], answers) and not _joins(*pairs[0][::-1], answers):
            targets = pairs[0][1]
    rest = [one for one in points if one is not targets]
    rest = [one for one in rest if len(rest) == 1 or one.layer.name == answers.layer]
    return (rest[0] if rest else None), (None if answers.targets == NONE else targets)


def are_targets(places: pd.DataFrame, samples: pd.DataFrame) -> bool:
    """Targets lack a variable of the samples, and have no others or are a far denser grid."""
    own = variables_of(places)
    measured = variables_of(samples)
    return own < measured or (
        bool(measured - own) and bool(measured & own) and len(places) > 3 * len(samples)
    )


def _joins(table: Placed, map: Placed, answers: Answers) -> bool:
    """A table with coordinates may still be meant to join a map by a key."""
    if table.layer.spatial or len(map.frame) == 1:
        return False
    if answers.key or answers.table_key:
        return True
    columns = pd.DataFrame(table.frame.drop(columns="geometry"))
    matches = joins.possible_keys(map.frame, columns, Answers())
    return any((m.strength == "strong" and not m.repeated) or m.complete for m in matches)


def _base(samples: Placed, areas: Placed | None, told: bool, answers: Answers) -> Placed | None:
    options = {one.layer.name.lower(): one for one in (areas, samples) if one}
    if answers.layer is not None:
        return options.get(str(answers.layer).lower())
    if areas is None or areas.is_boundary or told:
        return samples
    names = [areas.layer.name, samples.layer.name]
    labels = [
        f"{names[0]}: the {len(areas.frame):,} areas, with the points counted and averaged in each",
        f"{names[1]}: the {len(samples.frame):,} points, with the areas as their study area",
    ]
    raise AmbiguousInput(
        f"Which layer is the map? The upload holds {listing(names)}.", "layer", names, labels
    )


def aligned(other: Placed, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame | None:
    """The layer in the coordinate system of `frame`, or None if the two then lie apart."""
    options = [other.frame.set_crs(frame.crs, allow_override=True)]
    if other.frame.crs and frame.crs:
        options.insert(0 if other.stated else 1, other.frame.to_crs(frame.crs))
    return next((option for option in options if _overlap(option, frame)), None)


def _overlap(a: gpd.GeoDataFrame, b: gpd.GeoDataFrame) -> bool:
    """By their coordinates as they stand: some points lie within the areas, or near the other points."""
    if not np.isfinite([a.total_bounds, b.total_bounds]).all():
        return False
    areas, points = (b, a) if is_points(a) else (a, b)
    points = points.geometry.iloc[:: max(1, len(points) // 500)].set_crs(areas.crs, allow_override=True)
    if is_points(areas):
        xy = centres(areas).unbroken
        margin = np.ptp(xy, axis=0).max() / 2
        box = shapely.box(*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))
        areas = gpd.GeoSeries([box], crs=areas.crs)
    return bool((containing(areas, points) >= 0).any())


def _extent(frame: gpd.GeoDataFrame) -> str:
    west, south, east, north = frame.total_bounds
    return f"east {west:,.7g} to {east:,.7g}, north {south:,.7g} to {north:,.7g}"


def surroundings(sampling: Sampling, frame: gpd.GeoDataFrame, answers: Answers) -> dict[str, Any]:
    """The `outline` and `grid` of the samples, whose finished map is `frame`."""
    found: dict[str, Any] = {}
    if areas := sampling.areas:
        found["outline"] = beside(areas, sampling, frame, answers)
        text = f"“{areas.layer.name}” is the study area of the points."
        if outside := int((containing(found["outline"], frame) < 0).sum()):
            text += f" Outside it: {counted(outside, 'point')}, which still count."
        answers.note(text, "outline", [NONE], ["Use no study area"])
    if targets := sampling.targets:
        places = beside(targets, sampling, frame, answers)
        own = [name for name in places if name not in ("geometry", "x", "y")]
        x, y = centres(places).xy.T
        found["grid"] = pd.concat([pd.DataFrame({"x": x, "y": y}), pd.DataFrame(places[own])], axis=1)
        shared = sorted(targets.variables & variables_of(frame))
        text = f"“{targets.layer.name}” holds {counted(len(places), 'place')} to predict at"
        text += f", with the covariates {listing(shared)}." if shared else ", without covariates."
        answers.note(text, "targets", [NONE], ["Use no such places"])
    return found


def beside(other: Placed, sampling: Sampling, frame: gpd.GeoDataFrame, answers: Answers) -> gpd.GeoDataFrame:
    """Another layer in the coordinate system of the finished map, which may have moved to a truer one."""
    other.layer.used(answers)  # asks whatever is still open about it
    for repair in other.repairs:
        answers.note(f"“{other.layer.name}”: {repair}")
    base = sampling.base.frame
    base = base.set_crs(sampling.borrowed_crs or base.crs, allow_override=True)
    moved = aligned(other, base)
    moved = other.frame if moved is None else moved
    if moved.crs and frame.crs and _overlap(projected := moved.to_crs(frame.crs), frame):
        return projected
    return moved.set_crs(frame.crs, allow_override=True)
