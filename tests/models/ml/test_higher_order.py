"""SARMA and models with several W, against their dense definitions."""

import numpy as np
import pytest

import spatial_core as sc
from spatial_core.models.ml import higher_order, information
from tests.models.dense import assert_maximises

X = ["income", "house_value"]


@pytest.fixture(scope="module")
def columbus(load):
    frame = load("columbus").frame
    return frame.assign(side=np.where(frame.centroid.x > frame.centroid.x.median(), "east", "west"))


@pytest.fixture(scope="module")
def georgia(load):
    """Just large enough for the sparse factorisations."""
    frame = load("georgia").frame
    return frame, "pct_bach", ["pct_rural", "pct_pov"]


def axes(w, frame):
    return list(sc.weights.directional(w, frame).values())


def process_moments(fit):
    """The mean and covariance of y at any parameters, for any mixture of lags and errors."""
    k, eye, sign = len(fit.design.names), np.eye(fit.n), 1 if "ma" in fit.model else -1
    matrices = {name: w.matrix.toarray() for name, w in fit.weights.items()}

    def moments(theta):
        terms = [(name, value * w) for (name, w), value in zip(matrices.items(), theta[k:], strict=False)]
        s = np.linalg.inv(eye - sum(term for name, term in terms if "lambda" in name))
        b = eye + sign * sum(term for name, term in terms if "rho" in name)
        root = s @ (b if sign == 1 else np.linalg.inv(b))
        return s @ fit.design.x @ theta[:k], theta[-1] * root @ root.T

    return moments


@pytest.mark.parametrize("second", [None, 3])
def test_sarma_maximises_the_dense_likelihood(georgia, second):
    frame = georgia[0]
    w_error = second and sc.weights.knn(frame, second)
    fit = sc.models.fit(*georgia, sc.weights.queen(frame), "sarma", w_error=w_error)
    assert list(fit.spatial.index) == ["lambda", "rho"]
    assert_maximises(fit, process_moments(fit), [fit.sigma2])


@pytest.mark.parametrize("style", ["row", "binary"])
@pytest.mark.parametrize("model", ["lag", "error", "sma", "sac", "sarma"])
def test_higher_orders_maximise_the_dense_likelihood(georgia, model, style):
    frame = georgia[0].copy()
    frame.loc[frame.index[7], "pct_pov"] = np.nan
    w = sc.weights.knn(frame, 4, style=style)
    errors = [w, sc.weights.ring(w, 2)] if model in ("sac", "sarma") else None
    fit = sc.models.fit(frame, *georgia[1:], axes(w, frame), model, w_error=errors)
    assert fit.n == 158 and not any(fit.overlap.values())
    assert_maximises(fit, process_moments(fit), [fit.sigma2])


@pytest.mark.parametrize("model", ["sac", "sarma"])
def test_the_shocks_of_all_regions_add_up_to_the_covariance(columbus, model):
    w = sc.weights.queen(columbus)
    fit = sc.models.fit(columbus, "crime", X, axes(w, columbus), model, w_error=sc.weights.knn(columbus, 3))
    shocks = np.column_stack([fit.shock(id) for id in w.ids])
    np.testing.assert_allclose(shocks @ shocks.T, process_moments(fit)([*fit.params, 1.0])[1], atol=1e-9)


def test_higher_orders_ignore_row_order_and_units(columbus):
    other = columbus.sample(frac=1, random_state=1)
    other = other.assign(crime=other.crime * 1e7, income=other.income * 1e-9)
    tidy, wild = (
        sc.models.fit(frame, "crime", X, axes(sc.weights.queen(frame), frame), "lag")
        for frame in (columbus, other)
    )
    np.testing.assert_allclose(wild.table()["z"], tidy.table()["z"], rtol=1e-5)


