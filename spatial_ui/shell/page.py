"""What surrounds every screen: title, lesson, messages, notices and the folds at the foot."""

from functools import cache
from html import escape
from pathlib import Path
from types import CodeType

import spatial_core as sc
from spatial_core.data.places import NoMap
from spatial_core.errors import listing
from spatial_ui.display import boxes, components, layout, results
from spatial_ui.display.text import plain
from spatial_ui.inputs import widgets
from spatial_ui.lessons import editor, places, scene
from spatial_ui.report.notebook import notebook
from spatial_ui.runtime import calls, parts, state, visit
from spatial_ui.shell import screens, serving


def show(screen: screens.Screen) -> None:
    """Add all parts of a screen to the current visit, whose settings have been read."""
    now = visit.current()
    presenting = state.get("present", False, {"1": True, "0": False}.__getitem__)
    place = places.current()
    now.side.whole |= place is not None  # a lesson may quote any number of the screen
    parts.add("style", presenting=presenting)
    _head(screen, presenting)
    if place is None:
        now.stage = boxes.box(key="so-stage", horizontal=True, gap="medium") if presenting else None
        body(screen)
    elif not scene.show(place, screen, presenting):
        return
    now.below = True
    with boxes.box(key="so-foot"):
        _folds(now, screen)


def body(screen: screens.Screen) -> None:
    """The screen's own parts, with its refusal or its notices."""
    now = visit.current()
    with boxes.box(key="so-body"):
        try:
            run_file(screen.path)
        except sc.InputError as error:
            _explain(error)
        finally:
            calls.MEMO.reweigh(now.script.calls)
        now.below = False
        _notices(now)


def run_file(path: Path) -> None:
    exec(_compiled(path), {"__name__": "__page__", "__file__": str(path)})


@cache
def _compiled(path: Path) -> CodeType:
    return compile(path.read_bytes(), path, "exec")


def _head(screen: screens.Screen, presenting: bool) -> None:
    title = f"<h1>{escape(screen.title)}</h1><p>{escape(screen.question)}</p>"
    with boxes.box(key="so-top", horizontal=True, vertical_alignment="center", gap="xsmall"):
        parts.add("markup", body=f"<header class='so-head'>{title}</header>")
        components.mount(
            "share",
            "top",
            presenting=presenting,
            base=serving.route("").rstrip("/") + "/",
            publicUrl=serving.REACH.public,
            networkUrl=serving.REACH.network,
            qr=serving.route("qr"),
        )


def _explain(error: sc.InputError) -> None:
    now = visit.current()
    now.refusal = layout.in_words(str(error))
    layout.message("warning", now.refusal)
    if isinstance(error, NoMap) and now.study:
        error = layout.Unfit(str(error), now.study.example)
    if isinstance(error, layout.Unfit):
        label = f"Use {plain(sc.data.catalogue()[error.offer].title)}"
        widgets.button(label, {"data": error.offer}, type="primary")


def _notices(now: visit.Visit) -> None:
    """The list is there even when it is empty, so that a frame can fill it."""
    items = ""
    if now.study and now.study.x and (unused := state.unused()):
        now.notices.append(f"This screen does without your {listing(unused)}. They are kept for the others.")
    for notice in dict.fromkeys(now.notices):
        if notice not in now.warned:
            grave = " class='so-grave'" if getattr(notice, "grave", False) else ""
            items += f"<li{grave}>{escape(layout.in_words(notice))}</li>"
    with now.notice_slot or boxes.box(key="so-notes"):
        components.html(items and f"<ul class='so-notices'>{items}</ul>", "notices")


def _folds(now: visit.Visit, screen: screens.Screen) -> None:
    if now.method and (fold := boxes.more("Method and literature", "menu_book")).open:
        with fold:
            layout.text(now.method)
    if now.script.calls and (fold := boxes.more("Python", "code")).open:
        source = now.script.source()
        with fold:
            parts.add("code", body=source)
        with fold, boxes.box(horizontal=True):
            widgets.save("Save the script", lambda: source, f"{screen.address or 'home'}.py")
            widgets.save("Save as a notebook", lambda: notebook(source), f"{screen.address or 'home'}.ipynb")
    results.offer(now)
    if now.downloads and (fold := boxes.more("Downloads", "download")).open:
        with fold, boxes.box(horizontal=True):
            for name, (label, make) in now.downloads.items():
                widgets.save(plain(label), make, name)
    if now.study and (fold := boxes.more("Add to a lesson", "school")).open:
        with fold:
            editor.add_step(screen)
