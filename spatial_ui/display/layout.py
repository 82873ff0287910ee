"""The parts of a screen, from top to bottom."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from html import escape
from typing import Any, Literal

import pandas as pd
from markdown_it import MarkdownIt

from spatial_core import InputError
from spatial_core.data import catalogue
from spatial_ui.display import boxes, components, export, notation
from spatial_ui.display.text import plain
from spatial_ui.inputs import widgets
from spatial_ui.runtime import parts, state, visit

_MARKDOWN = MarkdownIt("zero").enable(["emphasis", "escape", "backticks"])


class Unfit(InputError):
    """The chosen data cannot serve this screen. The shell offers the built-in set `offer` in one click."""

    def __init__(self, reason: str, offer: str) -> None:
        super().__init__(reason)
        self.offer = offer


def reading(equation: str | None, words: str, *symbols: str) -> None:
    """The equation (LaTeX) with its current numbers, and what it says (Markdown).

    Grave notices stand in it, and the others follow it. `symbols` explain those that `notation.py` does
    not know, as in "z: y less its mean". Pass the user's own words through `latex_text` and `plain`.
    """
    now = visit.current()
    now.warned = [notice for notice in dict.fromkeys(now.notices) if getattr(notice, "grave", False)]
    with boxes.box(key="so-reading"):
        components.mount(
            "reading",
            "main",
            equation=equation or "",
            words=_MARKDOWN.renderInline(words),
            warnings=[in_words(notice) for notice in now.warned],
            symbols=notation.key(equation or "", *symbols),
        )
    now.notice_slot = boxes.box(key="so-notes")


def on_show(fit: Any, **onward: Any) -> None:
    """Name the fit that a pin of this screen stands for. `onward` are settings to suggest to the next
    step.
    """
    visit.current().fit = fit
    visit.current().onward = onward


def without_hint(title: str) -> str:
    """A picture's title for use away from the screen, where there is nothing to click."""
    return re.sub(r"\s*[:;,.(]\s*(click|drag|brush|hover)\b.*$", "", title, flags=re.IGNORECASE)


def in_words(message: str) -> str:
    """The library's message, with columns called by their meanings."""
    study = visit.current().study
    return study.in_words(message) if study else message


def figures(values: Mapping[str, str]) -> None:
    """A line of headline figures, by label."""
    cells = "".join(f"<div><span>{escape(k)}</span><b>{escape(v)}</b></div>" for k, v in values.items())
    components.html(f"<div class='so-figures'>{cells}</div>", "figures")


def heading(title: str) -> None:
    components.html(f"<div class='so-title'>{escape(title)}</div>", "heading")


def text(markdown: str, **look: Any) -> None:
    """Words that no slider changes. Pass the user's own through `plain`."""
    parts.add("text", body=markdown, **look)


def caption(markdown: str) -> None:
    parts.add("caption", body=markdown)


def message(gravity: Literal["info", "warning", "error"], words: object) -> None:
    """A coloured box of plain text."""
    parts.add("message", gravity=gravity, body=plain(words))


def rows(table: pd.DataFrame, labels: Mapping[str, str] | None = None, **look: Any) -> None:
    """A long table that scrolls and sorts. It does not follow a drag: results belong in `table`."""
    parts.add("rows", {"table": table}, size=table.shape, column_config=labels, **look)


class Preset:
    """A button that resets the screen and applies `settings`, with what to look for beneath it."""

    def __init__(self, title: str, look_for: str, /, **settings: Any) -> None:
        self.title, self.look_for, self.settings = title, look_for, settings


def presets(*offered: Preset) -> None:
    """They end the top of the screen: what follows is left out of the frames of a drag."""
    fold_line()
    with boxes.box(key="so-presets"):
        _preset_row(offered)


def more_presets(label: str, *offered: Preset) -> None:
    """Those that would crowd the row of `presets`, folded away beneath it."""
    if (fold := boxes.more(label, "play_arrow")).open:
        with fold:
            _preset_row(offered)


def _preset_row(offered: Sequence[Preset]) -> None:
    for column, preset in zip(boxes.columns(len(offered)), offered, strict=True):
        with column:
            start = partial(state.start_over, preset.settings)
            widgets.button(_face(preset), start, icon="play_arrow", width="stretch")
            caption(preset.look_for)


def _face(preset: Preset) -> str:
    """A preset that would replace the data that the visitor chose says which set it opens."""
    chosen = state.get("data", "", str)
    opened = preset.settings.get("data", chosen)
    if not chosen or opened == chosen:
        return preset.title
    return f"{preset.title} · opens {plain(catalogue()[opened].title)}"


def fold_line() -> None:
    """What follows lies below the first screenful. `presets` says so by itself."""
    now = visit.current()
    if not now.side.whole:
        raise parts.Enough
    now.below = True


def link(address: str, label: str, icon: str = "arrow_forward", **settings: Any) -> None:
    """A link to another screen that takes the analysis along, changed by `settings`."""
    widgets.link(address, label, state.along(address, **settings), icon=icon)


def method(markdown: str) -> None:
    """The method and its literature, folded away at the foot of the screen."""
    visit.current().method = markdown


def download(
    title: str, content: pd.DataFrame | pd.Series | Callable[[], bytes | str], suffix: str = ".csv"
) -> None:
    """Offer a table as CSV, or any file that `content` makes when it is asked for (outside the door)."""
    make = (lambda: export.csv(content)) if isinstance(content, pd.DataFrame | pd.Series) else content
    visit.current().downloads[export.file_name(title, suffix)] = f"{title} ({suffix[1:].upper()})", make


def maps_first() -> None:
    """The maps so far cost far less than the rest. A fast drag fetches them alone, between full frames."""
    now = visit.current()
    now.has_early_maps = True
    if now.side.hurried:
        raise parts.Enough
