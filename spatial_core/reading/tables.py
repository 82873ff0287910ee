"""Finding the table among the titles, labels and totals of a text file or a sheet. Cells stay text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from spatial_core.data.columns import is_identifier
from spatial_core.errors import MAX_ROWS, InputError, counted, listing, require_whole
from spatial_core.reading.answers import NONE, Answers, require_size
from spatial_core.reading.coordinates import names_a_place
from spatial_core.reading.kinds import FORMATS
from spatial_core.reading.markers import MISSING, stands_for_a_number
from spatial_core.reading.periods import EXCEL_ZERO
from spatial_core.reading.values import TEXT

Line = tuple[int, list[str]]
HEAD = 200  # the first rows, from which the layout of a table is told
_NUMBER = re.compile(r"[-+−]?[$€£]?[.,]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?%?")
_YEAR = re.compile(r"(1[89]|20)\d\d")
_DAY = re.compile(r"[2-4][0-9]{4}")
_UNIT = re.compile(r"[(\[].*[)\]]|°.?|%|deg(rees?)?|units?|[kcm]?m[²2]?|.{1,4}/.{1,4}", re.IGNORECASE)
_KEY_WORD = re.compile(
    r"(?i)(\w+[ _])?(name|geo|region|district|county|state|country|province|area|town|site)"
)
_TOTAL = r"(?i)((grand )?totals?|totale|sum|summe|suma|gesamt|insgesamt|celkem|mean|average|итого|合计):?"
_ROUNDED_TOTAL = 1e-3  # relative; a printed total may be that of figures with more digits


class NoTable(InputError):
    """A file or sheet of notes."""


def find_table(
    lines: Iterable[Line], name: str, answers: Answers, separator: str | None = None
) -> pd.DataFrame:
    filled = (line for line in lines if "".join(line[1]).strip())
    head = [(number, [cell.strip() for cell in row]) for number, row in islice(filled, HEAD)]
    if len(head) < 2 or max(_filled(row) for _, row in head) < 2:
        raise NoTable(f"{name} has no data: it needs a line of column names and rows below. {FORMATS}")
    rows = [row for _, row in head]
    numeric = _numeric_columns(rows)
    if answers.header_line in (0, NONE):
        header = [f"column_{at + 1}" for at in range(max(map(len, rows)))]
        first = 0
        answers.note(f"{name} has no header, so its columns are numbered.", "header_line", *_offer(head))
    else:
        header, first = _names(head, _header(head, numeric, name, answers), numeric, name, answers)
    if separator and _has_row_names(header, rows[first:], separator):
        header = ["row_name", *header]
        answers.note(f"The header of {name} is one cell short, so the first column was read as row names.")
    width = max(len(header), *map(len, rows[first:]), 0) if separator is None else len(header)
    header = header + [""] * (width - len(header))
    table = _body(chain(head[first:], filled), header, name, answers, separator)
    table = _without_footer(table, name, answers).reset_index(drop=True)
    if table.empty:
        raise NoTable(f"{name} has column names but no data below them. Save it again with its rows.")
    table.attrs["separator"] = separator
    return table


def _filled(row: Sequence[str]) -> int:
    return len({cell for cell in row if cell.lower() not in MISSING})


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    body = [row for row in rows[len(rows) // 3 :] if sum(map(bool, row)) > 1]
    counts = Counter(
        at
        for row in body
        for at, cell in enumerate(row)
        if _NUMBER.fullmatch(cell) or stands_for_a_number(cell)
    )
    return [at for at, count in counts.items() if count >= len(body) / 2]


def _cells(row: list[str], columns: list[int]) -> list[str]:
    return [row[at] for at in columns if at < len(row) and row[at].lower() not in MISSING]


def _is_wordy(row: list[str], numeric: list[int]) -> bool:
    """Whether there are words, and no numbers, where the numbers should be."""
    cells = _cells(row, numeric)
    return bool(cells) and not any(_NUMBER.fullmatch(cell) for cell in cells)


def _is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(cell) or cell in ("", "-") for cell in row)


def _is_labels(row: list[str], header: list[str], below: list[list[str]], numeric: list[int]) -> bool:
    """Whether a line under the header describes the columns. If in doubt it is data, which loses nothing."""
    if _is_units(row):
        return True
    words = _cells(row, numeric)
    later = {cell for other in below for cell in _cells(other, numeric)}
    if not _is_wordy(row, numeric) or all(stands_for_a_number(word) or word in later for word in words):
        return False
    census = row[0] in ("Geography", "id") or any("!!" in word for word in words)
    unnamed = not any(cell for at, cell in enumerate(row) if at not in numeric)
    units = all(_UNIT.fullmatch(word) or word.endswith(")") for word in words)
    keys = [
        at for at in numeric if at < len(header) and (is_identifier(header[at]) or names_a_place(header[at]))
    ]
    wordy = len(set(words)) > 2 or (len(set(words)) == 2 and any(" " in word for word in words))
    return census or unnamed or units or wordy or bool(_cells(row, keys))


def _offer(head: list[Line], count: int = 8) -> tuple[list[Any], list[str]]:
    """The choices of a header line, with their labels."""
    labels = [f"Line {number}: {', '.join(row)[:70]}" for number, row in head[:count]]
    return [NONE, *(number for number, _ in head[:count])], ["None: every line is data", *labels]


def _header(head: list[Line], numeric: list[int], name: str, answers: Answers) -> int:
    """The position in `head` of the column names."""
    numbers = [number for number, _ in head]
    if answers.header_line is None:
        at = _likely_header(head, numeric)
    elif (line := require_whole("header_line", answers.header_line, 0)) in numbers:
        at = numbers.index(line)
    else:
        raise NoTable(f"Line {line} of {name} is blank or too far down to be the header. Choose another.")
    if at is None:
        message = f"{name} seems to have no header. Does a line hold the column names?"
        raise answers.question(message, "header_line", *_offer(head, 6))
    if at:
        skipped = f"{counted(at, 'line')} of text above it {'was' if at == 1 else 'were'} skipped"
        text = f"The header of {name} is on line {numbers[at]}; {skipped}."
        answers.note(text, "header_line", *_offer(head, at + 3))
    return at


def _likely_header(head: list[Line], numeric: list[int]) -> int | None:
    rows = [row for _, row in head]
    body = [row for row in rows[len(rows) // 3 :] if sum(map(bool, row)) > 1] or rows
    width = Counter(sum(map(bool, row)) for row in body).most_common(1)[0][0]
    if not numeric:
        return next((at for at, row in enumerate(rows) if _filled(row) >= max(width, 2)), 0)
    candidates: list[int] = []
    for at, row in enumerate(rows[:-1]):
        cells = _cells(row, numeric)
        figures = [cell for cell in cells if _NUMBER.fullmatch(cell)]
        headings = _are_days(figures, rows[at + 1 :], numeric)
        headings |= _are_years(figures, rows[at + 1 :], numeric) or _are_row_ids(figures, rows[at + 1 :])
        wide_enough = sum(map(bool, row)) >= max(2, 0.6 * width)
        if wide_enough and len(figures) > len(numeric) / 2 and not headings:
            break
        if wide_enough and candidates and all(map(stands_for_a_number, cells)):
            break  # a row of data, whose values are all withheld or flagged
        if wide_enough and (not figures or headings or not candidates):
            candidates.append(at)

    def merit(at: int) -> tuple[Any, ...]:
        """Of lines that are equally good, the first has the names and the later ones labels or data."""
        row = rows[at]
        units = sum(bool(_UNIT.fullmatch(cell)) and not names_a_place(cell) for cell in row)
        places = sum(names_a_place(cell) and " " not in cell.partition(" (")[0] for cell in row)
        dated = len(row) == 2 and re.match(r"\d+[-./]\d+[-./]\d+", row[1])
        keyed = any(_KEY_WORD.fullmatch(cell) or (is_identifier(cell) and len(cell) < 16) for cell in row)
        blank_lines_above = head[at][0] - at
        words = _filled(row) - units + (not row[0])
        return not (dated or row[0].endswith(":")), places >= 2, words, blank_lines_above, keyed, -at

    return max(candidates, key=merit, default=None)


def _are_years(figures: list[str], below: list[list[str]], numeric: list[int]) -> bool:
    """Whether these numbers head their columns: they are years, and the next row's are not."""
    if not figures or not all(map(_YEAR.fullmatch, figures)):
        return False
    following = [cell for cell in _cells(below[0], numeric) if _YEAR.fullmatch(cell)]
    return not following or len(set(figures)) == len(figures) > 1


