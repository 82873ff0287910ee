"""`spillover export`. tests/browser/test_saved.py opens such a page."""

import base64
import gzip
import json
import re

import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.inputs import uploads
from spatial_ui.shell import recording
from spatial_ui.shell.screens import SCREENS
from spatial_ui.standalone import page


def export(folder, *arguments):
    cli.main(["export", *arguments, "-o", str(folder / "page.html")])
    html = (folder / "page.html").read_text(encoding="utf-8")
    packed = re.search(r'id="so-bundle">([^<]+)', html)[1]
    return html.replace(packed, ""), json.loads(gzip.decompress(base64.b64decode(packed)))


def test_a_saved_page_has_the_frames_of_the_app_and_credits_its_data(tmp_path):
    html, bundle = export(tmp_path, "http://127.0.0.1:1/lab/weights?data=columbus&w=knn&k=4", "--slider", "k")
    assert [bundle["slider"][name] for name in ("low", "value", "high", "step")] == [1, 4, 30, 1]
    live = json.loads(recording.frame(recording.record(SCREENS["weights"], {"w": ["knn"], "k": ["9"]}), {}))
    for key in ("map-map", "chart-matrix", "reading-main"):
        assert (
            json.loads(bundle["contents"][bundle["frames"][8]["stamps"][key]]) == live["parts"][key]["data"]
        )
    assert "Neighbours W: k nearest" in html and "Anselin" in html
    assert "KaTeX_Main" in html and "katex.js" in bundle["scripts"]  # both come from Streamlit's package
    assert not re.search(r"https?://|url\((?!data:)", html)


def test_stops_are_thinned_to_fit_and_keep_the_value_of_the_address(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_FRAME_BYTES", 30_000)
    _, bundle = export(tmp_path, "/?data=columbus&lam=0.37")
    track = bundle["slider"]
    assert 8 < len(bundle["frames"]) == round((track["high"] - track["low"]) / track["step"]) + 1 < 40
    own = bundle["frames"][round((0.37 - track["low"]) / track["step"])]
    assert "{0.37}" in bundle["contents"][own["stamps"]["reading-main"]]


def test_ones_own_file_is_saved_and_its_words_stay_text(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "_PUBLISHED", {})
    frame = sc.load("nc_sids").frame[["rate_74", "geometry"]].rename(columns={"rate_74": "</p><script>"})
    frame.to_file(tmp_path / "mine.gpkg", index=False)
    html, bundle = export(tmp_path, "lag", "--file", str(tmp_path / "mine.gpkg"))
    assert "Variable y: &lt;/p&gt;&lt;script&gt;" in html and len(bundle["frames"]) == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["simulat"], "no screen “simulat”.*simulate"),
        (["simulate", "--slider", "k"], "no slider “k”.*lam"),
        (["simulate?data=nowhere"], "data = “nowhere” cannot be used"),
        (["lag?data=0a~mine.zip"], "--file"),
        (["models?w=distance_band&upper=0.01"], "no links"),
    ],
)
def test_a_page_that_cannot_be_made_is_refused(tmp_path, arguments, message):
    with pytest.raises(SystemExit, match=message):
        export(tmp_path, *arguments)
    assert not list(tmp_path.iterdir())
