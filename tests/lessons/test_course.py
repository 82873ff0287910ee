"""Each step says what is true of its screen, hides the answer, and knows when its task is done."""

import re
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import spatial_core as sc
from spatial_ui.lessons import cards, checking, glossary, numbers, outcomes, shelf, words
from tests.lessons.opening import open_link, open_step, panel_of, parts_of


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
    "near-things": [
        lambda at: clustered(at(), "crime"),
        lambda at: 0 < at().fit_variogram.variogram.range < 0.7 * at().variogram.cutoff,
        lambda at: abs(np.corrcoef(at().simulate_field.values, at(seed=2).simulate_field.values)[0, 1]) < 0.4,
        lambda at: at().moran.pvalue < 0.001 and at(trend=1).moran.pvalue > 0.05,
    ],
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
            [at().moran.statistic, *(at(w=w).moran.statistic for w in ("queen", "bishop"))]
            == approx([-1, 0, 1], abs=0.06)
        ),
    ],
    "testing": [
        lambda at: (
            at().moran_scatter.slope == approx(at().moran.statistic)
            and np.mean(at().moran_scatter.values * at().moran_scatter.lag > 0) > 0.6
        ),
        lambda at: at().moran.pvalue < 0.001 and at(trend=1).moran.pvalue > 0.05,
        lambda at: (
            (steps := at().correlogram.table()["statistic"]).loc[[1, 2]].min() > 0.1
            and steps.loc[[4, 5]].max() < -0.1
        ),
        lambda at: (
            (births := at().data.frame["births_74"]).min() < 500
            and births.max() > 10_000
            and (rate := at().empirical_bayes.rate)[births < 1000].std() > 2 * rate[births > 5000].std()
        ),
    ],
    "hot-spots": [
        lambda at: (
            0 < at().clusters.flagged < 25 and at().clusters.cluster.iloc[29].lower().startswith("high")
        ),
        lambda at: 15 <= at().clusters.flagged <= 25 < at(level=0.1).clusters.flagged,
        lambda at: at(correction="fdr").clusters.flagged == 0,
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
        lambda at: all(
            at().forward_search.tests[f"{r}lm_{kind}"].pvalue < 1e-6
            for r in ("", "robust_")
            for kind in ("lag", "error")
        ),
        lambda at: at().impacts.indirect["income"] < 0 == at(model="error").impacts.indirect["income"],
    ],
    "effects": [
        lambda at: np.count_nonzero(at().response) == 1 and at(model="lag").response.ne(0).all(),
        lambda at: (
            at().impacts.total["income"]
            == approx(at().fit.params["income"] / (1 - at().fit.params["lambda"]))
        ),
        lambda at: (
            width(at(model="durbin"), "house_value") > 2 * width(at(), "house_value")
            and at(model="durbin").impacts.inference().loc[("house_value", "indirect"), "pvalue"] > 0.05
        ),
        lambda at: spread(at(), "indirect") > 2 * spread(at(), "direct"),
    ],
    "cannot-prove": [
        lambda at: (
            at().recover.table.loc["lambda", "covers"] and at(omitted=1.5).recover.table.low["lambda"] > 0.3
        ),
        lambda at: at(theta=1).recover_2.table.low["lambda"] > 0.1,
        lambda at: np.ptp(at().compare.measures["aic"][["lag", "error", "durbin"]].to_numpy()) < 2.5,
        lambda at: (
            (large := at(size=50).recover.table.loc["lambda"]).low > 0.4
            and large.high - large.low
            < np.ptp(at().recover.table.loc["lambda", ["low", "high"]].to_numpy()) / 2
        ),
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
        lambda at: at().filter_step.pvalue < 0.01 and at(m=6).filter_step.pvalue > 0.05,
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
        lambda at: at().fit.table().loc["log_pcap", "low"] > 0 > at(effects="unit").fit.params["log_pcap"],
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
    "own-data": [
        lambda at: at(data="nc_sids").w.n == 100,
        lambda at: (
            sc.autocorrelation.moran(values := at().data.frame["rate_74"], at().w).pvalue < 0.01
            and sc.autocorrelation.moran(values.mask(np.arange(100) == 50, -999), at().w).statistic < 0.05
        ),
        lambda at: not (w := at(data="world").w).matrix[w.ids.get_indexer(w.islands)].nnz,
        lambda at: clustered(at(), "rate_74") and at().residual_moran.pvalue > 0.05,
    ],
}
COURSE = {name: lesson for name, lesson in shelf.built_in().items() if not lesson.is_exercise}
every_step = pytest.mark.parametrize(
    ("name", "number"), [(name, i + 1) for name, lesson in COURSE.items() for i in range(len(lesson.steps))]
)