def test_whittles_model_is_recovered_on_a_lattice(load):
    frame = load("lattice", size=30).frame
    parts = axes(sc.weights.rook(frame), frame)
    assert sc.weights.neighbours(parts[0], 31).index.tolist() == [30, 32]
    x, noise = np.random.default_rng(1).standard_normal((2, 900))
    a = np.eye(900) - (0.6 * parts[0].matrix + 0.15 * parts[1].matrix).toarray()
    fit = sc.models.fit(frame.assign(x=x, y=np.linalg.solve(a, x + noise)), "y", ["x"], parts, "lag")
    assert (abs(fit.params - [0, 1, 0.6, 0.15]) < 2.5 * fit.bse).all()
    assert fit.stability == pytest.approx({"lambda": fit.spatial.sum()})
    assert sc.diagnostics.equal_parameters(fit).pvalue < 1e-6
    first = sc.models.fit(frame.assign(x=x, y=fit.design.y), "y", ["x"], parts[0], "lag")
    assert sc.diagnostics.likelihood_ratio(first, fit).statistic == pytest.approx(2 * (fit.llf - first.llf))
    with pytest.raises(sc.InputError, match="no special case"):
        sc.diagnostics.likelihood_ratio(
            sc.models.fit(frame.assign(x=x, y=fit.design.y), "y", ["x"], sc.weights.rook(frame), "lag"), fit
        )


def test_probed_traces_are_within_a_hundredth(load, monkeypatch):
    frame = load("boston").frame
    w = sc.weights.queen(frame)
    arguments = frame, "log_value", ["rooms"], [w, sc.weights.ring(w, 2)], "error"
    exact = sc.models.fit(*arguments)
    for module in (information, higher_order):
        monkeypatch.setattr(module, "EXACT_UP_TO", 100)
    probed = sc.models.fit(*arguments)
    assert "approximate traces" in probed.notices[-1]
    np.testing.assert_allclose(probed.bse, exact.bse, rtol=0.01)


@pytest.mark.parametrize("style", ["row", "binary"])
def test_impacts_of_several_lags_equal_the_dense_ones(columbus, style):
    w = sc.weights.queen(columbus, style=style)
    parts = [*axes(w, columbus), sc.weights.ring(w, 2)]
    fit = sc.models.fit(columbus, "crime", X, parts, "lag")
    matrices = np.array([part.matrix.toarray() for part in parts])
    combined, impacts = np.tensordot(fit.spatial, matrices, 1), fit.impacts(draws=0)
    effects = np.linalg.inv(np.eye(49) - combined) * fit.params["income"]
    assert impacts.direct["income"] == pytest.approx(effects.trace() / 49)
    assert impacts.total["income"] == pytest.approx(effects.sum() / 49)
    assert fit.stability["lambda"] == pytest.approx(abs(np.linalg.eigvals(combined)).max())
    margins = [np.diag(effects), *(effects.sum(axis=axis) - np.diag(effects) for axis in (1, 0))]
    np.testing.assert_allclose(impacts.by_region("income").T, margins)
    second = combined @ combined * fit.params["income"] / 49
    by_order = impacts.by_order("income").loc[2, ["direct", "total"]]
    np.testing.assert_allclose(by_order, [second.trace(), second.sum()])

    # Draws three times as wide as the estimates' own, so that many are unstable.
    rng = np.random.default_rng(1)
    draws = rng.multivariate_normal(fit.spatial, 9 * fit.cov.iloc[3:, 3:], 300)
    values = np.linalg.eigvals(np.tensordot(draws, matrices, 1))
    valid = np.where(abs(values.imag) < 1e-9, values.real, 0).max(axis=1) < 1
    # Two complex eigenvalues can turn real beyond one, which no determinant shows.
    assert (fit.multiplier.allows(draws) != valid).sum() <= 0.1 * (~valid).sum() > 0
    draws = rng.multivariate_normal(fit.spatial, fit.cov.iloc[3:, 3:], 500)
    draws = draws[fit.multiplier.allows(draws)]
    inverses = np.linalg.inv(np.eye(49) - np.tensordot(draws, matrices, 1))
    own, _, everyone, _ = fit.multiplier.averages(draws)
    for found, wanted in ((own, np.einsum("dii->d", inverses)), (everyone, inverses.sum(axis=(1, 2)))):
        low, high = np.quantile(wanted / 49, [0.025, 0.975])
        np.testing.assert_allclose(np.quantile(found, [0.025, 0.975]), [low, high], atol=0.02 * (high - low))