def _are_days(figures: list[str], below: list[list[str]], numeric: list[int]) -> bool:
    """Whether these numbers are dates that lost their format in Excel, over values of another kind."""
    if len(figures) < 2 or not all(map(_DAY.fullmatch, figures)) or figures != sorted(set(figures)):
        return False
    return not any(
        _DAY.fullmatch(cell) for row in below[:3] for cell in _cells(row, numeric)[-len(figures) :]
    )


def _are_row_ids(figures: list[str], below: list[list[str]]) -> bool:
    """Whether these numbers name the rows below, as over a matrix."""
    if len(figures) < 5 or len(set(figures)) < len(figures):
        return False
    return any(len({row[at] for row in below} & set(figures)) >= 0.8 * len(below) >= 4 for at in (0, -1))


def _names(
    head: list[Line], at: int, numeric: list[int], name: str, answers: Answers
) -> tuple[list[str], int]:
    """The column names, and the position in `head` of the first row of data."""
    rows = [row for _, row in head]
    header = rows[at]
    first = at + 1
    for upper in (at, at - 1) if answers.header_line is None else ():
        if 0 <= upper < len(rows) - 2 and (stacked := _stacked(rows[upper], rows[upper + 1], numeric)):
            header = stacked
            first = upper + 2
            lines = f"{head[upper][0]} and {head[upper + 1][0]}"
            answers.note(f"Lines {lines} of {name} together name the columns.", "header_line", *_offer(head))
            break
    days = [cell for cell in header if _DAY.fullmatch(cell)]
    if _are_days(days, rows[first:], numeric) and not _are_row_ids(days, rows[first:]):
        dates = {day: f"{pd.Timestamp(EXCEL_ZERO) + pd.Timedelta(days=int(day)):%Y-%m-%d}" for day in days}
        answers.note(
            f"The header of {name} was read as Excel's count of days: {days[0]} is {dates[days[0]]}."
        )
        header = [dates.get(cell, cell) for cell in header]
    while first < min(at + 3, len(rows) - 1) and _is_labels(rows[first], header, rows[first + 1 :], numeric):
        labels = rows[first]
        answers.note(f"Line {head[first][0]} of {name} holds units or labels, and was skipped.")
        words = _cells(labels, numeric)
        if len(set(words)) == len(words) and not any(map(_UNIT.fullmatch, words)):
            meanings = {
                c: label.replace("!!", ": ") for c, label in zip(header, labels, strict=False) if label
            }
            answers.found.meanings.update(meanings)
        first += 1
    return header, first


