"""The uploader of /data, its questions, and the overrides of what was assumed.

An upload waits in the setting `pending` and becomes the current data only once it has been read.
"""

from typing import Any

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

import spatial_core as sc
from spatial_ui import maps
from spatial_ui.display import layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import uploads
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit

_COMPANIONS = (".csv", ".tsv", ".txt", ".xlsx", ".dbf", ".prj", ".cpg", ".gal", ".gwt")
_KEYWORDS = {
    "crs": "Coordinate system (or type an EPSG code)",
    "text": "Numbers written as text",
    "missing_code": "Code for missing values",
    "coordinates": "Columns of east, north",
    "key": "Key column",
    "table": "Table to join",
    "onto": "Built-in map",
    "time": "Time column",
    "period": "Period on the map",
    "unbalanced": "Gaps in the panel",
    "duplicates": "Duplicate rows",
    "third_column": "Third column of the weights",
}
_CHOICES = {"EPSG:4326": "longitude and latitude", ".": "point", ",": "comma"}
_CHOICES |= {"drop_units": "leave out those units", "drop_periods": "leave out those periods"}
_CHOICES |= {"day_first": "day first", "month_first": "month first"}


def upload_form() -> None:
    key = f"upload-{st.session_state.setdefault('uploads', 0)}"

    def receive() -> None:
        st.session_state["uploads"] += 1  # the next uploader starts empty
        try:
            _propose(uploads.keep([(file.name, file.getvalue()) for file in st.session_state[key]]))
        except sc.InputError as error:
            st.session_state["refusal"] = error
        _release(st.session_state[key])

    st.file_uploader(
        "Your own data: a shapefile, GeoPackage, GeoJSON, KML, CSV or xlsx",
        accept_multiple_files=True,
        key=key,
        on_change=receive,
        help="FlatGeobuf and GeoParquet work too. Choose together what belongs together: the parts of a "
        "shapefile, a table to join to it, GAL or GWT weights. A table alone can join a built-in map.",
    )


def _release(files: list[Any]) -> None:
    """Streamlit keeps every upload in memory until its visitor leaves, and documents no way to free one."""
    context = get_script_run_ctx()
    if context and (remove := getattr(context.uploaded_file_mgr, "remove_file", None)):
        for file in files:
            remove(context.session_id, file.file_id)


def _propose(source: uploads.Source) -> None:
    state.change({"pending": source.name})


def _current() -> uploads.Source | None:
    published = uploads.published()
    return uploads.find(state.get("data", published[0].name if published else "", str))


def settle_upload() -> bool:
    """Read a waiting upload, or show its question or refusal. Call this before `study`.

    False while a question is open, since no result may be shown before its answer.
    """
    if refusal := st.session_state.pop("refusal", None):
        st.error(plain(refusal), icon=":material/error:")
    name, current = state.get("pending", "", str), _current()
    source = uploads.find(name) if name else current
    if source is None:
        if name:
            state.announce(f"The upload “{name.partition('~')[2][:80]}” has expired. Upload it again.")
        state.put("pending", None)
        return True
    try:
        source.read()
    except sc.AmbiguousInput as question:
        _ask(question, source)
        return False
    except sc.InputError as error:
        _refuse(error, source, current)
    else:
        if source is not current:
            # Another reading of the same files keeps the visitor's settings.
            kept = state.snapshot() if current and current.paths == source.paths else {}
            state.change(kept | {"data": source.name})
    state.put("pending", None)
    return True


def _refuse(error: sc.InputError, source: uploads.Source, current: uploads.Source | None) -> None:
    if source is current:
        return  # the sidebar reads it next, and says why it cannot
    st.error(plain(error), icon=":material/error:")
    if current and current.paths != source.paths and source.paths[0].suffix.lower() in _COMPANIONS:
        _offer_together(source, current)
    else:
        uploads.discard(source)


