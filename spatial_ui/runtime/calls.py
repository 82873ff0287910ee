"""The one door from screens to the core: each call is memoised and recorded for the Python panel."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from spatial_core.notices import notices_of, quietly
from spatial_ui.runtime import visit
from spatial_ui.runtime.cache import Memo
from spatial_ui.runtime.script import Given

T = TypeVar("T")
MEMO = Memo(400 * 2**20)


def run(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Call a public function of `spatial_core`, or a method of an earlier result.

    Arguments are literals, earlier results, their fields, or columns of their tables. The result is
    shared between visitors: never modify it. Its `notices` are shown below the reading. An
    InputError ends the screen here, and the shell shows its message. Any call shows progress if it
    lasts, and ends when nobody waits for it.
    """
    now = visit.current()
    kwargs.pop("progress", None)
    term = now.script.spell(function, args, kwargs)
    if term.key in now.script.calls:
        return now.script.calls[term.key].result

    def compute() -> T:
        options = {name: _value(value) for name, value in kwargs.items()}
        if _reports_progress(getattr(function, "__func__", function)):
            options["progress"] = now.work.advance
        now.work.check()
        with quietly():  # the screen shows the notices
            return function(*map(_value, args), **options)

    try:
        result = MEMO.get(term.key, compute)
    finally:
        now.work.label, now.work.share = "Computing.", None
    now.script.record(function, term, result, args, kwargs)
    now.notices += notices_of(result)
    return result


@cache
def _reports_progress(function: Callable[..., Any]) -> bool:
    return "progress" in inspect.signature(function).parameters


def _value(argument: Any) -> Any:
    return argument.value if isinstance(argument, Given) else argument


def progress(label: str) -> Callable[[float], None]:
    """Words for the progress bar of the next call, given as `run(…, progress=progress("Fitting."))`."""
    work = visit.current().work
    work.label = label
    return work.advance
