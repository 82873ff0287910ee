import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import spatial_core as sc
from spatial_core.data.places import centres
from spatial_core.gwr.kernel_weights import Windows

MODEL = "price", ["rooms", "age"]


def weighted_fit(frame, y, x, weights):
    design = np.column_stack([np.ones(len(frame)), frame[x]]) * np.sqrt(weights.to_numpy())[:, None]
    return np.linalg.lstsq(design, frame[y] * np.sqrt(weights))[0], design


@pytest.mark.parametrize(("bandwidth", "adaptive"), [(12, True), (80, True), (25.0, False)])
def test_each_window_is_a_weighted_regression(load, bandwidth, adaptive):
    frame = load("baltimore").frame
    fit = sc.gwr.fit(frame, *MODEL, bandwidth, adaptive=adaptive)
    for region in (0, 50, 120):
        params, design = weighted_fit(frame, *MODEL, sc.gwr.window(fit, region))
        assert fit.params.loc[region].to_numpy() == pytest.approx(params)
        assert fit.condition[region] == pytest.approx(np.linalg.cond(design / np.linalg.norm(design, axis=0)))


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
@pytest.mark.parametrize("criterion", ["aicc", "cv"])
def test_the_search_agrees_with_fitting_every_bandwidth(load, kernel, criterion):
    frame = load("columbus").frame
    found = sc.gwr.bandwidth(frame, "crime", ["income"], kernel=kernel, criterion=criterion)
    scores = [
        getattr(sc.gwr.fit(frame, "crime", ["income"], k, kernel=kernel), criterion) for k in range(7, 50)
    ]
    assert found.curve.loc[7:, criterion].to_numpy() == pytest.approx(scores)
    assert getattr(found, criterion) <= min(scores) * (1 + 1e-9)


def test_a_singular_window_loses_only_what_it_cannot_estimate(load):
    frame = load("baltimore").frame
    model = "price", ["age", "in_county"]
    fit = sc.gwr.fit(frame, *model, 25)
    constant = [frame["in_county"][sc.gwr.window(fit, i) > 1e-9].nunique() == 1 for i in frame.index]
    assert fit.singular.tolist() == constant
    assert fit.params["in_county"].isna().tolist() == constant
    region = fit.singular.idxmax()
    assert fit.params.loc[region, "age"] == pytest.approx(
        weighted_fit(frame, "price", ["age"], sc.gwr.window(fit, region))[0][1]
    )
    assert sc.gwr.bandwidth(frame, *model).curve.loc[25, "aicc"] == pytest.approx(fit.aicc)
    assert "windows" in fit.notices[0]


def test_rows_at_one_place_share_a_window(load):
    frame = load("baltimore").frame.copy()
    frame.loc[:19, "geometry"] = frame.geometry[0]
    fit = sc.gwr.fit(frame, *MODEL, 12)
    assert fit.params.loc[3].to_numpy() == pytest.approx(
        sc.models.fit(frame.loc[:19], *MODEL).params.to_numpy()
    )
    assert sc.gwr.bandwidth(frame, *MODEL).curve.loc[12, "aicc"] == pytest.approx(fit.aicc)


def test_a_varying_slope_is_recovered_and_the_correction_stops_false_alarms(load):
    frame, rng = load("lattice").frame, np.random.default_rng(3)
    slope, (x, idle, noise) = 1 + frame.centroid.x / 5, rng.standard_normal((3, 400))
    fit = sc.gwr.fit(frame.assign(y=slope * x + noise, x=x, idle=idle), "y", ["x", "idle"])
    assert np.corrcoef(fit.params["x"], slope)[0, 1] > 0.95
    plain, corrected = (sc.gwr.significance(fit, corrected=c) for c in (False, True))
    assert corrected.level == pytest.approx(0.05 * 3 / fit.trace_s)
    assert corrected.critical > plain.critical
    assert corrected.share["idle"] < 0.02 < 0.95 < corrected.share["x"]


def test_units_order_and_projection_change_nothing(load):
    frame = load("nc_sids").frame
    model = "rate_74", ["nonwhite_share_74"]
    fit = sc.gwr.fit(frame, *model, 150, adaptive=False)
    moved = frame.sample(frac=1, random_state=1).assign(
        nonwhite_share_74=lambda f: 1e6 * (f["nonwhite_share_74"] + 1e3)
    )
    assert sc.gwr.fit(moved, *model, 150, adaptive=False).aicc == pytest.approx(fit.aicc)
    assert sc.gwr.fit(frame.to_crs(32119), *model, 150e3, adaptive=False).aicc == pytest.approx(
        fit.aicc, abs=0.02
    )


