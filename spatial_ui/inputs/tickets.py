"""What an upload is called in the address: `secret.contents~first-file`.

The contents are the name and the fingerprint of each file, and the answers to their questions. So a link
outlives its files: it can ask for them, and know them when they come.
"""

import hashlib
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import PureWindowsPath
from typing import Any

from spatial_ui.runtime import packing


@dataclass(frozen=True)
class Ticket:
    """`secret` cannot be guessed. For files of the server it is their public name, and `files` is empty."""

    secret: str
    files: tuple[tuple[str, str], ...]
    answers: dict[str, Any] = field(default_factory=dict)

    def name(self, first_file: str) -> str:
        return f"{self.secret}.{packing.pack([1, self.files, self.answers])}~{first_file}"

    @property
    def folder_name(self) -> str:
        """It depends on the files too, so no link can put other files into someone's folder."""
        stem = re.sub(r"[^A-Za-z0-9]+", "-", self.files[0][0])[:30].strip("-")
        return f"{stem}-{fingerprint(repr((self.secret, self.files)).encode(), 12)}"


def fingerprint(content: bytes, size: int = 8) -> str:
    return hashlib.blake2b(content, digest_size=size).hexdigest()


def safe_name(name: str) -> str:
    """A file's own name, without a folder or anything that a file system refuses."""
    bare = re.sub(r'[\x00-\x1f<>:"|?*]', "", PureWindowsPath(name).name)
    return bare.encode(errors="ignore")[-200:].decode(errors="ignore").lstrip(".") or "upload"


@lru_cache(256)
def parse(name: str) -> Ticket | None:
    """None for a name that is damaged, or as old as the releases whose uploads lasted only in memory."""
    secret, _, word = name.partition("~")[0].partition(".")
    try:
        version, files, answers = packing.unpack(word)
        pairs = tuple((file, print_) for file, print_ in files)
        sound = all(file == safe_name(file) and isinstance(print_, str) for file, print_ in pairs)
    except (ValueError, TypeError):
        return None
    return Ticket(secret, pairs, answers) if version == 1 and sound and isinstance(answers, dict) else None
