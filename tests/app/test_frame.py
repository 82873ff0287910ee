"""Settings, messages and the door."""

import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

import spatial_core as sc
from spatial_ui.display import text as words
from spatial_ui.maps import classes, geometry, svg
from spatial_ui.runtime.cache import Memo
from tests.app.screen import rerun, results, text, visit


def test_the_fixed_example_address_gives_its_model():
    app = visit("models?data=columbus&y=crime&x=income&x=house_value&w=knn&k=4&model=lag")
    frame = sc.load("columbus").frame
    fit = sc.models.fit(frame, "crime", ["income", "house_value"], sc.weights.knn(frame, 4), "lag")
    assert f"λ = {fit.params['lambda']:.3f}" in text(app)


@pytest.mark.parametrize(
    "query",
    ["data=nowhere", "w=knn&k=-1", "lam=nan", "lam=7", "seed=1e9x", "sel=5-2", "w=%3Cb%3E", "lesson=x"],
)
def test_a_nonsensical_address_falls_back_with_a_notice(query):
    app = visit(f"simulate?{query}")
    assert "cannot be used here" in text(app)
    assert results(app)["draw"].truth["lambda"] == 0.6


def test_lambda_moves_inside_the_range_of_a_new_w():
    app = visit("simulate?data=columbus&lam=0.9")
    app.selectbox(key="setting-style").select("binary")
    found = results(rerun(app))
    assert 0.95 < found["draw"].truth["lambda"] / found["w"].lambda_range[1] < 1
    assert "so it moved to" in text(app)


def test_a_change_of_data_resets_the_variables_and_keeps_the_kind_of_w():
    app = visit("models?data=columbus&y=income&x=crime&w=knn&k=3")
    app.selectbox(key="setting-data").select("boston")
    assert dict(rerun(app).query_params) == {"data": "boston", "w": "knn", "k": "3"}
    assert results(app)["fit"].design.y_name == "log_value" and not app.toast


def test_weights_without_links_are_explained_and_the_controls_stay():
    app = visit("models?w=distance_band&upper=0.01")
    assert "no links" in app.warning[0].value and "slider-upper" in app.session_state


def test_missing_values_are_counted():
    assert "17 regions (Western Sahara" in text(visit("models?data=world"))


def test_the_memo_is_bounded_and_computes_once_for_many_threads():
    memo, calls, gate = Memo(1_000_000), [], threading.Barrier(8)

    def ask(_):
        gate.wait()
        return memo.get("key", lambda: calls.append(1) or np.zeros(10))

    with ThreadPoolExecutor(8) as pool:
        assert len({id(result) for result in pool.map(ask, range(8))}) == len(calls) == 1
    for key in range(100):
        memo.get(str(key), lambda: np.zeros(10_000))
    assert 800_000 < memo.bytes <= 1_000_000


def test_the_memo_counts_what_a_w_gains_and_frees_it_without_the_collector():
    memo, frame = Memo(3_000_000), sc.load("boston").frame
    w = memo.get("w", lambda: sc.weights.knn(frame, 8))
    memo.reweigh(["w"])
    bare = memo.bytes
    memo.get("fit", lambda: sc.models.fit(frame, "log_value", ["rooms"], w, "lag"))
    unweighed = memo.bytes
    memo.reweigh(["w", "fit"])
    assert memo.bytes - unweighed > 3 * bare
    operator, w = weakref.ref(w.operator), None
    gc.disable()
    try:
        for key in range(40):
            memo.get(str(key), lambda: np.zeros(10_000))
        assert operator() is None
    finally:
        gc.enable()


def test_one_w_serves_many_threads():
    w = sc.weights.rook(sc.load("lattice", size=30).frame)
    lams, dense = np.linspace(-0.9, 0.9, 64), w.matrix.toarray()
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda lam: (w.operator.logdet(lam), w.operator.solve(lam, dense[0])), lams))
    for lam, (logdet, solution) in zip(lams[::9], found[::9], strict=True):
        assert logdet == pytest.approx(np.linalg.slogdet(np.eye(w.n) - lam * dense)[1])
        np.testing.assert_allclose(solution - lam * dense @ solution, dense[0], atol=1e-12)


@pytest.mark.parametrize("scheme", classes.SCHEMES)
@pytest.mark.parametrize(
    "values",
    [[1.0] * 9, [0.0] * 50 + list(range(9)), np.arange(99) * 1e-9 + 5, np.exp(np.arange(40)), [np.nan, 1, 2]],
)
def test_classes_rise_with_the_values(scheme, values):
    values = np.array(values, dtype=float)
    for diverging in (False, True):
        codes, legend = classes.classify(values, classes.find_breaks(values, scheme, diverging), diverging)
        known = codes[np.isfinite(values)].astype(int)
        assert (np.diff(known) >= 0).all() and known.max() < len(legend.colours)
        assert diverging or np.nanmin(values) == np.nanmax(values) or np.ptp(known) > 0
        assert len(set(legend.labels)) == len(legend.labels)


@pytest.mark.parametrize(("name", "tag"), [("world", "path"), ("baltimore", "circle")])
def test_an_svg_map_has_one_shape_per_region_in_its_class(name, tag):
    data = sc.load(name)
    values = data.frame[data.about.y].to_numpy(dtype=float)
    codes, legend = classes.classify(values, classes.find_breaks(values, "quantile", False), False)
    root = ElementTree.fromstring(svg.render(svg.Sheet(geometry.of(data), "<b>&", codes, legend)))
    counts = {group.get("fill"): len(group.findall(f"{{*}}{tag}")) for group in root.findall("{*}g")}
    assert counts[legend.colours[0]] == (codes == 0).sum() and sum(counts.values()) == len(values)
    assert root.find("{*}title").text == "<b>&"


def test_numbers_have_sensible_digits():
    values = [0.21604, -1.04873, 45.6032, 25357, 0.00123456, 3e-7, 0.6, None]
    assert list(map(words.number, values)) == [
        "0.216",
        "−1.049",
        "45.60",
        "25,357",
        "0.00123",
        "3.00e−7",
        "0.60",
        "–",
    ]


def test_the_key_explains_the_symbols_of_the_equation_and_no_others():
    lag, error = text(visit("simulate?model=pure")), text(visit("simulate?model=error"))
    assert "Wy: the neighbours' y" in lag and "Wu:" not in lag
    assert "Wu: the neighbours' errors" in error and "Wy:" not in error


def test_map_classes_are_offered_only_where_a_map_obeys_them():
    offered = ["Map classes" in [box.label for box in visit(link).selectbox] for link in ("lag", "weights")]
    assert offered == [True, False]


def test_notices_call_a_column_by_its_meaning():
    assert "a missing value in “Life expectancy”" in text(visit("autocorrelation?data=world"))


def test_a_rough_distance_has_two_digits():
    assert [words.about(value) for value in (140_103, 508.7, 0.01234)] == ["140,000", "510", "0.012"]
