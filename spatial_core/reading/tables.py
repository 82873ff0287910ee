"""CSV files and worksheets: finding the table among titles, units and totals. Cells stay text."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pandas as pd

from spatial_core.errors import MAX_ROWS, AmbiguousInput, InputError, counted, listing, require_whole
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.coordinates import names_a_place
from spatial_core.reading.files import FORMATS, File
from spatial_core.reading.values import MISSING, TEXT, cell_text

Line = tuple[int, list[str]]
_HEAD = 200
_NUMBER = re.compile(r"[-+−]?[$€£]?[.,]?\d[\d.,' \xa0\u202f]*([eE][-+]?\d+)?%?")
_YEAR = re.compile(r"(1[89]|20)\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|°.?|%|deg(rees?)?|units?|[kcm]?m[²2]?|.{1,4}/.{1,4}", re.IGNORECASE)
_TOTAL = r"(?i)((grand )?totals?|totale|sum|summe|suma|gesamt|insgesamt|celkem|mean|average|итого|合计):?"


def read_csv(file: File, answers: Answers) -> pd.DataFrame:
    text = decode(file.path.read_bytes(), str(file), answers).replace("\0", "")
    csv.field_size_limit(2**30)  # one WKT cell can be megabytes long
    told = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = told[1] if told else max("\t;|, ", key=lambda mark: _regularity(text[:500_000], mark))
    require_size(str(file), text.count(separator) // 1_000, 1_000)
    lines = _lines(text, separator, strict=True)
    try:
        return _table(islice(lines, 1 if told else 0, None), str(file), answers, separator)
    except csv.Error:
        raise InputError(f"{file} has a quotation mark that is never closed. Save it again.") from None


def _lines(text: str, separator: str, strict: bool = False) -> Iterator[Line]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a quarter of the memory of a StringIO
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        # An open quote swallows the following lines into one cell.
        if strict and reader.line_num > line + 1 and any(_holds_rows(cell, separator) for cell in row):
            raise csv.Error
        yield line, row
        line = reader.line_num + 1


def _holds_rows(cell: str, separator: str) -> bool:
    lines = cell.split("\n")[1:-1]
    numbers = (line.split(separator) for line in lines)
    return bool(lines) and all(len(p) > 1 and any(re.fullmatch(r"[\d.,-]+", c) for c in p) for p in numbers)


def _regularity(text: str, separator: str) -> float:
    """How many of the first lines split into the same number of cells."""
    widths = Counter(len(row) for _, row in islice(_lines(text, separator), _HEAD) if len(row) > 1)
    return max(widths.values(), default=0) * {",": 0.9, " ": 0.4}.get(separator, 1)


def read_sheets(file: File, answers: Answers) -> dict[str, tuple[pd.DataFrame, list[Any]]]:
    """The visible sheets that hold a table, each with its own notices."""
    import openpyxl

    tables, refusals = {}, []
    with file.path.open("rb") as handle, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        _require_modest_workbook(handle, file)
        book = openpyxl.load_workbook(handle, read_only=True, data_only=True, keep_links=False)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            own = replace(answers, notices=[])
            try:
                tables[sheet.title] = _table(_sheet_lines(sheet), str(file), own), own.notices
            except _NoTable as refusal:
                refusals.append(refusal)
    if not tables:
        raise refusals[0]
    return tables


def _require_modest_workbook(handle: Any, file: File) -> None:
    """Count rows in the raw XML first: parsing them is a hundred times slower, and texts are held at once."""
    with zipfile.ZipFile(handle) as archive:
        for member in archive.infolist():
            if "worksheets/" not in member.filename and member.file_size > 100 * 2**20:
                raise InputError(f"{file} unpacks to more than can be read. Save the table as CSV.")
            with archive.open(member) as part:
                rows = sum(block.count(b"</v></c></row>") for block in iter(lambda: part.read(2**20), b""))
            require_size(str(file), rows - _HEAD)


def _sheet_lines(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # the declared size is often wrong
    for line, row in enumerate(islice(sheet.iter_rows(values_only=True), 2**20), start=1):
        cells = [cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


class _NoTable(InputError):
    """A file or sheet of notes."""


def _table(lines: Iterable[Line], name: str, answers: Answers, separator: str | None = None) -> pd.DataFrame:
    filled = (line for line in lines if "".join(line[1]).strip())
    head = [(number, [cell.strip() for cell in row]) for number, row in islice(filled, _HEAD)]
    if len(head) < 2 or max(_filled(row) for _, row in head) < 2:
        raise _NoTable(f"{name} has no data: it needs a line of column names and rows below. {FORMATS}")
    numeric = _numeric_columns([row for _, row in head])
    at = _header(head, numeric, name, answers)
    header = head[at][1]
    first = at + 1
    while first < min(at + 3, len(head) - 1) and _is_labels(head[first][1], numeric):
        answers.note(f"Line {head[first][0]} of {name} holds units or labels, and was skipped.")
        first += 1
    width = max(len(header), *(len(row) for _, row in head[first:]), 0) if separator is None else len(header)
    table = _body(
        chain(head[first:], filled), header + [""] * (width - len(header)), name, answers, separator
    )
    table = _without_footer(table, name, answers).reset_index(drop=True)
    if table.empty:
        raise _NoTable(f"{name} has column names but no data below them. Save it again with its rows.")
    table.attrs["separator"] = separator
    return table


def _filled(row: Sequence[str]) -> int:
    return len({cell for cell in row if cell.lower() not in MISSING})


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    body = rows[len(rows) // 3 :]
    counts = Counter(i for row in body for i, cell in enumerate(row) if _NUMBER.fullmatch(cell))
    return [i for i, count in counts.items() if count >= len(body) / 2]


def _is_wordy(row: list[str], numeric: list[int]) -> bool:
    """Whether there are words, and no numbers, where the numbers should be."""
    cells = [row[i] for i in numeric if i < len(row) and row[i].lower() not in MISSING]
    return bool(cells) and not any(_NUMBER.fullmatch(cell) for cell in cells)


def _is_labels(row: list[str], numeric: list[int]) -> bool:
    return _is_wordy(row, numeric) or all(_UNIT.fullmatch(cell) or cell in ("", "-") for cell in row)


def _header(head: list[Line], numeric: list[int], name: str, answers: Answers) -> int:
    """The position in `head` of the column names."""
    numbers = [number for number, _ in head]
    if answers.header_line is None:
        at = _likely_header([row for _, row in head], numeric)
    elif (line := require_whole("header_line", answers.header_line, 1)) in numbers:
        at = numbers.index(line)
    else:
        raise _NoTable(f"Line {line} of {name} is blank or too far down to be the header. Choose another.")
    if at is None:
        raise AmbiguousInput(
            f"{name} seems to have no header. Which line holds the column names? If none does, add one.",
            "header_line",
            numbers[:8],
            [f"Line {number}: {', '.join(row)[:70]}" for number, row in head[:8]],
        )
    if at:
        skipped = f"{counted(at, 'line')} of text above it {'was' if at == 1 else 'were'} skipped"
        answers.note(
            f"The header of {name} is on line {numbers[at]}; {skipped}.", "header_line", numbers[: at + 3]
        )
    return at


def _likely_header(rows: list[list[str]], numeric: list[int]) -> int | None:
    width = Counter(sum(map(bool, row)) for row in rows[len(rows) // 3 :]).most_common(1)[0][0]
    if not numeric:
        return next((at for at, row in enumerate(rows) if _filled(row) >= max(width, 2)), 0)
    candidates: list[int] = []
    for at, row in enumerate(rows[:-1]):
        figures = [row[i] for i in numeric if i < len(row) and _NUMBER.fullmatch(row[i])]
        years = len(set(figures)) == len(figures) > 1 and all(map(_YEAR.fullmatch, figures))
        wide_enough = sum(map(bool, row)) >= max(2, 0.6 * width)
        if wide_enough and len(figures) > len(numeric) / 2 and not years:
            break
        if wide_enough and (not figures or years or not candidates):
            candidates.append(at)

    def merit(at: int) -> tuple[Any, ...]:
        row = rows[at]
        units = sum(bool(_UNIT.fullmatch(cell)) for cell in row)
        return sum(map(names_a_place, row)), _filled(row) - units, _is_wordy(row, numeric), at

    return max(candidates, key=merit, default=None)


def _body(
    lines: Iterator[Line], header: list[str], name: str, answers: Answers, separator: str | None
) -> pd.DataFrame:
    width, count = len(header), 0
    require_size(name, 0, width)
    chunks, short = [], []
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
    while len(table) > 1 and len(dropped) < 20:
        cells = [cell.strip() for cell in table.iloc[-1] if cell.strip()]
        remark = len(cells) == 1 and re.search(r"^[*#]|:|(\S+ ){4}", cells[0])
        if not cells or not (remark or re.fullmatch(_TOTAL, cells[0]) or re.fullmatch(_TOTAL, cells[-1])):
            break
        dropped.append(f"“{cells[0][:40]}”")
        table = table.iloc[:-1]
    if dropped:
        answers.note(f"Totals or remarks below the table in {name} were skipped: {listing(dropped[::-1])}.")
    return table
