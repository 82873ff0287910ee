"""The one door from screens to the core: each call is memoised and recorded for the Python panel."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from spatial_core.notices import quietly
from spatial_ui.runtime import visit
from spatial_ui.runtime.cache import Memo
from spatial_ui.runtime.script import Given

T = TypeVar("T")
MEMO = Memo(400 * 2**20)


def run(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """Call a public function of `spatial_core`, or a method of an earlier result.

    Arguments are literals, earlier results, their fields, or columns of their tables. The result is
    shared between visitors: never modify it. Its `notices` are shown below the reading. An
    InputError ends the screen here, and the shell shows its message.
    """
    now = visit.current()
    term = now.script.spell(function, args, {k: v for k, v in kwargs.items() if k != "progress"})
    if term.key in now.script.calls:
        return now.script.calls[term.key].result

    def compute() -> T:
        with quietly():  # the screen shows the notices
            return function(*map(_value, args), **{name: _value(value) for name, value in kwargs.items()})

    try:
        result = MEMO.get(term.key, compute)
    finally:
        if "progress" in kwargs:
            now.progress_slot.empty()
    now.script.record(function, term, result, args, kwargs)
    now.notices += getattr(result, "notices", ())
    return result


def _value(argument: Any) -> Any:
    return argument.value if isinstance(argument, Given) else argument


def progress(label: str) -> Callable[[float], None]:
    """A `progress=` argument for `run`: a floating bar. Touching any control cancels the work."""
    slot, due = visit.current().progress_slot, time.monotonic() + 0.4

    def report(share: float) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + 0.2
            slot.progress(min(max(share, 0.0), 1.0), f"{label} Change any setting to cancel.")

    return report
