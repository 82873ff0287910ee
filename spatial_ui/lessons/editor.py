"""Writing a lesson: adding the current screen as a step, and editing, loading and saving the draft."""

import spatial_core as sc
from spatial_ui.display import boxes, export, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import widgets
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
    session = visit.current().session
    labels = {"title": "Title of the step", "predict": "Predict: a question"}
    labels |= {"try": "Try: what to do", "explain": "The explanation"}
    for key, label in labels.items():
        widgets.typed(f"step-{key}", label, placeholder=screen.title if key == "title" else None)

    def add() -> None:
        texts = {key: session.pop(f"step-{key}", "") for key in labels}
        title = texts.pop("title") or screen.title
        step = files.step_text(title, f"/{screen.address}?{state.query(settings)}", **texts)
        session[_DRAFT] = session.get(_DRAFT, files.blank()).rstrip() + "\n" + step

    widgets.button("Add this screen as a step", add, icon="add")
    if "~" in settings.get("data", [""])[0]:
        layout.caption(
            "An upload expires. For a lasting lesson, name the file when you start: spillover FILE."
        )
    if _DRAFT in session:
        layout.link("lessons", "The step is in your draft. Edit and save it under Lessons")


def show() -> None:
    """The draft on /lessons, with its uploader."""
    session = visit.current().session

    def load(chosen: list[tuple[str, bytes]]) -> None:
        try:
            source = files.decode(chosen[0][1])
            session["lesson before"] = session.get(_DRAFT)
            session[_DRAFT] = source
        except sc.InputError as error:
            session["lesson fault"] = str(error)

    left, right = boxes.columns([2, 3], gap="large")
    with left:
        widgets.files("lesson-file", "A lesson file", load, several=False, max_upload_size=1)
        layout.caption(
            "Or open “Add to a lesson” at the foot of any screen. The draft lasts while this tab is open, "
            "so save it. A folder of saved lessons is offered to everyone by: spillover --lessons DIR"
        )
        if fault := session.pop("lesson fault", None):
            layout.message("error", fault)
        if before := session.get("lesson before"):
            back = {_DRAFT: before, "lesson before": None}
            widgets.button("Bring back the draft from before", lambda: session.update(back), icon="undo")
        if _DRAFT in session:
            _offer(session[_DRAFT])
    with right:
        widgets.typed(
            _DRAFT, "Your draft", files.blank(), kind="lines", height=280, max_chars=files.MAX_BYTES
        )


def _offer(source: str) -> None:
    title, session = "lesson", visit.current().session
    try:
        lesson = files.parse(source)
    except sc.InputError as error:
        layout.message("error", error)
    else:
        kept = session.get("lesson kept")
        if kept is None or kept[1] != source:
            kept = session["lesson kept"] = shelf.keep(lesson), source
        Place(kept[0], lesson, 1).link(f"**Start {plain(title := lesson.title)}**", icon="play_arrow")
    widgets.save("Save the draft", lambda: source, export.file_name(title, ".txt"), icon="download")
