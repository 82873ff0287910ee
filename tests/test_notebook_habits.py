"""What users of statsmodels and PySAL expect: summaries, tables, figures, seeds and libpysal weights."""

import inspect
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure
from scipy import special

import spatial_core as sc
from spatial_core.figures.plotting import KINDS
from tests.api.snapshot import returned

FORMULA = "crime ~ income + house_value"
CHAPTERS = [getattr(sc, name) for name in dir(sc) if inspect.ismodule(getattr(sc, name))]


@pytest.fixture(scope="module")
def city(load):
    frame = load("columbus").frame
    return frame, sc.weights.queen(frame)


@pytest.fixture(scope="module")
def plottable(city, load):
    frame, w = city
    meuse = load("meuse").frame
    fit = sc.models.fit(frame, FORMULA, w=w, model="lag")
    bins = sc.geostat.variogram(meuse, "log_zinc")
    fitted = sc.geostat.fit_variogram(bins)
    tests = sc.autocorrelation
    return {
        "Weights": [w],
        "Power": [sc.weights.power(w, 12)],
        "Spectrum": [sc.weights.spectrum(sc.weights.knn(frame))],
        "TestResult": [tests.moran(frame["crime"], w, "permutation"), tests.geary(frame["crime"], w), fit.lr],
        "Tests": [sc.diagnostics.all_tests(fit)],
        "MoranScatter": [tests.moran_scatter(frame["crime"], w)],
        "LocalResult": [tests.local_moran(frame["crime"], w)],
        "JoinCounts": [tests.join_counts(frame["crime"], w)],
        "Profile": [tests.correlogram(frame["crime"], w)],
        "Fit": [
            fit,
            sc.discrete.probit(frame, "crime ~ income", threshold=35),
            sc.panel.fit(sc.panel.draw(w, 3).panel, "y ~ x", w=w, model="lag"),
            sc.panel.fit(sc.panel.draw(w, 3).panel, "y ~ x", w=w, effects="sur"),
        ],
        "Comparison": [sc.diagnostics.compare(frame, FORMULA, w)],
        "Impacts": [fit.impacts(), fit.impacts(draws=0)],
        "Influence": [sc.models.influence(frame, FORMULA, w, "ols")],
        "Empirical": [bins],
        "Variogram": [fitted.variogram],
        "VariogramFit": [fitted],
        "Surface": [
            sc.geostat.krige(meuse, "log_zinc", fitted.variogram, targets)
            for targets in (sc.geostat.grid(meuse), meuse[:5])
        ],
        "Validation": [sc.geostat.idw_cv(meuse, "log_zinc")],
    }


@pytest.mark.parametrize(("name", "kind"), [(name, kind) for name in KINDS for kind in KINDS[name]])
def test_a_figure_is_valid_plotly_and_has_data(plottable, name, kind):
    for result in plottable[name]:
        figure = result.plot(kind)
        assert isinstance(figure, Figure)
        assert any(len(trace.z if trace.type == "heatmap" else trace.x) for trace in figure.data)
        assert "@ink" not in figure.to_json()


def test_a_figure_shows_the_numbers_of_its_result(plottable):
    impacts = plottable["Impacts"][0]
    drawn = [trace.x[0] for trace in impacts.plot(x="income").data]
    np.testing.assert_allclose(drawn, impacts.table().loc["income"])
    surface = plottable["Surface"][0]
    assert np.nansum(surface.plot("se").data[0].z) == pytest.approx(surface.se.sum())


