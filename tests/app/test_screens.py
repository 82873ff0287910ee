"""Every screen opens, shows a result, and exports a script that gives the same numbers."""

import dataclasses
import inspect
import json
import re
from collections.abc import Mapping
from functools import partial
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from spatial_ui.report.pins import Pin
from spatial_ui.shell import recording
from spatial_ui.shell.screens import SCREENS
from tests.app.screen import components, rerun, results, text, visit

# These compute nothing of their own; tests/lessons and test_pins.py open them.
COMPUTING = [address for address in SCREENS if address not in ("lessons", "syllabus", "glossary", "report")]


def assert_shows_a_result(app):
    assert [warning.value for warning in app.warning] == []
    assert len(results(app)) >= 2
    assert any(key.startswith(("map-", "chart-", "atlas-")) for key in app.session_state), (
        "no map and no chart"
    )
    assert not re.search(r"\b(nan|inf|None)\b", text(app))


@pytest.mark.parametrize("address", COMPUTING)
def test_opens_on_a_working_example_that_its_script_reproduces(address):
    app = visit(address)
    assert_shows_a_result(app)
    variables = {"print": lambda _: None}
    exec(app.session_state["script"].source(), variables)
    for name, shown in results(app).items():
        assert_same(variables[name], shown)
    assert_frames_equal_the_page(app, address)


@pytest.mark.parametrize(
    "link",
    [
        "lessons",
        "glossary",
        "report?data=columbus&pin=" + Pin("models", {}).word(),
        "models?w=distance_band&upper=0.01",
        "simulate?lam=7&present=1&w=knn",
        "autocorrelation?data=columbus&lesson=why-space&step=2&answer=-1&sel=3-9",
        "data?data=columbus&lesson=own-data&answer=1",
        "weights?data=columbus&lesson=exercise-weights&variant=p1",
    ],
)
def test_frames_equal_the_page_also_with_a_refusal_a_bad_value_or_a_lesson(link):
    address, _, query = link.partition("?")
    assert_frames_equal_the_page(visit(link), address, parse_qs(query))


def assert_frames_equal_the_page(app, address, settings=None):
    """Streamlit's side is read from the messages that it would send to the browser."""
    settings = settings or {}
    sent = {data["key"]: data for data in components(app)}
    page = sent.pop("run-ended")
    del sent["run-begun"]
    whole, top = (
        json.loads(recording.frame(recording.record(SCREENS[address], settings, whole=all), settings))
        for all in (True, False)
    )
    assert whole["shape"] == page["shape"]
    assert whole["parts"].keys() == sent.keys() == set(page["keys"])
    for key, part in whole["parts"].items():
        assert part["data"] == {name: sent[key][name] for name in part["data"]}, key
        assert part["stamp"] == sent[key]["stamp"]
    corrected = {name: value for name, value in (settings | whole["corrected"]).items() if value}
    assert corrected == parse_qs(page["query"], keep_blank_values=True)
    afterwards = {"html-notices", "links-selection", "links-trail"}  # drawn once the whole screen has run
    first_screenful = {key for key, data in sent.items() if not data["below"]} - afterwards
    assert first_screenful <= top["parts"].keys()
    assert all(part == whole["parts"][key] for key, part in top["parts"].items())


@pytest.mark.parametrize("data", ["world", "baltimore"])
@pytest.mark.parametrize("address", COMPUTING)
def test_serves_other_data_or_offers_a_set_that_works(address, data):
    app = visit(f"{address}?data={data}")
    if offers := [button for button in app.button if button.label.startswith("Use ") and app.warning]:
        offers[0].click()
        rerun(app)
    assert_shows_a_result(app)


def assert_same(got, want):
    assert type(got) is type(want)
    if dataclasses.is_dataclass(want):
        for field in dataclasses.fields(want):
            if field.compare:
                assert_same(getattr(got, field.name), getattr(want, field.name))
    elif isinstance(want, Mapping):
        assert_same(list(got.items()), list(want.items()))
    elif isinstance(want, list | tuple):
        for part, wanted in zip(got, want, strict=True):
            assert_same(part, wanted)
    elif isinstance(want, pd.Series | pd.DataFrame):
        pd.testing.assert_frame_equal(pd.DataFrame(got), pd.DataFrame(want), rtol=1e-7)
    elif sparse.issparse(want):
        assert (got != want).nnz == 0
    elif isinstance(want, np.ndarray | float) and np.asarray(want).dtype.kind in "fc":
        np.testing.assert_allclose(got, want, rtol=1e-7, atol=1e-10)
    elif isinstance(want, np.ndarray | np.generic | pd.Index | pd.Categorical | str | int):
        assert np.array_equal(got, want)
    elif inspect.isroutine(want) or isinstance(want, partial):
        assert getattr(got, "func", got).__qualname__ == getattr(want, "func", want).__qualname__
    elif type(want).__module__.startswith("spatial_core."):  # a plain class; what it has cached may differ
        names = [name for name in vars(want) if not name.startswith("_") and not hasattr(type(want), name)]
        assert_same([getattr(got, name) for name in names], [getattr(want, name) for name in names])
    else:
        assert got == want
