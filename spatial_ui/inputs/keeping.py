"""How long uploads stay on disk. Each has a folder, which copies of the app share.

The time of its file `.until` is when it expires, and a file `.kept` means never. So anyone can sweep,
without knowing who stored it. Run as a script, this module sweeps once more after a server has stopped;
for that it imports only the standard library.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

_UNTIL = ".until"
_KEPT = ".kept"
_WRITING_SECONDS = 600  # a folder that has no time yet is still being written


def extend(folder: Path, seconds: float) -> None:
    """Keep it for at least so long from now."""
    until = time.time() + seconds
    with contextlib.suppress(FileNotFoundError):
        if not (folder / _UNTIL).exists() or expiry(folder) < until - min(seconds / 10, 5):
            (folder / _UNTIL).touch()
            os.utime(folder / _UNTIL, (until, until))


def keep_for_good(folder: Path) -> None:
    with contextlib.suppress(FileNotFoundError):
        (folder / _KEPT).touch()


def expiry(folder: Path) -> float:
    if (folder / _KEPT).exists():
        return float("inf")
    for path, grace in ((folder / _UNTIL, 0), (folder, _WRITING_SECONDS)):
        with contextlib.suppress(FileNotFoundError):
            return path.stat().st_mtime + grace
    return 0.0


def size(folder: Path) -> int:
    with contextlib.suppress(FileNotFoundError):
        return sum(file.stat().st_size for file in folder.iterdir())
    return 0


def expiring(root: Path) -> list[Path]:
    """The uploads that are not kept for good."""
    return [folder for folder in root.glob("*") if folder.is_dir() and expiry(folder) < float("inf")]


def remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def sweep(root: Path) -> None:
    for folder in expiring(root):
        if expiry(folder) < time.time():
            remove(folder)


def sweep_later(root: Path) -> None:
    """Leave a small process behind that removes what has expired by then, unless a new server keeps it."""
    if expiring(root):
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-I", __file__, str(root)]
        # It must outlive the terminal: by a session of its own on POSIX, and without a console on Windows.
        flags = getattr(subprocess, "DETACHED_PROCESS", 0)
        subprocess.Popen(
            command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True, creationflags=flags
        )


def _sweep_as_they_expire(root: Path) -> None:
    for due in sorted(map(expiry, expiring(root))):
        while time.time() <= due and expiring(root):
            time.sleep(min(due - time.time() + 0.1, 5))
        sweep(root)


if __name__ == "__main__":
    _sweep_as_they_expire(Path(sys.argv[1]))
