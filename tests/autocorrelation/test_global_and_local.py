from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc

A = sc.autocorrelation
ORDERS = np.array(list(permutations(range(7))))
X = np.array([3.0, 9.0, 1.0, 4.0, 15.0, 2.0, 6.5])


@pytest.fixture(scope="module")
def lopsided(load):
    """Seven regions with one-way, unequal weights."""
    frame = load("baltimore").frame.iloc[:7]
    return sc.weights.kernel(frame, "gaussian", k=3, style="raw")


@pytest.fixture(scope="module")
def columbus(load):
    return load("columbus").frame, sc.weights.queen(load("columbus").frame)


def products(x, w):
    return np.einsum("...i,ij,...j->...", x, w, x)


def differences(x, w):
    return ((x[..., None] - x[..., None, :]) ** 2 * w).sum(axis=(-1, -2))


GLOBAL = [
    (A.moran, lambda x, w: products(x - X.mean(), w) / w.sum() / X.var()),
    (A.geary, lambda x, w: differences(x, w) / (2 * w.sum() * X.var(ddof=1))),
    (A.global_g, lambda x, w: products(x, w) / (X.sum() ** 2 - X @ X)),
    (lambda *a, **k: A.join_counts(*a, **k).bb, lambda x, w: products(1.0 * (x > 4), w) / 2),
    (lambda *a, **k: A.join_counts(*a, **k).bw, lambda x, w: differences(1.0 * (x > 4), w) / 2),
]


@pytest.mark.parametrize(("method", "definition"), GLOBAL)
def test_global_moments_and_tails_match_all_orderings(lopsided, method, definition):
    everything = definition(X[ORDERS], lopsided.matrix.toarray())
    test = method(X, lopsided)
    assert [test.statistic, test.expected, test.variance] == pytest.approx(
        [everything[0], everything.mean(), everything.var()]
    )
    drawn = method(X, lopsided, "permutation", alternative="greater", permutations=9999)
    assert drawn.pvalue == pytest.approx(np.mean(everything >= everything[0] - 1e-12), abs=0.02)
    assert (drawn.alternative, drawn.inference) == ("greater", "permutation")


LOCAL = [
    (A.local_moran, lambda x, w, i: (X[i] - X.mean()) * ((x - X.mean()) @ w[i]) / X.var()),
    (A.local_geary, lambda x, w, i: (x - X[i]) ** 2 @ w[i] / X.var(ddof=1)),
    (A.local_g, lambda x, w, i: x @ w[i] / (X.sum() - X[i])),
]


@pytest.mark.parametrize(("method", "definition"), LOCAL)
def test_local_moments_and_tails_match_all_conditional_orderings(lopsided, method, definition):
    drawn = method(X, lopsided, "permutation", alternative="less", permutations=19_999).table()
    for i, row in enumerate(drawn.itertuples()):
        everything = definition(X[ORDERS[ORDERS[:, i] == i]], lopsided.matrix.toarray(), i)
        assert [row.statistic, row.expected, row.variance] == pytest.approx(
            [everything[0], everything.mean(), everything.var()]
        )
        assert row.pvalue == pytest.approx(np.mean(everything <= everything[0] + 1e-12), abs=0.015)


@pytest.mark.parametrize("method", [A.local_moran, A.local_geary, A.local_g])
def test_local_permutation_tests_have_their_size_and_some_power(method):
    w = sc.weights.queen(sc.load("lattice", size=50).frame)
    noise, patchy = (sc.simulate.draw(w, lam=lam).y + 50 for lam in (0, 0.9))
    found = [A.clusters(method(y, w, "permutation")) for y in (noise, patchy)]
    assert found[0].flagged == pytest.approx(found[0].false_alarms, rel=0.35)
    assert found[1].flagged > 4 * found[1].false_alarms


@pytest.mark.parametrize("method", [A.moran, A.geary, A.global_g, A.local_moran, A.local_geary, A.local_g])
def test_units_and_row_order_change_no_z(columbus, method):
    frame, w = columbus
    mixed = frame.sample(frac=1, random_state=1)
    z = method(mixed["crime"] * 1e9, sc.weights.queen(mixed)).z
    assert np.asarray(z.sort_index() if np.ndim(z) else z) == pytest.approx(
        np.asarray(method(frame["crime"], w).z)
    )


