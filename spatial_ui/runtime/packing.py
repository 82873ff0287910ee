"""Structured settings as one short word of an address: JSON, deflated, in URL-safe Base64."""

import base64
import json
import zlib
from typing import Any

_MOST_BYTES = 500_000


def pack(value: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, sort_keys=True, default=_plain)
    return base64.urlsafe_b64encode(zlib.compress(text.encode(), 9, wbits=-15)).decode().rstrip("=")


def _plain(value: Any) -> Any:
    """NumPy's numbers as Python's, and anything else, such as a date, as its text."""
    return value.item() if hasattr(value, "item") else str(value)


def unpack(word: str) -> Any:
    """Raises a ValueError if the word is damaged."""
    try:
        text = zlib.decompressobj(-15).decompress(base64.urlsafe_b64decode(word + "=="), _MOST_BYTES)
        return json.loads(text)
    except (zlib.error, RecursionError) as error:
        raise ValueError from error


def is_values(found: Any) -> bool:
    """Whether this is a table of settings, each a list of texts."""
    return isinstance(found, dict) and all(
        isinstance(texts, list) and texts and all(isinstance(text, str) for text in texts)
        for texts in found.values()
    )
