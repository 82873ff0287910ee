"""The user's replies to questions about a file, and the notices that reading it gives rise to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from spatial_core.errors import MAX_ROWS, MAX_UNPACKED_BYTES, InputError, Notice, require_choice

NONE = "none"
_CHOICES = {
    "decimal": (".", ","),
    "unbalanced": ("drop_units", "drop_periods", "keep"),
    "duplicates": ("first", "last", "mean"),
    "third_column": ("ignore", "weights", "inverse"),
    "date_order": ("day_first", "month_first"),
    "text": ("convert", "keep"),
}


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The keywords of `read`, where None leaves the matter to the reader."""

    layer: str | None = None
    table: str | None = None
    encoding: str | None = None
    crs: Any = None
    coordinates: Sequence[str] | None = None
    decimal: str | None = None
    text: str | None = None
    missing_code: Any = None
    header_line: int | None = None
    onto: str | None = None
    key: str | None = None
    table_key: str | None = None
    time: str | None = None
    period: Any = None
    date_order: str | None = None
    unbalanced: str | None = None
    duplicates: str | None = None
    third_column: str | None = None
    notices: list[Notice] = field(default_factory=list)

    def __post_init__(self) -> None:
        for keyword, choices in _CHOICES.items():
            if getattr(self, keyword) is not None:
                require_choice(keyword, getattr(self, keyword), choices)

    def note(self, text: str, keyword: str | None = None, choices: Sequence[Any] = ()) -> None:
        if text not in self.notices:
            self.notices.append(Notice(text, keyword, choices or _CHOICES.get(keyword or "", ())))


def require_size(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Save a part of it.")
    if columns > 5_000 or rows * columns * 16 > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} has too many columns to fit in 1 GB. Save only those that you need.")


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Turn whatever a format's parser raises on broken bytes into a refusal."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is damaged or incomplete. Save or export it again.") from error
