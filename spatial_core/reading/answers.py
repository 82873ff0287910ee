"""The user's replies to questions about a file, and the notices that reading it gives rise to."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from spatial_core.data.dataset import Matching
from spatial_core.errors import (
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    AmbiguousInput,
    Gravity,
    InputError,
    Notice,
    require_choice,
)

NONE = "none"
ALL = "all"
MAX_COLUMNS = 5_000  # of one table
# A second table takes these as key_2, time_2 and so on. All other keywords hold for every file.
JOINING = ("key", "table_key", "spellings", "parts", "time", "indicator", "duplicates")
_NUMBERED = re.compile(rf"({'|'.join(JOINING)}|header_line)_([2-9]|[1-9]\d)")
_CHOICES = {
    "decimal": (".", ","),
    "unbalanced": ("drop_units", "drop_periods", "keep"),
    "duplicates": ("first", "last", "mean"),
    "third_column": ("ignore", "weights", "inverse"),
    "date_order": ("day_first", "month_first"),
    "text": ("convert", "keep"),
    "censored": ("limit", "half", "missing"),
    "parts": ("merge", "share", "skip"),
}


@dataclass(frozen=True)
class Findings:
    """What reading brings to light beside the data."""

    notices: list[Notice] = field(default_factory=list)
    meanings: dict[str, str] = field(default_factory=dict)
    matchings: list[Matching] = field(default_factory=list)

    def add(self, other: "Findings") -> None:
        self.notices.extend([notice for notice in other.notices if notice not in self.notices])
        self.meanings.update(other.meanings)
        self.matchings.extend(other.matchings)


@dataclass(frozen=True, kw_only=True)
class Answers:
    """The keywords of `read`, where None leaves the matter to the reader."""

    layer: str | None = None
    level: Any = None
    outline: str | None = None
    targets: str | None = None
    table: str | None = None
    encoding: str | None = None
    crs: Any = None
    coordinates: Sequence[str] | None = None
    decimal: str | None = None
    text: str | None = None
    censored: str | None = None
    missing_code: Any = None
    header_line: int | str | None = None
    onto: str | None = None
    key: str | None = None
    table_key: str | None = None
    spellings: Any = None
    parts: str | None = None
    indicator: Any = None
    time: str | None = None
    period: Any = None
    date_order: str | None = None
    unbalanced: str | None = None
    duplicates: str | None = None
    weights: str | None = None
    weights_key: str | None = None
    third_column: str | None = None

    numbered: Mapping[str, Any] = field(default_factory=dict)
    spelling: Mapping[str, str] = field(default_factory=dict)
    found: Findings = field(default_factory=Findings)

    def __post_init__(self) -> None:
        for keyword, choices in _CHOICES.items():
            if getattr(self, keyword) is not None:
                require_choice(self.keyword(keyword), getattr(self, keyword), choices)

    @classmethod
    def given(cls, keywords: Mapping[str, Any]) -> Self:
        numbered = {keyword: value for keyword, value in keywords.items() if _NUMBERED.fullmatch(keyword)}
        plain = {keyword: value for keyword, value in keywords.items() if keyword not in numbered}
        for keyword in plain:
            require_choice("keyword", keyword, KEYWORDS)
        return cls(**plain, numbered=numbered)

    def for_table(self, number: int, keywords: Sequence[str] = JOINING) -> Self:
        """The answers as they hold for the table of that number, counted from 1."""
        if number == 1:
            return self
        spelling = {keyword: f"{keyword}_{number}" for keyword in keywords}
        own: dict[str, Any] = {keyword: self.numbered.get(spelled) for keyword, spelled in spelling.items()}
        return replace(self, **own, spelling={**self.spelling, **spelling})

    def on_trial(self, **changes: Any) -> Self:
        """The same answers with findings of their own, which count only once they are added to these."""
        return replace(self, found=Findings(), **changes)

    def keyword(self, name: str) -> str:
        return self.spelling.get(name, name)

    def question(
        self, message: str, keyword: str, choices: Sequence[Any], labels: Sequence[str] = ()
    ) -> AmbiguousInput:
        return AmbiguousInput(message, self.keyword(keyword), choices, labels)

    def note(
        self,
        text: str,
        keyword: str | None = None,
        choices: Sequence[Any] = (),
        labels: Sequence[str] = (),
        *,
        code: str | None = None,
        gravity: Gravity = "note",
    ) -> None:
        if text not in self.found.notices:
            choices = choices or _CHOICES.get(keyword or "", ())
            spelled = keyword and self.keyword(keyword)
            notice = Notice(text, spelled, choices, labels=labels, code=code or keyword, gravity=gravity)
            self.found.notices.append(notice)


KEYWORDS = tuple(f.name for f in fields(Answers) if f.name not in ("numbered", "spelling", "found"))


class ReaderFault(InputError):
    """An error in Spillover's own code, for which the file is not to blame."""


def require_size(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit. Save a part of it.")
    if columns > MAX_COLUMNS or rows * columns * 16 > MAX_UNPACKED_BYTES:
        raise InputError(f"{name} has too many columns to fit in 1 GB. Save only those that you need.")


def damaged(name: object) -> InputError:
    return InputError(f"{name} is damaged or incomplete. Save or export it again.")


@contextmanager
def parsing(name: str) -> Iterator[None]:
    """Turn what a format's parser raises on broken bytes into a refusal. Errors of programming pass."""
    try:
        yield
    except (InputError, AttributeError, NameError, ImportError, AssertionError, MemoryError):
        raise
    except Exception as error:
        raise damaged(name) from error


@contextmanager
def owning_up(name: str) -> Iterator[None]:
    """Whatever else goes wrong is our fault, and is called so."""
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"There is not enough memory to read {name}. Use a part of the data.") from None
    except Exception as error:
        raise ReaderFault(
            f"Spillover failed while reading {name}, through a fault of its own ({type(error).__name__}). "
            "The data may well be sound: try them as a GeoPackage or CSV, and please report this."
        ) from error
