"""Formulas such as "crime ~ income + log(house_value) + C(district) + a:b". They are parsed, never evaluated.

formula = factor "~" sum
sum     = product (("+" | "-") product)*
product = crossed ("*" crossed)*          a*b is a + b + a:b
crossed = group (":" group)*
group   = "(" sum ")" | "1" | factor
factor  = name | function "(" name ")" | "I(" name ("**" | "^") "2" ")"
name    = a word | `any text` | Q("any text")
"""

import re
from collections.abc import Callable
from functools import wraps
from itertools import accumulate
from typing import Any, NoReturn, TypeVar, cast

from spatial_core.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
Terms = list[tuple[str, ...]]
"""Each term as its factors."""

# Our functions, and what patsy and R call them.
_FUNCTIONS = {
    "log": ("log", "np.log"),
    "square": ("square", "np.square"),
    "standardise": ("standardise", "standardize", "scale"),
    "category": ("category", "C", "factor", "as.factor"),
}
_OURS = {spelling: name for name, spellings in _FUNCTIONS.items() for spelling in spellings}
_TOKEN = re.compile(r"""`[^`]+`|Q\(\s*(?:"[^"]+"|'[^']+')\s*\)|[\w.]+|\*\*|\S""")
_MOST_TERMS = 500  # each * can double them
_MOST_BRACKETS = 50  # inside each other


def parse(formula: str) -> tuple[str, list[str]]:
    """The outcome and the regressors of a formula, as the terms that `fit` takes."""
    parser = _Parser(formula)
    outcome = parser.factor()
    parser.expect("~")
    terms = parser.sum()
    parser.expect("")
    return outcome, [":".join(factors) for factors in terms if factors]


def takes_formula(function: F) -> F:
    """Let a function of (table, y, x, …) be called with a formula in place of `y` and `x`."""

    @wraps(function)
    def with_formula(*args: Any, **kwargs: Any) -> Any:
        y = args[1] if len(args) > 1 else kwargs.get("y")
        table = args[0] if args else kwargs.get("frame", kwargs.get("panel"))
        if not isinstance(y, str) or "~" not in y or _is_column(y, table):
            return function(*args, **kwargs)
        rest = args[2:]
        if kwargs.pop("x", None) or (rest and _are_names(rest[0])):
            raise InputError("The formula already names the regressors. Leave x out.")
        if rest and isinstance(rest[0], list | tuple) and not rest[0]:  # an empty x
            rest = rest[1:]
        outcome, regressors = parse(y)
        if len(args) > 1:
            return function(table, outcome, regressors, *rest, **kwargs)
        return function(*args, **kwargs | {"y": outcome, "x": regressors})

    return cast(F, with_formula)


def _is_column(name: str, table: Any) -> bool:
    """A column with a tilde in its name wins, also inside a transformation."""
    columns = getattr(table, "columns", ())
    function, _, inner = name.partition("(")
    return name in columns or (function in _FUNCTIONS and inner.removesuffix(")") in columns)


def _are_names(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, str) for item in value)


class _Parser:
    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.tokens = _TOKEN.findall(formula)[::-1]
        depths = accumulate((token == "(") - (token == ")") for token in reversed(self.tokens))
        if max(depths, default=0) > _MOST_BRACKETS:
            self.refuse("it has too many brackets. Write the terms out")

    def sum(self) -> Terms:
        terms = [] if self.next == "-" else self.product()
        while sign := self.take("+", "-"):
            others = self.product()
            if sign == "+":
                terms = self.distinct(terms + others)
            elif () in others:
                self.refuse("every model has a constant. Remove the − 1")
            else:
                terms = [term for term in terms if set(term) not in map(set, others)]
        return terms

    def product(self) -> Terms:
        terms = self.crossed()
        while self.take("*"):
            others = self.crossed()
            terms = self.distinct(terms + others + [a + b for a in terms for b in others])
        return terms

    def crossed(self) -> Terms:
        terms = self.group()
        while self.take(":"):
            others = self.group()
            terms = self.distinct([a + b for a in terms for b in others])
        return terms

    def group(self) -> Terms:
        if self.take("("):
            terms = self.sum()
            self.expect(")")
            return terms
        if self.take("0"):
            self.refuse("every model has a constant. Remove the 0")
        return [()] if self.take("1") else [(self.factor(),)]

    def factor(self) -> str:
        name = self.name()
        if not self.take("("):
            return name
        if name != "I" and name not in _OURS:
            self.refuse(f"{name}() is not among log(), square(), standardise() and C(). Make a column of it")
        inner = self.name()
        if name == "I" and not (self.take("**", "^") and self.take("2")):
            self.refuse("I() can only hold a square, as in I(x**2). Make a column of anything else")
        self.expect(")")
        return f"{_OURS.get(name, 'square')}({inner})"

    def name(self) -> str:
        token = self.next
        if token.startswith("Q("):
            return self.tokens.pop()[2:-1].strip()[1:-1]
        if len(token) > 2 and token.startswith("`"):
            return self.tokens.pop()[1:-1]
        if not re.match(r"\w", token):
            self.refuse(f"a column's name is missing {self.place}. Put an unusual name in `backticks`")
        return self.tokens.pop()

    def distinct(self, terms: Terms) -> Terms:
        """Each term once, whatever the order of its factors; a:a is a."""
        found: dict[frozenset[str], tuple[str, ...]] = {}
        for term in terms:
            found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(found) > _MOST_TERMS:
            self.refuse(f"it has more than {_MOST_TERMS} terms. Use fewer")
        return list(found.values())

    @property
    def next(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    @property
    def place(self) -> str:
        return f"before “{self.next}”" if self.next else "at the end"

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens and self.next in wanted else ""

    def expect(self, wanted: str) -> None:
        if self.next != wanted:
            self.refuse(
                f"“{wanted or '+'}” is missing {self.place}. Put a name with spaces or signs in `backticks`, "
                "and make a column of any arithmetic"
            )
        self.take(wanted)

    def refuse(self, why: str) -> NoReturn:
        raise InputError(f"The formula “{self.formula[:200]}” cannot be used: {why}.")
