"""The maps and tables on offer in an upload, and the choice among them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import geopandas as gpd
import pandas as pd

from spatial_core.errors import AmbiguousInput, InputError, Notice, listing
from spatial_core.reading import binary, shapefile, tables
from spatial_core.reading.answers import NONE, Answers, parsing, require_size
from spatial_core.reading.files import FORMATS, File
from spatial_core.reading.geojson import read_geojson
from spatial_core.reading.kml import read_kml
from spatial_core.reading.values import tidy

_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".gpkg", ".fgb", ".parquet", ".gal", ".gwt")


@dataclass(frozen=True, eq=False)
class Layer:
    """A map (`spatial`) or a table, read on first use. `notices` arose while it was being listed."""

    name: str
    file: File
    spatial: bool
    load: Callable[[], pd.DataFrame]
    answers: Answers
    notices: list[Notice] = field(default_factory=list)

    @cached_property
    def content(self) -> pd.DataFrame:
        name = str(self.file)
        self.answers.notices.extend(self.notices)
        with parsing(name):
            raw = self.load()
            require_size(name, *raw.shape)
            if len(raw) == 0:
                raise InputError(f"{name} is empty: it has no rows. Export it again.")
            typed = self.file.kind not in ("csv", "xlsx", "kml")
            if not self.spatial:
                return tidy(raw, name, self.answers, typed=typed)
            shapes = raw.geometry.array
            table = pd.DataFrame(raw.drop(columns=raw.select_dtypes("geometry").columns))
            table = tidy(table, name, self.answers, typed=typed).rename(columns={"geometry": "geometry_1"})
            return gpd.GeoDataFrame(table, geometry=shapes)


def data_files(files: list[File]) -> list[File]:
    """Without the documents that came along in an archive."""
    wanted = [f for f in files if not f.packed or f.kind == "shapefile" or f.suffix in _DATA_SUFFIXES]
    if all(file.kind == "weights" for file in wanted):
        wanted = [file for file in files if " " not in file.kind] or files
    if not wanted:
        raise InputError(f"The archive is empty. {FORMATS}")
    for file in wanted:
        if " " in file.kind:
            raise InputError(f"{file} is {file.kind}. {FORMATS}")
    return wanted


def list_layers(files: list[File], answers: Answers) -> list[Layer]:
    layers = list(_shapefiles([file for file in files if file.kind == "shapefile"], files, answers))
    for file in files:
        with parsing(str(file)):
            layers += _layers_of(file, answers)
    names = [layer.name for layer in layers]
    return [
        replace(layer, name=f"{layer.file.name}: {layer.name}") if names.count(layer.name) > 1 else layer
        for layer in layers
    ]


def _shapefiles(parts: list[File], files: list[File], answers: Answers) -> Iterator[Layer]:
    groups: dict[str, dict[str, File]] = defaultdict(dict)
    for part in parts:
        groups[str(part.name.with_suffix("")).lower()][part.suffix] = part
    # A part that was forgotten in the zip may be chosen beside it.
    for stem in [stem for stem, group in groups.items() if ".shp" not in group]:
        homes = [g for s, g in groups.items() if ".shp" in g and s.rpartition("/")[2] == stem]
        if len(homes) == 1:
            homes[0].update(groups.pop(stem))
    shapes = any(".shp" in group for group in groups.values()) or len(parts) < len(files)
    for group in groups.values():
        file = group.get(".shp") or group.get(".dbf") or next(iter(group.values()))
        if ".shp" in group or not shapes:
            yield Layer(
                file.name.stem, file, True, partial(shapefile.read_shapefile, group, answers), answers
            )
        elif ".dbf" in group:
            yield Layer(file.name.stem, file, False, partial(shapefile.read_dbf, file, answers), answers)


def _layers_of(file: File, answers: Answers) -> list[Layer]:
    layer = partial(Layer, file=file, answers=answers, spatial=True, name=file.name.stem)
    match file.kind:
        case "gpkg":
            names = binary.geopackage_layers(file)
            return [layer(name=name, load=partial(binary.read_geopackage, file, name)) for name in names]
        case "kml":
            return [layer(name=name, load=frame.copy) for name, frame in read_kml(file, answers).items()]
        case "xlsx":
            sheets = tables.read_sheets(file, answers).items()
            return [layer(name=n, spatial=False, load=t.copy, notices=notes) for n, (t, notes) in sheets]
        case "geojson":
            return [layer(load=partial(read_geojson, file, answers))]
        case "fgb":
            return [layer(load=partial(binary.read_flatgeobuf, file))]
        case "parquet":
            return [layer(spatial=binary.is_geoparquet(file), load=partial(binary.read_parquet, file))]
        case "csv":
            return [layer(spatial=False, load=partial(tables.read_csv, file, answers))]
    return []


def choose(layers: list[Layer], keyword: str, question: str, answers: Answers) -> Layer | None:
    """The only layer, or the one named under `keyword`. A table to join may be declined."""
    names = [layer.name for layer in layers]
    choices = [*names, NONE] if keyword == "table" else names
    told = getattr(answers, keyword)
    if not layers or (told == NONE and NONE not in names and keyword == "table"):
        return None
    if told is None and len(layers) > 1:
        raise AmbiguousInput(f"{question} The upload holds {listing(names)}.", keyword, choices)
    same = [name for name in names if told is None or name.lower() == str(told).lower()]
    if not same:
        raise AmbiguousInput(f"There is no {keyword} “{told}”, only {listing(names)}.", keyword, choices)
    name = told if told in same else same[0]
    if len(layers) > 1:
        answers.note(f"The {keyword} “{name}” was read, one of {len(layers)}.", keyword, choices)
    return layers[names.index(name)]