def test_plotly_is_loaded_only_for_a_figure():
    code = (
        "import sys, spatial_core as sc, spatial_core.figures.plotting;"
        "print(sc.weights.queen(sc.load('columbus').frame)); assert 'plotly' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_every_returned_class_is_exported_and_can_show_itself():
    values = [getattr(chapter, name) for chapter in (sc, *CHAPTERS) for name in chapter.__all__]
    classes = {cls for value in values if inspect.isfunction(value) for cls in returned(value)}
    assert len(classes) > 50
    assert [cls for cls in classes if not any(cls is value for value in values)] == []
    results = classes - {sc.data.About}
    assert [cls for cls in results if not hasattr(cls, "_repr_html_")] == []


def test_dir_lists_the_chapters():
    assert {"models", "geostat", "panel", "textbook", "weights", "load"} <= set(dir(sc))


def test_a_fit_has_the_members_of_statsmodels(city):
    frame, w = city
    fit = sc.models.fit(frame, FORMULA, w=w, model="lag")
    assert fit.nobs == 49
    np.testing.assert_allclose(fit.pvalues, 2 * special.ndtr(-abs(fit.params / fit.bse)))
    np.testing.assert_allclose(fit.conf_int(0.1)[1], fit.params + 1.6448536 * fit.bse, rtol=1e-7)
    assert fit.bic == pytest.approx(5 * np.log(49) + 2 * 182.67397, abs=1e-4)  # spatialreg's log-likelihood
    assert "log-likelihood = -182.67" in str(fit)
    assert str(fit.summary()) == repr(fit.summary()) == str(fit)
    assert "<table" in fit.summary()._repr_html_()


@pytest.mark.parametrize("method", ["fit", "multiscale"])
def test_a_local_fit_has_them_for_each_region(city, method):
    fit = getattr(sc.gwr, method)(city[0], "crime", ["income"])
    ends = fit.conf_int(0.1)
    assert fit.nobs == 49 and str(fit.summary()) == str(fit)
    assert ((ends[0] > 0) | (ends[1] < 0)).equals(fit.pvalues < 0.1)
    np.testing.assert_allclose(fit.pvalues, 2 * special.stdtr(49 - fit.trace_s, -abs(fit.params / fit.bse)))
    np.testing.assert_allclose(fit.predict(), fit.fitted)


def test_dynamic_and_common_factor_fits_have_them(load):
    data = load("produc")
    w = sc.weights.queen(data.frame)
    dynamic = sc.panel.dynamic(data.panel, "log_gsp", ["log_emp"], w, bias_correction=False)
    factors = sc.panel.cce(data.panel, "log_gsp", ["log_emp"], w)
    for fit, periods in ((dynamic, 16), (factors, 17)):
        assert fit.nobs == len(fit.predict()) == 48 * periods and str(fit.summary()) == str(fit)
        np.testing.assert_allclose(fit.conf_int(0.1), fit.table(0.9)[["low", "high"]])
        np.testing.assert_allclose(fit.pvalues, fit.table()["pvalue"])
    y = data.panel["log_gsp"]
    np.testing.assert_allclose(
        (y - factors.predict()).loc[factors.residuals.index], factors.residuals, atol=1e-12
    )
    errors = (y - dynamic.predict()).dropna().unstack().loc[w.ids].to_numpy()
    innovations = errors - dynamic.params["lambda"] * (w.matrix @ errors)
    assert (innovations**2).mean() == pytest.approx(dynamic.sigma2)


def test_tests_print_as_a_table_and_stay_a_dict(city):
    tests = sc.diagnostics.all_tests(sc.models.fit(city[0], FORMULA, w=city[1]))
    assert max(map(len, repr(tests).splitlines()[: len(tests) + 2])) < 100
    assert tests.table().loc["lm_lag", "pvalue"] == tests["lm_lag"].pvalue
    assert tests.table()["null"].all()
    assert isinstance(tests | {}, sc.Tests)


def test_a_column_name_stays_text_in_html(city):
    frame = city[0].rename(columns={"crime": "<i>y", "income": "<script>"})
    html = sc.models.fit(frame, "<i>y", ["<script>"])._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "<i>" not in html


def test_a_discrete_fit_hides_what_does_not_apply(city):
    fit = sc.discrete.probit(city[0], "crime ~ income", threshold=35)
    assert "signal" not in dir(fit)
    assert "σ²" not in str(fit)


def test_predict_is_the_reduced_form(city):
    frame, w = city
    fit = sc.models.fit(frame, "crime ~ log(income)", w=w, model="durbin")

    def by_hand(rows, weights):
        dense, x = weights.matrix.toarray(), np.log(rows["income"])
        const, beta, theta, lam = fit.params
        return np.linalg.solve(np.eye(len(rows)) - lam * dense, const + beta * x + theta * dense @ x)

    np.testing.assert_allclose(fit.predict(), by_hand(frame, w))
    richer = frame.assign(income=2 * frame["income"])
    np.testing.assert_allclose(fit.predict(richer[::-1]), by_hand(richer, w))
    part = sc.weights.knn(frame[:20])
    np.testing.assert_allclose(fit.predict(frame[:20], part), by_hand(frame[:20], part))
    with pytest.raises(sc.InputError, match="Pass w"):
        fit.predict(frame[:20])
    ols = sc.models.fit(frame, "crime ~ income")
    assert ols.predict(pd.DataFrame({"income": [0.0, 1.0]})).diff()[1] == pytest.approx(ols.params["income"])


def test_predict_of_panels_and_discrete_outcomes(city, load):
    frame, w = city
    panel = sc.panel.draw(w, 4, lam=0.4).panel
    fit = sc.panel.fit(panel, "y ~ x", w=w, model="lag")
    change = fit.predict(panel.assign(x=panel["x"] + 1)) - fit.predict()
    np.testing.assert_allclose(change, fit.impacts(draws=0).total["x"])
    probit = sc.discrete.probit(frame, "crime ~ income", w, "lag", threshold=35)
    np.testing.assert_allclose(probit.predict(frame), probit.fitted)
    assert (probit.predict(frame.assign(income=frame["income"] + 5)) < probit.fitted).all()
    sids = load("nc_sids").frame
    counts = sc.discrete.counts(
        sids, "deaths_74 ~ 1", sc.weights.queen(sids), exposure="births_74", spatial="car"
    )
    np.testing.assert_allclose(
        counts.predict(sids.assign(births_74=2 * sids["births_74"])), 2 * counts.fitted
    )


@pytest.mark.parametrize(
    "draw",
    [
        lambda frame, w, seed: sc.autocorrelation.moran(frame["crime"], w, "permutation", seed=seed).draws,
        lambda frame, w, seed: (
            sc.autocorrelation.local_moran(frame["crime"], w, "permutation", seed=seed).pvalue
        ),
        lambda frame, w, seed: sc.simulate.draw(w, lam=0.5, seed=seed).y,
        lambda frame, w, seed: sc.simulate.mystery(w, seed=seed).y,
        lambda frame, w, seed: sc.panel.draw(w, seed=seed).panel["y"],
        lambda frame, w, seed: sc.models.fit(frame, FORMULA, w, "lag").impacts(seed=seed).draws,
        lambda frame, w, seed: (
            sc.discrete.probit(frame, "crime ~ income", w, "lag", threshold=35, seed=seed).params
        ),
        lambda frame, w, seed: sc.geostat.envelope(sc.geostat.variogram(frame, "crime"), seed=seed),
    ],
)
def test_a_seed_may_be_a_generator_or_none(city, draw):
    rng = np.random.default_rng(5)
    first = draw(*city, rng)
    assert np.array_equal(first, draw(*city, np.random.default_rng(5)))
    assert not np.array_equal(first, draw(*city, rng))
    assert not np.array_equal(first, draw(*city, None))


@pytest.mark.parametrize("kind", ["W", "Graph"])
def test_libpysal_weights_are_taken_directly(city, kind):
    frame, w = city
    theirs = sc.weights.to_libpysal(sc.weights.restyle(w, "binary"), kind)
    fit = sc.models.fit(frame, FORMULA, w=theirs, model="lag")
    np.testing.assert_allclose(fit.params, sc.models.fit(frame, FORMULA, w=w, model="lag").params)
    assert "row_standardised" in [notice.code for notice in fit.notices]
    assert sc.weights.ring(theirs, 2).links == sc.weights.ring(w, 2).links
    if kind == "W":
        theirs.transform = "B"
    else:
        theirs = theirs.transform("B")
    binary = sc.autocorrelation.moran(frame["crime"], sc.weights.restyle(w, "binary"))
    assert sc.autocorrelation.moran(frame["crime"], theirs).statistic == pytest.approx(binary.statistic)
