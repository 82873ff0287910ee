"""The top of Home: three ways in, and on one's own machine the recent work."""

import time
from functools import partial

from spatial_core.errors import counted
from spatial_ui.display import boxes, layout
from spatial_ui.display.text import plain
from spatial_ui.inputs import recent, uploads, widgets
from spatial_ui.runtime import state, visit
from spatial_ui.shell import screens

_DOORS = (
    ("lessons", "school", "Learn", "Short lessons, from the first map to a fitted model."),
    ("data", "upload_file", "Use your own data", "Bring a map and a table, or a saved analysis."),
    ("syllabus", "co_present", "Teach", "A six-week course with lectures and homework."),
)


def show() -> None:
    with boxes.box(key="so-doors"):
        for column, (address, icon, title, words) in zip(boxes.columns(3, gap="small"), _DOORS, strict=True):
            with column, boxes.box(border=True, gap=None):
                layout.link(address, f"**{title}**", icon)
                layout.caption(words)
    # More than two lines of it would push the map below a laptop's window.
    with boxes.box(key="so-recent", gap="xsmall", personal=True):
        if visit.current().session.get("owner") and (works := recent.listed()):
            with boxes.box(horizontal=True, vertical_alignment="center", gap="small"):
                kept = f"Your files are kept in {plain(uploads.root())}"
                layout.text("**Recent work**", help=kept, width="content")
                _row(works[0])
            if works[1:]:
                with boxes.group("Earlier work"):
                    for work in works[1:]:
                        _row(work)


def _row(work: recent.Work) -> None:
    facts = [screens.SCREENS[work.screen].title, time.strftime("%d %b %Y, %H:%M", time.localtime(work.time))]
    if "pin" in work.values:
        facts.insert(0, counted(len(work.values["pin"]), "pin"))
    with boxes.box(horizontal=True, vertical_alignment="center", gap="small"):
        widgets.link(
            work.screen, f"**{plain(work.title)}** · {plain(' · '.join(facts))}", work.values, icon="history"
        )
        with boxes.popover("Delete", "delete", fill=False):
            files = " and Spillover's copy of your files" if "~" in work.data else ""
            layout.caption(f"This removes the entry{files}.")
            widgets.button("Delete it", partial(_delete, work), type="primary")


def _delete(work: recent.Work) -> None:
    recent.delete(work)
    if state.get("data", "", str).partition(".")[0] == work.data.partition(".")[0]:
        state.change({"data": "us_counties_1980"})
        state.put("data", None)
