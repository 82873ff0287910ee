"""Pictures say their finding in words, never rest on colour alone, and look the same on every screen."""

import re
from collections import defaultdict
from functools import cache

import numpy as np
import pytest

from spatial_core.figures import base, colours, cues
from spatial_ui.charts import alternative
from spatial_ui.display import palette
from spatial_ui.maps import classes
from spatial_ui.runtime import parts
from spatial_ui.shell import recording
from spatial_ui.shell.screens import SCREENS
from tests.app.screen import computed, recorded


def live(now):
    return [part.props["data"] for part in recording.every(now, parts.LIVE)]


@cache
def shown(address):
    """The live parts of a screen, with its folds open."""
    folds = [fold.props["label"] for fold in recording.every(recorded(address), "fold")]
    return live(recorded(address, folds=folds))


def alts(link):
    return [data["alt"] for data in live(recorded(link)) if "alt" in data]


def said(*traces, **layout):
    return alternative.describe(traces, base.figure("", traces, **layout)["layout"])


@pytest.mark.parametrize("address", [*SCREENS, "transitions?view=moves"])
def test_every_picture_states_a_finding(address):
    for data in shown(address):
        # The browser writes the words of a linked view, as it draws it.
        if "so-picture" in data["classes"] and data["module"] != "linked":
            finding = data["alt"].removeprefix(alternative.axes(data["layout"]) if "layout" in data else "")
            assert len(finding.split()) > 3, data["title"]
            assert re.search(r"\d|lowest", finding), data["title"]
            assert not re.search(r"\b(nan|inf|None)\b", finding), finding


@pytest.mark.parametrize("address", SCREENS)
def test_no_two_series_differ_in_colour_alone(address):
    for chart in (data for data in shown(address) if data["module"] == "chart"):
        looks = [
            (
                trace["type"].removesuffix("gl"),
                trace.get("mode"),
                "fill" in trace,
                trace.get("line", {}).get("dash"),
                str(trace.get("marker", {}).get("symbol", "circle")),
                str(trace.get("marker", {}).get("pattern")),
            )
            for trace in chart["traces"]
            if trace.get("showlegend")
        ]
        assert len(set(looks)) == len(looks), chart["title"]


def test_the_same_thing_has_the_same_colour_on_every_screen():
    found = defaultdict(set)
    for data in (data for address in SCREENS for data in shown(address)):
        if data["module"] == "slider" and data["name"] in ("lam", "rho", "beta", "k", "bins"):
            found[data["name"]].add(data["colour"])
        for trace in data.get("traces", []):
            colour = (trace.get("line") or trace.get("marker", {})).get("color")
            if trace.get("showlegend") and isinstance(colour, str):
                found[trace["name"]].add(colour)
    assert found["lam"] == {palette.LAM}
    assert found["Truth"] == {palette.TRUTH}
    assert {name: used for name, used in found.items() if len(used) > 1} == {}


def test_a_map_names_its_ends_and_where_it_is_high(load):
    frame = load("columbus").frame
    words = alts("data?data=columbus&y=crime")[0]
    assert words.startswith(f"Values run from {frame['crime'].min():.3g} (no. 7) to 68.9 (no. 30).")
    assert "high in the centre" in words


def test_a_map_knows_north_from_south_and_smooth_from_rough():
    assert re.search("high in the [a-z-]*east and low in the [a-z-]*west", alts("data?data=georgia&y=x")[0])
    assert re.search("high in the north[a-z-]* and low in the south", alts("data?data=georgia&y=y")[0])
    looks = [alts(f"simulate?data=lattice&w=rook&lam={lam}")[1] for lam in (-0.95, 0, 0.95)]
    assert [re.search(r"looks (.*?)\.", words)[1] for words in looks] == [
        "like a chequerboard",
        "speckled",
        "smooth",
    ]


def test_a_map_of_clusters_counts_them():
    now = recorded("clusters")
    counts = next(result.counts for result in computed(now).values() if hasattr(result, "cluster"))
    words = next(data["alt"] for data in live(now) if data["module"] == "map")
    assert f"“High–high”: {counts['High–high']} regions, mostly in the centre." in words


def test_the_course_of_a_curve():
    x = np.arange(5.0)
    assert said(base.line(x, 2 * x, "Up")) == "Up: rises from 0 at 0 to 8 at 4."
    assert said(base.line(x, 4 - (x - 2) ** 2)) == "Goes from 0 at 0 through a peak of 4 at 2 to 0 at 4."
    assert said(base.line(x, [np.nan, 3, 2, 1, np.nan])) == "Falls from 3 at 1 to 1 at 3."
    assert said(base.line(x, x * np.nan), shapes=[base.rule(2, "Best")]) == "The line “Best” is at 2."


def test_estimates_are_read_by_the_names_of_their_rows():
    trace = base.intervals([0.1, 1.1], [1, -2], [0.5, -3], [1.5, -1], "OLS")
    assert said(trace, y=base.rows_axis(["a", "b"])) == "OLS: 1 (0.5 to 1.5) for a; −2 (−3 to −1) for b."


def test_a_cloud_has_a_direction():
    x = np.arange(30.0)
    assert "fall to the right (correlation −1)" in said(base.points(x, -x))
    assert "scatter more on the right" in said(base.points(x, x * (-1) ** x))


def test_a_band_follows_no_cue_and_the_data_stay_plain():
    x = [0, 1]
    traces = [base.line(x, x, "a", colours.LAM), base.line(x, x, "b"), base.line(x, x, None, colours.LAM)]
    drawn = cues.told_apart([*traces, base.band(x, x, x, colours.LAM)])
    assert [trace["line"]["dash"] for trace in drawn] == ["dash", "solid", "dash", "solid"]
    assert [trace["line"] for trace in cues.told_apart(drawn)] == [trace["line"] for trace in drawn]


def test_hatching_marks_what_lightness_cannot_tell():
    values = np.linspace(-2, 2, 9)
    rising, two_sided = (classes.classify(values, [-1, -0.5, 0.5, 1], side)[1] for side in (False, True))
    assert classes.hatching(rising) == [0] * 5
    assert classes.hatching(two_sided) == [1, 1, 0, 0, 0]
    for link, kinds in (("clusters", []), ("clusters?hatch=1", [1, 2, 3, 4, 0])):
        assert next(data for data in live(recorded(link)) if data["module"] == "map")["hatches"] == kinds
