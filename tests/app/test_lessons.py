"""Each step of each lesson opens its screen, fills in its numbers, and says what is true of that screen."""

from functools import cache
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
import pytest
from pytest import approx

import spatial_core as sc
from spatial_ui.lessons import files, numbers, shelf
from tests.app.screen import rerun, results, text, visit


def coverage(screen):
    return screen.monte_carlo.summary.loc[("ols", "x"), "coverage"]


def bias(screen, estimator, parameter):
    return screen.monte_carlo.summary.loc[(estimator, parameter), "bias"]


def clustered(screen, column):
    return (
        sc.autocorrelation.moran(screen.data.frame[column], sc.weights.queen(screen.data.frame)).pvalue < 0.05
    )


def centrality(screen, column):
    return -screen.data.frame[column].corr(screen.data.frame["dist_cbd"])


def width(screen, column):
    return np.ptp(screen.impacts.inference().loc[(column, "indirect"), ["low", "high"]].to_numpy())


def spread(screen, kind):
    return np.ptp(screen.sweep.impacts.xs(("income", kind), level=[1, 2])["estimate"])


# Each claim gets a function that opens the step's screen, with any changes that its text asks for.
CLAIMS = {
    "why-space": [
        lambda at: centrality(at(), "crime") > 0.6,
        lambda at: (
            (shuffles := at(inference="permutation").moran).draws.max() < shuffles.statistic
            and len(shuffles.draws) == 999
        ),
        lambda at: abs(at().moran.statistic) < 0.1 and at(lam=0.9).moran.statistic > 0.6,
        lambda at: coverage(at()) == approx(0.95, abs=0.02) and coverage(at(rho=0.8)) < 0.8,
    ],
    "choosing-w": [
        lambda at: sorted(at().w.matrix.toarray()[1]) == [0, 0, 0.5, 0.5],
        lambda at: at().spatial_lag.sd_lag < at().spatial_lag.sd,
        lambda at: (
            (areas := at().data.frame.area)[at(upper=0.4).w.islands].mean() > areas.mean()
            and not at().w.islands
        ),
        lambda at: (
            [at().moran.statistic, *(at(w2=w).moran_2.statistic for w in ("queen", "bishop"))]
            == approx([-1, 0, 1], abs=0.06)
        ),
    ],
    "testing": [
        lambda at: (
            at().moran_scatter.slope == approx(at().moran.statistic)
            and np.mean(at().moran_scatter.values * at().moran_scatter.lag > 0) > 0.6
        ),
        lambda at: at().moran.pvalue < 0.001 and at(trend=1).moran.pvalue > 0.05,
        lambda at: 10 <= at().clusters.flagged <= 30 and at(correction="fdr").clusters.flagged == 0,
        lambda at: at().clusters.flagged > at(correction="fdr").clusters.flagged > 0,
    ],
    "multiplier": [
        lambda at: at(steps=5).shock.running.iloc[-1] == 0 < at(steps=6).shock.running.iloc[-1] < 0.01,
        lambda at: at(steps=1).shock.running.max() == 1 < at(steps=2).shock.running.max() < at().shock.own,
        lambda at: [at(lam=lam).shock.limit for lam in (0.5, 0.9)] == approx([2, 10], rel=0.01),
        lambda at: (
            not at(strength=0.97).correlations_2.by_order[3:].any()
            and at(strength=0.97).correlations.correlation.min() > 0.05
        ),
    ],
    "why-ols-fails": [
        lambda at: abs(bias(at(), "ols", "x")) < 0.02 and bias(at(lam=0.7), "ols", "x") > 0.2,
        lambda at: bias(at(), "naive", "lambda") > 0.05 > abs(bias(at(), "lag", "lambda")),
        lambda at: 0 < at().lag_profile.ml < at().lag_profile.least_squares,
        lambda at: (
            at(beta=0.2).curves.bias_se["iv", "lambda"].mean()
            > 5 * at().curves.bias_se["iv", "lambda"].mean()
        ),
    ],
    "lag-or-error": [
        lambda at: (
            at().recover_2.table.loc["lambda", "covers"]
            and at(rho=0.7).recover_2.table.loc["lambda", "low"] > 0.2
        ),
        lambda at: (
            (strong := at().curves.rejections.iloc[-2])["lm_lag"] > 0.8 and strong["robust_lm_lag"] < 0.2
        ),
        lambda at: max(at().forward_search.tests[name].pvalue for name in ("lm_lag", "lm_error")) < 1e-6,
        lambda at: at().impacts.indirect["income"] < 0 == at(model="error").impacts.indirect["income"],
    ],
    "effects": [
        lambda at: np.count_nonzero(at().response) == 1 and at(model="lag").response.ne(0).all(),
        lambda at: (
            at().impacts.total["income"]
            == approx(at().fit.params["income"] / (1 - at().fit.params["lambda"]))
        ),
        lambda at: width(at(model="durbin"), "house_value") > width(at(), "house_value"),
        lambda at: spread(at(), "indirect") > 2 * spread(at(), "direct"),
    ],
    "surface": [
        lambda at: (
            at().fit_variogram.variogram.range < at().variogram.cutoff and at().variogram_2.range == 400
        ),
        lambda at: at().kriging_weights.weights.min() < 0 < at().kriging_weights.variance,
        lambda at: np.std(at(nugget=0.5).krige.prediction) < np.std(at().krige.prediction),
        lambda at: (
            at().kriging_cv.rmse
            < min(at(power=power).idw_cv.rmse for power in (2, 3, 4, 5, 6))
            < at().idw_cv.rmse
        ),
    ],
    "filtering": [
        lambda at: sc.autocorrelation.moran(at(pattern=143).pattern, at().w).statistic < -0.95,
        lambda at: at().w.n == 159 and at(m=10).rebuild.r2 > 0.5,
        lambda at: at().filter_step.pvalue < 0.001 and at(m=None).filter_step.pvalue > 0.05,
        lambda at: (
            at(neighbours=20).table.eval("max - min")["pct_rural"]
            > 3 * at(neighbours=159).table.eval("max - min")["pct_rural"]
        ),
    ],
    "panels": [
        lambda at: at().history.share > 0.9 and at().data.panel.index.levshape == (48, 17),
        lambda at: (at(remove="twoways").moran.eval("pvalue < 0.05 and statistic > 0")).mean() > 0.5,
        lambda at: (
            (fits := at(correlation=0.9).compare_effects.fits)["random"].table().loc["x", "low"]
            > 1
            > fits["fixed"].table().loc["x", "low"]
        ),
        lambda at: (
            at().fit.table().loc["log_pcap", "low"]
            > 0
            > at(effects="unit", model="lag").fit.params["log_pcap"]
        ),
    ],
    "columbus": [
        lambda at: (
            centrality(at(), "income") < -0.5
            and all(clustered(at(), name) for name in ("crime", "income", "house_value"))
        ),
        lambda at: at().summary.islands == 0,
        lambda at: (
            at().residual_moran.statistic < 0.25
            and at().residual_moran.pvalue < 0.05
            and "neither robust" in at().forward_search.recommendation
            and at().forward_search.model == "lag"
        ),
        lambda at: (
            at(model="lag").fit_2.params["income"] / at().fit.params["income"] == approx(2 / 3, abs=0.03)
            and at(model="lag").all_tests["residual_moran"].pvalue > 0.05
        ),
        lambda at: at().compare.measures["aic"].idxmin() == "lag",
        lambda at: at().impacts.total["income"] < at().fit.params["income"] < 0,
    ],
}
STEPS = [
    (name, number) for name, lesson in shelf.built_in().items() for number in range(1, len(lesson.steps) + 1)
]


