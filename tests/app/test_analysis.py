"""One analysis across screens: what follows the visitor, the regions in use, and new columns."""

from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import pytest

import spatial_core as sc
from spatial_ui.inputs import result_columns, selection
from spatial_ui.runtime import parts, settings
from spatial_ui.shell import recording, screens, search
from tests.app.screen import computed, go, press, recorded, rerun, results, text, visit


def live(now, key):
    return next(part.props["data"] for part in recording.every(now, parts.LIVE) if part.props["key"] == key)


def test_the_model_follows_through_a_screen_where_model_means_something_else():
    app = visit("models?data=columbus&model=error&estimator=gmm&cov=het&logged=income&sel=3")
    assert results(go(app, "simulate"))["draw"].truth["lambda"] == 0.6
    assert app.query_params["regression.model"] == "error"
    fit = results(go(app, "impacts"))["fit"]
    assert (fit.model, fit.estimator, fit.covariance) == ("error", "gmm", "het")
    assert "log(income)" in fit.params and app.query_params["sel"] == "3"


def test_the_variogram_and_the_panel_follow_too():
    app = visit("variogram?model=exponential&range=333")
    variogram = results(go(app, "kriging"))["variogram_2"]
    assert (variogram.model, variogram.range) == ("exponential", 333)
    app = go(go(visit("panels?effects=twoways&model=error"), "over-time"), "panels")
    assert (results(app)["fit"].effects, results(app)["fit"].model) == ("twoways", "error")


def test_a_screen_that_cannot_use_the_model_says_so_and_keeps_it():
    app = go(visit("models?model=sma&squared=income"), "regimes")
    assert "which is not offered here, so this screen shows “OLS”" in text(app)
    assert "does without your transformed terms" in text(app)
    assert results(go(app, "models"))["fit_2"].model == "sma"


def test_each_data_set_keeps_its_own_settings():
    app = visit("models?data=columbus&y=income&x=crime&model=error&w=rook&drop=4")
    before = dict(app.query_params)
    app.selectbox(key="setting-data").select("georgia")
    rerun(app).selectbox(key="setting-model").select("slx")
    assert "drop" not in rerun(app).query_params
    app.selectbox(key="setting-data").select("columbus")
    assert dict(rerun(app).query_params) == before


def test_a_preset_names_the_set_that_would_replace_the_chosen_one():
    def labels(link):
        return [part.props["label"] for part in recording.every(recorded(link), "button")]

    assert "Chessboard" in labels("simulate") and "Chessboard" in labels("simulate?data=lattice")
    assert any(label.startswith("Chessboard · opens") for label in labels("simulate?data=columbus"))


def test_every_declared_family_has_screens_and_every_screen_a_next_step():
    assert {address for family in settings.FAMILIES.values() for address in family} <= set(screens.SCREENS)
    assert set(screens.SCREENS) >= screens.SPECIALIST
    for screen in screens.SCREENS.values():
        path = [screen]
        while following := screens.after(path[-1]):
            assert following not in path
            path.append(following)
        assert path[-1].address in screens.WITHOUT_PINS


def test_regions_left_out_are_grey_and_w_is_built_without_them(load):
    now = recorded("models?data=columbus&w=knn&k=4&drop=3.7-12&where=income:gt:8&sel=3.20")
    frame = load("columbus").frame
    used = (frame["income"] > 8).to_numpy() & ~np.isin(np.arange(49), [3, *range(7, 13)])
    want = sc.models.fit(
        frame[used], "crime", ["income", "house_value"], sc.weights.knn(frame[used], 4), "lag"
    )
    np.testing.assert_allclose(now.fit.params, want.params)
    assert now.sheets["map-map"].classes[~used].tolist() == [255] * (~used).sum()
    assert f"{used.sum()} of 49 regions are in use" in " ".join(now.notices)
    exec(now.script.source(), names := {})
    np.testing.assert_allclose(names["fit_2"].params, want.params)


@pytest.mark.parametrize(
    "query", ["drop=0-48", "where=income:gt:1e9", "where=nothing:gt:1", "where=income:gt:x", "where=a"]
)
def test_an_impossible_choice_of_regions_is_undone_with_a_word(query):
    now = recorded(f"models?{query}")
    assert now.fit.n == 49 and now.announced


def test_the_selection_can_be_left_out_kept_or_made_the_regimes():
    items = {
        item["label"]: item for item in live(recorded("models?drop=0&sel=0-19"), "links-selection")["items"]
    }
    assert "19 regions" in items
    assert items["Leave out"]["settings"]["drop"] == "0-19"
    assert items["Keep only"]["settings"]["drop"] == "0.20-48"
    now = recorded(items["Use as regimes"]["href"])
    assert sorted(now.fit.regimes.value_counts()) == [19, 29]
    link = "models?drop=0-9&where=income:gt:5"
    app = press(visit(link), f"**{len(recorded(link).frame)} of 49")
    assert not app.query_params


