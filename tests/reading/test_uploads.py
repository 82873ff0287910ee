"""Files as people save them, each with the outcome and the numbers that uploads/expected.json gives."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.data.places import centres, is_points

FOLDER = Path(__file__).parent / "uploads"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))["cases"]


def outcome(paths):
    try:
        data = sc.read(paths)
    except sc.AmbiguousInput as question:
        assert question.choices
        return "asks", str(question)
    except sc.InputError as refusal:
        return "refused", str(refusal)
    notices = data.notices + (() if is_points(data.frame) else sc.weights.queen(data.frame).notices)
    return "reads_with_notice" if notices else "reads", " ".join(notices)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_upload(case, tmp_path):
    paths = [shutil.copy(FOLDER / name, tmp_path) for name in case["files"]]
    kind, message = outcome(paths)
    assert kind in [case["outcome"], *case.get("also_ok", [])], message
    if case["message_mentions"]:
        assert any(word.lower() in message.lower() for word in case["message_mentions"]), message
    if case["outcome"] == "refused":
        return
    answer = dict(case.get("answer", {}))
    snap = {"snap": answer.pop("snap")} if "snap" in answer else {}
    data = sc.read(paths, **answer)
    check_table(data, case)
    check_places(data.frame, case)
    check_weights(data, case, snap)


def check_table(data, case):
    table = data.panel if data.panel is not None and case["column"] in data.panel else data.frame
    assert len(table) == case["rows"]
    assert table[case["column"]].sum() == pytest.approx(case["sum"], abs=1e-3)
    assert table[case["column"]].isna().sum() == case.get("missing", 0)
    if text := case.get("text"):
        assert data.frame[text["column"]].str.contains(text["contains"], regex=False).any()
    if panel := case.get("panel"):
        assert data.panel.index.levshape == (panel["units"], panel["periods"])
        assert data.panel.index.unique(0).tolist() == data.frame.index.tolist()
        assert data.panel["value"].sum() == pytest.approx(panel["sum"], abs=1e-3)


def check_places(frame, case):
    if "first_lonlat" in case:
        places = centres(frame.to_crs(4326))
        assert places.xy[0] == pytest.approx(case["first_lonlat"], abs=0.01)
        span = places.between(*np.triu_indices(len(frame), 1)).max()
        assert span == pytest.approx(case["span_km"], rel=0.02)


def check_weights(data, case, snap):
    if "queen_links" not in case:
        return
    w = sc.weights.queen(data.frame, **snap)
    assert w.links == case["queen_links"]
    if "weights_links" in case:
        w = data.weights
        assert w.links == case["weights_links"]
    if "moran_i" in case:
        moran = sc.autocorrelation.moran(data.frame[case["column"]], w)
        assert moran.statistic == pytest.approx(case["moran_i"], abs=1e-6)


def test_regressions_on_singular_and_badly_scaled_columns():
    frame = sc.read(FOLDER / "s28_districts.zip").frame
    for x in (["x1", "urban", "rural"], ["x1", "year"]):
        with pytest.raises(sc.InputError, match=x[-1]):
            sc.models.fit(frame, y="value", x=x, w=sc.weights.queen(frame), model="ols")
    raw, scaled = (
        sc.models.fit(table, y="value", x=["gdp", "x2"], w=sc.weights.queen(frame), model="lag")
        for table in (frame, frame.assign(gdp=frame["gdp"] / 1e12))
    )
    np.testing.assert_allclose(raw.params / raw.bse, scaled.params / scaled.bse, rtol=1e-6)
