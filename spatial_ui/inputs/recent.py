"""Recent work on one's own machine: the last address at which each data set was open."""

import contextlib
import json
import time
from dataclasses import asdict, dataclass
from pathlib import Path

from spatial_ui.inputs import keeping, reshaping, tickets, uploads
from spatial_ui.runtime import packing, settings
from spatial_ui.runtime.settings import Values
from spatial_ui.shell import home_folder, screens


@dataclass(frozen=True)
class Work:
    title: str
    screen: str
    values: Values
    time: float

    @property
    def data(self) -> str:
        return self.values["data"][-1]


def _file(data: str) -> Path:
    """All readings of one upload share an entry."""
    key = data.partition(".")[0] if "~" in data else data
    return home_folder.folder("recent") / f"{tickets.fingerprint(key.encode())}.json"


def note(title: str, screen: str, values: Values) -> None:
    """Keep this work and its files. Built-in data count as work once the visitor has added to them."""
    data = values.get("data", [""])[-1]
    source = uploads.find(data, touch=False)
    if not screen or "lesson" in values or not data:
        return
    if source is None and ("~" in data or not any(name in settings.WORK for name in values)):
        return
    for used in (source, *map(uploads.find, reshaping.uploads_named(values.get("reshape", [])))):
        if used and used.folder:
            keeping.keep_for_good(used.folder)
    values = {name: texts for name, texts in values.items() if name not in settings.ACTIVITY}
    values.pop("pending", None)
    with contextlib.suppress(OSError):  # a full disk must not stop the analysis
        draft = _file(data).with_suffix(f".{time.monotonic_ns()}")
        draft.write_text(json.dumps(asdict(Work(title, screen, values, time.time()))), encoding="utf-8")
        draft.replace(_file(data))


def update(screen: str, values: Values) -> None:
    """A drag has changed the address of work that is listed already."""
    if known := _read(_file(values.get("data", [""])[-1])):
        note(known.title, screen, values)


def _read(file: Path) -> Work | None:
    with contextlib.suppress(OSError, ValueError, TypeError):
        work = Work(**json.loads(file.read_text(encoding="utf-8")))
        if packing.is_values(work.values) and "data" in work.values and work.screen in screens.SCREENS:
            return work
    return None


def listed() -> list[Work]:
    """The newest first, without work whose files were deleted from the folder."""
    found = filter(None, map(_read, home_folder.folder("recent").glob("*.json")))
    here = [work for work in found if "~" not in work.data or uploads.find(work.data, touch=False)]
    return sorted(here, key=lambda work: -work.time)


def delete(work: Work) -> None:
    if source := uploads.find(work.data, touch=False):
        uploads.discard(source)
    _file(work.data).unlink(missing_ok=True)
