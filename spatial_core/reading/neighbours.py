"""GAL and GWT weights files, matched to the map by id."""

import io
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from spatial_core.data.columns import region_names
from spatial_core.data.places import centres
from spatial_core.errors import AmbiguousInput, InputError, counted, listing
from spatial_core.reading.answers import Answers, parsing
from spatial_core.reading.charsets import decode
from spatial_core.reading.files import File
from spatial_core.reading.joins import comparable, find_column, key_columns, positions
from spatial_core.reading.values import TEXT
from spatial_core.weights.base import Weights, require_link_count

ROW_NUMBER = "row number"


@dataclass(frozen=True)
class _Links:
    """Links from `ids[i]` to `ids[j]`, with the third column of a GWT."""

    ids: pd.Series
    i: np.ndarray
    j: np.ndarray
    third: np.ndarray | None = None


def read_weights(file: File, frame: gpd.GeoDataFrame, answers: Answers) -> Weights:
    with parsing(str(file)):
        text = decode(file.path.read_bytes(), str(file), answers).replace("\r\n", "\n").replace("\r", "\n")
        first, _, body = text.strip().partition("\n")
        header = first.split()
        if len(header) == 3 and header[0] != "0":  # a GWT may have no header
            header, body = ["0"], text
        declared = int(header[1] if len(header) > 1 else header[0])
        is_gal = len(body.lstrip()[:1000].partition("\n")[0].split()) == 2
        links = _gal(body, declared, file) if is_gal else _gwt(body)
    rows = _rows(links.ids, frame, header[-1] if len(header) > 2 else None, file, answers)
    i, j = rows[links.i], rows[links.j]
    if (i[i >= 0] == j[i >= 0]).any():
        answers.note(f"Links from a region to itself in {file} were dropped.")
    keep = (i >= 0) & (j >= 0) & (i != j) & ~pd.Series(i * len(frame) + j).duplicated().to_numpy()
    i, j = i[keep], j[keep]
    values = (
        np.ones(len(i)) if links.third is None else _values(links.third[keep], i, j, frame, file, answers)
    )
    matrix = sparse.csr_array((values, (i, j)), shape=(len(frame), len(frame)))
    return Weights.for_frame(frame, matrix, "row", f"from {file}")


def _gal(body: str, declared: int, file: File) -> _Links:
    require_link_count(body.count(" ") - declared, "Use fewer neighbours.")
    words = body.split()
    origins, counts, targets, at = [], [], [], 0
    while at < len(words):
        if (count := int(words[at + 1])) < 0:
            raise ValueError("a negative number of neighbours")
        origins.append(words[at])
        counts.append(count)
        targets += words[at + 2 : at + 2 + count]
        at += 2 + count
    if at != len(words) or len(origins) != declared:
        raise InputError(
            f"{file} is damaged or cut short: it should list {declared:,} regions. Save it again."
        )
    codes, ids = pd.factorize(pd.Series(origins + targets, dtype=TEXT))
    return _Links(pd.Series(ids), np.repeat(codes[:declared], counts), codes[declared:])


def _gwt(body: str) -> _Links:
    require_link_count(body.count("\n"), "Use fewer neighbours.")
    table = pd.read_csv(io.StringIO(body), sep=r"\s+", header=None, dtype=TEXT, keep_default_na=False)
    origins, targets, third = (values for _, values in table.items())
    codes, ids = pd.factorize(pd.concat([origins, targets]))
    numbers = third.str.replace(",", ".").astype(float).to_numpy()
    if not np.isfinite(numbers).all():
        raise ValueError("a link without a number")
    return _Links(pd.Series(ids), codes[: len(table)], codes[len(table) :], numbers)


def _rows(
    ids: pd.Series, frame: gpd.GeoDataFrame, named: str | None, file: File, answers: Answers
) -> np.ndarray:
    """The row of the map that each id stands for, or −1."""
    wanted = comparable(ids)
    keys = key_columns(frame, unique=True)
    for (
        name,
        values,
    ) in keys.items():  # these formats split at spaces, so writers put underscores in their place
        joined = values.str.replace(r"\s+", "_", regex=True)
        keys[name] = joined if joined.dropna().is_unique else values
    keys[ROW_NUMBER] = comparable(pd.Series(np.arange(len(frame)) + (0 if (wanted == "0").any() else 1)))
    found = {key: positions(values, wanted) for key, values in keys.items()}
    found = {key: rows for key, rows in found.items() if (rows >= 0).sum() > min(len(ids), len(frame)) / 2}
    if len(ids) > len(frame) or (ROW_NUMBER in found and (found[ROW_NUMBER] < 0).any()):
        found.pop(ROW_NUMBER, None)
    if not found:
        hint = f"the column “{named}”" if named else "a column with those ids"
        raise InputError(
            f"The ids in {file} ({listing(ids, 4)}) match no column of the map. It needs {hint}."
        )
    told = [find_column(frame, name) or name for name in (answers.key, named) if name is not None]
    key = next((name for name in told if name in found), None)
    if key is None:
        columns = [name for name in found if name != ROW_NUMBER]
        if not columns or len({found[name].tobytes() for name in found}) > 1:
            message = f"{file} does not name a column of the map as its id. What do its ids stand for?"
            raise AmbiguousInput(message, "key", list(found))
        key = columns[0]
    rows = found[key]
    answers.note(f"The weights in {file} were matched to the map by “{key}”.", "key", list(found))
    if (rows < 0).any():
        answers.note(f"Left out ids of {file} that are not on the map: {listing(ids[rows < 0])}.")
    if (absent := ~np.isin(np.arange(len(frame)), rows)).any():
        count, names = counted(int(absent.sum()), "region"), listing(region_names(frame)[absent])
        answers.note(f"{file} gives no neighbours for {count}: {names}.")
    return rows


def _values(
    third: np.ndarray, i: np.ndarray, j: np.ndarray, frame: gpd.GeoDataFrame, file: File, answers: Answers
) -> np.ndarray:
    """GeoDa writes distances in the third column of a GWT, while PySAL and R write weights."""
    if len(third) == 0 or (np.ptp(third) == 0 and third[0] > 0):
        return np.ones(len(third))
    meanings = {
        "ignore": "distances, which are ignored: all neighbours count alike",
        "weights": "the weights themselves",
        "inverse": "distances, whose inverses are the weights",
    }
    use = answers.third_column
    if use is None:
        with np.errstate(invalid="ignore", divide="ignore"):
            like_distances = np.corrcoef(third, centres(frame).between(i, j))[0, 1] > 0.9
        if not like_distances:
            message = f"What does the third column of {file} hold ({listing(third[:3])}, …)?"
            raise AmbiguousInput(
                message, "third_column", [*meanings], [m.capitalize() for m in meanings.values()]
            )
        use = "ignore"
    if (use == "weights" and third.min() < 0) or (use == "inverse" and third.min() <= 0):
        raise InputError(
            f"The third column of {file} holds {third.min():g}, which gives no weight. Ignore it."
        )
    answers.note(f"The third column of {file} was taken as {meanings[use]}.", "third_column")
    return np.ones(len(third)) if use == "ignore" else third if use == "weights" else 1 / third
