"""The terms of a fit in R's notation. The user's words reach R only as escaped strings."""

import re
from collections.abc import Iterable
from itertools import chain

import pandas as pd

from spatial_core.data.columns import as_numbers
from spatial_core.models.design import Design
from spatial_core.models.terms import Factor, Interaction, Term

_WRITTEN = {None: "{}", "log": "log({})", "square": "I({}^2)", "standardise": "c(scale({}))"}
# R's own words, the columns of a GeoPackage, and what the script itself names. In lower case.
_KEYWORDS = "if else repeat while function for in next break true false null inf nan na t f"
_TAKEN = f"{_KEYWORDS} fid geom geometry poly_id y rho lambda"


def r_string(text: object) -> str:
    """A string literal in plain ASCII, which reads the same in every locale."""

    def escaped(match: re.Match[str]) -> str:
        point = ord(match[0])
        return f"\\U{{{point:x}}}" if point and not 0xD800 <= point <= 0xDFFF else " "

    plain = str(text).replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(r"[^ -~]", escaped, plain) + '"'


class Terms:
    """A design's columns under names that R accepts, and its terms written with them."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._taken = set(_TAKEN.split())
        self.simple = list(chain(*(getattr(term, "factors", [term]) for term in design.terms)))
        # A column can be used both as a number and as a category, and is then exported twice.
        self._names = {key: self.fresh(key[0]) for key in dict.fromkeys(map(_key, self.simple))}

    def fresh(self, wanted: object) -> str:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", str(wanted)).strip("_")[:40]
        name = stem = stem if re.match(r"(?!NA_)[A-Za-z]", stem) else f"v{stem}"
        number = 0
        while name.lower() in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name.lower())
        return name

    def data(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The columns that the terms need. A category holds the numbers of its levels, from one."""
        columns = {
            self._name(term): term.numbers(rows) + 1 if term.levels else as_numbers(rows[term.source])
            for term in self.simple
        }
        return pd.DataFrame(columns, rows.index)

    def preparation(self, table: str) -> list[str]:
        """Lines that say which columns were renamed, and make factors of the categories."""
        lines = []
        for term in {self._name(term): term for term in self.simple}.values():
            name = self._name(term)
            if name != term.source:
                lines.append(f"# {name} is the column {r_string(term.source)}")
            if term.levels:
                labels = ", ".join(map(r_string, _distinct(term.levels)))
                lines.append(f"{table}${name} <- factor({table}${name}, labels = c({labels}))")
        return lines

    def formula(self, further: Iterable[str]) -> str:
        outcome, *terms = self.design.terms
        right = [*chain(*map(self._in_formula, terms)), *further]
        return f"{self._term(outcome)} ~ {' + '.join(right) or '1'}"

    def column(self, name: str) -> str:
        """An expression for one column of X."""
        factors = next(term.products()[name] for term in self.design.terms[1:] if name in term.names)
        return " * ".join(map(self._factor, factors))

    def _in_formula(self, term: Term) -> list[str]:
        if not isinstance(term, Interaction):
            return [self._term(term)]
        categories = [every for f, every in zip(term.factors, term.every_level, strict=True) if f.levels]
        if any(categories):  # without the main effects, R may keep other levels than we do
            return [f"I({self.column(name)})" for name in term.names]
        return [":".join(map(self._term, term.factors))]

    def _name(self, term: Term) -> str:
        return self._names[_key(term)]

    def _term(self, term: Term) -> str:
        return _WRITTEN.get(term.transformation, "{}").format(self._name(term))

    def _factor(self, factor: Factor) -> str:
        if factor.level is None:
            return self._term(factor.term)
        return f"as.numeric(as.integer({self._name(factor.term)}) == {factor.level + 1})"


def _key(term: Term) -> tuple[str, bool]:
    return term.source, bool(term.levels)


def _distinct(levels: Iterable[object]) -> list[str]:
    """R merges levels that have the same label, as 1 and "1" would."""
    labels = [str(level) for level in levels]
    return [f"{label} ({i + 1})" if labels.count(label) > 1 else label for i, label in enumerate(labels)]
