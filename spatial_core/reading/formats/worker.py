"""Run as a script by `isolated.py`: reads one file with another project's parser, and pickles plain data.

It imports nothing of ours, and only the parser that it needs, so that it starts quickly.
"""

import contextlib
import pickle
import sys
import warnings
from typing import Any

_MEMORY = 3 * 2**30  # bytes that the reading process may use


def workbook(path: str, most: int) -> dict[str, Any]:
    """The rows and the merged ranges of each visible sheet of an .xls or .ods file."""
    import python_calamine as calamine

    sheets = {}
    with open(path, "rb") as file:
        book = calamine.CalamineWorkbook.from_filelike(file)
    for about in book.sheets_metadata:
        if (
            about.visible == calamine.SheetVisibleEnum.Visible
            and about.typ == calamine.SheetTypeEnum.WorkSheet
        ):
            sheet = book.get_sheet_by_name(about.name)
            rows = sheet.to_python(skip_empty_area=False, nrows=most) if sheet.height else []
            sheets[about.name] = rows, [(*first, *last) for first, last in sheet.merged_cell_ranges or []]
    return sheets


def spss(path: str, most: int) -> tuple[Any, ...]:
    """The columns, their labels, and the labels of their values."""
    import pyreadstat

    columns, meta = pyreadstat.read_sav(path, row_limit=most, output_format="dict")
    return columns, meta.column_names_to_labels, meta.variable_value_labels


def r_objects(path: str, most: int) -> dict[str, Any]:
    """The data frames and matrices that R saved. Functions and promises are data here, and never run."""
    import numpy as np
    import pandas as pd
    import rdata

    with open(path, "rb") as file:
        workspace = file.read(2) == b"RD"
    parsed = rdata.parser.parse_file(path, extension=".rda" if workspace else ".rds")
    content = rdata.conversion.convert(parsed, default_encoding="utf-8")
    objects = {}
    for name, value in (content if workspace else {"": content}).items():
        if hasattr(value, "to_pandas") and value.ndim == 2:
            value = value.to_pandas()
        if isinstance(value, np.ndarray) and value.ndim == 2:
            value = pd.DataFrame(value)
        objects[str(name)] = value.head(most) if isinstance(value, pd.DataFrame) else None
    return objects


def matlab(path: str, most: int) -> dict[str, Any]:
    """The numeric matrices, dense or sparse."""
    from scipy import io, sparse

    variables = io.loadmat(path, appendmat=False)
    numeric = {name: v for name, v in variables.items() if hasattr(v, "dtype") and v.dtype.kind in "biuf"}
    for matrix in filter(sparse.issparse, numeric.values()):
        if matrix.format == "csc":
            matrix.check_format()
    return {name: matrix for name, matrix in numeric.items() if matrix.ndim == 2}


def main() -> None:
    reader, path, target, most = sys.argv[1:]
    warnings.simplefilter("ignore")
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    readers = {function.__name__: function for function in (workbook, spss, r_objects, matlab)}
    try:
        content: Any = readers[reader](path, int(most))
    except (ImportError, MemoryError) as error:
        content = error
    with open(target, "wb") as file:
        pickle.dump(content, file)


if __name__ == "__main__":
    main()
