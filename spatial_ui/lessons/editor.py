"""Writing a lesson: adding the current screen as a step, and editing, loading and saving the draft."""

from urllib.parse import urlencode

import streamlit as st

import spatial_core as sc
from spatial_ui.display import export, layout
from spatial_ui.display.text import plain
from spatial_ui.lessons import files, shelf
from spatial_ui.lessons.panel import Place
from spatial_ui.runtime import state, visit
from spatial_ui.shell import screens

_DRAFT = "lesson draft"


def add_step(screen: screens.Screen) -> None:
    """The form at the foot of every screen."""
    settings = {name: texts for name, texts in state.snapshot().items() if name not in files.OWN_SETTINGS}
    if study := visit.current().study:
        settings = {"data": [study.name]} | settings
    with st.form("add-step", clear_on_submit=True, border=False):
        title = st.text_input("Title of the step", placeholder=screen.title)
        labels = {"predict": "Predict: a question", "try": "Try: what to do", "explain": "The explanation"}
        texts = {key: st.text_input(label) for key, label in labels.items()}
        if st.form_submit_button("Add this screen as a step", icon=":material/add:"):
            step = files.step_text(
                title or screen.title, f"/{screen.address}?{urlencode(settings, doseq=True)}", **texts
            )
            st.session_state[_DRAFT] = st.session_state.get(_DRAFT, files.blank()).rstrip() + "\n" + step
    if "~" in settings.get("data", [""])[0]:
        st.caption("An upload expires. For a lasting lesson, name the file when you start: spillover FILE.")
    if _DRAFT in st.session_state:
        layout.link("lessons", "The step is in your draft. Edit and save it under Lessons")


def show() -> None:
    """The draft on /lessons, with its uploader."""

    def load() -> None:
        if (file := st.session_state["lesson-file"]) is not None:
            try:
                source = files.decode(file.getvalue())
                st.session_state["lesson before"] = st.session_state.get(_DRAFT)
                st.session_state[_DRAFT] = source
            except sc.InputError as error:
                st.session_state["lesson fault"] = str(error)

    left, right = st.columns([2, 3], gap="large")
    with left:
        st.file_uploader("A lesson file", key="lesson-file", on_change=load, max_upload_size=1)
        st.caption(
            "Or open “Add to a lesson” at the foot of any screen. The draft lasts while this tab is open, "
            "so save it. A folder of saved lessons is offered to everyone by: spillover --lessons DIR"
        )
        if fault := st.session_state.pop("lesson fault", None):
            st.error(plain(fault))
        if before := st.session_state.get("lesson before"):
            back = {_DRAFT: before, "lesson before": None}
            st.button(
                "Bring back the draft from before",
                icon=":material/undo:",
                on_click=st.session_state.update,
                args=(back,),
            )
        if _DRAFT in st.session_state:
            _offer(st.session_state[_DRAFT])
    st.session_state["lesson-text"] = st.session_state.get(_DRAFT, files.blank())
    right.text_area(
        "Your draft",
        key="lesson-text",
        height=280,
        max_chars=files.MAX_BYTES,
        on_change=lambda: st.session_state.update({_DRAFT: st.session_state["lesson-text"]}),
    )


def _offer(source: str) -> None:
    title = "lesson"
    try:
        lesson = files.parse(source)
    except sc.InputError as error:
        st.error(plain(error), icon=":material/error:")
    else:
        kept = st.session_state.get("lesson kept")
        if kept is None or kept[1] != source:
            kept = st.session_state["lesson kept"] = shelf.keep(lesson), source
        Place(kept[0], lesson, 1).link(
            f"**Start {plain(title := lesson.title)}**", icon=":material/play_arrow:"
        )
    st.download_button(
        "Save the draft",
        source,
        export.file_name(title, ".txt"),
        on_click="ignore",
        icon=":material/download:",
    )
