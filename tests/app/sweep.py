"""Every screen on every data set with each slider at both ends, and each option and preset on its own set.

`python run.py sweep` runs it; `-k boston` or `-k kriging` picks a part. A plain refusal is no fault.
"""

import base64
import re
from functools import cache

import numpy as np
import pytest

import spatial_core as sc
from spatial_ui.charts import alternative
from spatial_ui.inputs import uploads
from spatial_ui.shell.screens import SCREENS
from tests.app.screen import components, rerun, text, visit

SETS = [name for name, about in sc.data.catalogue().items() if about.listed]
SHARED = {"setting-data", "setting-y", "setting-classes"}
each_screen = pytest.mark.parametrize(
    "address", [a for a in SCREENS if a not in ("lessons", "syllabus", "glossary", "report")]
)


@cache
def messy_file():
    """Georgia with two islands, and gaps in the outcome and in a regressor."""
    frame = sc.load("georgia").frame
    lonely = sc.weights.queen(frame).matrix[[10, 90]].indices
    frame = frame.drop(frame.index[lonely])
    for offset, name in enumerate(sc.data.numeric_columns(frame)):
        frame[name] = frame[name].mask(np.arange(len(frame)) % 29 == offset)
    return sc.data.export(frame, "gpkg")


def table_and_weights():
    frame = sc.load("columbus").frame
    table = frame[["crime", "income", "house_value", "core"]].assign(id=np.arange(1, 50))
    links = sc.weights.to_gal(sc.weights.queen(frame), table)
    return [("city.csv", table.to_csv(index=False).encode()), ("city.gal", links.encode())]


def numbers(array):
    if isinstance(array, dict):
        return np.frombuffer(base64.b64decode(array["bdata"]), f"<{array['dtype']}")
    return np.array([0.0 if isinstance(v, str) else v for v in np.ravel(np.array(array, object))], float)


def faults(app, raw_names):
    charts, maps = components(app, "chart"), components(app, "map")
    words = [text(app), *(picture["title"] for picture in charts + maps)]
    words += [label for picture in maps for label in picture["labels"]]
    words += [picture["alt"] for picture in charts + maps]
    for chart in charts:
        if chart["alt"] == alternative.axes(chart["layout"]):
            yield f"the chart “{chart['title']}” states no finding"
        words += [chart["layout"][axis].get("title", {}).get("text", "") for axis in ("xaxis", "yaxis")]
        words += [trace.get("name", "") for trace in chart["traces"]]
        drawn = [numbers(trace.get("z", trace.get("y", []))) for trace in chart["traces"]]
        if not any(np.isfinite(values).any() for values in drawn) and not chart["layout"].get("annotations"):
            yield f"the chart “{chart['title']}” is empty"
    for picture in maps:
        if "raster" not in picture and (numbers(picture["fills"]) == 255).all():
            yield f"the map “{picture['title']}” is empty"
    if not app.warning and not charts + maps + components(app, "atlas") + components(app, "linked"):
        yield "no picture and no message"
    for found in re.finditer(
        rf".{{0,50}}\b({'|'.join(['nan', 'NaN', 'inf', 'None', *raw_names])})\b.{{0,20}}", " ".join(words)
    ):
        yield f"shows “{found[1]}” in: {found[0]}"


def check(app, changes, data=None):
    """Apply each change to the screen as it opened, and report all that is wrong at once."""
    meanings = sc.data.catalogue()[data].meanings if data in SETS else {}
    raw_names = [name for name in meanings if "_" in name]
    found, start = [f"as it opens, {fault}" for fault in faults(app, raw_names)], dict(app.query_params)
    for name, value in changes:
        app.query_params.clear()
        app.query_params.update(start | {name: value})
        app.run()
        wrong = [error.message + "\n".join(error.stack_trace[-3:]) for error in app.exception]
        found += [f"with {name}={value}, {fault}" for fault in wrong or faults(app, raw_names)]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("data", [*SETS, "upload"])
@each_screen
def test_sliders_at_both_ends(address, data):
    name = uploads.keep([("messy.gpkg", messy_file())]).name if data == "upload" else data
    app = visit(f"{address}?data={name}")
    ends = [(s["name"], f"{s[end]:.10g}") for s in components(app, "slider") for end in ("low", "high")]
    check(app, ends, data)


@each_screen
def test_each_option(address):
    app = visit(address)
    options = []
    for control in (*app.selectbox, *app.get("button_group")):
        if control.key and control.key.startswith("setting-") and control.key not in SHARED:
            labels = getattr(control.format_func, "__self__", {})
            options += [(control.key.removeprefix("setting-"), value) for value in labels]
    options += [(toggle.key.removeprefix("setting-"), str(int(not toggle.value))) for toggle in app.toggle]
    check(app, options, app.selectbox(key="setting-data").value)


@each_screen
def test_each_preset(address):
    labels = [button.label for button in visit(address).button if "play_arrow" in button.icon]
    assert bool(labels) == ("ui.presets(" in SCREENS[address].path.read_text(encoding="utf-8"))
    for label in labels:
        app = visit(address)
        next(button for button in app.button if button.label == label).click()
        check(rerun(app), [], app.selectbox(key="setting-data").value)
