import base64
import json
from urllib.parse import urlencode

import numpy as np
import pytest

import spatial_core as sc
from tests.app.screen import components, computed, recorded, rerun, results, text, visit


@pytest.mark.parametrize("model", sc.simulate.PROCESSES)
def test_every_process_shows_its_own_sliders(model):
    app = visit(f"simulate?model={model}")
    sliders = {slider["name"] for slider in components(app.main, "slider")} - {"smooth", "trend", "omitted"}
    assert sliders == {*sc.simulate.PROCESSES[model].parameters, "sigma"}
    assert "the true" in text(app)


def test_an_adopted_draw_stays_the_same_in_a_fresh_link_with_another_w():
    app = visit("simulate?data=columbus&w=knn&k=3&lam=0.7&trend=1&seed=5")
    y = results(app)["draw"].y
    next(button for button in app.button if button.label.startswith("Use this draw")).click()
    query = {name: rerun(app).query_params[name] for name in ("data", "draw", "y")} | {"w": "rook"}
    other = visit(f"autocorrelation?{urlencode(query, doseq=True)}")
    frame = sc.load("columbus").frame
    assert results(other)["moran"].statistic == sc.autocorrelation.moran(y, sc.weights.rook(frame)).statistic


@pytest.mark.parametrize(
    "recipe", [{"call": "read", "args": ["x"], "with": {}}, {"call": "draw", "args": [1], "with": {}}, [1]]
)
def test_a_recipe_can_name_nothing_but_weights_and_a_draw(recipe):
    app = visit("autocorrelation?draw=1." + base64.urlsafe_b64encode(json.dumps(recipe).encode()).decode())
    assert "cannot be used here" in text(app)
    assert np.isclose(results(app)["moran"].statistic, 0.5, atol=0.001)


def test_the_two_peaks_preset_has_two():
    assert "2 peaks" in text(visit("surfaces?data=boston&x=nox"))


def test_a_treatment_of_islands_that_finds_none_still_gives_a_recipe():
    app = visit("simulate?data=columbus&islands=link")
    next(button for button in app.button if button.label.startswith("Use this draw")).click()
    assert "adopt" in rerun(app).session_state["script"].source()


@pytest.mark.parametrize("address", ["power", "panel-simulation"])
def test_a_large_map_with_many_neighbours_asks_before_it_takes_minutes(address):
    refusal = recorded(f"{address}?data=us_counties_1980&w_order=6").refusal
    assert "Choose weights with up to 23 neighbours" in refusal


def test_the_visitor_may_insist(monkeypatch):
    monkeypatch.setattr("spatial_ui.chapters.processes._SMALL_MAP", 0)
    monkeypatch.setattr("spatial_ui.chapters.processes._QUICK_WORK", 100)
    link = "power?data=columbus&replications=20"
    assert "Compute anyway" in recorded(link).refusal
    assert len(computed(recorded(f"{link}&anyway=1"))["curves"].rejections) == 11
