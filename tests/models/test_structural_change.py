import numpy as np
import pytest
from scipy import stats

import spatial_core as sc


@pytest.mark.parametrize("model", ["lag", "error"])
@pytest.mark.parametrize("build", [sc.weights.delaunay, sc.weights.knn])
def test_separate_variances_match_a_dense_gaussian_model(load, model, build):
    frame = load("baltimore").frame
    w = build(frame)
    fit = sc.models.regimes(frame, "log_price", ["rooms"], "in_county", w, model, "separate")
    x, y, group = fit.design.x, fit.design.y, frame["in_county"].to_numpy(int)

    def moments(p):
        spread = np.linalg.inv(np.eye(w.n) - p[4] * w.matrix.toarray())
        return (spread @ x if model == "lag" else x) @ p[:4], spread * np.exp(p[5:])[group] @ spread.T

    def llf(p):
        mean, cov = moments(p)
        return -(np.linalg.slogdet(2 * np.pi * cov)[1] + (y - mean) @ np.linalg.solve(cov, y - mean)) / 2

    top = np.append(fit.params, np.log(fit.variances))
    steps = 1e-6 * np.eye(7)
    assert fit.llf == pytest.approx(llf(top))
    assert [(llf(top + h) - llf(top - h)) / 2e-6 for h in steps] == pytest.approx(np.zeros(7), abs=1e-4)
    precision = np.linalg.inv(moments(top)[1])
    slopes = [
        [(a - b) / 2e-6 for a, b in zip(moments(top + h), moments(top - h), strict=True)] for h in steps
    ]
    slopes = [(mean, precision @ cov) for mean, cov in slopes]
    information = [[m @ precision @ n + (c * d.T).sum() / 2 for n, d in slopes] for m, c in slopes]
    assert fit.cov.to_numpy() == pytest.approx(np.linalg.inv(information)[:5, :5], rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("variance", ["common", "separate"])
def test_the_chow_test_of_an_error_model_has_its_size_and_power(variance):
    cells = sc.load("lattice", size=12).frame
    w, zone = sc.weights.rook(cells), cells.index // 48

    def pvalue(seed, gap):
        drawn = sc.simulate.draw(w, "error", rho=0.5, beta=1, seed=seed).frame
        frame = drawn.assign(zone=zone, y=drawn["y"] + gap * drawn["x"] * (zone == 2))
        return sc.models.regimes(frame, "y", ["x"], "zone", w, "error", variance).chow.pvalue

    assert 0.01 <= np.mean([pvalue(seed, 0) < 0.05 for seed in range(100)]) <= 0.15
    assert max(pvalue(seed, 1.2) for seed in range(5)) < 0.01


def test_text_regimes_and_missing_values(load):
    frame = load("world").frame
    frame = frame.assign(
        continent=frame["continent"].where(frame["continent"].isin(["Africa", "Asia", "Europe"]))
    )
    fit = sc.models.regimes(
        frame, "life_expectancy", ["log_gdp_per_capita"], "continent", sc.weights.queen(frame)
    )
    asia = sc.models.fit(frame[frame["continent"] == "Asia"], "life_expectancy", ["log_gdp_per_capita"])
    assert fit.by_regime().loc["Asia", "estimate"].to_numpy() == pytest.approx(asia.params.to_numpy())
    assert fit.chow.df == 4
    assert "“continent” is missing" in fit.notices[0]


@pytest.mark.parametrize(
    ("x", "by", "message"),
    [
        (["income"], "house_value", "from 2 to 20"),
        (["east"], "east", "defines the regimes"),
        (["twin"], "east", "In regime “0”"),
    ],
)
def test_bad_regimes_are_named(load, x, by, message):
    frame = load("columbus").frame
    with pytest.raises(sc.InputError, match=message):
        sc.models.regimes(frame.assign(twin=frame["east"]), "crime", x, by)


def test_a_cut_makes_two_regimes_of_a_numeric_column(load):
    frame = load("columbus").frame
    cut = sc.models.regimes(frame, "crime", ["income"], "dist_cbd", above=2.5)
    coded = sc.models.regimes(frame.assign(far=frame["dist_cbd"] > 2.5), "crime", ["income"], "far")
    assert cut.params["income[high]"] == pytest.approx(coded.params["income[True]"])


def test_the_small_sample_chow_test_of_ols_is_the_classical_f_test(load):
    frame, x = load("columbus").frame, ["income", "house_value"]
    pooled, *halves = (
        (sc.models.fit(rows, "crime", x).residuals ** 2).sum()
        for rows in (frame, frame[frame["east"] == 0], frame[frame["east"] == 1])
    )
    f = (pooled - sum(halves)) / 3 / (sum(halves) / 43)
    assert sc.models.regimes(frame, "crime", x, "east", small_sample=True).chow.pvalue == pytest.approx(
        stats.f.sf(f, 3, 43)
    )
    usual = sc.models.regimes(frame, "crime", x, "east", sc.weights.queen(frame), "lag")
    assert [notice.code for notice in usual.chow.notices] == ["small_sample"]
