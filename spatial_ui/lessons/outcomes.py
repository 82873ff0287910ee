"""Running a screen out of sight, to learn its results and to pick from its parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from spatial_ui.lessons.variants import Planting
from spatial_ui.runtime import parts, state, visit, work
from spatial_ui.runtime.parts import Part
from spatial_ui.shell import screens

_CONTROLS = ("slider", "setting", "button")


@dataclass(frozen=True)
class Outcome:
    """What a screen computed and drew. Controls and pictures go by the names that a lesson calls them."""

    now: visit.Visit
    controls: dict[str, Part]
    pictures: dict[str, Part]

    @property
    def results(self) -> dict[str, Any]:
        return {call.variable: call.result for call in self.now.script.calls.values()}

    def setting(self, name: str) -> str | None:
        """Its value in the address, or else the default that its control shows."""
        if name in self.now.store.values:
            return self.now.store.values[name][-1]
        value = look(self.controls[name]).get("value") if name in self.controls else None
        return None if value is None else state.encode(value)[-1]


def look(part: Part) -> dict[str, Any]:
    return part.props["data"] if part.kind == parts.LIVE else part.props


def of(*roots: Part) -> Outcome:
    """Of the current visit, whose screen has drawn into `roots`."""
    return Outcome(visit.current(), *sort(*roots))


def sort(*roots: Part) -> tuple[dict[str, Part], dict[str, Part]]:
    """The controls and the pictures among some parts."""
    controls: dict[str, Part] = {}
    pictures: dict[str, Part] = {}
    for part in (inner for root in roots for inner in root.walk()):
        key = part.props.get("key") or ""
        kind, _, name = key.partition("-")
        if kind in _CONTROLS:
            if not (kind == "button" and part.below):  # a preset
                controls[name] = part
        elif part.kind == parts.LIVE:
            # map-map is "map", reading-main is "reading", html-figures is "figures"; chart-null stays.
            pictures[kind if name in (kind, "main") else name if kind == "html" else key] = part
    return controls, pictures


def offstage(screen: screens.Screen) -> Outcome:
    """Run the screen as part of the current visit, but keep its parts from the visitor."""
    from spatial_ui.shell import page  # which shows lessons in its turn

    now = visit.current()
    kept = now.side, now.boxes, now.sidebar
    body, sidebar = Part("main"), Part("sidebar")
    now.side, now.boxes, now.sidebar = parts.Side(), [body], sidebar
    try:
        page.body(screen)
    finally:
        now.side, now.boxes, now.sidebar = kept
    return of(body, sidebar)


def at(address: str, settings: state.Values, planting: Planting | None = None) -> Outcome:
    """The outcome of another address. Call this within a visit, or within `working`."""
    now = _visit(visit.current().work)
    now.planted = planting
    with visit.running(now):
        state.read_address(address, settings)
        return offstage(screens.SCREENS[address])


@contextmanager
def working(doing: work.Work | None = None) -> Iterator[None]:
    """For a command or a route, which has no visit of its own."""
    doing = doing or work.Work(work.FRAMES)
    with visit.running(_visit(doing)), doing.doing():
        yield


def _visit(doing: work.Work) -> visit.Visit:
    return visit.Visit(parts.Side(), state.Store(), doing, Part("main"), Part("sidebar"))
