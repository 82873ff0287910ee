"""Calls to the core whose results a screen only quotes."""

from collections.abc import Callable
from typing import Any, TypeVar

from spatial_ui.runtime import visit
from spatial_ui.runtime.calls import run

T = TypeVar("T")


def unannounced(function: Callable[..., T], /, *args: Any, **kwargs: Any) -> T:
    """`run`, for a result whose notices are not about what the screen shows."""
    notices = visit.current().notices
    shown = len(notices)
    result = run(function, *args, **kwargs)
    del notices[shown:]
    return result
