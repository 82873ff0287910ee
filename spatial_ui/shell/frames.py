"""GET frame/<screen>: the live parts of any address, without a session.

Beside the settings, the query may hold: `_top`, to end at the presets, or as `_top=maps` at the first
maps; `_moved`, when a control led here; `_open`, the label of an open fold; and `_v`, the version, which
lets a public frame be cached anywhere. The header `Spillover-Ahead` says that nobody waits for the frame yet.

With `_along`, the name of a slider, and `_also` for each further value of it, the answer holds several
frames, one to a line. A crowded server leaves the line of a further one empty, unless it has that at hand.
"""

import gzip
import time
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs

from cachetools import LRUCache
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

import spatial_core as sc
from spatial_ui.inputs import recent, reshaping, uploads
from spatial_ui.lessons import shelf
from spatial_ui.maps import geometry
from spatial_ui.runtime import state, work
from spatial_ui.shell import jobs, own_machine, recording, screens

_BUDGET = 64 * 2**20
_MOST_STOPS = 8
_PUBLIC = "public, max-age=86400, immutable"
NO_STORE = {"Cache-Control": "private, no-store"}


@dataclass(frozen=True)
class Asked:
    """An address with the options of its frame. Equal ones have equal frames."""

    screen: str
    query: str
    whole: bool
    moved: bool
    folds: tuple[str, ...]
    early: bool = False

    @property
    def settings(self) -> state.Values:
        return parse_qs(self.query, keep_blank_values=True)


@dataclass(frozen=True)
class _Frame:
    packed: bytes
    milliseconds: float
    geometries: tuple[str, ...]


_RECENT: LRUCache[Asked, _Frame] = LRUCache(_BUDGET, getsizeof=lambda frame: len(frame.packed) + 2_000)


@cache
def version() -> str:
    """A digest of all that a frame depends on beside its address. Copies of one set-up agree on it."""
    folders = [Path(sc.__file__).parent, Path(__file__).parents[1], screens.ROOT / "pages"]
    sources = [file.read_bytes() for folder in folders for file in sorted(folder.rglob("*.py"))]
    facts: list[Any] = [metadata.version(name) for name in ("numpy", "scipy", "pandas", "shapely")]
    facts += [sc.data.catalogue(), [lesson.source for lesson in shelf.listed().values()]]
    for source in uploads.published():
        facts += [source.name, source.answers, [path.stat().st_mtime for path in source.paths]]
    return recording.digest(b"".join(sources) + repr(facts).encode())


def asked_for(request: Request) -> Asked | None:
    screen = request.path_params["screen"]
    if screen not in screens.SCREENS:
        return None
    given = parse_qs(request.url.query, keep_blank_values=True)
    settings = {name: given[name] for name in sorted(given) if not name.startswith("_")}
    folds = tuple(given.get("_open", ()))
    early = given.get("_top") == ["maps"]
    return Asked(screen, state.query(settings), "_top" not in given, "_moved" in given, folds, early)


def _privacy(settings: state.Values) -> tuple[bool, bool]:
    """Whether the address names anything that a visitor uploaded, and whether all of that is still here."""
    files = [name for name in settings.get("data", []) + settings.get("pending", []) if "~" in name]
    files += reshaping.uploads_named(settings.get("reshape", []))
    lessons = [name for name in settings.get("lesson", []) if name not in shelf.listed()]
    return bool(files or lessons), all(map(uploads.find, files)) and not lessons


async def frame(request: Request) -> Response:
    asked = asked_for(request)
    if asked is None:
        return Response(None, 404, NO_STORE)
    settings = asked.settings
    along = request.query_params.get("_along", "")
    further = request.query_params.getlist("_also")
    if further and (along not in settings or len(further) >= _MOST_STOPS):
        return Response(None, 400, NO_STORE)
    private, lasting = _privacy(settings | {along: settings[along] + further} if further else settings)
    ahead = "spillover-ahead" in request.headers
    if asked.whole and asked.moved and not (ahead or further) and own_machine.is_owner(request.headers):
        recent.update(asked.screen, settings)
    if (first := await _obtain(request, asked, lasting, ahead)) is None:
        return Response(None, 204, NO_STORE)
    found: list[_Frame | None] = [first]
    for value in further:
        stop = replace(asked, query=state.query(settings | {along: [value]}))
        spare_time = not (jobs.is_crowded() or ahead)
        found.append(await _obtain(request, stop, lasting, False) if spare_time else _recall(stop, lasting))
    packed = first.packed
    if further:
        packed = gzip.compress(b"\n".join(gzip.decompress(one.packed) if one else b"" for one in found), 1)
    public = not private and all(found) and request.query_params.get("_v") == version()
    headers = {"Cache-Control": _PUBLIC} if public else dict(NO_STORE)
    costs = ",".join(f"{one.milliseconds:.1f}" if one else "" for one in found)
    headers |= {"Spillover-Milliseconds": costs, "Vary": "Accept-Encoding"}
    kind = "application/x-ndjson" if further else "application/json"
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(gzip.decompress(packed), 200, headers, kind)
    return Response(packed, 200, headers | {"Content-Encoding": "gzip"}, kind)


def _recall(asked: Asked, lasting: bool) -> _Frame | None:
    found = _RECENT.get(asked) if lasting else None
    # A frame is of no use once the outlines that it names have left the memory.
    return found if found and all(key in geometry.SERVED for key in found.geometries) else None


async def _obtain(request: Request, asked: Asked, lasting: bool, ahead: bool) -> _Frame | None:
    """From memory or anew. None if the visitor has left, or if there is no time for work ahead."""
    if found := _recall(asked, lasting):
        return found
    if ahead and not (jobs.in_hand(asked) or jobs.has_room_ahead()):
        return None
    found = await jobs.result(request, asked, lambda doing: _compute(asked, doing), ahead)
    if found and lasting and len(found.packed) < _BUDGET // 16:
        _RECENT[asked] = found
    return found


def _compute(asked: Asked, doing: work.Work) -> _Frame:
    start = time.thread_time()
    settings = asked.settings
    screen = screens.SCREENS[asked.screen]
    now = recording.record(
        screen,
        settings,
        whole=asked.whole,
        early=asked.early,
        moved=asked.moved,
        folds=asked.folds,
        doing=doing,
    )
    packed = gzip.compress(recording.frame(now, settings), 1)
    keys = tuple(shapes.key for shapes in now.geometries.values())
    return _Frame(packed, 1000 * (time.thread_time() - start), keys)


def job_key(request: Request) -> Hashable:
    """A saved page is told from the frame of the same address by its `_slider`."""
    slider = request.query_params.get("_slider")
    return asked_for(request) if slider is None else (asked_for(request), slider)


async def progress(request: Request) -> Response:
    """How far the frame of the same query has come; null if it is not in hand."""
    return JSONResponse(jobs.progress(job_key(request)), headers=NO_STORE)