@every_step
def test_a_step_says_what_its_screen_shows(name, number):
    @cache
    def at(**changes):
        now = open_step(name, number, answer=-1, **changes)
        assert not now.refusal and not now.announced
        return SimpleNamespace(**{call.variable: call.result for call in now.script.calls.values()})

    assert CLAIMS[name][number - 1](at)


@every_step
def test_a_step_explains_once_its_task_is_done_and_not_before(name, number):
    step = COURSE[name].steps[number - 1]
    skipped = panel_of(open_step(name, number, answer=-1))
    assert (skipped["why"] is None) == bool(step.task)
    done = panel_of(open_step(name, number, answer=-1, **step.demo))
    assert not re.search(r"\s–[\s.,]|\{\w+\.|e−\d", done["why"]["explain"])
    assert done["predict"] == skipped["predict"]


@every_step
def test_only_what_the_step_names_is_on_show_before_the_answer(name, number):
    step = COURSE[name].steps[number - 1]
    now = open_step(name, number)
    outcome = outcomes.Outcome(now, *outcomes.sort(now.main, now.sidebar))
    shown = {
        key for key, part in outcome.pictures.items() if "so-covered" not in outcomes.look(part)["classes"]
    }
    assert shown - {"share-top", "lesson"} == set(step.named("uncover"))
    assert set(outcome.controls) <= set(step.named("controls"))


@pytest.mark.parametrize("name", shelf.built_in())
def test_the_check_finds_nothing(name):
    with outcomes.working():
        assert checking.check(shelf.find(name), 2) == []


JARGON = (
    "Moran's I|λ|ρ|OLS|ML|GM|2SLS|Wy|LM|AIC|FDR|IDW|SAR|SMA|CAR|SLX|SAC|Durbin|Hausman|Bonferroni|"
    "island|queen|rook|contiguity|stationary|spatial lag|simultaneity|log-determinant|variogram|nugget|sill|"
    "kriging|eigenvector|bandwidth|fixed effects|random effects|impact|error model"
)


def test_no_term_comes_before_its_explanation():
    """A lesson explains a term where it sets it in bold. The pictures on show count as well as the text."""
    known, early = set(), []
    for name, lesson in COURSE.items():
        for number, step in enumerate(lesson.steps, 1):
            shown = parts_of(open_step(name, number, answer=-1, **step.demo)).values()
            seen = [
                data.get(key, "")
                for data in shown
                for key in ("label", "words")
                if data["module"] != "lesson"
            ]
            seen += [data["title"] for data in shown if data["module"] in ("map", "chart")]
            seen += [t["name"] for data in shown for t in data.get("traces", ()) if t.get("showlegend")]
            layouts = [data["layout"] for data in shown if data["module"] == "chart"]
            seen += [str(words) for layout in layouts for words in layout["yaxis"].get("ticktext", ())]
            seen += [note["text"] for layout in layouts for note in layout.get("annotations", ())]
            texts = [step.texts.get(key, "") for key in ("say", "predict", "try", "explain")]
            texts.insert(2, " ".join(answer.text for answer in step.answers))
            for text in [*texts[:4], *(seen if step.named("pictures") else []), texts[4]]:
                known |= terms_in(" ".join(re.findall(r"\*\*(.+?)\*\*", text)))
                early += [(name, number, term) for term in terms_in(text) - known]
    assert early == []


def terms_in(text):
    pattern = re.sub(r"(^|\|)([a-z])", lambda m: f"{m[1]}[{m[2]}{m[2].upper()}]", JARGON)
    text = words.bare(numbers.PLACE.sub("", text))
    return {term.lower() for term in re.findall(rf"(?<!\w)({pattern})s?(?!\w)", text)}


def test_the_syllabus_sets_every_lesson_and_exercise_once():
    assert len(cards.weeks()) == 6
    assert sorted(name for week in cards.weeks() for name in week["work"]) == sorted(shelf.built_in())
    groups = parts_of(open_link("syllabus"))["lesson-shelf"]["groups"]
    assert groups[0]["cards"][0]["title"] == "Near and far" and "§2.3" in groups[3]["note"]


def test_each_spelling_opens_one_entry_of_the_glossary():
    spellings = [words for entry in glossary.terms() for words in entry["spellings"]]
    assert len(spellings) == len(set(spellings)) > 60
