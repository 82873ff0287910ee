"""Statistics of several variables and of local spread, beyond their reference cases."""

import itertools

import numpy as np
import pytest

import spatial_core as sc

A = sc.autocorrelation


def test_exact_moments_are_those_of_every_ordering(load):
    frame = load("columbus").frame.iloc[:6]
    w = sc.weights.knn(frame, 2)
    z = ((values := frame[["crime", "income"]].to_numpy()) - values.mean(axis=0)) / values.std(axis=0)
    dealt = z[list(itertools.permutations(range(6)))]
    lags = w.matrix.toarray() @ dealt
    every = lags.prod(axis=2).mean(axis=1)
    test = A.lee(frame["crime"], frame["income"], w)
    assert (test.expected, test.variance) == pytest.approx((every.mean(), every.var()))
    assert A.moran_bivariate(frame["crime"], frame["income"], w).expected == pytest.approx(
        (dealt[..., 0] * lags[..., 1]).mean()
    )
    held = dealt[:120] * np.sqrt(5 / 6)  # the orderings that leave the first region in place
    every = ((held[:, :1] - held) ** 2).mean(axis=2) @ w.matrix.toarray()[0]
    geary = A.local_geary_multivariate(frame, ["crime", "income"], w)
    assert (geary.expected.iloc[0], geary.variance.iloc[0]) == pytest.approx((every.mean(), every.var()))


def test_with_one_variable_they_are_the_usual_tests(load):
    frame = load("nc_sids").frame
    w, y = sc.weights.queen(frame), frame[load("nc_sids").about.y]
    usual = A.local_moran(y, w, "permutation").pvalue
    np.testing.assert_allclose(A.local_moran_bivariate(y, y, w).pvalue, usual)
    np.testing.assert_allclose(
        A.local_geary_multivariate(frame, [y.name], w).pvalue, A.local_geary(y, w, "permutation").pvalue
    )


def test_planted_patches_are_found_and_unrelated_patterns_get_a_caution(load):
    frame = load("lattice", size=20).frame
    w = sc.weights.queen(frame)
    first, second = np.random.default_rng(1).standard_normal((2, 400))
    patch = np.add.outer(np.arange(20) < 6, 0 * np.arange(20)).ravel() * np.tile(np.arange(20) < 6, 20) > 0
    inner = 2 * 20 + 2
    for local, label in (
        (A.losh(first * (1 + 5 * patch), w, "permutation"), "Uneven"),
        (A.local_join_counts((patch | (first > 1.5)) * 1, w), "Ones together"),
        (A.local_lee(first + 3 * patch, second - 3 * patch, w), "High–low"),
    ):
        found = A.clusters(local).cluster
        assert found.iloc[inner] == label and (found[~patch] != "Not significant").mean() < 0.1
    smooth = [w.operator.solve(0.9, values) for values in (first, second)]
    assert [notice.code for notice in A.lee(*smooth, w).notices] == ["own_patterns"]
    assert not A.lee(first, second, w).notices


def test_islands_and_gaps_get_no_p_value(load):
    frame = load("world").frame
    w, y, x = sc.weights.queen(frame), frame["life_expectancy"], frame["log_gdp_per_capita"]
    for local in (
        A.losh(y, w),
        A.local_join_counts(y, w),
        A.local_lee(y, x, w),
        A.local_moran_bivariate(y, x, w),
    ):
        assert local.pvalue.isna().equals(local.neighbours.rename("pvalue") == 0) and len(local.pvalue) < len(
            frame
        )
    np.testing.assert_allclose(A.losh(y + 1000, w).statistic, A.losh(y, w).statistic)


def test_local_join_counts_test_only_the_ones_and_expect_the_false_alarms_that_shuffles_give(load):
    w = sc.weights.queen(load("georgia").frame)
    rng = np.random.default_rng(1)
    maps = [rng.permutation(np.arange(w.n) < 50).astype(float) for _ in range(100)]
    found = [sc.autocorrelation.clusters(sc.autocorrelation.local_join_counts(one, w)) for one in maps]
    assert {one.tested for one in found} == {50}
    flagged, expected = np.mean([(one.flagged, one.false_alarms) for one in found], axis=0)
    assert expected == pytest.approx(flagged, rel=0.3)
