"""How notices reach the user: results inherit them, print them, and raise the grave ones as warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from spatial_core.errors import Notice, SpilloverWarning

P = ParamSpec("P")
T = TypeVar("T")
_QUIET = ContextVar("quiet", default=False)


def inherited(*sources: Any) -> tuple[Notice, ...]:
    """The cautions and grave notices of `sources`, each once. Mere notes stay where they arose.

    A source is anything with `notices`, or a table or column of a `Dataset`, which has them in `attrs`.
    """
    found: list[Notice] = []
    for source in sources:
        attrs = getattr(source, "attrs", None)
        found += getattr(source, "notices", ()) if attrs is None else attrs.get("notices", ())
    # A table that went through a file brings its notices back as plain text, without their gravity.
    return tuple(dict.fromkeys(n for n in found if getattr(n, "gravity", "note") != "note"))


def notices_of(result: Any) -> tuple[Notice, ...]:
    """Those of a result, or of a dict of results such as a set of tests, each once."""
    parts = result.values() if isinstance(result, dict) else [result]
    return tuple(dict.fromkeys(notice for part in parts for notice in getattr(part, "notices", ())))


def ignored(reason: str, **given: Any) -> tuple[Notice, ...]:
    """A grave notice for each keyword with a true value: it was given, but for `reason` has no effect."""
    return tuple(
        Notice(f"The argument {name} was ignored: {reason}.", code="ignored_argument", gravity="grave")
        for name, value in given.items()
        if value
    )


def notice_lines(result: Any) -> list[str]:
    """A result's notices as they are printed, the gravest first."""
    notices = sorted(dict.fromkeys(result.notices), key=lambda notice: not notice.grave)
    return [f"{'Warning' if notice.grave else 'Note'}: {notice}" for notice in notices]


@contextmanager
def quietly() -> Iterator[None]:
    """Raise no `SpilloverWarning` within this block, for a caller that shows the notices itself."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


def warn(notice: Notice) -> None:
    """Raise a notice as a `SpilloverWarning` that points to the user's own line."""
    frame = inspect.currentframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("spatial_core"):
        frame = frame.f_back
        depth += 1
    warnings.warn(SpilloverWarning(notice), stacklevel=depth)


def warns(function: Callable[P, T]) -> Callable[P, T]:
    """Make a public function raise each grave notice of its result as a `SpilloverWarning`.

    Only the outermost such call warns, so the fits that it tries on the way stay silent.
    """

    @wraps(function)
    def warning(*args: P.args, **kwargs: P.kwargs) -> T:
        if _QUIET.get():
            return function(*args, **kwargs)
        with quietly():
            result = function(*args, **kwargs)
        for notice in notices_of(result):
            if notice.grave:
                warn(notice)
        return result

    return warning
