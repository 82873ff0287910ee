"""The screens on weights, autocorrelation, filtering and local models show what the library computes."""

import pytest

import spatial_core as sc
from spatial_ui.inputs import uploads
from spatial_ui.inputs.weights_picker import KINDS
from spatial_ui.shell.screens import CHAPTERS, ROOT
from tests.app.screen import computed, recorded, rerun, results, text, visit

W = sc.weights
OURS = [s.address for c in CHAPTERS if c.title in ("Weights", "Patterns", "Filtering") for s in c.screens]


def last_w(app):
    assert [warning.value for warning in app.warning] == []
    return [result for result in results(app).values() if isinstance(result, sc.Weights)][-1]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "file"])
def test_every_kind_of_w_opens_with_links(kind):
    app = visit(f"weights?data=columbus&w={kind}&sel=3")
    assert f"{last_w(app).links:,} links" in text(app)
    assert last_w(app).links > 0


@pytest.mark.parametrize(
    ("query", "build"),
    [
        (
            "w=rook&w_order=2&w_cumulative=1&snap=0.05",
            lambda f: W.rook(f, order=2, cumulative=True, snap=0.05),
        ),
        (
            "w=knn&k=3&w_symmetric=1&metric=manhattan",
            lambda f: W.knn(f, 3, symmetric=True, metric="manhattan"),
        ),
        ("w=knn&w_columns=1&w_east=crime&w_north=income", lambda f: W.knn(f, 6, coords=["crime", "income"])),
        (
            "w=distance_band&upper=1&lower=0.5&style=spectral",
            lambda f: W.distance_band(f, 1, 0.5, style="spectral"),
        ),
        ("w=inverse_distance&w_power=2&upper=1", lambda f: W.inverse_distance(f, 2, 1)),
        ("w=kernel&w_kernel=gaussian&w_adaptive=1&k=5", lambda f: W.kernel(f, "gaussian", k=5)),
        (
            "w=distance_band&upper=0.4&islands=connect",
            lambda f: W.link_islands(W.distance_band(f, 0.4), f, groups=True),
        ),
        ("w=distance_band&upper=0.4&islands=drop", lambda f: W.drop_islands(W.distance_band(f, 0.4))),
    ],
)
def test_the_address_reaches_every_option_of_w(load, query, build):
    shown = last_w(visit(f"autocorrelation?data=columbus&{query}"))
    assert shown.matrix.toarray() == pytest.approx(build(load("columbus").frame).matrix.toarray())


def test_snapping_is_offered_and_waits_for_a_click():
    path = ROOT / "tests/reading/uploads/s21_districts.zip"
    app = visit(f"weights?data={uploads.keep([(path.name, path.read_bytes())]).name}")
    assert last_w(app).links < 220
    next(button for button in app.button if button.label.startswith("Snap gaps")).click()
    assert last_w(rerun(app)).links == 220
    assert "were snapped together" in text(app)


@pytest.mark.parametrize("address", OURS)
def test_every_preset_gives_a_result(address):
    app = visit(address)
    titles = [button.label for button in app.button if button.icon == ":material/play_arrow:"]
    assert len(titles) >= 2
    for title in (title for title in titles if title != "3,103 tests"):
        before = set(app.session_state["script"].calls)
        next(button for button in app.button if button.label.split(" · ")[0] == title).click()
        assert [warning.value for warning in rerun(app).warning] == []
        assert set(app.session_state["script"].calls) != before or title == titles[0]


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("lag?data=four_regions&sel=1", "Region 2 is 12"),
        ("weights?data=highway&exponent=2&rows=band&view=eigenvalues", "12 links"),
        (
            "autocorrelation?statistic=geary&alternative=less&stage=11",
            "more alike than chance would make them (p < 0.001, lower tail",
        ),
        ("autocorrelation?statistic=join_counts&y=core&style=binary&stage=1", "Black–black joins 54"),
        ("autocorrelation?statistic=global_g&style=binary&inference=permutation", "closer together"),
        ("autocorrelation?data=lattice&size=24&y=slope&trend=1", "no evidence of a spatial pattern"),
        ("clusters?statistic=geary&correction=bonferroni&permutations=99", "Use more permutations"),
        ("clusters?data=world&statistic=g&islands=drop&sel=3", "permutation"),
        ("correlogram?by=k&step=4", "on 196 links"),
        ("correlogram?by=threshold&data=world", "randomisation"),
        ("eigenvectors?view=rebuild&m=158", "hold 100% of the variance"),
        ("eigenvectors?data=lattice&size=36", "Of 1,295 patterns only the first 100"),
        ("eigenvectors?data=lattice&size=36&view=rebuild&m=1295", "hold 100% of the variance"),
        ("filtering?data=columbus&connect=tree&m=0", "still fail"),
        ("filtering?data=columbus", "a little too small"),
        ("filtering?data=columbus&rule=moran", "far too small"),
        ("getis?upper=0.4&keep=0", "Raise the threshold"),
        ("gwr?adaptive=0&kernel=gaussian&criterion=cv&show=condition", "effective parameters"),
        ("gwr?data=baltimore&x=age&x=in_county&neighbours=25", "some local coefficients are missing"),
        ("regimes?regimes=east&model=lag", "p = 0.006"),
    ],
)
def test_the_reading_follows_the_settings(link, words):
    assert words in text(visit(link))


@pytest.mark.parametrize(
    ("query", "complete"),
    [("", False), ("&m=100", False), ("&every=1", True), ("&m=101", True), ("&rule=eigenvalue", True)],
)
def test_a_large_map_opens_on_the_first_patterns_unless_the_link_asks_for_more(query, complete):
    found = computed(recorded(f"filtering?data=lattice&size=36&y=patchy&x=slope{query}"))
    assert found["candidates"].complete == complete


def test_the_filter_slider_needs_no_new_decomposition(monkeypatch):
    app = visit("filtering?data=georgia&alpha=0.5")
    monkeypatch.delattr("spatial_core.filtering.selection.decompose")
    app.query_params.update(m="1", alpha="0.25")
    assert results(rerun(app))["filter_step"].m == 1
