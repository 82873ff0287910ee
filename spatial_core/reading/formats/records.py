"""Tables as JSON: a list of records, or a list of rows with the header first, as the Census API gives."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.tables import HEAD, find_table
from spatial_core.reading.values import cell_text

_GAP = re.compile(r"[\s,]*")


def read_records(file: File, answers: Answers) -> pd.DataFrame:
    items: list[Any] = []
    for item in _items(decode(file.path.read_bytes(), str(file), answers)):
        cells = item.values() if isinstance(item, dict) else item
        alike = isinstance(item, list | dict) and (not items or type(item) is type(items[0]))
        if not alike or all(isinstance(cell, list | dict) for cell in cells):
            raise InputError(f"{file} is JSON, but neither GeoJSON nor a plain table. Save it as CSV.")
        items.append(item)
        require_size(str(file), len(items) - HEAD, len(item))
    if isinstance(items[0], dict):
        names = list(dict.fromkeys(name for item in items for name in item))
        require_size(str(file), len(items), len(names))
        items = [names, *([item.get(name) for name in names] for item in items)]
    lines = ((number, [cell_text(cell) for cell in row]) for number, row in enumerate(items, start=1))
    return find_table(lines, str(file), answers)


def _items(text: str) -> Iterator[Any]:
    """The members of the outer list one at a time, so that too long a list is refused early."""
    decoder = json.JSONDecoder(strict=False)
    at = text.index("[") + 1
    while not text.startswith("]", at := _GAP.match(text, at).end()):  # type: ignore[union-attr]
        item, at = decoder.raw_decode(text, at)
        yield item