def _stacked(upper: list[str], lower: list[str], numeric: list[int]) -> list[str] | None:
    """Names from two lines, where a word of the upper one spans several columns: income over 2019, 2020."""
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    below = _cells(lower, numeric)
    if not below or not all(
        _YEAR.fullmatch(c) or not (_NUMBER.fullmatch(c) or stands_for_a_number(c)) for c in below
    ):
        return None
    spread = pd.Series(upper).replace("", None).ffill().fillna("").tolist()
    above = _cells(spread, numeric)
    spans = len(above) >= len(below) - 1 and len(set(above)) < len(above) and not _is_units(lower)
    merged_down = any(a and (a == b or not b) for a, b in zip(upper, lower, strict=True))
    if not spans or not (len(set(below)) < len(below) or (merged_down and _filled(upper) > 1)):
        return None
    names = [" ".join(dict.fromkeys(filter(None, pair))) for pair in zip(spread, lower, strict=True)]
    return names if len(set(names)) == len(names) else None


def _has_row_names(header: list[str], rows: list[list[str]], separator: str) -> bool:
    """As R's write.table leaves it. With commas, a decimal comma in the last column would look the same."""
    if not rows or any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    split_number = separator == "," and all(re.fullmatch(r"-?\d+,\d+", ",".join(row[-2:])) for row in rows)
    return len(set(names)) == len(names) and (not split_number or names[:3] == ["1", "2", "3"])