@pytest.mark.parametrize(("name", "number"), STEPS)
def test_a_step_says_what_its_screen_shows(name, number):
    step = shelf.find(name).steps[number - 1]

    @cache
    def at(**changes):
        settings = {key: value for key, value in (step.settings | changes).items() if value is not None}
        app = visit(f"{step.address}?{urlencode(settings, doseq=True)}&lesson={name}&step={number}&answer=-1")
        assert not app.warning and "cannot be used here" not in text(app)
        assert step.answers[0].feedback in text(app)
        for path, _ in numbers.PLACE.findall(" ".join(step.texts.values())):
            assert numbers.look_up(path, results(app)) is not None, path
        return SimpleNamespace(**results(app))

    assert CLAIMS[name][number - 1](at)


GOOD = """spillover-lesson 1
title: <b>T</b>

## One
screen: /weights?w=knn&k=3
predict: Q?
+ A | Good.
- B | Bad.
explain: {summary.links}
  links.
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lesson_of_version_1_opens_however_it_was_saved(encoding):
    saved = (
        GOOD.replace("Q?", "Qué?")
        .replace("/weights", "http://127.0.0.1:1/base/weights")
        .replace("\n", "\r\n")
    )
    (step,) = files.parse(files.decode(saved.encode(encoding))).steps
    assert (step.address, step.settings) == ("weights", {"w": ["knn"], "k": ["3"]})
    assert (step.texts["predict"], step.texts["explain"]) == ("Qué?", "{summary.links} links.")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spillover-lesson 1\n", "", "Line 1: a lesson starts"),
        ("lesson 1", "lesson 2", "Line 1: .* version 2"),
        ("/weights", "/wieghts", "Line 5: there is no screen"),
        ("predict:", "perdict:", "Line 6: expected"),
        ("+ A", "- A", "Line 4: no answer of this step is right"),
        (" | Bad.", "", "Line 8: write an answer"),
        ("screen: /weights?w=knn&k=3\n", "", "Line 4: this step needs"),
        ("  links.", "links.", "Line 10: .* indent"),
    ],
)
def test_a_faulty_lesson_names_its_line(old, new, message):
    with pytest.raises(sc.InputError, match=message):
        files.parse(GOOD.replace(old, new))


def test_a_step_goes_from_question_to_feedback_with_live_numbers():
    app = visit(f"weights?w=knn&k=3&lesson={shelf.keep(files.parse(GOOD))}")
    assert "<b>T</b>" in text(app) and "Bad." not in text(app)
    for label in ("B", "Explain"):
        next(button for button in app.button if button.label == label).click()
        rerun(app)
    assert "Not quite. Bad. Why. 147 links." in text(app)


def test_numbers_are_only_looked_up():
    found = {"w": sc.weights.queen(sc.load("columbus").frame)}
    assert (
        numbers.fill("{w.links} {w.__class__} {w.matrix.nnz} {w.n.real} {x}", found)
        == "236 {w.__class__} – – –"
    )


def test_the_games_give_their_verdicts():
    real = results(visit("line-up?seed=3"))["line_up"].real
    assert "you found it" in text(visit(f"line-up?seed=3&pick={real}"))
    assert f"it was map {real}" in text(visit(f"line-up?seed=3&pick={real % 6 + 1}"))
    lam = results(visit("guess?seed=3"))["mystery"].lam
    assert "bull's-eye" in text(visit(f"guess?seed=3&lam={lam}&revealed=1"))


def test_the_shelf_and_the_glossary():
    assert len(visit("lessons").main.get("page_link")) >= len(CLAIMS)
    app = visit("glossary")
    app.text_input[0].set_value("other way round")
    assert "spatialreg" in text(rerun(app)) and "Nugget" not in text(app)
