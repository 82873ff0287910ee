"""`/zones` and `/transitions`: what their presets promise, and where the zones go on to."""

import numpy as np
import pytest

from spatial_ui.runtime import parts, state, visit
from spatial_ui.shell import recording
from tests.app.screen import computed, recorded


def words(now):
    shown = [part.props["data"] for part in recording.every(now, parts.LIVE)]
    return " ".join(data.get("words", "") + data.get("markup", "") for data in shown)


def pressed(link, label):
    """The settings after a press of that button."""
    now = recorded(link)
    button = next(one for one in recording.every(now, "button") if one.props["label"].startswith(label))
    assert not button.props.get("disabled")
    with visit.running(now):
        button.payload["action"]()
    return state.query(now.store.values)


def scripted(now):
    exec(now.script.source(), names := {"print": lambda _: None})
    return names


@pytest.mark.parametrize(
    ("link", "preset", "said"),
    [
        ("zones", "The zoning effect", "With random borders it is between"),
        ("zones", "The ecological fallacy", "the signs differ"),
        ("transitions", "Fifty years", "<strong>fell</strong>"),
        ("transitions", "And then it stopped", "no evidence"),
        ("transitions", "Galton", "hardly changed"),
        ("transitions?view=moves", "Ranks", "says nothing of convergence"),
        ("transitions?view=neighbours", "Rich neighbours", "differ with its neighbours"),
        ("transitions?view=neighbours", "No pull", "no evidence"),
        ("transitions?view=neighbours", "A pull", "differ with its neighbours"),
    ],
)
def test_a_preset_shows_what_it_promises(link, preset, said):
    assert said in words(recorded(f"{link.partition('?')[0]}?{pressed(link, preset)}"))


def test_larger_zones_raise_the_correlation_on_the_counties():
    found = computed(recorded(f"zones?{pressed('zones', 'The scale effect')}"))
    curve = found["scale_effect"].curve["correlation"]
    assert curve[10] > curve[100] > found["aggregate"].statistics.loc["regions", "correlation"]


def test_the_zones_become_the_data(monkeypatch):
    monkeypatch.setattr(state, "go", lambda *_: None)
    link = "zones?zoning=ward&zones=20"
    want = computed(recorded(link))["aggregate"].statistics.loc["zones", "moran"]
    now = recorded(f"autocorrelation?{pressed(link, 'Merge the regions')}")
    assert len(now.study.frame) == 20
    assert computed(now)["moran"].statistic == pytest.approx(want)
    assert scripted(now)["moran"].statistic == pytest.approx(want)


def test_the_zones_become_the_regimes(monkeypatch):
    opened = []
    monkeypatch.setattr(
        state, "go", lambda address, values: opened.append(f"{address}?{state.query(values)}")
    )
    link = f"zones?{pressed('zones', 'Make larger zones')}"
    labels = computed(recorded(link))["cut"].labels
    pressed(link, "Fit each zone")
    now = recorded(opened[0])
    assert not now.refusal and not now.announced
    assert np.array_equal(now.study.frame["zone"], labels)
    assert scripted(now)["regimes"].chow.df == (labels.nunique() - 1) * 4


@pytest.mark.parametrize(
    "link",
    [
        "zones?data=world&drop=3-9&follow=moran&zones=1",
        "zones?data=lattice&size=3&planted=1",
        "zones?data=meuse&zoning=ward&zones=155",
        "transitions?data=world&planted=1&view=neighbours",
        "transitions?data=produc&view=moves&drop=3-9",
        "transitions?from=80",
    ],
)
def test_islands_points_and_the_ends_of_the_sliders_give_a_result(link):
    now = recorded(link)
    assert not now.refusal and "nan" not in words(now).split()
