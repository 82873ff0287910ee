"""Every screen opens, shows a result, and exports a script that gives the same numbers."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from spatial_ui.shell.screens import SCREENS
from tests.app.screen import rerun, results, text, visit

# These two compute nothing; test_lessons.py opens them.
COMPUTING = [address for address in SCREENS if address not in ("lessons", "glossary")]


def assert_shows_a_result(app):
    assert [warning.value for warning in app.warning] == []
    assert len(results(app)) >= 2
    assert any(key.startswith(("map-", "chart-")) for key in app.session_state), "no map and no chart"
    assert not re.search(r"\b(nan|inf|None)\b", text(app))


@pytest.mark.parametrize("address", COMPUTING)
def test_opens_on_a_working_example_that_its_script_reproduces(address):
    app = visit(address)
    assert_shows_a_result(app)
    variables = {"print": lambda _: None}
    exec(app.session_state["script"].source(), variables)
    for name, shown in results(app).items():
        assert_same(variables[name], shown)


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
    elif isinstance(want, dict):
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
    elif isinstance(want, np.ndarray | pd.Index | str | int):
        assert np.array_equal(got, want)
