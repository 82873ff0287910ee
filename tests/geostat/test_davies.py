"""Davies's test against its definition, and on planted fields."""

import numpy as np
import pytest
from scipy import linalg, spatial, stats

import spatial_core as sc
from spatial_core.geostat import davies


@pytest.fixture(scope="module")
def meuse(load):
    return load("meuse").frame


@pytest.fixture(scope="module")
def distance(meuse):
    return spatial.distance_matrix(meuse.get_coordinates(), meuse.get_coordinates())


def test_the_profile_and_the_bound_follow_from_the_eigenvalues_at_each_range(meuse, distance):
    test = sc.geostat.davies_test(meuse, "elev ~ sqrt_dist", model="spherical")
    basis = linalg.null_space(np.column_stack([np.ones(155), meuse["sqrt_dist"]]).T)
    e = basis.T @ meuse["elev"].to_numpy()
    zs, forms = [], []
    for reach in test.profile.index:
        h = np.minimum(distance / reach, 1)
        form = basis.T @ (1 - 1.5 * h + 0.5 * h**3) @ basis
        form -= np.eye(153) * np.trace(form) / 153
        values = np.linalg.eigvalsh(form)
        variance = 2 * (values**2).sum() / (153 * 155)
        skewness = 8 * (values**3).sum() / (153 * 155 * 157) / variance**1.5
        df = 8 / skewness**2  # of the χ² with that skewness
        chi2 = df + np.sqrt(2 * df) * (e @ form @ e) / (e @ e) / np.sqrt(variance)
        zs.append(((chi2 / df) ** (1 / 3) - 1 + 2 / (9 * df)) / np.sqrt(2 / (9 * df)))
        forms.append(form.ravel() / np.linalg.norm(form))
    length = np.arccos(np.diag(np.inner(forms, forms), 1)).sum()
    np.testing.assert_allclose(test.profile, zs, rtol=1e-6)
    bound = stats.norm.sf(max(zs)) + length * np.exp(-(max(zs) ** 2) / 2) / (2 * np.pi)
    assert test.pvalue == pytest.approx(bound, rel=1e-5, abs=0)


def test_the_bound_keeps_the_size_that_the_largest_z_loses_and_finds_a_planted_range(meuse, distance):
    rng, some = np.random.default_rng(1), meuse.iloc[::3]
    tests = [sc.geostat.davies_test(some.assign(y=rng.standard_normal(52)), "y") for _ in range(200)]
    bound = np.mean([test.pvalue < 0.05 for test in tests])
    assert 0.02 <= bound <= 0.08
    assert np.mean([test.statistic > 1.645 for test in tests]) > 1.5 * bound
    field = np.linalg.cholesky(np.exp(-distance / 200) + np.eye(155)) @ rng.standard_normal(155)
    planted = sc.geostat.davies_test(meuse.assign(y=field), "y")
    assert planted.pvalue < 0.05
    assert 200 < planted.profile.idxmax() < 1800  # the practical range is 600


def test_sampled_rows_give_nearly_the_exact_skewness(meuse, monkeypatch):
    exact = sc.geostat.davies_test(meuse, "log_zinc ~ sqrt_dist")
    monkeypatch.setattr(davies, "_EXACT_UP_TO", 0)
    np.testing.assert_allclose(
        sc.geostat.davies_test(meuse, "log_zinc ~ sqrt_dist").profile, exact.profile, 0.02
    )


def test_rows_at_one_place_are_refused(meuse):
    with pytest.raises(sc.InputError, match="one place"):
        sc.geostat.davies_test(meuse.set_geometry([meuse.geometry.iloc[0]] * 155, crs=meuse.crs), "log_zinc")
