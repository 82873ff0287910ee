"""The files behind data sets that are not built in: visitors' uploads, and those of the command line."""

import atexit
import itertools
import re
import secrets
import shutil
import tempfile
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

import spatial_core as sc
from spatial_core.errors import MAX_UPLOAD_BYTES
from spatial_core.reading import companions
from spatial_core.reading.kinds import SHAPEFILE_PARTS
from spatial_core.reading.reader import with_parts
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.script import Given, Term

LIFETIME = 30 * 60
BUDGET = 2**30
_MAPS = (".zip", ".gpkg", ".geojson", ".json", ".topojson", ".kml", ".kmz", ".fgb")


@dataclass
class Source:
    """`answers` are the keywords of `sc.read`. Readings of the same files share their `folder`."""

    name: str
    paths: list[Path]
    answers: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    size: int = 0
    used: float = field(default_factory=time.monotonic)
    last: Callable[[], sc.Dataset | None] = lambda: None
    """What was read last, for as long as the memory of results holds it."""

    @property
    def title(self) -> str:
        """Such as "districts + figures": the files without their suffixes, and a shapefile only once."""
        names: list[str] = []
        for path in self.paths:
            is_part = path.suffix.lower() in SHAPEFILE_PARTS[1:] and path.stem in names
            if not is_part:
                names.append(path.name if path.stem in names else path.stem)
        layer = self.answers.get("layer")
        return " + ".join(names) + (f": {layer}" if layer and layer not in names else "")

    @property
    def public(self) -> bool:
        """The server's own files are offered to everyone, and stay."""
        return "~" not in self.name

    def read(self, **further: Any) -> sc.Dataset:
        names = [path.name for path in self.paths]
        files = Given(self.paths, Term(repr(names if len(names) > 1 else names[0]), repr(self.paths)))
        data = run(sc.read, files, **self.answers | further)
        if not further:
            self.last = weakref.ref(data)
        return data

    def likeliest(self) -> sc.Dataset | None:
        """The data as they were read, or would be with the first choice of each open question."""
        return self.last() or companions.likeliest(self.paths, **self.answers)


_SOURCES: dict[str, Source] = {}
_LOCK = threading.RLock()


@cache
def _root() -> Path:
    root = Path(tempfile.mkdtemp(prefix="spillover-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    threading.Thread(target=_sweep_for_ever, daemon=True).start()
    return root


def keep(files: Sequence[tuple[str, bytes]], answers: dict[str, Any] | None = None) -> Source:
    """Store an upload under an unguessable name. It ends with the file's, which a dead link can tell."""
    size = sum(len(content) for _, content in files)
    if size > MAX_UPLOAD_BYTES:
        raise sc.InputError("Together these files exceed 200 MB. Simplify the map or drop some columns.")
    folder = Path(tempfile.mkdtemp(dir=_root()))
    paths = [folder / _safe_name(name) for name, _ in files]
    for path, (_, content) in zip(paths, files, strict=True):
        path.write_bytes(content)
    # A shapefile goes by its .shp, and a map comes before its side files.
    paths = sorted(
        dict.fromkeys(paths),
        key=lambda path: (path.suffix.lower() != ".shp", path.suffix.lower() not in _MAPS),
    )
    return _registered(Source("", paths, dict(answers or {}), folder, size))


def combined(first: Source, second: Source) -> Source:
    """The files of both, with the answers of the first. A file of the second replaces one of its name."""
    try:
        contents = {path.name: path.read_bytes() for path in (*with_parts(first.paths), *second.paths)}
    except OSError:
        raise sc.InputError(f"{first.title} has expired. Upload all the files again, together.") from None
    return keep(list(contents.items()), first.answers)


def revise(source: Source, answers: dict[str, Any]) -> Source:
    """The same files with other answers, under a new name, so that links to the old reading stay true."""
    merged = {keyword: value for keyword, value in (source.answers | answers).items() if value is not None}
    return _registered(replace(source, answers=merged, used=time.monotonic(), last=lambda: None))


def _registered(source: Source) -> Source:
    source.name = f"{secrets.token_hex(12)}~{source.paths[0].name}"
    with _LOCK:
        _SOURCES[source.name] = source
        sweep()
    return source


def _safe_name(name: str) -> str:
    bare = re.sub(r"[\x00-\x1f]", "", PureWindowsPath(name).name)
    return bare.encode()[-200:].decode(errors="ignore").lstrip(".") or "upload"


def publish(paths: Iterable[Path], answers: dict[str, Any] | None = None) -> Source:
    """Offer files of the server to every visitor, under the first one's name without its suffix."""
    paths = [path.resolve() for path in paths]
    name = re.sub(r"[^\w-]+", "_", paths[0].stem.lower())
    while name in _SOURCES or name in sc.data.catalogue():
        name += "_file"
    _SOURCES[name] = Source(name, paths, dict(answers or {}))
    return _SOURCES[name]


def published() -> list[Source]:
    with _LOCK:
        return [source for source in _SOURCES.values() if source.public]


def distinct_titles(sources: Iterable[Source], taken: Iterable[str]) -> dict[str, str]:
    """A title for each name, numbered where it would repeat another or one of `taken`."""
    titles, seen = {}, {title.lower() for title in taken}
    for source in sources:
        numbered = (f"{source.title} ({copy})" if copy > 1 else source.title for copy in itertools.count(1))
        titles[source.name] = next(title for title in numbered if title.lower() not in seen)
        seen.add(titles[source.name].lower())
    return titles


def find(name: str, touch: bool = True) -> Source | None:
    with _LOCK:
        sweep()
        if (source := _SOURCES.get(name)) and touch:
            source.used = time.monotonic()
        return source


def discard(source: Source) -> None:
    with _LOCK:
        if source.public or not _SOURCES.pop(source.name, None):
            return
        if source.folder and all(other.folder != source.folder for other in _SOURCES.values()):
            shutil.rmtree(source.folder, ignore_errors=True)


def sweep() -> None:
    """Remove uploads that have expired, and the longest unused while the rest exceed the budget."""
    with _LOCK:
        sizes = {}
        for source in sorted(_SOURCES.values(), key=lambda source: -source.used):
            sizes[source.folder] = source.size
            if sum(sizes.values()) > BUDGET or time.monotonic() - source.used > LIFETIME:
                discard(source)


def _sweep_for_ever() -> None:
    while True:
        time.sleep(60)
        sweep()
