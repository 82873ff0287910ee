"""Opening a screen with AppTest. It cannot move our slider, so settings go through the address."""

import json
import re
from html import unescape
from urllib.parse import parse_qs

from streamlit.testing.v1 import AppTest

from spatial_ui.shell import recording
from spatial_ui.shell.screens import ROOT, SCREENS


def visit(link):
    """The app after opening a link such as "models?data=boston&w=knn"."""
    address, _, query = link.lstrip("/").partition("?")
    app = AppTest.from_file(ROOT / "spatial_ui/shell/main.py", default_timeout=900)
    # AppTest knows the screens only after a first run, which a tiny map keeps short.
    app.query_params.update(data="lattice", size="3")
    app.run()
    del app.session_state["settings"]  # or that map would follow to a link without settings
    app.switch_page(f"../../pages/{SCREENS[address].file}")
    app.query_params.clear()
    app.query_params.update(parse_qs(query, keep_blank_values=True))
    return rerun(app)


def rerun(app):
    app.run()
    assert not app.exception, app.exception[0].message + "\n" + "\n".join(app.exception[0].stack_trace)
    return app


def text(app):
    """All the words on the screen, without markup."""
    parts = [
        element.value
        for kind in ("markdown", "latex", "caption", "warning", "error")
        for element in getattr(app, kind)
    ]
    markup = [element.value for element in app.html] + [data["markup"] for data in components(app, "html")]
    for reading in components(app, "reading"):
        parts += [reading["equation"], *reading["warnings"], reading["symbols"]]
        markup.insert(0, re.sub(r"</?(strong|em)>|\u2060", "", reading["words"]))
    pages = [re.sub(r"<style.*?</style>|<[^>]+>", " ", page, flags=re.S) for page in markup]
    return " ".join(
        re.sub(r"\\(\W)|\*\*|\u2060", r"\1", " ".join(parts)).split() + unescape(" ".join(pages)).split()
    )


def components(app, module=None):
    """The data of each map, chart or slider on the screen."""
    sent = [json.loads(element.proto.json) for element in app.get("bidi_component")]
    return [data for data in sent if module in (None, data.get("module"))]


def results(app):
    """What the screen computed, by the variable names of its Python script."""
    return {call.variable: call.result for call in app.session_state["script"].calls.values()}


def go(app, address):
    """Choose a screen from the menu, which opens it without settings."""
    app.switch_page(f"../../pages/{SCREENS[address].file}")
    app.query_params.clear()
    return rerun(app)


def press(app, label):
    next(button for button in app.button if button.label.replace("\\", "").startswith(label)).click()
    return rerun(app)


def recorded(link, **options):
    """The same without Streamlit, which is far quicker."""
    address, _, query = link.lstrip("/").partition("?")
    return recording.record(SCREENS[address], parse_qs(query, keep_blank_values=True), **options)


def computed(now):
    return {call.variable: call.result for call in now.script.calls.values()}