def test_bad_input_is_named(load):
    with pytest.raises(sc.InputError, match="Widen the bandwidth"):
        sc.gwr.fit(load("baltimore").frame, *MODEL, 0.01, adaptive=False)
    with pytest.raises(sc.InputError, match="Use the bisquare kernel"):
        sc.gwr.fit(load("lucas_houses").frame, "log_price", ["age"], 50, kernel="gaussian")


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
@pytest.mark.parametrize(
    ("size", "adaptive"), [(12, True), (60, True), (484, True), (0.01, False), (0.2, False)]
)
def test_tiles_and_sparse_blocks_hold_the_whole_kernel_matrix(awkward_points, kernel, size, adaptive):
    windows = Windows(awkward_points, "y", ["x"], kernel, adaptive, None)
    distance = windows.arc(cdist(windows.points, windows.points))
    bandwidth = size if adaptive else size * distance.max()
    h = np.maximum(np.sort(distance)[:, [size - 1]] * 1.0000001, windows.hair) if adaptive else bandwidth
    plain = (
        np.exp(-((distance / h) ** 2) / 2)
        if kernel == "gaussian"
        else (1 - np.minimum(distance / h, 1) ** 2) ** 2
    )
    found = np.zeros(plain.shape)
    blocks = list(windows.blocks(bandwidth))
    for rows, columns, weights in blocks:
        found[np.ix_(rows, np.arange(484)[columns])] += (
            weights.toarray() if sparse.issparse(weights) else weights
        )
    assert len(blocks) > 1 or sparse.issparse(blocks[0].weights)
    assert np.abs(found - plain).max() < 1e-12


@pytest.mark.parametrize(("kernel", "adaptive"), [("bisquare", True), ("gaussian", False)])
def test_a_fit_by_tiles_is_the_fit_in_one_block(awkward_points, monkeypatch, kernel, adaptive):
    bandwidth = 60 if adaptive else 0.08 * np.ptp(centres(awkward_points).cartesian, axis=0).max()
    tiled = sc.gwr.fit(awkward_points, "y", ["x"], bandwidth, kernel=kernel, adaptive=adaptive)
    monkeypatch.setattr("spatial_core.gwr.kernel_weights._BLOCK_CELLS", 484**2)
    whole = sc.gwr.fit(awkward_points, "y", ["x"], bandwidth, kernel=kernel, adaptive=adaptive)
    for name in ("params", "bse", "local_r2", "condition", "aicc", "cv", "trace_sts"):
        np.testing.assert_allclose(getattr(tiled, name), getattr(whole, name), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
def test_a_bandwidth_too_extreme_to_square_is_still_understood(load, kernel):
    frame = load("boston").frame
    model = str(load("boston").about.y), load("boston").about.x[:1]
    widest = sc.gwr.fit(frame, *model, 1e200, kernel=kernel, adaptive=False)
    assert widest.params.iloc[7].to_numpy() == pytest.approx(sc.models.fit(frame, *model).params.to_numpy())
    with pytest.raises(sc.InputError, match="Widen"):
        sc.gwr.fit(frame, *model, 1e-200, kernel=kernel, adaptive=False)


@pytest.mark.parametrize("bandwidth", [15e3, 25e3, 40e3])
def test_a_standard_error_that_is_rounding_noise_is_missing(load, bandwidth):
    """Far from the border of a regional dummy, a Gaussian window knows its other side by tiny weights."""
    frame = load("georgia").frame.to_crs(5070)
    rng = np.random.default_rng(3)
    north = frame.centroid.y > frame.centroid.y.median()
    frame = frame.assign(north=north * 1.0, x=rng.normal(size=159), y=rng.normal(size=159))
    forwards, backwards = (
        sc.gwr.fit(rows, "y", ["x", "north"], bandwidth, kernel="gaussian", adaptive=False)
        for rows in (frame, frame[::-1])
    )
    gaps = (forwards.bse / backwards.bse - 1).abs()
    assert gaps.max(axis=None) < 1e-3
    assert forwards.singular.any() and forwards.bse["x"].notna().mean() > 0.9
