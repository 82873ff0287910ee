"""Weights kept as a table: a square matrix with or without labels, or one row for each link."""

import io
import re
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.errors import MAX_DENSE, InputError, listing
from spatial_core.reading.answers import Answers, require_size
from spatial_core.reading.charsets import decode, marked_encoding
from spatial_core.reading.files import File
from spatial_core.reading.formats.delimited import separator_of, split_lines
from spatial_core.reading.formats.isolated import read_apart
from spatial_core.reading.formats.links import FEWER, Links, counting, from_pairs
from spatial_core.reading.keys import comparable, key_of, spelled
from spatial_core.reading.tables import Line
from spatial_core.reading.values import TEXT
from spatial_core.weights.base import require_link_count

_LABEL_COLUMNS = 2  # an id and a name may stand before the numbers
_PREAMBLE = 6  # lines for a title, Stata's count and the header
_FROM = re.compile(r"(?i)focal|from|origin|source|src|i|row")
_TO = re.compile(r"(?i)neighbou?r|nid|to|destination|target|dst|j|col")
_WEIGHT = re.compile(r"(?i)weights?|w|w_?ij")


class FlawedMatrix(InputError):
    """A matrix that cannot be used, and must not pass for a table of variables."""


def matrix_in_text(file: File, answers: Answers) -> Links | None:
    """The links, if the file is a square matrix. Most files are ruled out by their first lines."""
    with file.path.open("rb") as source:
        head = source.read(500_000)
    sample = head.decode(marked_encoding(head) or "latin-1", "ignore").replace("\0", "")
    sample = "\n".join([line[:100_000] for line in sample.splitlines() if line.strip()][: _PREAMBLE + 4])
    separator = separator_of(sample)
    first = [row for _, row in split_lines(sample, separator)]
    width = max(map(len, first), default=0)
    if not 3 <= width <= MAX_DENSE + _LABEL_COLUMNS + 1 or file.path.stat().st_size > 30 * (width + 9) ** 2:
        return None
    raw = file.path.read_bytes()
    if raw.count(b"\n") > 2 * (width + _PREAMBLE):
        return None
    lines = [line.strip(" ") for line in decode(raw, str(file), answers).splitlines() if line.strip(" \t,;")]
    titles = next((at for at, row in enumerate(first) if len(row) > width / 2 and any(row[1:])), 0)
    lines = lines[titles:]
    if not width - _LABEL_COLUMNS - 1 <= len(lines) <= width + 1:
        return None
    top = next(split_lines(lines[0], separator))[1]
    body = "\n".join(lines[1:])
    options: dict[str, Any] = {"header": None, "names": range(width), "keep_default_na": False}
    options |= {"sep": r"\s+" if separator == " " else separator, "skipinitialspace": True}
    options |= {"decimal": "," if separator != "," and re.search(r"\d,\d", body[:100_000]) else "."}
    try:
        labels = dict.fromkeys(range(_LABEL_COLUMNS), TEXT)
        cells = pd.read_csv(io.StringIO(body), dtype=labels, na_values=[""], low_memory=False, **options)
    except ValueError:
        return None
    return _matrix(top, cells)


def triples_in_text(file: File) -> Links | None:
    """Lines of origin, neighbour and weight without a header, as MATLAB's spconvert takes them."""
    with file.path.open("rb") as source:
        head = source.read(2_000)
    if not re.match(rb"(\s*(\d+(\.0*)?[ \t,]+){2}[\d.eE+-]+ *[\r\n]){4}", head):
        return None
    raw = file.path.read_bytes()
    require_link_count(raw.count(b"\n"), FEWER)
    try:
        table = pd.read_csv(io.BytesIO(raw.replace(b",", b" ")), sep=r"\s+", header=None, dtype=float)
    except ValueError:
        return None
    origins = spelled(table[0])
    targets = spelled(table[1])
    # Unlike the cells of a grid, links have the same ids at both ends and none from a region to itself.
    if origins.is_unique or targets.isin(origins).mean() < 0.9 or (origins == targets).any():
        return None
    return from_pairs(origins, targets, table[2].to_numpy())


