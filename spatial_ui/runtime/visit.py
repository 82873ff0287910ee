"""What one run of one screen has gathered so far. Runs of a visitor overlap, so each thread has its own."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from spatial_ui.runtime.script import Script

if TYPE_CHECKING:
    from spatial_ui.runtime.parts import Part, Side
    from spatial_ui.runtime.state import Store
    from spatial_ui.runtime.work import Work


@dataclass
class Visit:
    side: "Side"
    store: "Store"
    work: "Work"
    main: "Part"
    sidebar: "Part"
    session: dict[str, Any] = field(default_factory=dict)
    """What lasts between the runs of one tab. A frame has none, so no picture may depend on it."""
    boxes: list["Part"] = field(default_factory=list)
    """The parts that are open for more; the last receives the next."""
    counts: Counter[str] = field(default_factory=Counter)
    below: bool = False
    has_early_maps: bool = False
    script: Script = field(default_factory=Script)
    notices: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)
    """The notices that stand in the reading."""
    announced: list[str] = field(default_factory=list)
    """Those that tell of a setting that was changed for the visitor."""
    refusal: str = ""
    downloads: dict[str, Any] = field(default_factory=dict)
    method: str = ""
    frame: Any = None
    study: Any = None
    chosen_w: Any = None
    stage: Any = None
    """Where the sidebar's sliders go while it is hidden or holds a lesson."""
    planted: Any = None
    """In an exercise, a function that adds the student's own simulated map to the data."""
    in_sidebar: bool = False
    map_style: Any = None
    mapped: dict[str, Any] = field(default_factory=dict)
    """What the maps show of each region of `frame`, by title."""
    sheets: dict[str, Any] = field(default_factory=dict)
    """What it takes to draw each map as SVG, by its key."""
    geometries: dict[str, Any] = field(default_factory=dict)
    """The outlines that the pictures use, by their address."""
    arrived: bool = False
    """The settings came from the address in this run, so a bad one deserves a notice."""
    notice_slot: Any = None
    read: set[str] = field(default_factory=set)
    """The names of the settings that the screen has asked for."""
    going: tuple[str, dict[str, list[str]]] | None = None
    """The screen and the settings to which the visitor's action leads."""
    onward: dict[str, Any] = field(default_factory=dict)
    """What this screen has found that the next step should start from."""
    fit: Any = None
    """The fitted model on show, which a pin sets beside others."""


_CURRENT: ContextVar[Visit] = ContextVar("visit")


@contextmanager
def running(now: Visit) -> Iterator[Visit]:
    token = _CURRENT.set(now)
    now.boxes.append(now.main)
    try:
        yield now
    finally:
        _CURRENT.reset(token)


def current() -> Visit:
    return _CURRENT.get()
