"""The terms of a regression: a column, or log, square, standardise or category of one.

A term is written like "log(income)". It is matched against a pattern and never evaluated.
"""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.errors import InputError, counted, listing

TRANSFORMATIONS = ("log", "square", "standardise", "category")
MAX_LEVELS = 60
_WRITTEN = re.compile(rf"({'|'.join(TRANSFORMATIONS)})\((.+)\)", re.DOTALL)


def term_name(name: str) -> str:
    """What a regressor is called in the results. A column cannot take the name of a model's own parameter."""
    return f"{name} (column)" if name in ("const", "lambda", "rho") else name


@dataclass(frozen=True)
class Term:
    """`levels`, `centre` and `scale` come from the rows of the fit, so that new rows are coded alike."""

    name: str
    source: str
    transformation: str | None = None
    levels: tuple[Any, ...] = ()
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def parse(cls, frame: pd.DataFrame, name: str, *, numeric: bool = False) -> Self:
        """A column with the very name wins. Text columns are categories unless `numeric`."""
        written = None if name in frame.columns else _WRITTEN.fullmatch(str(name))
        transformation, source = written.groups() if written else (None, name)
        values = column(frame, source)
        if values.ndim > 1:
            raise InputError(f"Several columns are named “{source}”. Rename all but one.")
        if transformation is None and not numeric and _is_text(values):
            transformation = "category"
        if transformation == "category" and numeric:
            raise InputError(f"The outcome must be a number, and “{name}” is a category. Choose another.")
        return cls(name if numeric else term_name(name), source, transformation)

    @property
    def names(self) -> tuple[str, ...]:
        """Its columns of X. The first level of a category is the base, and has none."""
        if self.transformation != "category":
            return (self.name,)
        return tuple(f"{self.source}[{_label(level)}]" for level in self.levels[1:])

    def numbers(self, frame: pd.DataFrame) -> pd.Series:
        """One number per row, missing where the column is; a category gives the code of its level."""
        values = column(frame, self.source)
        if self.transformation == "category":
            codes = self._levels_in(values).get_indexer(values)
            return pd.Series(np.where(codes < 0, np.nan, codes), frame.index, name=self.source)
        numbers = as_numbers(values)
        if self.transformation == "log":
            if bad := int((numbers <= 0).sum()):
                raise InputError(
                    f"“{self.source}” is zero or negative in {counted(bad, 'row')}, which has no logarithm. "
                    "Use it as it is, or standardise it."
                )
            numbers = np.log(numbers)
        return pd.Series(
            numbers**2 if self.transformation == "square" else numbers, frame.index, name=self.name
        )

    def learn(self, frame: pd.DataFrame, numbers: np.ndarray) -> Self:
        """The term with its levels or its scale fixed by `numbers`, those of the complete rows."""
        if self.transformation == "standardise":
            require_variation(numbers, self.source)
            return replace(self, centre=float(numbers.mean()), scale=float(numbers.std(ddof=1)))
        if self.transformation != "category":
            return self
        levels = self._levels_in(frame[self.source])[np.unique(numbers).astype(int)]
        if not 2 <= len(levels) <= MAX_LEVELS:
            raise InputError(
                f"“{self.source}” has {counted(len(levels), 'distinct value')}; a categorical regressor "
                f"needs from 2 to {MAX_LEVELS}. Remove it, or group its values."
            )
        return replace(self, levels=tuple(levels))

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        """Its columns of X for any rows, with NaN where a value is missing."""
        numbers = self.numbers(frame).to_numpy()[:, None]
        if self.transformation != "category":
            return (numbers - self.centre) / self.scale
        if len(new := frame[self.source][np.isnan(numbers[:, 0])].dropna().unique()):
            raise InputError(
                f"“{self.source}” has values that the fit never saw ({listing(new)}), so their effect "
                "is unknown. Leave those rows out, or fit without it."
            )
        return np.where(np.isnan(numbers), np.nan, numbers == np.arange(1, len(self.levels)))

    def _levels_in(self, values: pd.Series) -> pd.Index:
        if self.levels:
            return pd.Index(self.levels)
        if isinstance(values.dtype, pd.CategoricalDtype):
            return values.cat.categories
        distinct = values.dropna().unique()
        return pd.Index(sorted(distinct, key=str if _is_text(values) else None))


def categorical_columns(frame: pd.DataFrame) -> list[str]:
    """The text columns with few enough distinct values to be regressors."""
    most = min(MAX_LEVELS, len(frame) // 3)
    return [name for name, values in frame.items() if _is_text(values) and 2 <= _distinct(values) <= most]


def _distinct(values: pd.Series) -> int:
    try:
        return int(values.nunique())
    except TypeError:  # lists, as in some GeoJSON properties
        return 0


def _is_text(values: pd.Series) -> bool:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return True
    return values.dtype.kind == "O" and pd.api.types.infer_dtype(values) in ("string", "mixed-integer")


def _label(level: Any) -> str:
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)
