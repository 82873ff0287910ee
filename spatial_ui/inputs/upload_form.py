"""The uploader of /data, its questions, and the overrides of what was assumed.

An upload waits in the setting `pending` and becomes the current data only once it has been read.
"""

import re
from typing import Any

import spatial_core as sc
from spatial_core.data.places import is_drawing
from spatial_core.reading import projects
from spatial_ui import maps
from spatial_ui.display import boxes, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import arrivals, project_files, uploads, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit

_KEYWORDS = {
    "crs": "Coordinate system (or type an EPSG code)",
    "text": "Numbers written as text",
    "missing_code": "Code for missing values",
    "coordinates": "Columns of east, north",
    "key": "Key column",
    "weights_key": "What the ids of the weights stand for",
    "weights": "Weights file",
    "outline": "Study area",
    "targets": "Places to predict at",
    "level": "Level of the areas",
    "parts": "Rows that share a key",
    "indicator": "Indicator",
    "censored": "Values beyond a limit",
    "header_line": "Line of the column names",
    "table": "Table to join",
    "onto": "Built-in map",
    "time": "Time column",
    "period": "Period on the map",
    "unbalanced": "Gaps in the panel",
    "duplicates": "Duplicate rows",
    "third_column": "Numbers in the weights file",
}
_CHOICES = {"EPSG:4326": "longitude and latitude", ".": "point", ",": "comma"}
_CHOICES |= {"drop_units": "leave out those units", "drop_periods": "leave out those periods"}
_CHOICES |= {"day_first": "day first", "month_first": "month first"}


def upload_form() -> None:
    def receive(files: list[tuple[str, bytes]]) -> None:
        try:
            if any(projects.is_project(*file) for file in files):
                return project_files.open_dropped(files)
            _propose(arrivals.placed(uploads.keep(files), _current()))
        except sc.InputError as error:
            visit.current().session["refusal"] = error

    widgets.files(
        "upload",
        "Your own data: a map, a table, weights or a saved analysis",
        receive,
        help="Maps: shapefile, GeoPackage, GeoJSON, TopoJSON, KML, FlatGeobuf, GeoParquet. "
        "Tables: CSV, Excel, ods, Stata, SPSS, R. Weights: GAL, GWT, SWM, MAT or a square matrix. "
        "Choose all parts of a shapefile together. A table or weights added later join the map that is open.",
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
        data = source.read()
    except sc.AmbiguousInput as question:
        if question.keyword == "onto" and question.choices[0] == state.get("data", "", str):
            answer_with(source, {"onto": question.choices[0]})  # the table fits the built-in map that is open
            return settle_upload()
        _ask(question, source)
        return False
    except sc.InputError as error:
        _refuse(error, source, current)
    else:
        if source is not current:
            state.change(_kept(source, data, current) | {"data": source.name})
    state.put("pending", None)
    return True


def _kept(source: uploads.Source, data: sc.Dataset, current: uploads.Source | None) -> dict[str, Any]:
    """Another reading of the same files keeps the visitor's settings. Added files are shown at once."""
    if current and current.paths == source.paths:
        return dict(state.snapshot())
    grown = current and {path.name for path in current.paths} < {path.name for path in source.paths}
    kept: dict[str, Any] = dict(state.snapshot()) if grown else {}
    before = current.last() if current and grown else None
    if before is None or before.about.y != data.about.y:
        kept["y"] = None
    if data.weights is not None and (before is None or before.weights is None):
        kept["w"] = None
    return kept


def _refuse(error: sc.InputError, source: uploads.Source, current: uploads.Source | None) -> None:
    if source is current:
        return  # the sidebar reads it next, and says why it cannot
    layout.message("error", error)
    _offer_apart(source)
    if not (arrivals.is_waiting(source) or source.answers or (current and current.folder == source.folder)):
        uploads.discard(source)


def _offer_apart(source: uploads.Source) -> None:
    """A file that was put with the open map may have been meant to replace it."""
    if alone := arrivals.apart(source):
        widgets.button(f"Read {plain(alone.title)} on its own", lambda: _propose(alone))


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
            widgets.button("Read it this way", lambda: answer_with(source, answer), type="primary")
            back = {"data": "columbus"} if source is _current() else {}
            widgets.button("Cancel", {"pending": None} | back)
            _offer_apart(source)
        visit.current().notice_slot = boxes.box()
    with right:
        _preview(source, answer)


def answer_with(source: uploads.Source, answer: dict[str, Any]) -> None:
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
    with boxes.popover("Assumptions", "tune", width=520, disabled=source is None):
        if source is None:
            return
        # Near spellings are accepted one by one, beside the map of what did not match.
        notices = {n.keyword: n for n in study.data.notices if n.keyword and n.code != "spellings"}
        crs = study.frame.crs.name if study.frame.crs else "planar"
        if not is_drawing(study.frame):
            given = sc.Notice(f"The file gives it as {crs}.", "crs", ["EPSG:4326", "planar"])
            notices.setdefault("crs", given)
        for notice in notices.values():
            _override(source, notice)
        if source.answers:
            widgets.button("Forget my answers", lambda: answer_with(source, dict.fromkeys(source.answers)))
        _offer_apart(source)


def _in_words(choice: Any) -> str:
    return ", ".join(map(str, choice)) if isinstance(choice, list) else _CHOICES.get(choice, str(choice))


def _override(source: uploads.Source, notice: sc.Notice) -> None:
    keyword = str(notice.keyword)
    options = dict(zip(notice.labels or map(_in_words, notice.choices), notice.choices, strict=True))
    stem, number = re.split(r"_(?=\d+$)|$", keyword, maxsplit=1)
    label = _KEYWORDS.get(stem, stem.replace("_", " ").capitalize()) + (f", table {number}" if number else "")

    def apply(typed: str | None) -> None:
        if typed is not None:
            # The table's side of an earlier key does not hold for another.
            stale = {f"table_{keyword}": None} if stem == "key" else {}
            answer_with(source, {keyword: options.get(typed, typed)} | stale)

    # Evidence is too long for a menu's single line.
    listed = 0 < len(notice.labels) <= 6 and keyword != "crs"
    menu = {"placeholder": "Change to…", "accept_new_options": keyword in ("crs", "encoding", "missing_code")}
    widgets.field(
        "radio" if listed else "menu",
        f"override-{source.name}-{keyword}",
        label,
        None,
        apply,
        options={words: words for words in options},
        **{} if listed else menu,
    )
    layout.caption(plain(notice))