def matrix_in_sheet(lines: list[Line]) -> Links | None:
    width = max((len(cells) for _, cells in lines), default=0)
    if width < 3 or len(lines) > width + _PREAMBLE:
        return None
    titles = next((at for at, (_, cells) in enumerate(lines) if sum(map(bool, cells)) > 1), 0)
    margin = min(next(at for at, cell in enumerate(cells) if cell) for _, cells in lines[titles:])
    top, *rows = (cells[margin:] for _, cells in lines[titles:])
    return _matrix(top, pd.DataFrame(rows, columns=range(width - margin), dtype=TEXT).replace("", None))


def links_in_table(table: pd.DataFrame, name: str) -> Links | None:
    """The links of a table with column names, as Stata, R or dBASE keep it."""
    header = [str(column) for column in table.columns]
    cells = table.set_axis(range(len(header)), axis=1)
    square = len(table) <= len(header) <= len(table) + _LABEL_COLUMNS
    return (
        (_with_header(header, cells) if square else None)
        or _among_others(header, cells, name)
        or _edge_list(table)
    )


def _among_others(header: list[str], cells: pd.DataFrame, name: str) -> Links | None:
    """A matrix with further columns, or with flaws, is known by having a column named after each row."""
    n = len(cells)
    if n < 5 or len(header) < 0.8 * n:
        return None
    names = pd.Series(header, dtype=TEXT)
    spellings = (names, names.str.replace(r"^\D+(?=\d+$)", "", regex=True))
    for at, columns in product((0, 1, len(header) - 1), spellings):
        labels = spelled(cells[at])
        order = key_of(columns, "columns").rows_of(comparable(labels))
        rows = np.flatnonzero(order >= 0)
        own = pd.to_numeric(pd.Series([cells.iat[row, order[row]] for row in rows]), errors="coerce")
        if len(rows) < 0.8 * n or not labels.is_unique or (own.fillna(0) == 0).mean() < 0.9:
            continue
        if len(rows) < n:
            lacking = listing(labels[order < 0])
            raise FlawedMatrix(
                f"{name} looks like a weights matrix, but has no column for {lacking}. Add it."
            )
        if (values := _numbers(cells[order].replace("", None))) is None:
            raise FlawedMatrix(
                f"{name} looks like a weights matrix, but some cells are no numbers. Correct them."
            )
        return _links(values, labels)
    return None


def _matrix(top: list[str], body: pd.DataFrame) -> Links | None:
    """`top` is either the header or the first row."""
    top = [cell.strip() for cell in top]
    while (
        body.shape[1] > len(body) + 1 and body.iloc[:, -1].isna().all() and not any(top[body.shape[1] - 1 :])
    ):
        body = body.iloc[:, :-1]  # each line ends with the separator
    top = top[: body.shape[1]]
    padded = [cell or None for cell in top] + [None] * (body.shape[1] - len(top))
    first = _numbers(pd.DataFrame([padded[-len(body) - 1 :]], dtype=TEXT))
    rest = _numbers(body.iloc[:, -len(body) - 1 :])
    # Under a corner of 0, labels are told from weights by being whole numbers that exceed them all.
    labelled = first is None or rest is None or not top[0] or body.shape[1] == len(body)
    if first is not None and rest is not None and len(np.unique(first)) >= len(body):
        labelled |= bool((first % 1 == 0).all() and rest[:, 1:].max() <= 1)
    elif first is not None and not top[0]:
        labelled = False  # a blank on the diagonal
    if labelled and (links := _with_header(top, body)):
        return links
    if first is None or rest is None or not 0 <= body.shape[1] - len(body) - 1 <= _LABEL_COLUMNS:
        return None
    values = np.vstack([first, rest])
    if not _is_weights(values):
        return None
    labels = pd.concat([pd.Series(top[:1]), body[0]]) if body.shape[1] > len(values) else None
    return _links(values, labels)


