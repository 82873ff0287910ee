"""The files of Stata, SPSS and R."""

import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spatial_core.errors import MAX_ROWS, InputError, listing
from spatial_core.reading.answers import Answers, damaged
from spatial_core.reading.files import File
from spatial_core.reading.formats.isolated import read_apart


def read_stata(file: File, answers: Answers) -> pd.DataFrame:
    with warnings.catch_warnings(), pd.read_stata(file.path, iterator=True) as reader:
        warnings.simplefilter("ignore")  # about its fall-back to Latin-1
        try:
            table = reader.read(nrows=MAX_ROWS + 1, convert_categoricals=False)
        except (MemoryError, StopIteration):
            raise damaged(file) from None
        sets = reader.value_labels()
        # pandas does not publish which set of labels belongs to which column.
        set_names = getattr(reader, "_lbllist", table.columns)
        labels = {name: sets[own] for name, own in zip(table.columns, set_names, strict=True) if own in sets}
        return _labelled(table, reader.variable_labels(), labels, answers)


def read_spss(file: File, answers: Answers) -> pd.DataFrame:
    columns, meanings, labels = read_apart("spss", file, "an SPSS file")
    return _labelled(pd.DataFrame(columns).infer_objects(), meanings, labels, answers)


def _labelled(
    table: pd.DataFrame, meanings: Mapping[str, Any], labels: Mapping[str, Any], answers: Answers
) -> pd.DataFrame:
    """Codes stay numbers. Where each has a label, the labels stand in a column beside them."""
    answers.found.meanings.update({name: meaning for name, meaning in meanings.items() if meaning})
    for name, words in labels.items():
        if table[name].dropna().isin(list(words)).all() and f"{name}_label" not in table.columns:
            table.insert(table.columns.get_loc(name) + 1, f"{name}_label", table[name].map(words))
    return table


def read_r(file: File, answers: Answers) -> dict[str, pd.DataFrame]:
    """The data frames and matrices of an .rds or .RData file, by name."""
    objects = read_apart("r_objects", file, "a data frame of R")
    tables = {name or file.name.stem: table for name, table in objects.items() if table is not None}
    if not tables:
        raise InputError(
            f"{file} holds no data frame or matrix. Save a map with sf::st_write(x, 'map.gpkg'), "
            "neighbours with spdep::write.nb.gal, and a table with write.csv."
        )
    if others := [name for name, table in objects.items() if table is None]:
        answers.note(f"Only data frames and matrices are read from {file}, so not {listing(others)}.")
    return {name: _plain_frame(table, file, answers) for name, table in tables.items()}


def _plain_frame(table: pd.DataFrame, file: File, answers: Answers) -> pd.DataFrame:
    table = table.rename(columns=str)
    nested = [
        name
        for name, values in table.items()
        if values.dtype == object and not values.map(pd.api.types.is_scalar).all()
    ]
    if nested:
        answers.note(
            f"Columns of lists in {file} were left out: {listing(nested)}. If that is the geometry of an sf "
            "object, save it with sf::st_write(x, 'map.gpkg')."
        )
    table = table.drop(columns=nested)
    counted_rows = [str(row) for row in table.index] == [str(row + 1) for row in range(len(table))]
    if not counted_rows and not isinstance(table.index, pd.RangeIndex):
        table.insert(0, "row_name", table.index.astype(str), allow_duplicates=True)
    return table.reset_index(drop=True)
