"""Giving up a long calculation.

Loops and factorisations call `checkpoint()`. It does nothing unless the caller has set a watcher for
this thread, which may pause the calculation there, or end it by raising an exception.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(watcher: Callable[[], None]) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def is_watched() -> bool:
    return _WATCHER.get() is not None


def checkpoint() -> None:
    """Call this between the steps of a long calculation, holding no lock and no half-changed state."""
    if watcher := _WATCHER.get():
        watcher()
