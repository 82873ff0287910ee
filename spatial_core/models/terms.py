"""The terms of a regression: a column, or log, square, standardise or category of one, or a product of those.

A term is written like "log(income)" or "income:category(district)". It is matched against a pattern and
never evaluated.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from spatial_core.data.columns import as_numbers, column, require_variation
from spatial_core.errors import InputError, counted, listing

TRANSFORMATIONS = ("log", "square", "standardise", "category")
MAX_LEVELS = 60  # a text column with more values is probably a name or a code
MAX_FACTORS = 3  # terms in one interaction
MAX_PRODUCTS = 200  # columns of X from one interaction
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
    def sources(self) -> tuple[str, ...]:
        """The columns of the data that it is made from."""
        return (self.source,)

    @property
    def names(self) -> tuple[str, ...]:
        """Its columns of X."""
        return tuple(self.products())

    def products(self) -> dict[str, tuple["Factor", ...]]:
        """Each of its columns of X, as a product of factors. The first level of a category has no column."""
        return {factor.name: (factor,) for factor in self.coded(every_level=False)}

    def coded(self, every_level: bool) -> list["Factor"]:
        if self.transformation != "category":
            return [Factor(self)]
        return [Factor(self, level) for level in range(0 if every_level else 1, len(self.levels))]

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


class Factor(NamedTuple):
    """One column of numbers: a numeric term, or the dummy for one `level` of a category."""

    term: Term
    level: int | None = None

    @property
    def name(self) -> str:
        term = self.term
        return term.name if self.level is None else f"{term.source}[{_label(term.levels[self.level])}]"


@dataclass(frozen=True)
class Interaction(Term):
    """The product of the terms `factors`. A category among them gives a column for each level but the base.

    As in R, it gives one for the base as well if the model lacks the product of the other factors: without
    x itself, x:category(d) is a slope for every level. `every_level` says for which factors that is so.
    """

    factors: tuple[Term, ...] = ()
    every_level: tuple[bool, ...] = ()

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(factor.source for factor in self.factors)

    def products(self) -> dict[str, tuple[Factor, ...]]:
        coded = [term.coded(every) for term, every in zip(self.factors, self.every_level, strict=True)]
        cells = list(product(*coded))
        if all(factor.level == 0 for factor in cells[0]):  # the cells would add up to the constant
            cells = cells[1:]
        return {":".join(factor.name for factor in cell): cell for cell in cells}

    def numbers(self, frame: pd.DataFrame) -> pd.Series:
        """The position of each row, missing where a factor is. `learn` finds the complete rows by it."""
        complete = np.all([factor.numbers(frame).notna() for factor in self.factors], axis=0)
        return pd.Series(np.where(complete, np.arange(len(frame)), np.nan), frame.index, name=self.name)

    def learn(self, frame: pd.DataFrame, numbers: np.ndarray) -> Self:
        rows = numbers.astype(int)
        factors = tuple(term.learn(frame, term.numbers(frame).to_numpy()[rows]) for term in self.factors)
        if (count := np.prod([max(len(term.levels), 1) for term in factors])) > MAX_PRODUCTS:
            raise InputError(
                f"“{self.name}” has {count:,} combinations of levels, and the limit is {MAX_PRODUCTS}. "
                "Group the values of a category."
            )
        return replace(self, factors=factors)

    def factor_values(self, frame: pd.DataFrame) -> dict[str, np.ndarray]:
        """The numbers of each factor, and the dummy of each level, by name."""
        values: dict[str, np.ndarray] = {}
        for term in self.factors:
            columns = term.columns(frame)
            if term.transformation == "category":
                columns = np.column_stack([1 - columns.sum(axis=1), columns])
            values |= {f.name: x for f, x in zip(term.coded(every_level=True), columns.T, strict=True)}
        return values

    def columns(self, frame: pd.DataFrame) -> np.ndarray:
        values = self.factor_values(frame)
        cells = self.products().values()
        return np.column_stack([np.prod([values[f.name] for f in cell], axis=0) for cell in cells])


def parse_regressors(frame: pd.DataFrame, names: Sequence[str]) -> list[Term]:
    """The terms that `names` spell. A column with the very name wins over any other reading."""

    def is_term(name: str) -> bool:
        written = _WRITTEN.fullmatch(name)
        return name in frame.columns or (written is not None and written[2] in frame.columns)

    parsed = []
    for name in names:
        parts = split_interaction(name, is_term) if isinstance(name, str) else [name]
        if parts is None:
            # Parsing the parts names the one that is unknown.
            parts = name.split(":") if any(map(is_term, name.split(":"))) else [name]
        parsed.append(tuple(Term.parse(frame, part) for part in parts))
    present = {_identity(factors) for factors in parsed}
    return [
        factors[0] if len(factors) == 1 else _interaction(name, factors, present)
        for name, factors in zip(names, parsed, strict=True)
    ]


def split_interaction(name: str, is_term: Callable[[str], bool], most: int = MAX_FACTORS) -> list[str] | None:
    """The factors of "a:b", or None if it cannot be read as such. Names may hold colons of their own."""
    if is_term(name):
        return [name]
    for colon in re.finditer(":", name) if most > 1 else ():
        first = name[: colon.start()]
        rest = name[colon.end() :]
        if is_term(first) and (others := split_interaction(rest, is_term, most - 1)):
            return [first, *others]
    return None


def _identity(factors: Sequence[Term]) -> frozenset[tuple[str, str | None]]:
    return frozenset((term.source, term.transformation) for term in factors)


def _interaction(name: str, factors: tuple[Term, ...], present: set[frozenset]) -> Interaction:
    if len(factors) > MAX_FACTORS:
        raise InputError(f"“{name}” multiplies more than {MAX_FACTORS} terms. Make a column of the product.")
    if len(_identity(factors)) < len(factors):
        raise InputError(f"“{name}” multiplies a term by itself. For a square, write square(name).")
    every_level = tuple(_identity(factors) - _identity([term]) not in present for term in factors)
    return Interaction(name, name, "interaction", factors=factors, every_level=every_level)


def categorical_columns(frame: pd.DataFrame) -> list[str]:
    """The text columns with few enough distinct values to be regressors.

    Parameters
    ----------
    frame : DataFrame
        One row for each region.

    Returns
    -------
    list of str
        Their names.

    Examples
    --------
    >>> sc.models.categorical_columns(columbus.assign(side=columbus["east"].astype(str)))
    ['side']
    """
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
