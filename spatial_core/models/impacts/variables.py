"""The variables behind the columns of X.

A variable can enter through several columns, as in x and x², or in x and x·z. It then has one effect through
them all, which differs from row to row: ∂(Xβ)/∂x = Σ βⱼ ∂Xⱼ/∂x.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import Design
from spatial_core.models.terms import Factor, Interaction, Term

Shape = Callable[[np.ndarray], np.ndarray]
# Each transformation with its derivative. Standardising only shifts and rescales, which `Term` records.
_SHAPES: dict[str | None, tuple[Shape, Shape]] = {
    "log": (np.log, np.reciprocal),
    "square": (np.square, lambda x: 2 * x),
}
_LINEAR: tuple[Shape, Shape] = (np.asarray, np.ones_like)
_FILE_PRECISION = 1e-5  # a file may have kept only six digits of a square
_ROUNDING = 1e-10  # share of its size that fixed effects leave of a variable which they absorb


@dataclass(frozen=True, eq=False)
class Column:
    """A column of X as a function of one variable: the product of its `terms` and of all `others`."""

    name: str
    terms: tuple[Term, ...]
    others: np.ndarray

    def at(self, values: np.ndarray) -> np.ndarray:
        return self.others * np.prod([_value(term, values) for term in self.terms], axis=0)

    def slope(self, values: np.ndarray) -> np.ndarray:
        """The derivative, by the product rule."""
        total = np.zeros(len(values))
        for place, term in enumerate(self.terms):
            rest = replace(self, terms=self.terms[:place] + self.terms[place + 1 :])
            total += rest.at(values) * _SHAPES.get(term.transformation, _LINEAR)[1](values) / term.scale
        return total


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable whose effect runs through `parts`, the columns of X. `values` has an entry for each row."""

    name: str
    parts: tuple[Column, ...]
    values: np.ndarray
    interacts: bool = False

    @property
    def columns(self) -> list[str]:
        return [part.name for part in self.parts]

    def slopes(self) -> np.ndarray:
        """The derivative of each of its columns with respect to the variable, in each row."""
        return np.column_stack([part.slope(self.values) for part in self.parts])

    def steps(self, rows: np.ndarray, change: float) -> np.ndarray:
        """The mean change of each of its columns over `rows`, when the variable changes there by `change`."""
        after = self.values + change * rows
        logged = any(term.transformation == "log" for part in self.parts for term in part.terms)
        if logged and after.min() <= 0:
            raise InputError(
                f"That would take “{self.name}” to {after.min():.3g}, which has no logarithm. "
                "Make a smaller change."
            )
        return np.array([(part.at(after) - part.at(self.values))[rows].mean() for part in self.parts])


def _value(term: Term, values: np.ndarray) -> np.ndarray:
    return (_SHAPES.get(term.transformation, _LINEAR)[0](values) - term.centre) / term.scale


def variables_of(design: Design) -> dict[str, Variable]:
    """The variables that enter the design more than once or in an interaction, by name.

    One that is always transformed in the same way, as in log(x) and log(x):z, counts in those units and under
    that name. A column that holds the square of another counts as its term, whatever it is called. Each level
    of a category is a variable, whose change is the step from the base level.
    """
    products = {
        name: factors
        for term in design.terms[1:]
        for name, factors in term.products().items()
        if name in design.names
    }
    values = dict(design.factors)
    values |= {name: design.x[:, design.names.index(name)] for name, f in products.items() if len(f) == 1}
    factors = {factor.name: factor for factor in chain(*products.values())}
    found = [
        _numeric(name, terms, products, values)
        for name, terms in _by_source([f.term for f in factors.values() if f.level is None], values).items()
    ]
    interacting = {
        factor.term.source: factor.term
        for term in design.terms[1:]
        if isinstance(term, Interaction)
        for factor in chain(*term.products().values())
        if factor.level is not None
    }
    for term in interacting.values():
        found += [_level(Factor(term, level), products, values) for level in range(1, len(term.levels))]
    return {
        variable.name: variable
        for variable in found
        if (len(variable.parts) > 1 or variable.interacts) and not _absorbed(design, variable)
    }


def impact_columns(design: Design, variables: Mapping[str, Variable]) -> dict[str, list[str]]:
    """Each thing that has an impact, in the order of X, with the columns that the impact runs through."""
    products = {name for term in design.terms if isinstance(term, Interaction) for name in term.names}
    found: dict[str, list[str]] = {}
    for column in design.regressors:
        owners = {name: one.columns for name, one in variables.items() if column in one.columns}
        found |= owners if owners or (variables and column in products) else {column: [column]}
    return found


Products = Mapping[str, tuple[Factor, ...]]


def _by_source(terms: list[Term], values: Mapping[str, np.ndarray]) -> dict[str, list[Term]]:
    roots = {term.source: _source(term, values) for term in terms if term.transformation != "square"}
    groups: dict[str, list[Term]] = {}
    for term in terms:
        if term.transformation is None and (root := _root(term.source, roots)):
            term = Term(term.name, root, "square")
        groups.setdefault(term.source, []).append(term)
    return groups


def _numeric(name: str, terms: list[Term], products: Products, values: Mapping[str, np.ndarray]) -> Variable:
    if len(terms) == 1:  # the term itself is the variable
        name = terms[0].name
        terms = [Term(name, name)]
    own = {term.name: term for term in terms}
    parts = []
    for column, factors in products.items():
        if mine := tuple(own[factor.name] for factor in factors if factor.name in own):
            others = [values[factor.name] for factor in factors if factor.name not in own]
            parts.append(Column(column, mine, np.prod(others, axis=0)))
    invertible = next(term for term in terms if term.transformation != "square")
    interacts = any(len(products[part.name]) > 1 for part in parts)
    return Variable(name, tuple(parts), _source(invertible, values), interacts)


def _level(dummy: Factor, products: Products, values: Mapping[str, np.ndarray]) -> Variable:
    """As the dummy of a level rises by one, that of the base level falls by one."""
    signs = {dummy.name: 1, Factor(dummy.term, 0).name: -1}
    parts = []
    for column, factors in products.items():
        for name in signs.keys() & {factor.name for factor in factors}:
            others = [values[factor.name] for factor in factors if factor.name != name]
            parts.append(Column(column, (Term(name, name),), signs[name] * np.prod(others, axis=0)))
    return Variable(dummy.name, tuple(parts), values[dummy.name], interacts=True)


def _absorbed(design: Design, variable: Variable) -> bool:
    """Whether fixed effects take the variable's own effect, so that an interaction gives only part of it."""
    if not (variable.interacts and variable.parts):
        return not variable.parts
    left = design.layout.within(variable.values)
    return bool(np.abs(left).max() <= _ROUNDING * np.abs(variable.values).max())


def _source(term: Term, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """The variable itself, from the values of a term that can be undone."""
    column = values[term.name]
    return np.exp(column) if term.transformation == "log" else column * term.scale + term.centre


def _root(name: str, values: dict[str, np.ndarray]) -> str | None:
    """The variable whose square this one is."""
    square = values[name]
    top = int(square.argmax())
    for other, root in values.items():
        likely = other != name and abs(root[top] ** 2 - square[top]) <= _FILE_PRECISION * square[top]
        if likely and np.allclose(root**2, square, rtol=_FILE_PRECISION, atol=0):
            return other
    return None
