"""Files as people save them, each with the outcome and the numbers that uploads/expected.json gives."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.data.places import centres, is_points

FOLDER = Path(__file__).parent / "uploads"
CASES = [
    case | {"folder": folder}
    for folder in (FOLDER, FOLDER / "more")
    for case in json.loads((folder / "expected.json").read_text(encoding="utf-8"))["cases"]
]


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
    paths = [shutil.copy(case["folder"] / name, tmp_path) for name in case["files"]]
    kind, message = outcome(paths)
    assert kind in [case["outcome"], *case.get("also_ok", [])], message
    # A case that need not say anything lists words only for a question or a refusal.
    if case["message_mentions"] and not (case["outcome"] == "reads" and kind.startswith("reads")):
        assert any(word.lower() in message.lower() for word in case["message_mentions"]), message
    if case["outcome"] == "refused":
        return
    answer = dict(case.get("answer", {}))
    snap = {"snap": answer.pop("snap")} if "snap" in answer else {}
    for column, groups in case.get("groups", {}).items():
        for value, expected in groups.items():
            data = sc.read(paths, **{"level" if column == "LEVEL" else "indicator": value})
            check_table(data, expected)
            check_weights(data, expected, {})
    data = with_first_choices(paths, answer) if case["outcome"] == "asks" else sc.read(paths, **answer)
    if "column" in case:
        check_table(data, case)
    check_places(data.frame, case)
    check_weights(data, case, snap)


def with_first_choices(paths, answers):
    try:
        return sc.read(paths, **answers)
    except sc.AmbiguousInput as question:
        assert not answers, question
        return sc.read(paths, **{question.keyword: question.choices[0]})


def check_table(data, case):
    table = data.panel if data.panel is not None and case["column"] in data.panel else data.frame
    assert table[case["column"]].sum() == pytest.approx(case["sum"], abs=1e-3)
    if "rows" in case:
        assert len(table) == case["rows"]
        assert table[case["column"]].isna().sum() == case.get("missing", 0)
    for column, missing in case.get("text_missing", {}).items():
        assert table[column].isna().sum() == missing
    if text := case.get("text"):
        assert data.frame[text["column"]].str.contains(text["contains"], regex=False).any()
    if panel := case.get("panel"):
        assert data.panel.index.levshape == (panel["units"], panel["periods"])
        assert data.panel.index.unique(0).tolist() == data.frame.index.tolist()
        assert data.panel["value"].sum() == pytest.approx(panel["sum"], abs=1e-3)


def check_places(frame, case):
    if case.get("planar"):
        assert frame.crs is None
    if "first_lonlat" in case:
        places = centres(frame.to_crs(4326))
        assert places.xy[0] == pytest.approx(case["first_lonlat"], abs=0.01)
        span = places.between(*np.triu_indices(len(frame), 1)).max()
        assert span == pytest.approx(case["span_km"], rel=0.02)


def check_weights(data, case, snap):
    if "queen_links" in case:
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
