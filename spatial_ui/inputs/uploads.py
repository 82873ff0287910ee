"""The files behind data sets that are not built in: visitors' uploads, and those of the command line."""

import atexit
import re
import secrets
import shutil
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path, PureWindowsPath
from typing import Any

import spatial_core as sc
from spatial_core.errors import MAX_UPLOAD_BYTES
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.script import Given, Term

LIFETIME = 30 * 60
BUDGET = 2**30
_SIDE = (".csv", ".xlsx", ".gal", ".gwt")


@dataclass
class Source:
    """`answers` are the keywords of `sc.read`. Readings of the same files share their `folder`."""

    name: str
    paths: list[Path]
    answers: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
    size: int = 0
    used: float = field(default_factory=time.monotonic)

    @property
    def title(self) -> str:
        return self.paths[0].name

    @property
    def public(self) -> bool:
        """The server's own files are offered to everyone, and stay."""
        return "~" not in self.name

    def read(self, **further: Any) -> sc.Dataset:
        names = [path.name for path in self.paths]
        files = Given(self.paths, Term(repr(names if len(names) > 1 else names[0]), repr(self.paths)))
        return run(sc.read, files, **self.answers | further)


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
        dict.fromkeys(paths), key=lambda path: (path.suffix.lower() != ".shp", path.suffix.lower() in _SIDE)
    )
    return _registered(Source("", paths, dict(answers or {}), folder, size))


def revise(source: Source, answers: dict[str, Any]) -> Source:
    """The same files with other answers, under a new name, so that links to the old reading stay true."""
    merged = {keyword: value for keyword, value in (source.answers | answers).items() if value is not None}
    return _registered(replace(source, answers=merged, used=time.monotonic()))


def _registered(source: Source) -> Source:
    source.name = f"{secrets.token_hex(12)}~{source.title}"
    with _LOCK:
        _SOURCES[source.name] = source
        sweep()
    return source


def _safe_name(name: str) -> str:
    bare = re.sub(r"[\x00-\x1f]", "", PureWindowsPath(name).name)
    return bare.encode()[-200:].decode(errors="ignore").lstrip(".") or "upload"


def publish(paths: Iterable[Path]) -> Source:
    """Offer files of the server to every visitor, under the first one's name without its suffix."""
    paths = [path.resolve() for path in paths]
    name = re.sub(r"[^\w-]+", "_", paths[0].stem.lower())
    while name in _SOURCES or name in sc.data.catalogue():
        name += "_file"
    _SOURCES[name] = Source(name, paths)
    return _SOURCES[name]


def published() -> list[Source]:
    with _LOCK:
        return [source for source in _SOURCES.values() if source.public]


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