def _offer_together(source: uploads.Source, current: uploads.Source) -> None:
    """A table or weights file that cannot stand alone may be meant for the map that is open."""

    def together() -> None:
        try:
            files = [(path.name, path.read_bytes()) for path in (*current.paths, *source.paths)]
            _propose(uploads.keep(files, current.answers))
        except (sc.InputError, OSError):
            st.session_state["refusal"] = "These files are too large together, or have expired."

    st.button(f"Read it together with {plain(current.title)}", icon=":material/join:", on_click=together)


def _ask(question: sc.AmbiguousInput, source: uploads.Source) -> None:
    st.sidebar.caption("The data that you had stay as they are until this question is answered.")
    left, right = layout.picture_row()
    with left, st.container(border=True, key="so-question"):
        st.markdown(f"**{plain(question)}**")
        with st.container(height=250 if len(question.choices) > 7 else "content", border=False):
            picked = st.radio(
                "Your answer",
                range(len(question.choices)),
                format_func=lambda i: plain(question.labels[i]),
                key=f"answer-{source.name}-{question.keyword}",
                label_visibility="collapsed",
            )
        answer = {question.keyword: question.choices[picked]}
        with st.container(horizontal=True):
            st.button("Read it this way", type="primary", on_click=_answer, args=(source, answer))
            back = {"data": "columbus"} if source is _current() else {}
            st.button("Cancel", on_click=state.change, args=({"pending": None} | back,))
        if question.keyword in ("onto", "coordinates") and (current := _current()) and current is not source:
            _offer_together(source, current)
        visit.current().notice_slot = st.empty()
    with right:
        _preview(source, answer)


def _answer(source: uploads.Source, answer: dict[str, Any]) -> None:
    _propose(uploads.revise(source, answer))


def _preview(source: uploads.Source, answer: dict[str, Any]) -> None:
    try:
        data = source.read(**answer)
    except sc.InputError as error:
        lead = "Another question follows" if isinstance(error, sc.AmbiguousInput) else "That does not work"
        st.info(plain(f"{lead}: {error}"))
        return
    study, title = Study(source.name, data), f"Preview: {len(data.frame):,} regions"
    if data.about.y:
        maps.choropleth(study, data.frame[data.about.y], f"{title}, {data.about.y}", size="half")
    else:
        maps.outline(study, title, size="half")
    st.dataframe(data.frame.drop(columns="geometry").head(50), hide_index=True, height=210)


def overrides(study: Study) -> None:
    """A control for each thing that was assumed or answered."""
    source = uploads.find(study.name)
    with st.popover("Assumptions", icon=":material/tune:", disabled=source is None, width="stretch"):
        if source is None:
            return
        notices = {notice.keyword: notice for notice in study.data.notices if notice.keyword}
        crs = study.frame.crs.name if study.frame.crs else "planar"
        notices.setdefault("crs", sc.Notice(f"The file gives it as {crs}.", "crs", ["EPSG:4326", "planar"]))
        for notice in notices.values():
            _override(source, notice)
        if source.answers:
            st.button("Forget my answers", on_click=_answer, args=(source, dict.fromkeys(source.answers)))


def _in_words(choice: Any) -> str:
    return ", ".join(map(str, choice)) if isinstance(choice, list) else _CHOICES.get(choice, str(choice))


def _override(source: uploads.Source, notice: sc.Notice) -> None:
    keyword = str(notice.keyword)
    key = f"override-{source.name}-{keyword}"
    options = {_in_words(choice): choice for choice in notice.choices}

    def apply() -> None:
        if (typed := st.session_state[key]) is not None:
            _answer(source, {keyword: options.get(typed, typed)})

    st.session_state[key] = None
    st.selectbox(
        _KEYWORDS.get(keyword, keyword.replace("_", " ").capitalize()),
        list(options),
        key=key,
        on_change=apply,
        placeholder="Change to…",
        accept_new_options=keyword in ("crs", "encoding", "missing_code"),
    )
    st.caption(plain(notice))