@pytest.mark.parametrize("n", [40, 3000, 60_000])
def test_any_selection_survives_its_spelling(n):
    rows = np.flatnonzero(np.random.default_rng(n).random(n) < 0.5).tolist()
    assert selection.parse(word := selection.spell(rows), n) == rows and len(word) <= 4400


def test_new_columns_hold_what_their_names_say(load):
    recipes = [
        "product:income:crime",
        "log1p:crime",
        "per_head:crime:income",
        "dummy:income:ge:10",
        "rows:mine:2-4",
    ]
    now = recorded("data?" + urlencode({"derive": recipes, "label": "mine:My <own>"}, doseq=True))
    frame = now.frame
    np.testing.assert_allclose(frame["income_times_crime"], frame["income"] * frame["crime"])
    np.testing.assert_allclose(frame["log1p_crime"], np.log(1 + frame["crime"]))
    np.testing.assert_allclose(frame["crime_per_head"], frame["crime"] / frame["income"])
    assert frame["income_ge_10"].tolist() == (frame["income"] >= 10).tolist()
    assert np.flatnonzero(frame["mine"]).tolist() == [2, 3, 4] and now.study.label("mine") == "My <own>"
    panel = load("produc").panel
    change = recorded(f"data?data=produc&derive=change:{panel.columns[-1]}:1970:1980").frame.iloc[:, -1]
    by_year = panel.iloc[:, -1].unstack()
    np.testing.assert_allclose(change, (by_year[1980] - by_year[1970]).loc[change.index])


@pytest.mark.parametrize("kind", ["log1p", "per_head", "dummy", "lag", "change"])
def test_the_form_adds_a_column_and_shows_it(kind):
    app = visit("data?data=produc")
    before = set(results(app)["data"].frame.columns)
    app.radio(key="new-column").set_value(kind)
    press(rerun(app), "Add the column")
    assert not app.toast and app.query_params["y"] not in before
    assert app.selectbox(key="setting-y").value == app.query_params["y"]


def test_a_result_becomes_a_column_that_keeps_its_model_and_its_script(load):
    values = {"model": ["error"], "w": ["knn"], "k": ["3"], "drop": ["0"]}
    residuals = result_columns.recipe("left", "Residuals", "models", "map", values)
    lag = result_columns.recipe("around", "Lag", "lag", "lag", {"y": ["left"], "w": ["rook"]})
    clusters = result_columns.recipe("kind", "Clusters", "clusters", "map", {})
    query = {"data": "columbus", "derive": [residuals, lag, clusters], "y": "around"}
    now = recorded("autocorrelation?" + urlencode(query, doseq=True))
    assert not now.announced
    rest = load("columbus").frame.iloc[1:]
    want = sc.models.fit(rest, "crime", ["income", "house_value"], sc.weights.knn(rest, 3), "error").residuals
    np.testing.assert_allclose(now.frame["left"].iloc[1:], want)
    np.testing.assert_allclose(now.frame["around"].iloc[1:], sc.weights.rook(rest).matrix @ want)
    assert np.isnan(now.frame["left"].iloc[0]) and 2 < now.frame["kind"].nunique() < 7
    source = now.script.source()
    assert "return fit_2.residuals" in source
    exec(source, names := {})
    assert names["moran"].statistic == pytest.approx(computed(now)["moran"].statistic)


def test_the_trail_shows_what_was_chosen_and_its_links_take_it_along():
    items = live(
        recorded("kriging?data=meuse&model=gaussian&regression.model=durbin&cells=2500"), "links-trail"
    )["items"]
    assert [item["label"] for item in items] == [
        "Data",
        "Neighbours",
        "Pattern",
        "Model",
        "Impacts",
        "Report",
    ]
    assert items[3]["detail"] == sc.models.MODELS["durbin"].title
    want = {"data": ["meuse"], "variogram.model": ["gaussian"], "model": ["durbin"]}
    assert parse_qs(urlsplit(items[4]["href"]).query) == want


@pytest.mark.parametrize(
    ("words", "screen"),
    [
        ("krig", "kriging"),
        ("Geary's", "autocorrelation"),
        ("hausman", "panel-tests"),
        ("queen", "weights"),
        ("island", "glossary"),
    ],
)
def test_search_finds_screens_methods_and_terms(words, screen):
    assert screen in [entry.screen for entry in search.find(words)[:3]]
    assert search.find(words + " zzz") == []
