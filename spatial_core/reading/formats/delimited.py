"""Tables as text: CSV with any separator, and Geo-EAS."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pandas as pd

from spatial_core.errors import InputError
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.tables import HEAD, Line, find_table

_BLOCK = 2**22  # bytes that are read at once
_FILLED_LINE = re.compile(rb"[^\s,;|\0][^\r\n]*")
_QUOTED = re.compile(r'(?<![^\n\r\t;|, ])"(?:[^"]|"")*+"(?![^\n\r\t;|, ])')
# ="01001" is how a download keeps Excel from dropping a leading zero.
_KEPT_AS_TEXT = re.compile(r'''(?<![^\n\r\t;|,])(?:="([\w .-]*)"|"=""([\w .-]*)""")(?![^\n\r\t;|,])''')


def read_csv(file: File, answers: Answers) -> pd.DataFrame:
    require_few_rows(file)
    text = decode(file.path.read_bytes(), str(file), answers).replace("\0", "")
    if '="' in text:
        text = _KEPT_AS_TEXT.sub(r'"\1\2"', text)
    if (lines := _geo_eas(text)) is not None:
        table = find_table(lines, str(file), answers, " ")
        table.attrs["planar"] = True
        return table
    csv.field_size_limit(2**30)  # one WKT cell can be megabytes long
    told = re.match(r'"?sep=(.)"?[\r\n]', text)
    separator = told[1] if told else separator_of(text)
    require_size(str(file), text.count(separator) // 1_000, 1_000)
    lines = split_lines(text, separator, strict=True)
    try:
        return find_table(islice(lines, 1 if told else 0, None), str(file), answers, separator)
    except csv.Error:
        raise InputError(f"{file} has a quotation mark that is never closed. Save it again.") from None


def require_few_rows(file: File) -> None:
    """Count the rows block by block, so that a huge file is refused before it is in memory."""
    if file.path.stat().st_size < _BLOCK:
        return
    rows = 0
    separators = 0
    quoted = False
    with file.path.open("rb") as source:
        while block := source.read(_BLOCK) + source.readline(_BLOCK):
            pieces = block.split(b'"')
            outside = b"q".join(pieces[quoted::2])
            quoted ^= len(pieces) % 2 == 0
            rows += len(_FILLED_LINE.findall(outside))
            separators += max(outside.count(mark) for mark in b",;\t|")
            require_size(str(file), rows - 10 * HEAD)  # the exact count follows, without titles and notes
    require_size(str(file), separators // 1_000, 1_000)


def separator_of(text: str) -> str:
    """The mark that splits most of the first lines into the same number of cells, outside quotes."""
    sample = _QUOTED.sub("q", text[:500_000])

    def regularity(separator: str) -> float:
        rows = (row for _, row in islice(split_lines(sample, separator), HEAD))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0) * {",": 0.9, " ": 0.4}.get(separator, 1)

    return max("\t;|, ", key=regularity)


def split_lines(text: str, separator: str, strict: bool = False) -> Iterator[Line]:
    stream = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # a quarter of the memory of a StringIO
    lines = (line.strip(" \n") + "\n" for line in stream) if separator == " " else stream
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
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


def _geo_eas(text: str) -> Iterator[Line] | None:
    """The format of GSLIB: a title, the number of columns, a line for each name, and then the rows."""
    count = re.match(r"[^\r\n]*(?:\r\n?|\n)[ \t]*(\d{1,3})(?:[ \t][^\r\n]*)?[\r\n]\s*[^\W\d]", text)
    if not count:
        return None
    width = int(count[1])
    lines = text.splitlines()
    names = lines[2 : 2 + width]
    rows = lines[2 + width :]
    first = rows[0].replace(",", " ").split() if rows else []
    if len(first) != width or not all(re.fullmatch(r"[-+.\deE]+", cell) for cell in first):
        return None
    # A unit may follow the name, from the eleventh character on.
    header = [re.split(r"\s{2,}|\t", name.strip())[0] for name in names]
    cells = [header, *(row.replace(",", " ").split() for row in rows)]
    return enumerate(cells, start=2 + width)