def _with_header(header: list[str], body: pd.DataFrame) -> Links | None:
    n = len(body)
    if not 0 <= body.shape[1] - n <= _LABEL_COLUMNS or len(header) < n:
        return None
    if (values := _numbers(body.iloc[:, -n:])) is None:
        return None
    columns = pd.Series(header[-n:], dtype=TEXT)
    # R and Stata put a letter before a name that begins with a digit: X37001, v235, W_12.
    numbered = columns.str.fullmatch(r"\D*\d+").all() and columns.str.extract(r"^(\D*)")[0].nunique() == 1
    bare = columns.str.replace(r"^\D+", "", regex=True) if numbered else columns
    rows = spelled(body[0]) if body.shape[1] > n else None
    for labels in (spelled(body[at]) for at in range(body.shape[1] - n)):
        for names in (columns, bare):
            known = pd.Index(comparable(names))
            if known.is_unique and sorted(order := known.get_indexer(comparable(labels))) == list(range(n)):
                return _links(values[:, order], labels) if _is_weights(values[:, order], True) else None
    if not _is_weights(values):
        return None
    by_position = numbered and bare.tolist() in (counting(n).tolist(), [str(at) for at in range(n)])
    return _links(values, rows if rows is not None else None if by_position else bare)


def _numbers(cells: pd.DataFrame) -> np.ndarray | None:
    """A blank cell is no link."""
    texts = [name for name, dtype in cells.dtypes.items() if dtype.kind not in "biuf"]
    try:
        words = cells[texts].to_numpy(dtype=object, na_value="0").astype(str)
        values = np.empty(cells.shape)
        is_text = cells.columns.isin(texts)
        words = np.where(np.isin(words, ["NA", "-", "."]), "0", words)
        values[:, is_text] = np.char.replace(words, ",", ".").astype(float) if words.size else 0
        values[:, ~is_text] = cells.loc[:, ~is_text].to_numpy(dtype=float, na_value=0)
    except (ValueError, TypeError):
        return None
    return values


def _is_weights(values: np.ndarray, labels_agree: bool = False) -> bool:
    """A table of variables may happen to be square, but not with an empty diagonal."""
    own = np.unique(values.diagonal())
    constant = len(own) == 1 and (own[0] in (0, np.inf) or (own[0] == 1 and len(values) > 4))
    return len(values) >= 3 and (constant or (labels_agree and len(values) > 4))


def _links(matrix: Any, labels: pd.Series | None) -> Links:
    is_sparse = sparse.issparse(matrix)
    require_link_count(matrix.nnz if is_sparse else int(np.count_nonzero(matrix)), FEWER)
    links = sparse.coo_array(matrix, dtype=float)
    ids = counting(matrix.shape[0]) if labels is None else labels.astype(TEXT).reset_index(drop=True)
    return Links(ids, links.row, links.col, links.data, "matrix", unlabelled=labels is None)


def _edge_list(table: pd.DataFrame) -> Links | None:
    """Columns such as focal, neighbor, weight; or ArcGIS's id, NID, WEIGHT."""
    names = [str(name) for name in table.columns]
    at = next((at for at, name in enumerate(names) if at and _TO.fullmatch(name)), None)
    if at is None or len(names) > 4 or not all(map(_WEIGHT.fullmatch, names[at + 1 :])):
        return None
    origins = spelled(table.iloc[:, at - 1])
    targets = spelled(table.iloc[:, at])
    if origins.is_unique or targets.isin(origins).mean() < 0.9:
        return None
    values = _numbers(table.iloc[:, at + 1 : at + 2]) if names[at + 1 :] else None
    links = from_pairs(origins, targets, None if values is None else values[:, 0])
    return replace(links, holds="weights", id_name=None if _FROM.fullmatch(names[at - 1]) else names[at - 1])


def read_matlab(file: File) -> dict[str, Links]:
    """Each square matrix of a .mat file, and each list of (row, column, weight), by name."""
    found = {}
    for name, matrix in read_apart("matlab", file, "a MATLAB file").items():
        rows, columns = matrix.shape
        if rows == columns > 2:
            require_size(str(file), rows)
            found[name] = _links(matrix, None)
        elif columns == 3 and not sparse.issparse(matrix) and rows and (matrix[:, :2] % 1 == 0).all():
            origins, targets = (spelled(pd.Series(matrix[:, at])) for at in (0, 1))
            found[name] = from_pairs(origins, targets, matrix[:, 2].astype(float))
    if not found:
        raise InputError(f"{file} holds no square matrix of weights. Save tables of variables as CSV.")
    return found
