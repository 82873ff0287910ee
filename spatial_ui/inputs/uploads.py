"""The files behind data sets that are not built in: visitors' uploads, and those of the command line."""

import contextlib
import itertools
import re
import secrets
import threading
import time
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cachetools import LRUCache

import spatial_core as sc
from spatial_core.errors import MAX_UPLOAD_BYTES
from spatial_core.reading import companions
from spatial_core.reading.kinds import SHAPEFILE_PARTS
from spatial_core.reading.reader import with_parts
from spatial_ui.inputs import keeping, tickets
from spatial_ui.inputs.tickets import Ticket
from spatial_ui.runtime.calls import run
from spatial_ui.runtime.script import Given, Term
from spatial_ui.shell import home_folder, serving

BUDGET = 4 * 2**30  # of all uploads that expire
SHARE = 2**29  # of those, for one tab
_LONGEST_ROUND_SECONDS = 60
_MAPS = (".zip", ".gpkg", ".geojson", ".json", ".topojson", ".kml", ".kmz", ".fgb")


@dataclass
class Source:
    """`answers` are the keywords of `sc.read`. Readings of the same upload share their `folder`."""

    name: str
    paths: list[Path]
    answers: dict[str, Any] = field(default_factory=dict)
    folder: Path | None = None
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


_PUBLISHED: dict[str, Source] = {}
_FOUND: LRUCache[str, Source] = LRUCache(500)
_OPEN: dict[Callable[[], bool], list[Path]] = {}
"""The folders that each tab shows, by the function that tells whether the tab is still open."""
_LOCK = threading.RLock()


def root() -> Path:
    return home_folder.folder("uploads")


def keep(files: Sequence[tuple[str, bytes]], answers: dict[str, Any] | None = None) -> Source:
    """Store an upload under a name that cannot be guessed."""
    contents = {tickets.safe_name(name): content for name, content in files}
    # A shapefile goes by its .shp, and a map comes before its side files.
    names = sorted(contents, key=lambda n: (not n.lower().endswith(".shp"), not n.lower().endswith(_MAPS)))
    prints = tuple((name, tickets.fingerprint(contents[name])) for name in names)
    return store(Ticket(secrets.token_hex(10), prints, dict(answers or {})), contents)


def store(ticket: Ticket, contents: dict[str, bytes]) -> Source:
    """Write the files of a ticket. Nobody else's upload makes room for them."""
    size = sum(map(len, contents.values()))
    if size > MAX_UPLOAD_BYTES:
        raise sc.InputError("Together these files exceed 200 MB. Simplify the map or drop some columns.")
    try:
        keeping.sweep(root())
        if size + sum(map(keeping.size, keeping.expiring(root()))) > BUDGET:
            raise sc.InputError("This server has no room for more uploads just now. Try again in a while.")
        folder = root() / ticket.folder_name
        folder.mkdir(mode=0o700, exist_ok=True)
        for name, _ in ticket.files:
            (folder / name).write_bytes(contents[name])
        keeping.extend(folder, _lifetime())
    except OSError as error:
        raise sc.InputError(
            f"The upload could not be stored: {error.strerror}. Free some disk space, or set "
            "SPILLOVER_HOME to a folder that Spillover may write to."
        ) from None
    return _source(ticket, ticket.name(ticket.files[0][0]))


def _source(ticket: Ticket, name: str) -> Source:
    folder = root() / ticket.folder_name
    return Source(name, [folder / file for file, _ in ticket.files], ticket.answers, folder)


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
    ticket = replace(tickets.parse(source.name) or Ticket(source.name, ()), answers=merged)
    return Source(ticket.name(source.paths[0].name), source.paths, merged, source.folder)


def publish(paths: Iterable[Path], answers: dict[str, Any] | None = None) -> Source:
    """Offer files of the server to every visitor, under the first one's name without its suffix."""
    paths = [path.resolve() for path in paths]
    name = re.sub(r"[^\w-]+", "_", paths[0].stem.lower())
    while name in _PUBLISHED or name in sc.data.catalogue():
        name += "_file"
    _PUBLISHED[name] = Source(name, paths, dict(answers or {}))
    return _PUBLISHED[name]


def published() -> list[Source]:
    return list(_PUBLISHED.values())


def distinct_titles(sources: Iterable[Source], taken: Iterable[str]) -> dict[str, str]:
    """A title for each name, numbered where it would repeat another or one of `taken`."""
    titles, seen = {}, {title.lower() for title in taken}
    for source in sources:
        numbered = (f"{source.title} ({copy})" if copy > 1 else source.title for copy in itertools.count(1))
        titles[source.name] = next(title for title in numbered if title.lower() not in seen)
        seen.add(titles[source.name].lower())
    return titles


def find(name: str, touch: bool = True) -> Source | None:
    """The files of that name, if they are still here. `touch` counts as using them."""
    if "~" not in name:
        return _PUBLISHED.get(name)
    with _LOCK:
        source = _FOUND.get(name) or _named(name)
        if source is None:
            return None
        _FOUND[name] = source
    if source.folder:
        if keeping.expiry(source.folder) < time.time() or not all(path.is_file() for path in source.paths):
            return None
        if touch:
            keeping.extend(source.folder, _lifetime())
    return source


def _named(name: str) -> Source | None:
    ticket = tickets.parse(name)
    if ticket is None:
        return None
    if ticket.files:
        return _source(ticket, name)
    shared = _PUBLISHED.get(ticket.secret)
    return shared and Source(name, shared.paths, ticket.answers)


def discard(source: Source) -> None:
    """Remove an upload's files, and so all readings of them."""
    if source.folder:
        keeping.remove(source.folder)


def make_room(own: Iterable[Source], shown: Iterable[Source]) -> None:
    """Once a tab has more than its share, its own oldest uploads go, though none that it shows."""
    folders = {source.folder for source in own if source.folder} & set(keeping.expiring(root()))
    spare = sorted(folders - {source.folder for source in shown}, key=keeping.expiry)
    while spare and sum(map(keeping.size, folders)) > SHARE:
        keeping.remove(spare.pop(0))


def hold(is_open: Callable[[], bool], sources: Iterable[Source]) -> None:
    """Keep these uploads for as long as `is_open` says so, in place of those that it kept before."""
    with _LOCK:
        _OPEN[is_open] = [source.folder for source in sources if source.folder]


def _round_seconds() -> float:
    return min(_LONGEST_ROUND_SECONDS, serving.REACH.keep_uploads / 10 + 0.5)


def _lifetime() -> float:
    """With two rounds to spare, since a tab that is open is noticed only once in each."""
    return serving.REACH.keep_uploads + 2 * _round_seconds()


def sweep() -> None:
    """Renew the uploads of open tabs, and remove those that have expired."""
    with _LOCK:
        for is_open, folders in list(_OPEN.items()):
            for folder in folders:
                keeping.extend(folder, _lifetime())
            if not is_open():
                del _OPEN[is_open]
    keeping.sweep(root())


def sweep_for_ever() -> None:
    while True:
        with contextlib.suppress(OSError):  # without a data folder there is nothing to sweep
            sweep()
        time.sleep(_round_seconds())
