"""Numbers written as text: decimal marks, flags, markers and censored values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.errors import AmbiguousInput, counted, listing
from spatial_core.reading.answers import Answers
from spatial_core.reading.coordinates import names_a_place
from spatial_core.reading.markers import ABOVE, BELOW, FLAG, MISSING, NUMBER, WITHHELD

_WRITTEN = r"-?(([1-9][0-9]{{0,2}}({1}[0-9]{{3}})+|[0-9]+)({0}[0-9]*)?|{0}[0-9]+)([eE][-+]?[0-9]+)?"
_PLAIN = r"-?(0|[1-9][0-9]{0,14})(\.[0-9][0-9]?|\.[0-9]{4,})?"
_PATTERNS = {".": _WRITTEN.format(r"\.", ","), ",": _WRITTEN.format(",", r"\.")}


@dataclass(frozen=True)
class Numbers:
    """A text column read with each decimal mark, with NaN where a cell does not fit that mark.

    Of its cells, `strays` hold no number, `flagged` have a mark after theirs, and `below` and `above` give
    only a limit.
    """

    point: pd.Series
    comma: pd.Series
    text: pd.Series
    strays: pd.Series
    flagged: pd.Series
    below: pd.Series
    above: pd.Series

    @classmethod
    def of(cls, text: pd.Series, name: str, typed: bool) -> "Numbers | None":
        """None for a column of words or of codes."""
        present = text.dropna()
        if present.empty or (typed and is_identifier(name) and not present.str.contains("[.,]").any()):
            return None
        if present.str.fullmatch(_PLAIN).all():  # the usual case, which needs none of the care below
            point = text.astype("float64[pyarrow]").astype(float)
            none = present.iloc[:0]
            return cls(point, point.mask(text.str.contains(".", regex=False)), text, none, none, none, none)
        sample = present.iloc[:: max(1, len(present) // 500)]
        if len(sample) < len(present) and cls.of(sample.iloc[:500], name, typed) is None:
            return None
        given = present[~present.str.lower().isin(MISSING)]
        bare = _bare(given)
        point, comma = (_parsed(bare, mark).reindex(text.index) for mark in ".,")
        odd = given[(point.isna() & comma.isna()).reindex(given.index)]
        flagged = below = above = odd.iloc[:0]
        if len(odd) and not is_identifier(name) and not names_a_place(name):
            inner, flagged, below, above = _annotated(odd, len(odd) == len(given))
            point = point.fillna(_parsed(_bare(inner), "."))
            comma = comma.fillna(_parsed(_bare(inner), ","))
        strays = odd[(point.isna() & comma.isna()).reindex(odd.index)]
        codes = bare.str.fullmatch(r"0\d+|\d{16,}").any() and not bare.str.contains(r"[.,]").any()
        if codes or (len(strays) and not _are_gaps(strays, given, name)):
            return None
        if given.empty and present.str.isalpha().any():
            return None
        return cls(point, comma, text, strays, flagged, below, above)

    @property
    def plain(self) -> bool:
        return self.strays.empty and self.flagged.empty and self.below.empty and self.above.empty

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        point = self.point.notna()
        comma = self.comma.notna()
        return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}

    @property
    def doubtful(self) -> pd.Series:
        """Cells such as 1,234."""
        return self.text[(self.point - self.comma).abs() > 0]

    def read(self, mark: str, censored: str | None) -> pd.Series:
        numbers = self.point.fillna(self.comma) if mark == "." else self.comma.fillna(self.point)
        if censored == "half":
            numbers.loc[self.below.index] /= 2
        elif censored == "missing":
            numbers.loc[self.below.index.union(self.above.index)] = np.nan
        whole = (numbers % 1 == 0).all() and numbers.abs().max() < 2**53
        return numbers.astype("int64") if whole else numbers


def _annotated(odd: pd.Series, all_odd: bool) -> tuple[pd.Series, pd.Series, pd.Series, pd.Series]:
    """The numbers inside cells such as "71.8 b" and "<5"; then the cells flagged, below and above."""
    patterns = (rf"({NUMBER}){FLAG}", BELOW, ABOVE)
    flagged, below, above = (odd[odd.str.fullmatch(pattern)] for pattern in patterns)
    # Billions; and 12b, which is a house number or a class.
    flagged = flagged[~flagged.str.fullmatch(r".*bn|\d+[a-z]")]
    if all_odd and flagged.empty:  # classes, such as "<18" and "18+"
        below = above = odd.iloc[:0]
    inner = [
        cells.str.extract(f"^(?:{pattern})$").bfill(axis=1)[0].astype(odd.dtype)
        for cells, pattern in zip((flagged, below, above), patterns, strict=True)
        if len(cells)
    ]
    return pd.concat([odd.iloc[:0], *inner]), flagged, below, above


def _are_gaps(strays: pd.Series, given: pd.Series, name: str) -> bool:
    """Whether cells without a number are gaps in a variable, rather than signs of a column of words."""
    if is_identifier(name):
        return False
    if len(strays) <= 0.25 * len(given):
        return True
    if len(strays) == len(given):
        return False
    unknown = strays[~strays.str.fullmatch(WITHHELD)].nunique()
    values = given.drop(strays.index).nunique()
    return unknown == 0 or (unknown <= 3 and values >= 5 + 2 * unknown)


def _bare(text: pd.Series) -> pd.Series:
    """Without signs of currency or per cent, and without spaces between thousands."""
    if not text.str.contains("[^0-9.,-]").any():
        return text
    text = text.str.normalize("NFKC").astype(text.dtype).str.replace("^[−–]", "-", regex=True)
    text = text.str.replace(r"^\+|[$€£¥] ?| ?[%€]$", "", regex=True).str.strip()
    grouped = text.str.fullmatch(r"-?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
    return text.where(~grouped, text.str.replace("[ '’]", "", regex=True))


def _parsed(text: pd.Series, mark: str) -> pd.Series:
    fitting = text[text.str.fullmatch(_PATTERNS[mark])]
    plain = fitting.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    numbers = plain.astype("float64[pyarrow]").astype(float)
    return numbers.where(np.isfinite(numbers))


def converted(
    numbers: dict[str, Numbers], name: str, answers: Answers, separator: str | None
) -> dict[str, pd.Series]:
    marks = {column: parsed.marks for column, parsed in numbers.items()}
    proven = set().union(*marks.values())
    _settle_censored(numbers, answers)
    columns = {}
    for column, parsed in numbers.items():
        mark = next(iter(marks[column])) if len(marks[column]) == 1 else "."
        if len(marks[column]) != 1 and not parsed.doubtful.empty:
            mark = _settle(parsed, column, marks[column] or proven, answers, separator)
        columns[column] = parsed.read(mark, answers.censored)
    if strays := {column: parsed.strays for column, parsed in numbers.items() if len(parsed.strays)}:
        count, cells = _told(strays)
        answers.note(f"{count} without a plain number became missing: {cells}.", "text")
    if flagged := {column: parsed.flagged for column, parsed in numbers.items() if len(parsed.flagged)}:
        count, cells = _told(flagged, 3)
        answers.note(f"{count} kept the number and lost the flag or footnote mark after it: {cells}.", "text")
    if commas := [column for column in numbers if "," in marks[column]]:
        answers.note(f"The comma was read as the decimal mark in {listing(commas)} of {name}.")
    return columns


def _told(cells: dict[str, pd.Series], most: int = 6) -> tuple[str, str]:
    """Such as "In “rate”, 3 cells", and some of those cells."""
    together = pd.concat(cells.values())
    columns = listing((f"“{column}”" for column in cells), 4)
    examples = listing((f"“{cell[:30]}”" for cell in together.unique()), most)
    return f"In {columns}, {counted(len(together), 'cell')}", examples


def _settle_censored(numbers: dict[str, Numbers], answers: Answers) -> None:
    cells = {column: pd.concat([n.below, n.above]) for column, n in numbers.items() if not n.plain}
    if not (cells := {column: censored for column, censored in cells.items() if len(censored)}):
        return
    count, examples = _told(cells, 3)
    cause = f"{count} had only a limit for a value ({examples})"
    options = {
        "limit": "Use the limit itself",
        "half": "Use half the limit for values below it, as is usual for a detection limit",
        "missing": "Leave them out as missing",
    }
    if all(parsed.below.empty for parsed in numbers.values()):
        del options["half"]
    choices = list(options)
    labels = list(options.values())
    if answers.censored is None:
        raise AmbiguousInput(
            f"{cause}. These censored values are the extreme ones, so leaving them out biases every result. "
            "What should stand for them?",
            "censored",
            choices,
            labels,
        )
    outcome = {
        "limit": "The limit was used, which understates the spread.",
        "half": "Half the limit was used for values below it.",
        "missing": "They were left out, which biases the results.",
    }[answers.censored]
    answers.note(f"{cause}. {outcome}", "censored", choices, labels, gravity="caution")


def _settle(parsed: Numbers, column: str, proven: set[str], answers: Answers, separator: str | None) -> str:
    """The decimal mark for cells that could be read either way."""
    row, cell = next(iter(parsed.doubtful.items()))
    readings = {".": f"{parsed.point[row]:g}", ",": f"{parsed.comma[row]:g}"}
    points_only = not parsed.doubtful.str.contains(",").any()
    if answers.decimal is None and points_only and "," not in proven and (proven or separator != ";"):
        return "."
    mark = answers.decimal or (next(iter(proven)) if len(proven) == 1 else None)
    if mark is None:
        raise AmbiguousInput(
            f"“{cell}” in the column “{column}” can be read in two ways. Which is the decimal mark?",
            "decimal",
            list(readings),
            [f"The point: it is {readings['.']}", f"The comma: it is {readings[',']}"],
        )
    answers.note(f"With “{mark}” as the decimal mark, “{cell}” in “{column}” is {readings[mark]}.", "decimal")
    return mark
