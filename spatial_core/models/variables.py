"""The variables behind the columns of X. One that enters twice, as x and x², has one effect through both."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spatial_core.errors import InputError
from spatial_core.models.design import Design
from spatial_core.models.terms import Term

Shape = Callable[[np.ndarray], np.ndarray]
# Each transformation with its derivative. Standardising only rescales, which `Term.scale` takes care of.
_SHAPES: dict[str | None, tuple[Shape, Shape]] = {
    "log": (np.log, np.reciprocal),
    "square": (np.square, lambda x: 2 * x),
}
_LINEAR: tuple[Shape, Shape] = (np.asarray, np.ones_like)


@dataclass(frozen=True, eq=False)
class Variable:
    """A variable with several `terms`, each one column of X. `values` has an entry for each row."""

    name: str
    terms: tuple[Term, ...]
    values: np.ndarray

    @property
    def columns(self) -> list[str]:
        return [term.name for term in self.terms]

    def slopes(self) -> np.ndarray:
        """The derivative of each term (a column) with respect to the variable, in each row."""
        return np.column_stack([_shape(term)[1](self.values) / term.scale for term in self.terms])

    def steps(self, rows: np.ndarray, change: float) -> np.ndarray:
        """The mean change of each term over `rows`, when the variable changes there by `change`."""
        before = self.values[rows]
        after = before + change
        if after.min() <= 0 and any(term.transformation == "log" for term in self.terms):
            raise InputError(
                f"That would take “{self.name}” to {after.min():.3g}, which has no logarithm. "
                "Make a smaller change."
            )
        return np.array([np.mean(_shape(t)[0](after) - _shape(t)[0](before)) / t.scale for t in self.terms])


def _shape(term: Term) -> tuple[Shape, Shape]:
    return _SHAPES.get(term.transformation, _LINEAR)


def variables_of(design: Design) -> dict[str, Variable]:
    """The variables that enter the design more than once, by name.

    A column that holds the square of another counts as its term, whatever it is called.
    """
    terms = [t for t in design.terms[1:] if t.transformation != "category" and t.name in design.names]
    values = {t.source: _source(design, t) for t in terms if t.transformation != "square"}
    by_source: dict[str, list[Term]] = {}
    for term in terms:
        if term.transformation is None and (root := _root(term.source, values)):
            term = Term(term.name, root, "square")
        by_source.setdefault(term.source, []).append(term)
    return {
        name: Variable(name, tuple(group), values[name])
        for name, group in by_source.items()
        if len(group) > 1
    }


def _source(design: Design, term: Term) -> np.ndarray:
    """The variable itself, from the column of a term that can be undone."""
    column = design.x[:, design.names.index(term.name)]
    return np.exp(column) if term.transformation == "log" else column * term.scale + term.centre


def _root(name: str, values: dict[str, np.ndarray]) -> str | None:
    """The variable whose square this one is, to the six digits that a file may have kept."""
    square = values[name]
    top = int(square.argmax())
    for other, root in values.items():
        likely = other != name and abs(root[top] ** 2 - square[top]) <= 1e-5 * square[top]
        if likely and np.allclose(root**2, square, rtol=1e-5, atol=0):
            return other
    return None
