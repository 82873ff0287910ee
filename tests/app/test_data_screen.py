from pathlib import Path

import pytest

import spatial_core as sc
from spatial_ui.inputs import uploads
from tests.app.screen import results, text, visit

UPLOADS = Path(__file__).parents[1] / "reading/uploads"


def keep(*names):
    return uploads.keep([(name, (UPLOADS / name).read_bytes()) for name in names])


def test_every_numeric_column_is_ranked_even_a_constant_one():
    ranking = results(visit(f"data?data={keep('s28_districts.zip').name}"))["ranking"]
    assert ranking.loc["value", "statistic"] == pytest.approx(0.60646656)
    assert ranking["statistic"].dropna().is_monotonic_decreasing
    assert ranking.index[-1] == "year" and "constant" in ranking.loc["year", "remark"]


def test_recipes_in_the_address_build_on_each_other_and_a_bad_one_is_dropped():
    app = visit(
        "data?derive=ratio:crime:income&derive=log:nothing&derive=log:crime_per_income&y=log_crime_per_income"
    )
    assert "Log of Crime" in text(app) and "no column “nothing”" in text(app)
    assert app.query_params["derive"] == ["ratio:crime:income", "log:crime_per_income"]


def test_an_open_question_survives_a_reload():
    app = visit(f"data?pending={keep('s39_outline.zip', 's42_years.csv').name}")
    assert "135 in 2020" in text(app) and "ranking" not in results(app)


def test_files_stay_until_their_last_reading_is_gone():
    first = keep("s31_project.gpkg")
    second = uploads.revise(first, {"layer": "districts"})
    uploads.discard(first)
    assert first.answers == {} and len(sc.read(second.paths, **second.answers).frame) == 36
    uploads.discard(second)
    assert not second.folder.exists()
