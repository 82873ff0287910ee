"""Adding a constant to y changes no spatial parameter on any screen, with islands or unequal row sums."""

import re
from functools import cache
from urllib.parse import parse_qs

import pytest

import spatial_core as sc
from spatial_ui.inputs import uploads
from spatial_ui.runtime import parts
from spatial_ui.shell import recording, screens

# The numbers of a reading that belong to λ, ρ or a test. Those of R's convention stand in the notices.
SPATIAL = r"(?:[λρ]|\bp|\bI|picks|peaks at|AIC is) (?:= )?(−?\d[\d.]*\d)"


@cache
def columbus(shift):
    frame = sc.load("columbus").frame[["crime", "income", "core", "geometry"]]
    content = sc.data.export(frame.assign(crime=frame["crime"] + shift), "gpkg")
    return uploads.keep([("columbus.gpkg", content)]).name


def spatial_numbers(link, weights, shift):
    address, _, query = link.partition("?")
    settings = parse_qs(f"{query}&{weights}&y=crime&x=income") | {"data": [columbus(shift)]}
    now = recording.record(screens.SCREENS[address], settings, whole=False)
    assert not now.refusal
    shown = [part.props["data"] for part in recording.every(now, parts.LIVE)]
    words = " ".join(data.get("words", "") + data.get("title", "") for data in shown)
    return [float(text.replace("−", "-")) for text in re.findall(SPATIAL, words)]


@pytest.mark.parametrize("weights", ["w=distance_band&upper=0.5", "w=queen&style=binary"])
@pytest.mark.parametrize(
    "link",
    [
        "likelihood",
        "surfaces",
        "diagnostics",
        "models?model=sac",
        "models?model=durbin&estimator=iv",
        "higher-order",
        "filtering",
        "regimes?regimes=core&model=lag",
    ],
)
def test_a_shift_of_y(link, weights):
    before = spatial_numbers(link, weights, 0)
    assert before
    assert spatial_numbers(link, weights, 500) == pytest.approx(before, abs=0.002)
