"""What surrounds every screen: title, lesson, messages, notices and the folds at the foot."""

from functools import partial
from html import escape

import spatial_core as sc
from spatial_core.data.places import NoMap
from spatial_core.errors import listing
from spatial_ui.display import boxes, components, computed, layout, results
from spatial_ui.display.text import plain
from spatial_ui.inputs import column_forms, controls, missing, widgets
from spatial_ui.lessons import editor, places, scene
from spatial_ui.report import pins
from spatial_ui.report.notebook import notebook
from spatial_ui.runtime import calls, parts, state, visit
from spatial_ui.runtime.parts import Part
from spatial_ui.shell import screens, serving, trail


def show(screen: screens.Screen) -> None:
    """Add all parts of a screen to the current visit, whose settings have been read."""
    now = visit.current()
    presenting = state.get("present", False, {"1": True, "0": False}.__getitem__)
    place = places.current()
    now.side.whole |= place is not None  # a lesson may quote any number of the screen
    parts.add("style", presenting=presenting)
    beside_title = _head(screen, presenting)
    if place is None and presenting:
        now.stage = boxes.box(key="so-stage", horizontal=True, gap="medium")
        body(screen)
    elif place is None:
        trail_slot = boxes.box(key="so-trail")
        body(screen)
        _analysis(now, screen, beside_title, trail_slot)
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
            screen.run()
        except sc.InputError as error:
            _explain(error)
        finally:
            calls.MEMO.reweigh(now.script.calls)
        now.below = False
        _notices(now)


def _analysis(now: visit.Visit, screen: screens.Screen, beside_title: Part, trail_slot: Part) -> None:
    """What ties the screen to the visitor's analysis. It needs the screen to have run."""
    pinnable = screen.address not in screens.WITHOUT_PINS
    if pinnable and now.study:
        with beside_title:
            trail.selection_bar()
            hint = "Keep this screen, as it is now, for your report"
            pin = partial(pins.add, screen.address, now.study.name, controls.defaults_on_show())
            widgets.button("Pin", pin, icon="push_pin", help=hint, disabled=bool(now.refusal))
    if screen is screens.REPORT or (pinnable and "data" in now.store.values):
        with trail_slot:
            trail.trail(screen)
    if now.study and not now.refusal:
        trail.next_step(screen)


def _head(screen: screens.Screen, presenting: bool) -> Part:
    """Returns a place beside the title."""
    title = f"<h1>{escape(screen.title)}</h1><p>{escape(screen.question)}</p>"
    with boxes.box(key="so-top", horizontal=True, vertical_alignment="center", gap="xsmall"):
        parts.add("markup", body=f"<header class='so-head'>{title}</header>")
        beside = boxes.box(key="so-pin", horizontal=True, gap=None, width="content")
        components.mount(
            "share",
            "top",
            presenting=presenting,
            base=serving.route("").rstrip("/") + "/",
            publicUrl=serving.REACH.public,
            networkUrl=serving.REACH.network,
            qr=serving.route("qr"),
        )
    return beside


def _explain(error: sc.InputError) -> None:
    now = visit.current()
    now.refusal = layout.in_words(str(error))
    layout.message("warning", now.refusal)
    if isinstance(error, NoMap) and now.study:
        error = layout.Unfit(str(error), now.study.example)
    if isinstance(error, missing.Gone):
        missing.ask(error)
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
    computed.fold(now.script.calls.values())
    if now.script.calls and (fold := boxes.more("Python", "code")).open:
        source = now.script.source()
        with fold:
            parts.add("code", body=source)
        with fold, boxes.box(horizontal=True):
            widgets.save("Save the script", lambda: source, f"{screen.address or 'home'}.py")
            widgets.save("Save as a notebook", lambda: notebook(source), f"{screen.address or 'home'}.ipynb")
    column_forms.offer_results(now, screen)
    results.offer(now)
    if now.downloads and (fold := boxes.more("Downloads", "download")).open:
        with fold, boxes.box(horizontal=True):
            for name, (label, make) in now.downloads.items():
                widgets.save(plain(label), make, name)
    if now.study and (fold := boxes.more("Add to a lesson", "school")).open:
        with fold:
            editor.add_step(screen)
