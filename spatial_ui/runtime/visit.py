"""What one run of one screen has gathered so far. Runs of a visitor overlap, so each thread has its own."""

from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from spatial_ui.runtime.script import Script


@dataclass
class Visit:
    script: Script = field(default_factory=Script)
    notices: list[str] = field(default_factory=list)
    downloads: dict[str, Any] = field(default_factory=dict)
    method: str = ""
    frame: Any = None
    study: Any = None
    stage: Any = None
    """Where the sidebar's sliders go while it is hidden or holds a lesson."""
    in_sidebar: bool = False
    scheme: str = ""
    mapped: dict[str, Any] = field(default_factory=dict)
    """What the maps show of each region of `frame`, by title."""
    arrived: bool = False
    """The settings came from the address in this run, so a bad one deserves a notice."""
    notice_slot: Any = None
    progress_slot: Any = None


_CURRENT: ContextVar[Visit] = ContextVar("visit")


def begin() -> Visit:
    _CURRENT.set(Visit())
    return current()


def current() -> Visit:
    return _CURRENT.get()