def test_impacts_of_draws_that_reach_the_edge_stay_close_to_the_exact_ones(load):
    frame = load("pm10").frame
    parts = list(sc.weights.directional(sc.weights.knn(frame, 5), frame).values())
    fit = sc.models.fit(frame, "standardise(pm10)", ["y"], parts, "lag")
    draws = np.random.default_rng(1).multivariate_normal(fit.spatial, fit.cov.iloc[2:, 2:], 200)
    draws = draws[fit.multiplier.allows(draws)]
    matrices = np.array([w.matrix.toarray() for w in fit.lags])
    totals = np.linalg.inv(np.eye(fit.n) - np.tensordot(draws, matrices, 1)).sum(axis=(1, 2)) / fit.n
    np.testing.assert_allclose(fit.multiplier.averages(draws)[2], totals, rtol=0.02)


@pytest.mark.parametrize(("model", "count"), [("sac", 1), ("sarma", 1), ("components", 1), ("lag", 2)])
def test_a_search_reports_rising_progress(columbus, model, count):
    w, shares = sc.weights.queen(columbus), []
    sc.models.fit(columbus, "crime", X, [w, sc.weights.ring(w, 2)][:count], model, progress=shares.append)
    assert shares == sorted(shares) and shares[0] == 0 and 0.3 < shares[-1] < 1


def test_overlap_is_counted_and_said(columbus):
    near, nearer = sc.weights.knn(columbus, 6), sc.weights.knn(columbus, 2)
    fit = sc.models.fit(columbus, "crime", X, [near, nearer], "lag")
    assert fit.overlap == {("lambda_1", "lambda_2"): 98}
    assert "98 links in common" in fit.notices[-1]


def test_a_lag_by_direction_warns_unless_missing_neighbours_get_an_intercept(columbus):
    parts = axes(sc.weights.queen(columbus), columbus)
    assert sc.models.fit(columbus, "crime", X, parts, "lag").notices[-1].code == "islands_level"
    mended = sc.models.fit(columbus, "crime", X, parts, "lag", islands="intercept")
    assert "islands_level" not in [notice.code for notice in mended.notices]


def test_the_four_directions_share_out_the_links(load):
    for frame in (load("lattice", size=5).frame, load("world").frame):
        w = sc.weights.queen(frame, style="binary")
        east, west, north, south = (
            part.matrix for part in sc.weights.directional(w, frame, "compass").values()
        )
        assert (east + west + north + south != w.matrix).nnz == (east != west.T).nnz == 0
    frame = load("lattice", size=5).frame
    north = sc.weights.directional(sc.weights.rook(frame), frame, "compass")["north"]
    assert sc.weights.neighbours(north, 12).index.tolist() == [7]
    assert (
        sc.weights.ring(sc.weights.rook(frame), 2).matrix != sc.weights.rook(frame, order=2).matrix
    ).nnz == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sarma", "variance_by": "side"}, "has one variance"),
        ({"estimator": "iv", "variance_by": "side"}, "needs estimator='ml'"),
        ({"variance_by": "income"}, "from 2 to 20"),
        ({"variance_by": "lonely"}, "“True” has 1 row"),
        ({"variance_by": "absent"}, "absent"),
        ({"w": "qq"}, "repeats the others"),
        ({"w": "qk", "model": "durbin"}, "Several W need"),
        ({"w": "qk", "estimator": "iv"}, "Several W need"),
        ({"w": "qk", "variance_by": "side"}, "Several W need"),
        ({"w": "qkqkq"}, "at most 4"),
        ({"w": "qk", "model": "sac", "x": []}, "cannot be told apart"),
    ],
)
def test_refusals_name_the_cause(columbus, options, message):
    built = {"q": sc.weights.queen(columbus), "k": sc.weights.knn(columbus, 3)}
    options = {"x": X, "model": "lag"} | options | {"w": [built[key] for key in options.get("w", "q")]}
    with pytest.raises(sc.InputError, match=message):
        sc.models.fit(columbus.assign(lonely=np.arange(49) == 0), "crime", **options)
