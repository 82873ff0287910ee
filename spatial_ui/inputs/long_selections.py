"""Selections that are too long for a link, kept under a key of their content."""

import hashlib
import re

from spatial_core.errors import MAX_ROWS
from spatial_ui.shell import home_folder

MOST_CHARACTERS = MAX_ROWS // 6 + 10
_MOST_KEPT = 2_000  # 84 MB at the very most


def keep(bits: bytes) -> str:
    """Store a selection that is spelled in bits, and return its key. The longest unused make room."""
    if len(bits) > MOST_CHARACTERS or not re.fullmatch(rb"b[\w-]+", bits):
        raise ValueError
    folder = home_folder.folder("selections")
    key = "k" + hashlib.blake2b(bits, digest_size=12).hexdigest()
    if (folder / key).exists():
        (folder / key).touch()
        return key
    (folder / key).write_bytes(bits)
    for old in sorted(folder.iterdir(), key=lambda file: -file.stat().st_mtime)[_MOST_KEPT:]:
        old.unlink(missing_ok=True)
    return key


def find(key: str) -> str:
    if not re.fullmatch(r"k[0-9a-f]{24}", key):
        raise ValueError
    try:
        file = home_folder.folder("selections") / key
        bits = file.read_text(encoding="ascii")
        file.touch()
    except OSError:
        raise LookupError from None
    return bits
