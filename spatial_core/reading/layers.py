"""The maps, tables and weights on offer in an upload, and the choice among them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import geopandas as gpd
import pandas as pd

from spatial_core.errors import AmbiguousInput, InputError, listing
from spatial_core.reading import reshaping
from spatial_core.reading.answers import Answers, parsing, require_size
from spatial_core.reading.files import File
from spatial_core.reading.formats import binary, delimited, matrices, shapefile, statistical, workbooks
from spatial_core.reading.formats.geojson import read_geojson
from spatial_core.reading.formats.kml import read_kml
from spatial_core.reading.formats.links import Links, read_links, read_swm
from spatial_core.reading.formats.records import read_records
from spatial_core.reading.formats.topojson import Topology
from spatial_core.reading.kinds import FORMATS, UNREAD, unread
from spatial_core.reading.tables import NoTable, find_table
from spatial_core.reading.values import tidy

_TEXT_CELLS = ("csv", "json", "xlsx", "xls", "ods", "kml")
_DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson", ".kml", ".gpkg", ".fgb", ".parquet", ".gal", ".gwt")


@dataclass(eq=False)
class Layer:
    """A map (`spatial`) or a table, read on first use. Its notices count only once it is `used`."""

    name: str
    file: File
    spatial: bool
    load: Callable[[Answers], pd.DataFrame]
    answers: Answers
    _kept: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def title(self) -> str:
        """What messages call it: its file, with its own name if the file holds others."""
        several = self.file.kind in ("gpkg", "r") and self.name != self.file.name.stem
        return f"“{self.name}” of {self.file}" if several else str(self.file)

    @property
    def raw(self) -> pd.DataFrame:
        return self._once("raw", self._read)

    @property
    def content(self) -> pd.DataFrame:
        return self._once("content", self._tidied)

    def used(self, answers: Answers) -> pd.DataFrame:
        content = self.content
        answers.found.add(self.answers.found)
        return content

    def _once(self, name: str, compute: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if name not in self._kept:
            try:
                self._kept[name] = compute()
            except InputError as error:
                self._kept[name] = error
        if isinstance(self._kept[name], InputError):
            raise self._kept[name]
        return self._kept[name]

    def _read(self) -> pd.DataFrame:
        with parsing(str(self.file)):
            raw = self.load(self.answers)
        require_size(str(self.file), *raw.shape)
        if len(raw) == 0:
            raise InputError(f"{self.title} is empty: it has no rows. Export it again.")
        return raw

    def _tidied(self) -> pd.DataFrame:
        name = str(self.file)
        raw = self.raw
        typed = self.file.kind not in _TEXT_CELLS
        if not self.spatial:
            raw = raw if typed else reshaping.as_downloaded(raw, name, self.answers)
            return tidy(raw, name, self.answers, typed=typed)
        table = pd.DataFrame(raw.drop(columns=raw.select_dtypes("geometry").columns))
        table = tidy(table, name, self.answers, typed=typed).rename(columns={"geometry": "geometry_1"})
        frame = gpd.GeoDataFrame(table, geometry=raw.geometry.array)
        frame.attrs["planar"] = raw.attrs.get("planar", False)
        return frame


@dataclass(eq=False)
class Neighbours:
    name: str
    file: File
    links: Links


@dataclass
class Contents:
    """`skipped` says of each file or table that is not used why not."""

    layers: list[Layer] = field(default_factory=list)
    weights: list[Neighbours] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


def contents_of(files: list[File], answers: Answers) -> Contents:
    if not files:
        raise InputError(f"The archive is empty. {FORMATS}")
    contents = Contents()
    found: list[Layer | Neighbours] = list(_shapefiles(files, answers, contents.skipped))
    refusals = []
    tables = 0
    for file in files:
        own = answers.for_table(tables + 1, ["header_line"])
        try:
            with parsing(str(file)):
                offered = list(_offered(file, own))
        except InputError as refusal:
            # An archive may bring documents along. What was chosen, or is plainly data, has to be readable.
            if not file.packed or file.suffix in _DATA_SUFFIXES:
                raise
            refusals.append(refusal)
            contents.skipped[str(file)] = f"it is {file.kind}" if file.kind in UNREAD else "it cannot be read"
            continue
        tables += file.kind in _TEXT_CELLS[:-1] and any(isinstance(item, Layer) for item in offered)
        found += offered
    if not found:
        raise refusals[0] if refusals else InputError(f"{files[0]} holds no map and no table. {FORMATS}")
    found = _distinctly_named([_as_weights(item) for item in found])
    contents.layers = [item for item in found if isinstance(item, Layer)]
    contents.weights = [item for item in found if isinstance(item, Neighbours)]
    return contents


def _distinctly_named(found: list[Layer | Neighbours]) -> list[Layer | Neighbours]:
    names: list[tuple[type, str]] = [(type(item), item.name) for item in found]
    for item in found:
        if names.count((type(item), item.name)) > 1:
            item.name = f"{item.file.name}: {item.name}"
    return found


def _as_weights(item: Layer | Neighbours) -> Layer | Neighbours:
    """A table may turn out to be a matrix or a list of links."""
    if isinstance(item, Neighbours) or item.spatial:
        return item
    try:
        with parsing(str(item.file)):
            found = matrices.links_in_table(item.raw, item.title)
    except matrices.FlawedMatrix:
        raise
    except InputError:
        return item
    return item if found is None else _given(item.name, item.file, found)


def _given(name: str, file: File, found: Links) -> Neighbours:
    return Neighbours(str(file) if name == file.name.stem else name, file, found)


def _shapefiles(files: list[File], answers: Answers, skipped: dict[str, str]) -> Iterator[Layer]:
    parts = [file for file in files if file.kind == "shapefile"]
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
        layer = partial(Layer, file.name.stem, file, answers=answers.on_trial())
        if ".shp" in group or (not shapes and set(group) != {".dbf"}):
            yield layer(True, partial(shapefile.read_shapefile, group))
        elif ".dbf" in group:
            yield layer(False, partial(shapefile.read_dbf, file))
        else:
            skipped.update(dict.fromkeys(map(str, group.values()), "its .shp is not here"))


def _offered(file: File, answers: Answers) -> Iterator[Layer | Neighbours]:
    def layer(load: Callable[[Answers], pd.DataFrame], spatial: bool, name: str = file.name.stem) -> Layer:
        return Layer(name, file, spatial, load, answers.on_trial())

    def ignoring(load: Callable[..., pd.DataFrame], *arguments: Any) -> Callable[[Answers], pd.DataFrame]:
        return lambda _: load(*arguments)

    if file.kind in UNREAD:
        raise unread(file, file.kind)
    may_be_matrix = file.kind in ("csv", "links") and file.suffix not in (".gal", ".gwt", ".kwt")
    if may_be_matrix and (matrix := matrices.matrix_in_text(file, answers) or matrices.triples_in_text(file)):
        yield _given(file.name.stem, file, matrix)
        return
    match file.kind:
        case "csv":
            yield layer(partial(delimited.read_csv, file), False)
        case "json":
            yield layer(partial(read_records, file), False)
        case "xlsx" | "xls" | "ods":
            yield from _sheets(file, answers)
        case "dta":
            yield layer(partial(statistical.read_stata, file), False)
        case "sav":
            yield layer(partial(statistical.read_spss, file), False)
        case "r":
            for name, table in statistical.read_r(file, answers).items():
                yield layer(ignoring(table.copy), False, name)
        case "parquet":
            yield layer(ignoring(binary.read_parquet, file), binary.is_geoparquet(file))
        case "gpkg":
            for name, spatial in binary.geopackage_layers(file).items():
                yield layer(ignoring(binary.read_geopackage, file, name), spatial, name)
        case "fgb":
            yield layer(ignoring(binary.read_flatgeobuf, file), True)
        case "geojson":
            own = layer(partial(read_geojson, file), True)
            if file.packed and file.suffix != ".geojson":
                _ = own.raw  # any JSON may lie in an archive, and only reading tells
            yield own
        case "topojson":
            topology = Topology(file, answers)
            yield from (layer(ignoring(topology.layer, name), True, name) for name in topology.objects)
        case "kml":
            yield from (
                layer(ignoring(frame.copy), True, name) for name, frame in read_kml(file, answers).items()
            )
        case "links":
            yield _given(file.name.stem, file, read_links(file, answers))
        case "swm":
            yield _given(file.name.stem, file, read_swm(file))
        case "mat":
            found = matrices.read_matlab(file)
            yield from (
                _given(name if len(found) > 1 else file.name.stem, file, w) for name, w in found.items()
            )


def _sheets(file: File, answers: Answers) -> list[Layer | Neighbours]:
    """The visible sheets that hold a table or a matrix."""
    found: list[Layer | Neighbours] = []
    refusals = {}
    for name, lines in workbooks.read_sheets(file).items():
        if matrix := matrices.matrix_in_sheet(lines):
            found.append(_given(name, file, matrix))
            continue
        layer = Layer(name, file, False, partial(find_table, lines, str(file)), answers.on_trial())
        try:
            _ = layer.raw
        except NoTable as refusal:
            refusals[name] = refusal
            continue
        except AmbiguousInput:
            pass  # asked if the sheet is used
        found.append(layer)
    if not found:
        raise next(iter(refusals.values()), InputError(f"{file} has no visible sheet. Save it again."))
    return found


def with_first_answers(layer: Layer) -> pd.DataFrame | None:
    """The table if each question got its first choice: enough to see whether it is worth asking them."""
    for _ in range(8):
        try:
            return layer.content
        except AmbiguousInput as question:
            keyword = question.keyword.rstrip("0123456789").rstrip("_")
            layer = replace(layer, answers=layer.answers.on_trial(**{keyword: question.choices[0]}))
        except InputError:
            break
    return None


Item = TypeVar("Item", Layer, Neighbours)


def choose(
    items: Sequence[Item], keyword: str, question: str, answers: Answers, more: Sequence[str] = ()
) -> Item:
    """The only item, or the one named under `keyword`. `more` are further choices to offer."""
    names: list[str] = [item.name for item in items]
    choices = [*names, *more]
    told = getattr(answers, keyword)
    if told is None and len(items) > 1:
        raise AmbiguousInput(f"{question} The upload holds {listing(names)}.", keyword, choices)
    same = [name for name in names if told is None or name.lower() == str(told).lower()]
    if not same:
        raise AmbiguousInput(f"There is no {keyword} “{told}”, only {listing(names)}.", keyword, choices)
    name = told if told in same else same[0]
    if len(items) > 1:
        others = listing(other for other in names if other != name)
        answers.note(f"“{name}” was read, and not {others}.", keyword, choices)
    return items[names.index(name)]
