"""The best instruments, efficient weights, iteration and further endogenous regressors."""

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    frame = load("columbus").frame
    return frame.assign(east=frame.centroid.x, north=frame.centroid.y)


def fit(frame, model="lag", estimator=None, **options):
    return sc.models.fit(frame, "crime", X, sc.weights.queen(frame), model, estimator, **options)


def parts(found):
    w, x, y = found.design.w.matrix.toarray(), found.design.x, found.design.y
    return w, x, y, np.column_stack([x, w @ y])


def gmm(y, z, h, weight):
    """The coefficients, and the inverse of Z′H weight H′Z."""
    bread = np.linalg.inv(z.T @ h @ weight @ h.T @ z)
    return bread @ z.T @ h @ weight @ h.T @ y, bread


@pytest.mark.parametrize("best", ["lee", "series"])
@pytest.mark.parametrize(("model", "estimator"), [("lag", "iv"), ("sac", "gmm")])
def test_the_best_instruments_follow_their_definitions(columbus, model, estimator, best):
    first, found = fit(columbus, model, estimator), fit(columbus, model, best=best)
    (w, x, y, z), lam, eye = parts(first), first.params["lambda"], np.eye(49)
    series = sum(np.linalg.matrix_power(lam * w, power) for power in range(5))
    mean = w @ (np.linalg.inv(eye - lam * w) if best == "lee" else series) @ first.trend
    h = (eye - first.params.get("rho", 0) * w) @ np.column_stack([x, mean])
    b = eye - found.params.get("rho", 0) * w
    wanted, bread = gmm(b @ y, b @ z, h, np.linalg.inv(h.T @ h))
    np.testing.assert_allclose(found.params[:4], wanted)
    np.testing.assert_allclose(found.cov, found.sigma2 * bread)


def test_efficient_weights_and_both_tests_of_the_instruments_follow_their_definitions(columbus):
    plain, found = fit(columbus, "lag", "iv"), fit(columbus, cov="white", efficient=True)
    (w, x, y, z), e = parts(plain), plain.residuals.to_numpy()
    h = np.column_stack([x, w @ x[:, 1:], w @ w @ x[:, 1:]])
    weight = np.linalg.inv(h.T * e**2 @ h)
    wanted, bread = gmm(y, z, h, weight)
    np.testing.assert_allclose(found.params, wanted)
    np.testing.assert_allclose(found.cov, bread)
    moments = h.T @ (y - z @ wanted)
    assert found.overidentification.statistic == pytest.approx(moments @ weight @ moments)
    explained = h @ np.linalg.lstsq(h, e)[0]
    assert plain.overidentification.statistic == pytest.approx(49 * explained @ explained / (e @ e))
    assert plain.overidentification.df == 3


def test_an_endogenous_regressor_follows_its_definition(columbus):
    frame = columbus.assign(east=columbus.east.where(np.arange(49) != 4))
    found = fit(frame, "durbin", endogenous=["house_value"], instruments=["east", "north"])
    (w, x, y, z), own = parts(found), frame.dropna(subset="east")[["income", "east", "north"]].to_numpy()
    h = np.column_stack([x[:, 0], *(np.linalg.matrix_power(w, power) @ own for power in range(4))])
    np.testing.assert_allclose(found.params, gmm(y, z, h, np.linalg.inv(h.T @ h))[0], rtol=1e-6)
    assert found.design.endogenous == ("house_value", "W_house_value") and found.n == 48


@pytest.mark.parametrize("model", ["error", "sac"])
def test_iterating_ends_where_rho_agrees_with_its_own_residuals(columbus, model):
    found = fit(columbus, model, iterate=True)
    w, _, y, z = parts(found)
    u = y - z[:, : len(found.params) - 1] @ found.params[:-1]

    def loss(rho):
        e = u - rho * w @ u
        moments, loadings = np.array([e @ e, e @ w.T @ w @ e, e @ w @ e]), np.array([49, (w**2).sum(), 0])
        return moments @ moments - (moments @ loadings) ** 2 / (loadings @ loadings)

    rho = found.params["rho"]
    assert loss(rho) < min(loss(rho - 1e-5), loss(rho + 1e-5))
    assert abs(rho - fit(columbus, model, "gmm").params["rho"]) > 1e-4


