"""The uploader of /data, its questions, and the overrides of what was assumed.

An upload waits in the setting `pending` and becomes the current data only once it has been read.
"""

from typing import Any

import spatial_core as sc
from spatial_ui import maps
from spatial_ui.display import boxes, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import uploads, widgets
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
    def receive(files: list[tuple[str, bytes]]) -> None:
        try:
            _propose(uploads.keep(files))
        except sc.InputError as error:
            visit.current().session["refusal"] = error

    widgets.files(
        "upload",
        "Your own data: a shapefile, GeoPackage, GeoJSON, KML, CSV or xlsx",
        receive,
        help="FlatGeobuf and GeoParquet work too. Choose together what belongs together: the parts of a "
        "shapefile, a table to join to it, GAL or GWT weights. A table alone can join a built-in map.",
    )


def _propose(source: uploads.Source) -> None:
    state.change({"pending": source.name})


def _current() -> uploads.Source | None:
    published = uploads.published()
    return uploads.find(state.get("data", published[0].name if published else "", str))


def settle_upload() -> bool:
    """Read a waiting upload, or show its question or refusal. Call this before `study`.

    False while a question is open, since no result may be shown before its answer.
    """
    if refusal := visit.current().session.pop("refusal", None):
        layout.message("error", refusal)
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
    layout.message("error", error)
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
            visit.current().session["refusal"] = "These files are too large together, or have expired."

    widgets.button(f"Read it together with {plain(current.title)}", together, icon="join")


def _ask(question: sc.AmbiguousInput, source: uploads.Source) -> None:
    with boxes.sidebar():
        layout.caption("The data that you had stay as they are until this question is answered.")
    left, right = boxes.picture_row()
    with left, boxes.box(border=True, key="so-question"):
        layout.text(f"**{plain(question)}**")
        with boxes.box(height=250 if len(question.choices) > 7 else "content", border=False):
            key, labels = f"answer-{source.name}-{question.keyword}", dict(enumerate(question.labels))
            picked = widgets.pick(key, "Your answer", labels, kind="radio", label_visibility="collapsed")
        answer = {question.keyword: question.choices[picked]}
        with boxes.box(horizontal=True):
            widgets.button("Read it this way", lambda: _answer(source, answer), type="primary")
            back = {"data": "columbus"} if source is _current() else {}
            widgets.button("Cancel", {"pending": None} | back)
        if question.keyword in ("onto", "coordinates") and (current := _current()) and current is not source:
            _offer_together(source, current)
        visit.current().notice_slot = boxes.box()
    with right:
        _preview(source, answer)


def _answer(source: uploads.Source, answer: dict[str, Any]) -> None:
    _propose(uploads.revise(source, answer))


def _preview(source: uploads.Source, answer: dict[str, Any]) -> None:
    try:
        data = source.read(**answer)
    except sc.InputError as error:
        lead = "Another question follows" if isinstance(error, sc.AmbiguousInput) else "That does not work"
        layout.message("info", f"{lead}: {error}")
        return
    study, title = Study(source.name, data), f"Preview: {len(data.frame):,} regions"
    if data.about.y:
        maps.choropleth(study, data.frame[data.about.y], f"{title}, {data.about.y}", size="half")
    else:
        maps.outline(study, title, size="half")
    layout.rows(data.frame.drop(columns="geometry").head(50), height=210)


def overrides(study: Study) -> None:
    """A control for each thing that was assumed or answered."""
    source = uploads.find(study.name)
    with boxes.popover("Assumptions", "tune", disabled=source is None):
        if source is None:
            return
        notices = {notice.keyword: notice for notice in study.data.notices if notice.keyword}
        crs = study.frame.crs.name if study.frame.crs else "planar"
        notices.setdefault("crs", sc.Notice(f"The file gives it as {crs}.", "crs", ["EPSG:4326", "planar"]))
        for notice in notices.values():
            _override(source, notice)
        if source.answers:
            widgets.button("Forget my answers", lambda: _answer(source, dict.fromkeys(source.answers)))


def _in_words(choice: Any) -> str:
    return ", ".join(map(str, choice)) if isinstance(choice, list) else _CHOICES.get(choice, str(choice))


def _override(source: uploads.Source, notice: sc.Notice) -> None:
    keyword = str(notice.keyword)
    options = {_in_words(choice): choice for choice in notice.choices}

    def apply(typed: str | None) -> None:
        if typed is not None:
            _answer(source, {keyword: options.get(typed, typed)})

    widgets.field(
        "menu",
        f"override-{source.name}-{keyword}",
        _KEYWORDS.get(keyword, keyword.replace("_", " ").capitalize()),
        None,
        apply,
        options={words: words for words in options},
        placeholder="Change to…",
        accept_new_options=keyword in ("crs", "encoding", "missing_code"),
    )
    layout.caption(plain(notice))
