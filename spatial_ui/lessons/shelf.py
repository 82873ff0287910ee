"""The lessons and exercises on offer: built in, from `--lessons DIR`, and uploaded."""

import hmac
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
_SECRET = secrets.token_bytes(16)


def name_of(file: Path) -> str:
    """A lesson's name in the address is that of its file, less any number that sets the order."""
    return re.sub(r"[^\w-]+", "-", re.sub(r"^\d+[-_ ]+(?=.)", "", file.stem)).lower()


def read(file: Path) -> files.Lesson:
    try:
        return files.parse(files.decode(file.read_bytes()))
    except OSError as error:
        raise sc.InputError(f"cannot read {file}: {error.strerror}.") from None
    except sc.InputError as error:
        raise sc.InputError(f"{file.name}: {error}") from None


def _read_all(folder: Path) -> dict[str, files.Lesson]:
    found: dict[str, files.Lesson] = {}
    for file in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".txt"):
        found[name_of(file) if name_of(file) not in found else file.stem] = read(file)
    return found


@cache
def built_in() -> dict[str, files.Lesson]:
    return _read_all(ROOT / "lessons") | _read_all(ROOT / "lessons/exercises")


def add_folder(folder: Path) -> None:
    if not folder.is_dir() or not (found := _read_all(folder)):
        raise sc.InputError(f"{folder} is no folder with lesson files. Their names end in .txt.")
    _OWN.update(found)


def listed() -> dict[str, files.Lesson]:
    """The lecturer's own follow ours. One with the name of a built-in lesson takes its place."""
    return built_in() | _OWN


def keep(lesson: files.Lesson) -> str:
    """Hold a visitor's lesson under an unguessable name, which is the same for the same text."""
    name = hmac.new(_SECRET, lesson.source.encode(errors="replace"), "sha256").hexdigest()[:24]
    with _LOCK:
        _UPLOADED[name] = lesson
    return name


def find(name: str) -> files.Lesson:
    with _LOCK:
        return _UPLOADED.get(name) or listed()[name]


def named(text: str) -> tuple[str, files.Lesson]:
    """For a command: a lesson file, or the name of a built-in lesson. Returns its name in an address too."""
    if Path(text).is_file():
        _OWN[name := name_of(Path(text))] = read(Path(text))
        return name, _OWN[name]
    if text not in listed():
        raise sc.InputError(f"“{text}” is no file and no built-in lesson. Those are: {', '.join(listed())}.")
    return text, listed()[text]