def test_a_shuffled_map_is_the_draw_of_that_number(columbus):
    frame, w = columbus
    draws = A.moran(frame["crime"], w, "permutation", seed=4).draws
    assert A.moran(A.shuffle(frame["crime"], w, draw=17, seed=4), w).statistic == pytest.approx(draws[16])


def test_corrections_match_scipy_and_islands_are_not_tested(load):
    from scipy.stats import false_discovery_control

    frame = load("world").frame
    local = A.local_moran(frame["life_expectancy"], sc.weights.queen(frame))
    p = local.pvalue.dropna()
    found = {name: A.clusters(local, 0.1, name) for name in ("none", "fdr", "bonferroni")}
    assert found["fdr"].flagged == (false_discovery_control(p) <= 0.1).sum() > 0
    assert found["bonferroni"].flagged == (p <= 0.1 / len(p)).sum()
    assert (found["none"].tested, found["none"].false_alarms) == (150, pytest.approx(15))
    assert found["none"].cluster[["Japan", "Chad"]].tolist() == ["No neighbours", "Low–low"]


def test_too_few_permutations_for_the_cutoff_are_noticed(columbus):
    local = A.local_g(columbus[0]["crime"], columbus[1], "permutation", star=True, permutations=99)
    assert "more permutations" in A.clusters(local, 0.05, "bonferroni").notices[0]


def test_removing_the_trend_removes_spurious_autocorrelation(load):
    frame = load("lattice", size=30).frame
    w = sc.weights.rook(frame)
    assert A.moran(frame["slope"], w).z > 8
    assert abs(A.moran(A.detrend(frame, "slope").residuals, w).z) < 2
    assert A.moran(A.detrend(frame, "smooth", 2).residuals, w).z > 8


def test_empirical_bayes_moran_matches_spdep(load):
    frame = load("nc_sids").frame
    test = A.moran_rate(frame["deaths_74"], frame["births_74"], sc.weights.queen(frame))
    assert test.statistic == pytest.approx(0.2487462143, rel=1e-6)  # EBImoran.mc(deaths_74, births_74, lw)
    assert test.pvalue < 0.01


def test_profiles_agree_with_one_test_at_a_time(load):
    frame = load("lattice", size=8).frame
    y = frame["patchy"].mask(frame.index == 5)
    sweeps = [
        (A.moran_by_k(y, frame, 7), lambda k: sc.weights.knn(frame, k)),
        (A.moran_by_threshold(y, frame, 4, 4), lambda d: sc.weights.distance_band(frame, d)),
        (A.distance_correlogram(y, frame, 4, 4), lambda d: sc.weights.distance_band(frame, d, d - 1)),
    ]
    for profile, build in sweeps:
        assert len(profile.z) >= 4
        assert profile.z.tolist() == pytest.approx([A.moran(y, build(step)).z for step in profile.z.index])


def test_a_correlogram_stops_where_the_map_ends(load):
    frame = load("highway").frame
    profile = A.correlogram(frame["density"], sc.weights.rook(frame), 9)
    assert profile.links.tolist() == [12, 10, 8, 6, 4, 2]
    assert "3 steps" in profile.notices[0]


def test_join_counts_take_words(columbus):
    frame, w = columbus
    words = A.join_counts(frame["core"].map({0: "outer", 1: "core"}), w)
    assert (words.rule, words.ww.z) == ("is outer", pytest.approx(A.join_counts(frame["core"], w).bb.z))


def test_bad_input_is_named(columbus):
    frame, w = columbus
    for call, message in [
        (lambda: A.global_g(frame["crime"] - 30, w), "negative"),
        (lambda: A.geary(frame["crime"], sc.weights.knn(frame, 48)), "however the values are arranged"),
        (lambda: A.join_counts(frame["crime"], w, above=1e9), "each colour"),
        (lambda: A.local_moran(pd.Series(1.0, frame.index), w), "constant"),
        (lambda: A.moran(frame["crime"], w, alternative="up"), "two-sided"),
        (lambda: A.moran_rate(-frame["crime"], frame["income"], w), "Choose a count"),
    ]:
        with pytest.raises(sc.InputError, match=message):
            call()
