"""The calls that a screen made, as cache keys and as a Python script.

Each argument is a literal or part of an earlier result. So a call's text, with the earlier calls
written out, identifies its content, and printing the calls in order reproduces the screen.
"""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spatial_core as sc

_VARIABLES = {"Dataset": "data", "Weights": "w", "Fit": "fit"}
_LITERALS = (str, int, float, tuple)


class Term(NamedTuple):
    """A piece of the script, and a key for its content."""

    source: str
    key: str


@dataclasses.dataclass(frozen=True)
class Given:
    """An argument that the script spells differently, such as an upload's files by their own names."""

    value: Any
    term: Term


@dataclasses.dataclass(frozen=True)
class Call:
    variable: str
    term: Term
    result: Any
    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: Mapping[str, Any]


class Script:
    def __init__(self) -> None:
        self.calls: dict[str, Call] = {}
        self.functions: dict[str, str] = {}
        """The source of any function that a `Given` calls, by its name."""
        self._known: dict[int, tuple[Any, Term]] = {}

    def spell(self, function: Callable[..., Any], args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> Term:
        terms = [self._term(value) for value in args]
        terms += [_join(f"{name}=", [self._term(value)], "") for name, value in kwargs.items()]
        callee, arguments = self._callee(function), _join("(", terms, ")")
        digest = hashlib.blake2b((callee.key + arguments.key).encode(), digest_size=16).hexdigest()
        return Term(callee.source + arguments.source, digest)

    def record(
        self,
        function: Callable[..., Any],
        term: Term,
        result: Any,
        args: tuple[Any, ...],
        kwargs: Mapping[str, Any],
    ) -> None:
        stem = _VARIABLES.get(type(result).__name__, function.__name__.lower())
        taken = {call.variable for call in self.calls.values()}
        variable = next(v for i in range(1, 10_000) if (v := f"{stem}_{i}" if i > 1 else stem) not in taken)
        self.calls[term.key] = Call(variable, term, result, function, args, kwargs)
        self._remember(result, Term(variable, term.key), depth=2)

    def source(self) -> str:
        """The script, in cells that editors and notebooks can run one by one."""
        cells = [f"{c.variable} = {c.term.source}\nprint({c.variable})" for c in self.calls.values()]
        cells = [*self.functions.values(), *cells]
        modules = [("np", "numpy"), ("pd", "pandas")]
        imports = [
            f"import {name} as {short}" for short, name in modules if any(f"{short}." in c for c in cells)
        ]
        return (
            "\n\n# %%\n".join(["# %%\n" + "\n".join([*imports, "import spatial_core as sc"]), *cells]) + "\n"
        )

    def as_function(self, name: str, result: str) -> str:
        """The calls as a function without arguments, which returns the expression `result`."""
        lines = [f"{call.variable} = {call.term.source}" for call in self.calls.values()]
        return "\n    ".join([f"def {name}():", *lines, f"return {result}"])

    def _callee(self, function: Callable[..., Any]) -> Term:
        name, owner = function.__name__, getattr(function, "__self__", None)
        if owner is not None and not isinstance(owner, type):
            return _join("", [self._term(owner)], f".{name}")
        chapter = function.__module__.split(".")[1]
        if name in sc.__all__ and getattr(sc, name) is function:
            return Term(f"sc.{name}", f"sc.{name}")
        if getattr(getattr(sc, chapter), name, None) is not function:
            raise TypeError(f"{name} is not exported from spatial_core.{chapter}, so no script could call it")
        return Term(f"sc.{chapter}.{name}", f"sc.{chapter}.{name}")

    def _remember(self, value: Any, term: Term, depth: int) -> None:
        if value is None or isinstance(value, _LITERALS):
            return
        self._known.setdefault(id(value), (value, term))
        if depth and dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                part = Term(f"{term.source}.{field.name}", f"{term.key}.{field.name}")
                self._remember(getattr(value, field.name), part, depth - 1)
        elif depth and isinstance(value, dict):
            for name, part in value.items():
                self._remember(part, _join("", [term], f"[{name!r}]"), depth - 1)

    def _term(self, value: Any) -> Term:
        if isinstance(value, Given):
            return value.term
        if id(value) in self._known:
            return self._known[id(value)][1]
        if isinstance(value, pd.Series):
            return self._column(value)
        if isinstance(value, np.ndarray):
            return _join("np.array(", [self._term(value.tolist())], ")")
        if isinstance(value, tuple):
            return _join("(", [self._term(item) for item in value], ",)" if len(value) == 1 else ")")
        if isinstance(value, list | pd.Index | range):
            return _join("[", [self._term(item) for item in value], "]")
        if isinstance(value, dict):
            pairs = [_join(f"{_literal(name)}: ", [self._term(part)], "") for name, part in value.items()]
            return _join("{", pairs, "}")
        return Term(text := _literal(value), text)

    def _column(self, series: pd.Series) -> Term:
        for value, term in self._known.values():
            if isinstance(value, pd.DataFrame) and series.name in value and series.equals(value[series.name]):
                return _join("", [term], f"[{_literal(series.name)}]")
        raise TypeError(f"the Series {series.name!r} is neither a field nor a column of an earlier result")


def _join(before: str, terms: list[Term], after: str) -> Term:
    sources, keys = ", ".join(term.source for term in terms), ", ".join(term.key for term in terms)
    return Term(before + sources + after, before + keys + after)


def _literal(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return f"pd.Timestamp({value.isoformat()!r})"
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    raise TypeError(f"a {type(value).__name__} is neither a literal nor part of an earlier result")
