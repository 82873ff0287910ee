"""The side that draws each part with Streamlit. One method draws one kind of part inside its parent."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from spatial_ui.display.text import plain
from spatial_ui.runtime import parts
from spatial_ui.runtime.parts import Part
from spatial_ui.runtime.work import Work
from spatial_ui.shell import assets, recording, screens

_COMPONENT = st.components.v2.component("spillover", js=assets.text("mount.js"), isolate_styles=False)
_FIELDS = {
    "menu": "selectbox",
    "segments": "segmented_control",
    "radio": "radio",
    "several": "multiselect",
    "toggle": "toggle",
    "number": "number_input",
    "line": "text_input",
    "lines": "text_area",
}
# Streamlit's menus have no divider, so the first specialist screen of each gets a rule above it.
_FIRST_SPECIALISTS = (
    next((screen.address for screen in chapter.menu if screen.address in screens.SPECIALIST), None)
    for chapter in screens.CHAPTERS
)
_DIVIDERS = (
    ":is([data-testid=stTopNavDropdownLink], [data-testid=stSidebarNavLink]):is("
    + ", ".join(f'[href$="/{address}"]' for address in _FIRST_SPECIALISTS if address)
    + ") { margin-top: .6rem; border-radius: 0; box-shadow: 0 -5px 0 -4px #8b95a3; }"
)
_PROGRESS_AFTER = 0.4
_PROGRESS_EVERY = 0.2


def take_actions() -> list[Callable[[], None]]:
    """What the visitor did since the last run: fields first, since a button may read them."""
    waiting = st.session_state.pop("actions", [])
    return [action for _, action in sorted(waiting, key=lambda entry: entry[0])]


def _queue(action: Callable[[], None], is_button: bool = False) -> None:
    """Streamlit calls back before the run, when the settings of the address have not been read."""
    st.session_state.setdefault("actions", []).append((is_button, action))


def mount(key: str, **data: Any) -> None:
    # Streamlit reserves the double underscore.
    _COMPONENT(key=key.replace("__", "_-"), data={"key": key, "entry": assets.url(assets.ENTRY), **data})


class StreamlitSide(parts.Side):
    def __init__(self, progress_slot: Any) -> None:
        super().__init__()
        self._slot = progress_slot
        self.when_slow: Callable[[], None] = lambda: None
        self._due = time.monotonic() + _PROGRESS_AFTER

    def report(self, work: Work) -> None:
        """Show progress. Streamlit ends a run here if it was superseded, or its visitor has left."""
        if time.monotonic() > self._due:
            self._due = time.monotonic() + _PROGRESS_EVERY
            self.when_slow()
            self._slot.progress(*work.progress())

    def announce(self, text: str) -> None:
        st.toast(plain(text), icon=":material/info:", duration="long")

    def draw(self, part: Part, parent: Part) -> None:
        look = dict(part.props)
        if look.get("icon"):
            look["icon"] = f":material/{look['icon']}:"
        method = partial(self._field, part.kind) if part.kind in _FIELDS else getattr(self, f"_{part.kind}")
        part.drawn = method(parent.drawn, part, **part.payload, **look)

    def _box(self, parent: Any, _: Part, **look: Any) -> Any:
        return parent.container(**look)

    def _columns(self, parent: Any, _: Part, widths: list[float], gap: str, align: str) -> Any:
        return parent.columns(widths, gap=gap, vertical_alignment=align)

    def _column(self, columns: Any, _: Part, number: int) -> Any:
        return columns[number]

    def _group(self, parent: Any, _: Part, label: str) -> Any:
        return parent.expander(label)

    def _popover(self, parent: Any, _: Part, **look: Any) -> Any:
        return parent.popover(**look)

    def _fold(self, parent: Any, part: Part, label: str, icon: str | None) -> Any:
        fold = parent.expander(label, key=f"fold-{label}", icon=icon, on_change="rerun")
        part.open = bool(fold.open)
        return fold

    def _component(self, parent: Any, part: Part, key: str, data: dict[str, Any]) -> None:
        with parent:
            mount(key, stamp=recording.stamped(part)[1], below=part.below, **data)

    def _style(self, parent: Any, _: Part, presenting: bool) -> None:
        sheets = ["parts.css", "style.css", "analysis.css", "lessons/panel.css", "lessons/app.css"]
        sheets += ["presenting.css"] if presenting else []
        parent.html(f"<style>{''.join(map(assets.text, sheets))}{_DIVIDERS}</style>")

    def _markup(self, parent: Any, _: Part, body: str) -> None:
        parent.html(body)

    def _text(self, parent: Any, _: Part, **look: Any) -> None:
        parent.markdown(**look)

    def _caption(self, parent: Any, _: Part, body: str) -> None:
        parent.caption(body)

    def _code(self, parent: Any, _: Part, body: str) -> None:
        parent.code(body, wrap_lines=True)

    def _message(self, parent: Any, _: Part, gravity: str, body: str) -> None:
        getattr(parent, gravity)(body, icon=None if gravity == "info" else ":material/error:")

    def _rows(self, parent: Any, _: Part, table: Any, size: Any, **look: Any) -> None:
        parent.dataframe(table, hide_index=True, **look)

    def _button(self, parent: Any, _: Part, action: Callable[[], None], **look: Any) -> None:
        parent.button(on_click=_queue, args=(action, True), **look)

    def _link(self, parent: Any, _: Part, address: str, query: Any, **look: Any) -> None:
        parent.page_link(screens.SCREENS[address].path, query_params=query, **look)

    def _save(self, parent: Any, _: Part, label: str, make: Any, name: str, **look: Any) -> None:
        parent.download_button(label, make, name, key=f"download-{name}", on_click="ignore", **look)

    def _files(self, parent: Any, _: Part, action: Any, key: str, several: bool, **look: Any) -> None:
        round_key = f"{key}-{st.session_state.setdefault('uploads', 0)}"

        def receive() -> None:
            chosen = st.session_state[round_key]
            if files := chosen if several else list(filter(None, [chosen])):
                st.session_state["uploads"] += 1  # the next uploader starts empty
                _queue(partial(action, [(file.name, file.getvalue()) for file in files]))
                _release(files)

        parent.file_uploader(key=round_key, accept_multiple_files=several, on_change=receive, **look)

    def _field(
        self, kind: str, parent: Any, part: Part, action: Any, key: str, value: Any, **look: Any
    ) -> None:
        if "options" in look:
            labels = look["options"]
            if kind in ("segments", "radio"):  # these read their labels as Markdown
                labels = {option: plain(words) for option, words in labels.items()}
            look |= {"options": list(labels), "format_func": labels.get}
        if kind == "segments":
            look["required"] = True
        if kind == "number":
            look |= {"min_value": look.pop("low"), "max_value": look.pop("high"), "step": 0.5, "format": "%g"}
        # Assigning wipes what the visitor is just typing or picking, so an unchanged widget is left alone.
        before = st.session_state.setdefault("fields", {})
        if before.get(key) != part.props or key not in st.session_state or st.session_state[key] != value:
            before[key] = part.props
            st.session_state[key] = value
        widget = getattr(parent, _FIELDS[kind])
        widget(key=key, on_change=lambda: _queue(partial(action, st.session_state[key])), **look)


def _release(files: list[Any]) -> None:
    """Streamlit keeps every upload in memory until its visitor leaves, and documents no way to free one."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        for file in files:
            remove(context.session_id, file.file_id)
