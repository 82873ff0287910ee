"""Buttons, links and fields. What the visitor does with one is carried out at the start of the next run.

An `icon` is the name of a Material symbol, and other keywords say how the widget looks. A choice that
changes a picture belongs in the address: see `controls.py`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

from spatial_ui.runtime import parts, state, visit

T = TypeVar("T")


def button(label: str, does: Mapping[str, Any] | Callable[[], None], **look: Any) -> None:
    """`does` holds the settings to change, or is a function to call."""
    action = does if callable(does) else partial(state.change, does)
    parts.add("button", {"action": action}, key=parts.numbered(f"button-{label}"), label=label, **look)


def link(address: str, label: str, query: state.Values, **look: Any) -> None:
    parts.add("link", {"query": query}, address=address, label=label, **look)


def save(label: str, make: Callable[[], bytes | str], name: str, **look: Any) -> None:
    """A button that downloads a file. `make` is called on the click, outside any run."""
    parts.add("save", {"make": make}, label=label, name=name, **look)


def files(
    key: str,
    label: str,
    receive: Callable[[list[tuple[str, bytes]]], None],
    several: bool = True,
    **look: Any,
) -> None:
    """An uploader. `receive` gets each file's name and content, and the uploader is then empty again."""
    parts.add("files", {"action": receive}, key=key, label=label, several=several, **look)


def field(kind: str, key: str, label: str, value: Any, changed: Callable[[Any], None], **look: Any) -> None:
    """A widget that shows `value`, and calls `changed` with a new one.

    The kinds are toggle, number, line and lines; and menu, segments, radio and several, whose `options`
    map values to plain labels.
    """
    parts.add(kind, {"action": changed}, key=key, label=label, value=value, **look)


def pick(
    key: str, label: str, options: Mapping[T, str], default: T | None = None, kind: str = "menu", **look: Any
) -> T:
    """A choice within a form, which is kept for this tab and not in the address."""
    session = visit.current().session
    value = next(known for known in (session.get(key), default, *options) if known in options)
    field(kind, key, label, value, partial(session.__setitem__, key), options=dict(options), **look)
    return value  # type: ignore[return-value]


def typed(key: str, label: str, default: str = "", kind: str = "line", **look: Any) -> str:
    """Text that is kept for this tab, in `session[key]`."""
    session = visit.current().session
    value = session.get(key, default)
    field(kind, key, label, value, partial(session.__setitem__, key), **look)
    return value