def _body(
    lines: Iterator[Line], header: list[str], name: str, answers: Answers, separator: str | None
) -> pd.DataFrame:
    width = len(header)
    count = 0
    require_size(name, 0, width)
    chunks = []
    short = []
    while chunk := list(islice(lines, max(1, 200_000 // width))):
        require_size(name, min(count := count + len(chunk), MAX_ROWS + 1), width)
        for number, row in chunk:
            if separator and "".join(row[width:]).strip():
                raise InputError(
                    f"Line {number} of {name} has {len(row)} cells, but the header has {width}. "
                    f"Put quotes around values that contain “{separator}”, or save the table as xlsx."
                )
            if separator and 1 < len(row) < len(list(filter(None, header))):
                short.append(number)
        rows = [(row + [""] * width)[:width] if len(row) != width else row for _, row in chunk]
        chunks.append(pd.DataFrame([row for row in rows if row != header], columns=range(width), dtype=TEXT))
    if short:
        answers.note(f"Cells are lacking at the end of line {listing(short)} of {name}: is it cut short?")
    table = pd.concat(chunks) if chunks else pd.DataFrame(columns=range(width), dtype=TEXT)
    used = [i for i in range(width) if header[i] or (table[i].str.strip() != "").any()]
    return table[used].set_axis([header[i] for i in used], axis=1)


def _without_footer(table: pd.DataFrame, name: str, answers: Answers) -> pd.DataFrame:
    """Drop totals and remarks such as "Source: …" from the end."""
    dropped: list[str] = []
    while len(table) > 1 and len(dropped) < 40:
        cells = {at: cell.strip() for at, cell in enumerate(table.iloc[-1]) if cell.strip()}
        if not cells or not (_is_remark(cells, table) or _is_total(cells, table)):
            break
        dropped.append(f"“{next(iter(cells.values()))[:40]}”")
        table = table.iloc[:-1]
    if dropped:
        answers.note(f"Totals or remarks below the table in {name} were skipped: {listing(dropped[::-1])}.")
    return table


def _is_remark(cells: dict[int, str], table: pd.DataFrame) -> bool:
    """A lone cell that is no name like those above it."""
    if len(cells) != 1:
        return False
    ((at, text),) = cells.items()
    usual = table.iloc[: max(1, len(table) // 2), at]
    if re.search(r"^[*#©]|:", text):
        return not usual.str.contains(":").all()
    return len(text.split()) > 4 and len(text) > 1.5 * usual.str.len().max()


def _is_total(cells: dict[int, str], table: pd.DataFrame) -> bool:
    """Average may also be a grade, and Suma a town: such a row has an id and a place like the others."""
    words = [at for at, cell in cells.items() if re.fullmatch(_TOTAL, cell)]
    if not words:
        return False
    above = table.iloc[:-1]
    if _adds_up(cells, above):
        return True
    sample = above.head(max(2, min(len(above) // 2, 1000)))
    column = sample.iloc[:, words[0]]
    if all(map(_NUMBER.fullmatch, column)):  # the word stands where an id should
        return True
    placed = any(names_a_place(str(table.columns[at])) for at in cells if at not in words)
    if placed or (column == cells[words[0]]).any():
        return False
    return words[0] == min(cells) and (column.is_unique or len(cells) < table.shape[1])


def _adds_up(cells: dict[int, str], above: pd.DataFrame) -> bool:
    """Whether each of the row's numbers is the sum, or each the mean, of its column."""
    figures = pd.to_numeric(pd.Series(cells), errors="coerce").dropna()
    if figures.empty or len(above) < 3:
        return False
    columns = above.iloc[:, figures.index].apply(pd.to_numeric, errors="coerce")
    return any(np.allclose(figures, total, rtol=_ROUNDED_TOTAL) for total in (columns.sum(), columns.mean()))
