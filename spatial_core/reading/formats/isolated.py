"""Parsers that a damaged file could crash run in a process of their own, so that the server lives on."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from typing import Any

from spatial_core.errors import MAX_ROWS, InputError
from spatial_core.reading.files import File

_SECONDS = 120  # after which the reading process is stopped
_SPARE_ROWS = 1_000  # for titles and notes, and to see that the limit is passed


def read_apart(reader: str, file: File, what: str) -> Any:
    """What the function `reader` of worker.py returns for this file, which ought to be `what`."""
    target = file.path.with_suffix(".read")
    if not target.exists():
        script = Path(__file__).with_name("worker.py")
        arguments = [reader, str(file.path), str(target), str(MAX_ROWS + _SPARE_ROWS)]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        try:
            command = [sys.executable, "-P", str(script), *arguments]
            done = subprocess.run(command, capture_output=True, timeout=_SECONDS, env=environment)
        except subprocess.TimeoutExpired:
            raise InputError(f"{file} takes too long to read. Save the table as CSV.") from None
        if done.returncode:
            raise InputError(
                f"{file} could not be read as {what}: it is damaged, protected or too large, or uses a "
                "feature that the reader lacks. Save the table as CSV or xlsx."
            )
    content = pickle.loads(target.read_bytes())  # written by our own script, in our private folder
    if isinstance(content, Exception):
        raise content
    return content
