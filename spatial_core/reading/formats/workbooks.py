"""The sheets of xlsx, xls and OpenDocument workbooks, as lines of text cells."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from spatial_core.errors import InputError
from spatial_core.reading.answers import damaged, require_size
from spatial_core.reading.files import File
from spatial_core.reading.formats.isolated import read_apart
from spatial_core.reading.tables import HEAD, Line
from spatial_core.reading.values import cell_text

Range = tuple[int, int, int, int]  # first row, first column, last row, last column; counted from 0
_BLOCK = 2**20  # bytes that are read at once
_VALUE = re.compile(rb"</(\w+:)?(v|is)>")
_ROW_NUMBER = re.compile(rb'<(?:\w+:)?row [^>]*?\br="(\d+)"')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')


def read_sheets(file: File) -> dict[str, list[Line]]:
    """The lines of each visible sheet."""
    if file.kind == "xlsx":
        return _xlsx(file)
    sheets = read_apart("workbook", file, "a workbook")
    return {name: list(_lines(rows, merged, file)) for name, (rows, merged) in sheets.items()}


def _xlsx(file: File) -> dict[str, list[Line]]:
    import openpyxl

    with file.path.open("rb") as handle, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        surveys = _surveys(handle, file)
        try:
            book = openpyxl.load_workbook(handle, read_only=True, data_only=True, keep_links=False)
        except AttributeError:  # how openpyxl meets a part that is missing
            raise damaged(file) from None
        sheets = {}
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            last, merged = surveys.get(getattr(sheet, "_worksheet_path", ""), (None, []))
            sheet.reset_dimensions()  # the declared size is often wrong
            rows = sheet.iter_rows(max_row=min(last or 2**20, 2**20), values_only=True)
            sheets[sheet.title] = list(_lines(rows, merged, file))
        return sheets


def _surveys(handle: IO[bytes], file: File) -> dict[str, tuple[int | None, list[Range]]]:
    """Look through the raw XML first: parsing it is a hundred times slower, and texts are held at once."""
    with zipfile.ZipFile(handle) as archive:
        sheets = [member for member in archive.infolist() if "worksheets/" in member.filename]
        surveys = {member.filename: _survey(archive.open(member), file) for member in sheets}
        if any(member.file_size > 100 * 2**20 for member in archive.infolist() if member not in sheets):
            raise InputError(f"{file} unpacks to more than can be read. Save the table as CSV.")
    return surveys


def _survey(part: IO[bytes], file: File) -> tuple[int | None, list[Range]]:
    """The number of the last row with a value, if the sheet numbers its rows, and the merged ranges."""
    from openpyxl.utils import range_boundaries

    count = 0
    last = b'<row r="1"'
    rest = b""
    references = []
    with part:
        while block := part.read(_BLOCK):
            references += _MERGED.findall(rest[-40:] + block)
            *rows, rest = (rest[-_BLOCK:] + block).split(b"row>")
            filled = [row for row in rows if _VALUE.search(row)]
            count += len(filled)
            last = filled[-1] if filled else last
            require_size(str(file), count - HEAD)
    number = _ROW_NUMBER.findall(last)
    corners = [range_boundaries(reference.decode()) for reference in dict.fromkeys(references)]
    merged = [(top - 1, left - 1, bottom - 1, right - 1) for left, top, right, bottom in corners]
    return (int(number[-1]) if number else None), merged


def _lines(rows: Iterable[Sequence[Any]], merged: list[Range], file: File) -> Iterator[Line]:
    """A merged cell holds for every row and column that it spans, unless it is a title on its own."""
    starting = defaultdict(list)
    for area in merged:
        starting[area[0]].append(area)
    spans: list[tuple[Range, str]] = []
    count = 0
    for number, row in enumerate(rows):
        cells = [cell_text(value) for value in row]
        spans = [span for span in spans if span[0][2] >= number]
        if sum(map(bool, cells)) > 1 or (any(cells) and spans):
            spans += [(area, cells[area[1]]) for area in starting[number] if area[1] < len(cells)]
        for (_, left, _, right), text in spans if any(cells) else ():
            cells += [""] * (right + 1 - len(cells))
            cells[left : right + 1] = [text] * (right + 1 - left)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            count += 1
            require_size(str(file), count - HEAD, len(cells) - 2)  # a matrix has labels beside its columns
            yield number + 1, cells
