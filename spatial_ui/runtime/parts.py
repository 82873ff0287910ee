"""A screen as a tree of parts, and the side that is told of each part as it is added.

Pages and their helpers only add parts. `Side` itself records them and shows nothing, which serves frames,
saved pages and tests. Its subclass in `shell/streamlit_side.py` also draws them.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from spatial_ui.runtime import visit

LIVE = "component"


@dataclass(eq=False)
class Part:
    """`props` say how it looks, as JSON; `payload` holds the rest, such as what a click does.

    A part that holds others is a context manager: parts added within it become its children.
    """

    kind: str
    props: dict[str, Any] = field(default_factory=dict)
    payload: dict[str, Any] = field(default_factory=dict)
    children: list["Part"] = field(default_factory=list)
    below: bool = False
    """It follows the presets, so a drag need not wait for it."""
    open: bool = False
    """For a fold: whether it is worth computing what goes inside."""
    personal: bool = False
    """It shows what only this tab knows, so a frame cannot tell whether it has changed."""
    drawn: Any = None
    """What the side made of it."""

    def __enter__(self) -> "Part":
        visit.current().boxes.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        visit.current().boxes.pop()

    def walk(self) -> Iterator["Part"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def shape(self) -> list[Any]:
        """All that only Streamlit can redraw. While it stays the same, frames suffice."""
        if self.personal:
            return [self.kind]
        look = self.props["key"] if self.kind == LIVE else self.props
        return [self.kind, look, [child.shape() for child in self.children]]


class Enough(BaseException):
    """Ends a screen at its presets, for a side that shows only the top."""


class Finished(BaseException):
    """Ends a page whose screen is complete."""


def finish() -> NoReturn:
    """For a choice that has shown pictures and a reading of its own: skip the rest of the page."""
    raise Finished


class Side:
    """The recording side. `folds` are the labels of the open ones; `early` asks for the first maps alone."""

    def __init__(self, folds: Collection[str] = (), whole: bool = True, early: bool = False) -> None:
        self.early = early
        self.folds = folds
        self.whole = whole

    @property
    def hurried(self) -> bool:
        """Whether the screen ends at its first maps."""
        return self.early and not self.whole

    def draw(self, part: Part, parent: Part) -> None:
        part.open = part.kind == "fold" and part.props["label"] in self.folds

    def announce(self, text: str) -> None:
        """Catch the visitor's eye. The text is among the notices too."""


def add(kind: str, payload: dict[str, Any] | None = None, /, personal: bool = False, **props: Any) -> Part:
    now = visit.current()
    part = Part(kind, props, payload or {}, below=now.below, personal=personal)
    parent = now.boxes[-1]
    parent.children.append(part)
    now.side.draw(part, parent)
    return part


def numbered(stem: str) -> str:
    """A key for a part that has no name of its own: the stem, then stem-2, stem-3, …."""
    counts = visit.current().counts
    counts[stem] += 1
    return stem if counts[stem] == 1 else f"{stem}-{counts[stem]}"