def endogenous_map(w, seed, lam=0.0, rho=0.0, direct=0.0, uneven=False):
    """d shares a shock with y. q and r move d, and r is valid unless it has a `direct` effect."""
    x, q, r, shock, noise = np.random.default_rng(seed).standard_normal((5, w.n))
    d, e = q + r + shock, (shock + noise) * (0.3 + abs(x) if uneven else 1)
    y = w.operator.solve(lam, x + d + direct * r + w.operator.solve(rho, e))
    return pd.DataFrame({"y": y, "x": x, "d": d, "q": q, "r": r})


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("lag", {"best": "lee"}),
        ("lag", {"cov": "white", "efficient": True}),
        ("error", {}),
        ("durbin_error", {"cov": "het", "iterate": True}),
        ("sac", {"best": "series", "iterate": True}),
        ("sac", {"cov": "het", "best": "lee"}),
    ],
)
def test_instruments_recover_what_the_plain_fit_misses(load, model, options):
    w, spec = sc.weights.rook(load("lattice", size=45).frame), sc.models.MODELS[model]
    truth = pd.Series({"x": 1, "d": 1, "W_x": 0, "W_d": 0, "lambda": 0.4 * spec.lag, "rho": 0.5 * spec.error})
    frame = endogenous_map(w, 1, truth["lambda"], truth["rho"], uneven="cov" in options)
    found = sc.models.fit(
        frame, "y", ["x", "d"], w, model, endogenous=["d"], instruments=["q", "r"], **options
    )
    gaps = (found.params - truth).dropna().abs()
    assert gaps.max() < 0.15 and (gaps / found.bse).max() < 3 and not found.notices
    assert sc.models.fit(frame, "y", ["x", "d"], w, model, **options).params["d"] > 1.2


@pytest.mark.parametrize(("model", "cov"), [("lag", "classic"), ("lag", "white"), ("sac", "classic")])
def test_the_overidentification_test_has_its_size_and_finds_a_bad_instrument(load, model, cov):
    w = sc.weights.rook(load("lattice", size=15).frame)

    def rejects(seed, direct):
        frame = endogenous_map(w, seed, 0.4, 0.5 * (model == "sac"), direct, cov == "white")
        found = sc.models.fit(
            frame, "y", ["x", "d"], w, model, cov=cov, endogenous="d", instruments=["q", "r"]
        )
        return found.overidentification.pvalue < 0.1

    assert 0.03 < np.mean([rejects(seed, 0.0) for seed in range(80)]) < 0.2
    assert all(rejects(seed, 1.5) for seed in range(5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"endogenous": ["income"]}, "1 endogenous regressor and 0 instruments"),
        ({"instruments": ["east"]}, "Name it in endogenous"),
        ({"endogenous": ["east"], "instruments": ["north"]}, "not a regressor"),
        ({"endogenous": ["income"], "instruments": ["house_value"]}, "both a regressor and an instrument"),
        ({"endogenous": ["income"], "instruments": ["log(income)"]}, "made from an endogenous"),
        ({"endogenous": ["income"], "instruments": ["crime"]}, "the outcome"),
        ({"endogenous": ["income"], "instruments": ["east"], "estimator": "ml"}, "need instruments"),
        ({"best": "lee", "model": "error"}, "are for Wy"),
        ({"best": "finest"}, "Choose one of"),
        ({"efficient": True}, "cov='white'"),
        ({"iterate": True}, "generalised moments"),
    ],
)
def test_refusals_name_the_cause(columbus, options, message):
    with pytest.raises(sc.InputError, match=message):
        fit(columbus, **options)
