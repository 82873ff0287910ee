"""One Streamlit run: the menu, the address, the visitor's actions, and then the screen."""

import secrets

import streamlit as st

from spatial_ui.lessons import shelf
from spatial_ui.runtime import state, visit, work
from spatial_ui.runtime.parts import LIVE, Part
from spatial_ui.shell import assets, frames, page, recording, screens, serving, streamlit_side

_LOGO = str(assets.WEB / "logo.svg")


def show() -> None:
    screen = screens.SCREENS[_navigation().url_path]
    title = screen.title if screen is screens.HOME else f"{screen.title} · Spillover"
    st.set_page_config(title, _LOGO, layout="wide", initial_sidebar_state=280)
    main, floating = st.container(key="so-page"), st.container(key="so-float")
    first, bar, last = floating.container(), floating.empty(), floating.container()
    address = _address()
    # A slider that is dragged during a long run must start from that run's settings.
    side = streamlit_side.StreamlitSide(bar, when_slow=_write_address)
    now = visit.Visit(
        side,
        st.session_state.setdefault("settings", state.Store()),
        work.Work(work.PAGES, side.report),
        Part("main", drawn=main),
        Part("sidebar", drawn=st.sidebar),
        st.session_state.setdefault("session", {}),
    )
    run = secrets.token_hex(4)
    with visit.running(now):
        actions = streamlit_side.take_actions()
        state.read_address(screen.address, address, acted=bool(actions))
        if actions:
            now.store.outdated = [*now.store.outdated[-4:], address]
        for action in actions:
            action()
        with first:
            streamlit_side.mount("run-begun", run=run)
        with now.work.doing():
            page.show(screen)
        bar.empty()
        _name_the_copy()
        _write_address()
    with last:
        streamlit_side.mount(
            "run-ended",
            run=run,
            base=serving.route("").rstrip("/") + "/",
            screen=screen.address,
            query=state.query(now.store.values),
            shape=recording.shape(now),
            keys=[part.props["key"] for part in recording.every(now, LIVE)],
            folds=[part.props["label"] for part in recording.every(now, "fold") if part.open],
            version=frames.version(),
        )
    st.session_state["script"] = now.script


def _address() -> state.Values:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _write_address() -> None:
    """Each write adds to the browser's history."""
    values = visit.current().store.values
    if values != _address():
        st.query_params.from_dict(values)


def _name_the_copy() -> None:
    """Behind nginx, a link to something uploaded must lead to the copy of the app that holds it."""
    uploaded = "~" in state.get("data", "", str) or state.get("lesson", "", str) not in ("", *shelf.listed())
    state.put("copy", st.context.cookies.get("spillover_copy") if uploaded else None)


def _navigation() -> st.Page:
    def entry(screen: screens.Screen) -> st.Page:
        return st.Page(screen.path, title=screen.title, url_path=screen.address, help=screen.question)

    menus = {"": [st.Page(screens.HOME.path, title="Home", default=True)]}
    for chapter in screens.CHAPTERS:
        menus[chapter.title] = [entry(screen) for screen in chapter.screens]
    st.logo(_LOGO)
    return st.navigation(menus, position="top")
