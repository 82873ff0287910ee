"""One Streamlit run: the menu, the address, the visitor's actions, and then the screen."""

import secrets
from functools import partial

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from spatial_ui.inputs import recent, reshaping, uploads
from spatial_ui.lessons import shelf
from spatial_ui.runtime import state, visit, work
from spatial_ui.runtime.parts import LIVE, Part
from spatial_ui.shell import assets, frames, own_machine, page, recording, screens, serving, streamlit_side

_LOGO = str(assets.WEB / "logo.svg")


def show() -> None:
    main, floating = st.container(key="so-page"), st.container(key="so-float")
    first, bar, last = floating.container(), floating.empty(), floating.container()
    side = streamlit_side.StreamlitSide(bar)
    now = visit.Visit(
        side,
        st.session_state.setdefault("settings", state.Store()),
        work.Work(work.PAGES, side.report),
        Part("main", drawn=main),
        Part("sidebar", drawn=st.sidebar),
        st.session_state.setdefault("session", {}),
    )
    run = secrets.token_hex(4)
    # Even the menu waits its turn: if a whole hall built it at once, nobody would be served early.
    with visit.running(now), now.work.doing():
        screen = screens.SCREENS[_navigation().url_path]
        title = screen.title if screen is screens.HOME else f"{screen.title} · Spillover"
        st.set_page_config(title, _LOGO, layout="wide", initial_sidebar_state=280)
        now.session["owner"] = own_machine.is_owner(st.context.headers)
        _read_settings(screen)
        if now.going:
            address, values = now.going
            now.store.outdated = []
            st.switch_page(screens.SCREENS[address].path, query_params=values)
        # A slider that is dragged during a long run must start from that run's settings.
        side.when_slow = _write_address
        with first:
            streamlit_side.mount("run-begun", run=run)
        page.show(screen)
        bar.empty()
        _name_the_copy()
        _keep_the_work(now, screen)
        _write_address()
        with last:
            _mount_end(now, screen, run)
    st.session_state["script"] = now.script


def _read_settings(screen: screens.Screen) -> None:
    """The address, and on top of it what the visitor has just done."""
    address = _address()
    store = visit.current().store
    actions = streamlit_side.take_actions()
    state.read_address(screen.address, address, acted=bool(actions))
    if actions:
        store.outdated = [*store.outdated[-4:], address]
    for action in actions:
        action()


def _mount_end(now: visit.Visit, screen: screens.Screen, run: str) -> None:
    """Tell the browser what was drawn, so that it can carry on with frames."""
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


def _address() -> state.Values:
    return {name: st.query_params.get_all(name) for name in st.query_params}


def _write_address() -> None:
    """Each write adds to the browser's history."""
    values = visit.current().store.values
    if values != _address():
        st.query_params.from_dict(values)


def _keep_the_work(now: visit.Visit, screen: screens.Screen) -> None:
    """Uploads stay while this tab shows them, and on one's own machine for good."""
    names = [now.store.values.get(name, [""])[-1] for name in ("data", "pending")]
    names += reshaping.uploads_named(now.store.values.get("reshape", []))
    shown = [source for name in names if "~" in name and (source := uploads.find(name))]
    if (context := get_script_run_ctx()) and runtime.exists():
        is_open = partial(runtime.get_instance().is_active_session, context.session_id)
        uploads.hold(now.session.setdefault("is open", is_open), shown)
    if shown:
        uploads.make_room(now.session.get("my uploads", {}).values(), shown)
    if now.session["owner"] and now.study:
        source = uploads.find(now.study.name, touch=False)
        recent.note(source.title if source else now.study.data.about.title, screen.address, now.store.values)


def _name_the_copy() -> None:
    """Behind nginx, a link to something uploaded must lead to the copy of the app that holds it."""
    uploaded = "~" in state.get("data", "", str) or state.get("lesson", "", str) not in ("", *shelf.listed())
    state.put("copy", st.context.cookies.get("spillover_copy") if uploaded else None)


def _navigation() -> st.Page:
    def entry(screen: screens.Screen) -> st.Page:
        return st.Page(screen.path, title=screen.title, url_path=screen.address, help=screen.question)

    menus = {"": [st.Page(screens.HOME.path, title="Home", default=True)]}
    for chapter in screens.CHAPTERS:
        menus[chapter.title] = [entry(screen) for screen in chapter.menu]
    menus[screens.CHAPTERS[0].title].append(entry(screens.REPORT))
    st.logo(_LOGO)
    return st.navigation(menus, position="top")
