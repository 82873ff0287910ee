"""What surrounds every screen: menu, title, messages, notices and the folds at the foot."""

from html import escape

import streamlit as st

import spatial_core as sc
from spatial_ui.display import layout, results, widget
from spatial_ui.display.text import plain
from spatial_ui.lessons import editor, panel, shelf
from spatial_ui.runtime import state, visit
from spatial_ui.shell import routes, screens
from spatial_ui.shell.serving import REACH

_STYLE, _PRESENTING = ((routes.WEB / f"{name}.css").read_text("utf-8") for name in ("style", "presenting"))
_LOGO = str(routes.WEB / "logo.svg")


def show() -> None:
    now = visit.begin()
    page = _navigation()
    screen = screens.SCREENS[page.url_path]
    title = screen.title if screen is screens.HOME else f"{screen.title} · Spillover"
    st.set_page_config(title, _LOGO, layout="wide", initial_sidebar_state=280)
    state.read_address(screen.address)
    presenting, step = state.get("present", False, {"1": True, "0": False}.__getitem__), panel.current()
    st.html(f"<style>{_STYLE}{_PRESENTING if presenting else ''}</style>")
    _head(screen, presenting, in_lesson=step is not None)
    if presenting or step:
        now.stage = st.container(key="so-stage", horizontal=True, gap="medium")
    beside = st.sidebar.container(key="so-lesson") if step else None
    body, foot, hidden = (st.container(key=f"so-{name}") for name in ("body", "foot", "float"))
    now.progress_slot = hidden.empty()
    with body:
        try:
            page.run()
        except sc.InputError as error:
            _explain(error)
        _notices(now)
    if step and beside:
        with beside:
            panel.show(step, screen)
    with foot:
        _folds(now, screen)
    _name_the_copy()
    state.write_address()
    with hidden:
        widget.finish()
    st.session_state["script"] = now.script


def _head(screen: screens.Screen, presenting: bool, in_lesson: bool) -> None:
    hint = "<p class='so-phone'>Your lesson is in the panel: tap » at the top left.</p>" if in_lesson else ""
    with st.container(key="so-top", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html(
            "<header "
            f"class='so-head'><h1>{escape(screen.title)}</h1><p>{escape(screen.question)}</p>{hint}</header>"
        )
        urls = {"publicUrl": REACH.public, "networkUrl": REACH.network, "qr": routes.url("qr")}
        widget.mount("share", "top", presenting=presenting, base=routes.url("").rstrip("/") + "/", **urls)


def _name_the_copy() -> None:
    """Behind nginx, a link to something uploaded must lead to the copy of the app that holds it."""
    uploaded = "~" in state.get("data", "", str) or state.get("lesson", "", str) not in ("", *shelf.listed())
    state.put("copy", st.context.cookies.get("spillover_copy") if uploaded else None)


def _navigation() -> st.Page:
    def page(screen: screens.Screen) -> st.Page:
        return st.Page(screen.path, title=screen.title, url_path=screen.address, help=screen.question)

    menus = {"": [st.Page(screens.HOME.path, title="Home", default=True)]}
    for chapter in screens.CHAPTERS:
        menus[chapter.title] = [page(screen) for screen in chapter.screens]
    st.logo(_LOGO)
    return st.navigation(menus, position="top")


def _in_words(message: str) -> str:
    study = visit.current().study
    return study.in_words(message) if study else message


def _explain(error: sc.InputError) -> None:
    st.warning(plain(_in_words(str(error))), icon=":material/error:")
    if isinstance(error, layout.Unfit):
        label = f"Use {plain(sc.data.catalogue()[error.offer].title)}"
        st.button(label, type="primary", on_click=state.change, args=({"data": error.offer},))


def _notices(now: visit.Visit) -> None:
    if now.notices:
        items = "".join(f"<li>{escape(_in_words(notice))}</li>" for notice in dict.fromkeys(now.notices))
        (now.notice_slot or st).html(f"<ul class='so-notices'>{items}</ul>")


def _folds(now: visit.Visit, screen: screens.Screen) -> None:
    if now.method and (fold := layout.more("Method and literature", ":material/menu_book:")).open:
        fold.markdown(now.method)
    if now.script.calls and (fold := layout.more("Python", ":material/code:")).open:
        source = now.script.source()
        fold.code(source, wrap_lines=True)
        fold.download_button("Save the script", source, f"{screen.address or 'home'}.py", on_click="ignore")
    results.offer(now)
    if now.downloads and (fold := layout.more("Downloads", ":material/download:")).open:
        with fold.container(horizontal=True):
            for name, (label, make) in now.downloads.items():
                st.download_button(plain(label), make, name, key=f"download-{name}", on_click="ignore")
    if now.study and (fold := layout.more("Add to a lesson", ":material/school:")).open:
        with fold:
            editor.add_step(screen)
