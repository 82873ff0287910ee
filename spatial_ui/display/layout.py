"""The parts of a screen, from top to bottom."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from spatial_core import InputError
from spatial_ui.display import export, notation
from spatial_ui.runtime import state, visit
from spatial_ui.shell import screens


class Unfit(InputError):
    """The chosen data cannot serve this screen. The shell offers the built-in set `offer` in one click."""

    def __init__(self, reason: str, offer: str) -> None:
        super().__init__(reason)
        self.offer = offer


def control_row(widths: int | Sequence[float]) -> Sequence[DeltaGenerator]:
    return st.columns(widths, gap="medium", vertical_alignment="bottom")


def picture_row(widths: int | Sequence[float] = 2) -> Sequence[DeltaGenerator]:
    return st.columns(widths, gap="medium")


def reading(equation: str | None, words: str, *symbols: str) -> None:
    """The equation (LaTeX) with its current numbers, and what it says (Markdown). Notices follow it.

    `symbols` explain those that `notation.py` does not know, as in "z: y less its mean".
    Pass the user's own words through `latex_text` and `plain`.
    """
    with st.container(key="so-reading", gap="xsmall"):
        if equation:
            st.latex(equation)
        st.markdown(words)
        if key := notation.key(equation or "", *symbols):
            st.html(f"<div class='so-key'>{escape(key)}</div>")
    visit.current().notice_slot = st.empty()


def figures(values: Mapping[str, str]) -> None:
    """A line of headline figures, by label."""
    cells = "".join(f"<div><span>{escape(k)}</span><b>{escape(v)}</b></div>" for k, v in values.items())
    st.html(f"<div class='so-figures'>{cells}</div>")


def heading(title: str) -> None:
    st.html(f"<div class='so-title'>{escape(title)}</div>")


class Preset:
    """A button that resets the screen and applies `settings`, with what to look for beneath it."""

    def __init__(self, title: str, look_for: str, /, **settings: Any) -> None:
        self.title, self.look_for, self.settings = title, look_for, settings


def presets(*offered: Preset) -> None:
    with st.container(key="so-presets"):
        for column, preset in zip(st.columns(len(offered), gap="medium"), offered, strict=True):
            click: dict[str, Any] = {"on_click": state.start_over, "args": (preset.settings,)}
            column.button(preset.title, icon=":material/play_arrow:", width="stretch", **click)
            column.caption(preset.look_for)


def more(label: str, icon: str | None = None) -> Any:
    """A fold whose `.open` says whether it is worth computing what goes inside."""
    return st.expander(label, key=f"fold-{label}", icon=icon, on_change="rerun")


def link(address: str, label: str, icon: str = ":material/arrow_forward:", **settings: Any) -> None:
    """A link to another screen that takes the shared settings along, changed by `settings`."""
    query = state.snapshot(shared_only=True) | {
        k: state.encode(v) for k, v in settings.items() if v is not None
    }
    st.page_link(screens.SCREENS[address].path, label=label, icon=icon, query_params=query)


def method(markdown: str) -> None:
    """The method and its literature, folded away at the foot of the screen."""
    visit.current().method = markdown


def download(
    title: str, content: pd.DataFrame | pd.Series | Callable[[], bytes | str], suffix: str = ".csv"
) -> None:
    """Offer a table as CSV, or any file that `content` makes when it is asked for (outside the door)."""
    make = (lambda: export.csv(content)) if isinstance(content, pd.DataFrame | pd.Series) else content
    visit.current().downloads[export.file_name(title, suffix)] = f"{title} ({suffix[1:].upper()})", make
