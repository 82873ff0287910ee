"""What no reference case covers: invariance, dense definitions, planted truths and warnings."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import spatial_core as sc
from spatial_core.linalg.factors import SymmetricPencil
from tests.models.dense import dense_bse

X = ["income", "house_value"]
PAIRS = [(model, estimator) for model, spec in sc.models.MODELS.items() for estimator in spec.estimators]


@pytest.fixture(scope="module")
def columbus(load):
    return load("columbus").frame


def fit(frame, model="lag", estimator=None, x=X, y="crime", **options):
    w = sc.weights.queen(frame, style="binary" if model == "car" else "row")
    return sc.models.fit(frame, y, x, w, model, estimator, **options)


@pytest.mark.parametrize(("model", "estimator"), PAIRS)
def test_row_order_and_units_change_nothing(columbus, model, estimator):
    other = columbus.sample(frac=1, random_state=1)
    other = other.assign(
        crime=other.crime * 1e7, income=other.income * 1e-9, house_value=other.house_value * 1e8
    )
    tidy, wild = fit(columbus, model, estimator), fit(other, model, estimator)
    np.testing.assert_allclose(wild.table()["z"], tidy.table()["z"], rtol=1e-6)
    np.testing.assert_allclose(wild.spatial, tidy.spatial, rtol=1e-6)
    np.testing.assert_allclose(wild.residuals.loc[columbus.index] / 1e7, tidy.residuals, atol=1e-5)
    np.testing.assert_allclose(tidy.trend + tidy.signal + tidy.residuals, columbus.crime)
    for name, test in sc.diagnostics.all_tests(tidy).items():
        assert sc.diagnostics.all_tests(wild)[name].statistic == pytest.approx(test.statistic, rel=1e-5)


@pytest.mark.parametrize(
    ("model", "estimator"), [("sac", "ml"), ("lag", "iv"), ("sac", "gmm"), ("mess", "ml")]
)
def test_a_huge_offset_changes_only_the_constant(columbus, model, estimator):
    shifted = fit(columbus.assign(income=columbus.income + 1e7), model, estimator)
    np.testing.assert_allclose(shifted.table()[1:], fit(columbus, model, estimator).table()[1:], rtol=1e-5)


def test_terms_equal_columns_made_by_hand(columbus):
    frame = columbus.assign(zone=np.array(["north", "south", "west"])[np.arange(49) % 3])
    frame.loc[frame.index[5], "zone"] = None
    terms = ["log(income)", "square(income)", "standardise(house_value)", "zone"]
    found = fit(frame, "durbin", x=terms, wx=["zone", "log(income)"])
    kept = frame.dropna(subset="zone")
    by_hand = kept.assign(
        a=np.log(kept.income),
        b=kept.income**2,
        c=(kept.house_value - kept.house_value.mean()) / kept.house_value.std(),
        d=kept.zone == "south",
        e=kept.zone == "west",
    )
    np.testing.assert_allclose(found.params, fit(by_hand, "durbin", x=list("abcde"), wx=list("ade")).params)
    assert list(found.params.index[-4:]) == ["W_log(income)", "W_zone[south]", "W_zone[west]", "lambda"]


def test_sac_on_two_sparse_matrices_has_the_dense_information(load):
    frame = load("boston").frame
    w1, w2 = sc.weights.queen(frame), sc.weights.knn(frame, 3)
    found = sc.models.fit(frame, "log_value", ["rooms", "nox"], w1, "sac", w_error=w2)
    eye, x = np.eye(w1.n), found.design.x

    def moments(theta):
        a = np.linalg.inv(eye - theta[3] * w1.matrix.toarray())
        root = a @ np.linalg.inv(eye - theta[4] * w2.matrix.toarray())
        return a @ x @ theta[:3], theta[5] * root @ root.T

    np.testing.assert_allclose(found.bse, dense_bse(moments, [*found.params, found.sigma2])[:5], rtol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_sac_finds_the_higher_of_two_peaks_and_names_the_other(load, seed):
    w = sc.weights.rook(load("lattice", size=10).frame)
    frame = sc.simulate.draw(w, model="sac", lam=0.8, rho=-0.6, beta=0.1, seed=seed).frame
    found = sc.models.fit(frame, "y", ["x"], w, "sac")
    matrix, values = w.matrix.toarray(), np.linalg.eigvals(w.matrix.toarray()).real

    def loss(pair):
        b = np.eye(w.n) - pair[1] * matrix
        sse = np.linalg.lstsq(b @ found.design.x, b @ (frame.y - pair[0] * matrix @ frame.y))[1][0]
        return w.n / 2 * (np.log(2 * np.pi * sse / w.n) + 1) - np.log(1 - np.outer(pair, values)).sum()

    peaks = [-optimize.minimize(loss, s, bounds=[(-0.99, 0.99)] * 2).fun for s in ((0.8, -0.6), (-0.6, 0.8))]
    assert found.llf == pytest.approx(max(peaks), abs=1e-5)
    assert f"is {abs(peaks[0] - peaks[1]):.2f} lower" in " ".join(found.notices)


@pytest.mark.parametrize(
    ("model", "estimator", "cov"),
    [("durbin", "iv", "hac"), ("durbin_error", "gmm", "het"), ("gns", "gmm", "het"), ("sac", "gmm", "hac")],
)
def test_moment_estimators_recover_a_truth_under_unequal_variances(load, model, estimator, cov):
    frame, spec = load("lattice", size=60).frame, sc.models.MODELS[model]
    w, (x, noise) = sc.weights.rook(frame), np.random.default_rng(2).standard_normal((2, 3600))
    truth = pd.Series({"x": 2, "W_x": 1.5 * spec.wx, "lambda": 0.4 * spec.lag, "rho": 0.5 * spec.error})
    u = w.operator.solve(truth["rho"], noise * (0.3 + np.abs(x)))
    frame = frame.assign(x=x, y=w.operator.solve(truth["lambda"], 2 * x + truth["W_x"] * (w.matrix @ x) + u))
    found = sc.models.fit(frame, "y", ["x"], w, model, estimator, cov=cov)
    gaps = (found.params - truth).dropna().abs()
    assert gaps.max() < 0.2
    assert (gaps / found.bse).max() < 3


@pytest.mark.parametrize("kind", ["parzen", "epanechnikov", "bisquare"])
def test_hac_kernels_follow_their_definitions(columbus, kind):
    found = fit(columbus, "ols", cov="hac", kernel={"kind": kind, "bandwidth": 0.8})
    xy, x = np.array([shape.centroid.coords[0] for shape in columbus.geometry]), found.design.x
    z = np.minimum(np.linalg.norm(xy[:, None] - xy, axis=2) / 0.8, 1)
    parzen = np.where(z <= 0.5, 1 - 6 * z**2 * (1 - z), 2 * (1 - z) ** 3)
    kernel = {"parzen": parzen, "epanechnikov": 1 - z**2, "bisquare": (1 - z**2) ** 2}[kind]
    scores = np.linalg.pinv(x) * found.residuals.to_numpy()
    np.testing.assert_allclose(found.cov, scores @ kernel @ scores.T)


def test_weak_instruments_and_the_boundary_are_said(columbus):
    noise = np.random.default_rng(1).standard_normal(49)
    assert "instruments are weak" in fit(columbus.assign(z=noise), "lag", "iv", ["z"]).notices[0]
    assert fit(columbus, "lag", "iv").notices == ()
    w = sc.weights.queen(columbus)
    differenced = columbus.assign(crime=noise - w.matrix @ noise)
    assert "edge of its range" in fit(differenced, "sma").notices[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "car"}, "needs a symmetric W.*binary"),
        ({"model": "sma", "estimator": "gmm"}, "Choose one of 'ml'"),
        ({"model": "lag", "cov": "white"}, "Choose one of 'classic'"),
        ({"model": "lag", "wx": ["income"]}, "no WX terms"),
        ({"model": "slx", "wx": ["crime"]}, "not a regressor"),
        ({"model": "slx", "x": ["income", "W_income"]}, "would be named “W_income”"),
        ({"model": "mess", "x": ["alpha"]}, "would be named “alpha”"),
        ({"x": ["log(alpha)"]}, "no logarithm"),
        ({"x": ["log(crime)"]}, "both the outcome and a regressor"),
        ({"x": ["same"]}, "1 distinct value"),
        ({"x": ["income", "standardise(income)"]}, "collinear"),
        ({"model": "sac", "x": []}, "cannot be told apart"),
        ({"model": "lag", "estimator": "iv", "x": []}, "instruments cannot tell"),
        ({"cov": "hac", "kernel": {"bandwidth": -1}}, "above zero"),
    ],
)
def test_refusals_name_the_cause(columbus, options, message):
    frame = columbus.assign(W_income=np.arange(49.0), alpha=np.arange(49.0), same="a")
    with pytest.raises(sc.InputError, match=message):
        sc.models.fit(frame, "crime", w=sc.weights.queen(frame), **{"x": X} | options)


def test_lag_ml_needs_few_factorisations_and_none_fuller_than_w(load, monkeypatch):
    frame, seen, factored = load("us_counties_1980").frame, set(), SymmetricPencil._factored
    monkeypatch.setattr(
        SymmetricPencil, "_factored", lambda self, c: seen.add(c.tobytes()) or factored(self, c)
    )
    w = fit(frame, y="log_turnout", x=["log_college"]).design.w
    assert len(seen) <= 14 + 4  # the search, and tr G′G
    assert {len(entries) // 8 for entries in seen} == {w.n + w.links // 2}
