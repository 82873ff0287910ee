"""The lessons on offer: built in, from `--lessons DIR`, and uploaded."""

import re
import secrets
import threading
from functools import cache
from pathlib import Path

from cachetools import TTLCache

import spatial_core as sc
from spatial_ui.lessons import files
from spatial_ui.shell.screens import ROOT

_OWN: dict[str, files.Lesson] = {}
# Long enough for a day of classes; 200 files of the largest size take 40 MB.
_UPLOADED: TTLCache[str, files.Lesson] = TTLCache(200, ttl=12 * 3600)
_LOCK = threading.Lock()


def _read(folder: Path) -> dict[str, files.Lesson]:
    """A lesson's name in the address is that of its file, less any number that sets the order."""
    found = {}
    for file in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".txt"):
        name = re.sub(r"[^\w-]+", "-", re.sub(r"^\d+[-_ ]+(?=.)", "", file.stem)).lower()
        try:
            found[name if name not in found else file.stem] = files.parse(files.decode(file.read_bytes()))
        except sc.InputError as error:
            raise sc.InputError(f"{file.name}: {error}") from None
    return found


@cache
def built_in() -> dict[str, files.Lesson]:
    return _read(ROOT / "lessons")


def add_folder(folder: Path) -> None:
    if not folder.is_dir() or not (found := _read(folder)):
        raise sc.InputError(f"{folder} is no folder with lesson files. Their names end in .txt.")
    _OWN.update(found)


def listed() -> dict[str, files.Lesson]:
    """The lecturer's own come first, and replace a built-in one of the same name."""
    return _OWN | {name: lesson for name, lesson in built_in().items() if name not in _OWN}


def keep(lesson: files.Lesson) -> str:
    """Hold a visitor's lesson under an unguessable name."""
    with _LOCK:
        _UPLOADED[name := secrets.token_hex(12)] = lesson
    return name


def find(name: str) -> files.Lesson:
    with _LOCK:
        return _UPLOADED.get(name) or listed()[name]
