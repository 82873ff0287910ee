"""The first release, as a peer."""

import contextlib
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tests.browser import driving

RELEASED = "1c614cc"


@contextlib.contextmanager
def released() -> Iterator[Path]:
    """A folder with the files of that commit."""
    archive = subprocess.check_output(["git", "archive", RELEASED], cwd=driving.ROOT)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield Path(folder)


@contextlib.contextmanager
def serving(folder: Path) -> Iterator[str]:
    port = driving.free_port()
    with driving.running(driving.app_command(port), port, cwd=folder, PYTHONPATH=str(folder)):
        yield f"http://127.0.0.1:{port}"
