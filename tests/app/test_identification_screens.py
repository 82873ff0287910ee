"""Posteriors, decay, dynamics, scales, two variables, the reflection problem and policies, on their
screens.
"""

import numpy as np
import pytest

import spatial_core as sc
from spatial_ui.chapters import associations
from spatial_ui.inputs import uploads
from spatial_ui.runtime import parts, state, visit
from spatial_ui.shell import recording
from tests.app.screen import computed, recorded

LINKS = [
    "models?estimator=bayes",
    "models?model=slx&estimator=decay",
    "panels?dynamic=1",
    "reflection",
    "policy",
    "gwr?scales=each",
    "autocorrelation?statistic=lee",
]


def words(now):
    shown = [part.props["data"] for part in recording.every(now, parts.LIVE)]
    return " ".join(data.get("words", "") + data.get("markup", "") for data in shown)


@pytest.mark.parametrize("link", LINKS)
def test_each_preset_gives_a_result_that_its_script_repeats(link):
    buttons = recording.every(recorded(link), "button")
    presets = [number for number, button in enumerate(buttons) if button.props.get("icon") == "play_arrow"]
    assert len(presets) == 3
    for number in presets:
        with visit.running(now := recorded(link)):
            buttons[number].payload["action"]()
        after = recorded(f"{link.partition('?')[0]}?{state.query(now.store.values)}")
        assert not after.refusal and not after.announced and "nan" not in words(after).split()
    exec(after.script.source(), names := {"print": lambda _: None})
    assert set(computed(after)) <= set(names)


@pytest.mark.parametrize("link", [*LINKS[:2], *LINKS[3:]])
def test_islands_gaps_and_left_out_regions_give_a_result(link):
    now = recorded(f"{link}{'&' if '?' in link else '?'}data=world&drop=3-9")
    assert not now.refusal and "nan" not in words(now).split()


def test_probabilities_of_models_and_of_w_are_folded_away():
    assert "bayes_compare" not in computed(recorded("compare"))
    assert "0.602" in words(recorded("compare", folds=["Posterior probabilities of the models"]))
    found = computed(recorded("robustness?most=6", folds=["Posterior probability of each W"]))[
        "bayes_compare"
    ]
    assert found.probability["k = 4"] / found.probability["k = 6"] == pytest.approx(
        0.6504491243 / 0.2479255823, rel=1e-4
    )


def test_the_selection_is_treated_and_an_uploaded_panel_brings_its_own_treatment(load):
    assert computed(recorded("policy?sel=5.50-59"))["draw_policy"].panel["treated"].sum() == 11 * 4
    frame = load("georgia").frame[["geometry"]].assign(code=[f"c{row}" for row in range(159)])
    w = sc.weights.queen(frame)
    panel = sc.panel.draw_policy(w, w.ids[::20], spillover=2).panel
    table = panel.reset_index().assign(
        code=lambda t: "c" + t["unit"].astype(str), year=lambda t: 2010 + t["time"]
    )
    files = [
        ("map.gpkg", sc.data.export(frame, "gpkg")),
        ("panel.csv", table[["code", "year", "y", "treated"]].to_csv(index=False).encode()),
    ]
    now = recorded("policy?" + state.query({"data": [uploads.keep(files).name]}))
    want = sc.panel.spillover_did(panel, "y", "treated", w).rings
    assert computed(now)["spillover_did"].rings.to_numpy() == pytest.approx(want.to_numpy())
    assert "also changed" in words(now)

    rain = np.random.default_rng(0).normal(size=len(panel))
    csv = table[["code", "year", "y", "treated"]].assign(rain=rain).to_csv(index=False).encode()
    link = "policy?" + state.query({"data": [uploads.keep([files[0], ("panel.csv", csv)]).name], "y": ["y"]})
    assert computed(recorded(link))["spillover_did"].rings.to_numpy() == pytest.approx(want.to_numpy())
    now = recorded(f"{link}&covariates=rain")
    adjusted = sc.panel.spillover_did(panel.assign(rain=rain), "y", "treated", w, ["rain"]).rings
    assert computed(now)["spillover_did"].rings.to_numpy() == pytest.approx(adjusted.to_numpy())
    assert "hold the covariates fixed" in words(now)

    def recoded(treated):
        csv = table[["code", "year", "y"]].assign(treated=treated).to_csv(index=False).encode()
        return recorded(
            "policy?" + state.query({"data": [uploads.keep([files[0], ("panel.csv", csv)]).name]})
        )

    for answers in ({0: "No", 1: "Yes"}, {0: False, 1: True}):
        found = computed(recoded(table["treated"].map(answers)))["spillover_did"]
        assert found.rings.to_numpy() == pytest.approx(want.to_numpy())
    assert "This panel has no treatment" in words(recoded(table["treated"] * 2.5))


@pytest.mark.parametrize("statistic", associations.LOCAL)
@pytest.mark.parametrize("data", ["columbus", "world"])
def test_each_further_local_statistic_says_what_a_flag_means(statistic, data):
    now = recorded(f"clusters?data={data}&statistic={statistic}")
    assert not now.refusal and associations.LOCAL[statistic].says[-25:] in words(now)
    assert computed(now)["clusters"].tested > (20 if statistic == "join_counts" else 40)


def test_the_change_between_periods_is_tested(load):
    data = load("produc")
    by_year = data.panel[data.about.y].unstack()
    want = sc.autocorrelation.moran(by_year[1974] - by_year[1970], sc.weights.queen(data.frame))
    assert computed(recorded("over-time?since=1&t=5"))["moran"].statistic == pytest.approx(want.statistic)


@pytest.mark.parametrize(
    ("link", "said"),
    [
        ("panels?dynamic=1&planted=1", "covers the planted 0.4"),
        ("panels?dynamic=1&planted=1&periods=8&bias_correction=0", "<strong>misses</strong> the planted"),
        ("panels?dynamic=1&planted=1&own_past=0.9&their_past=0.4&periods=30", "never dies out"),
        ("panels?dynamic=1", "later reversed"),
        ("models?estimator=bayes&model=durbin_error&planted=1", "covers the planted 0.5"),
        ("models?data=georgia&model=slx&estimator=decay&planted=1", "covers the planted 3"),
        ("reflection?endogenous=0&correlated=0.8", "still look alike"),
        ("policy?rings=0", "only the standard errors differ"),
        ("policy?rings=1", "One ring is too few"),
    ],
)
def test_the_reading_follows_what_was_planted(link, said):
    assert said in words(recorded(link))


def test_the_two_planted_scales_are_found():
    found = computed(recorded("gwr?scales=planted"))["multiscale"].bandwidths
    assert found["broad"] > 4 * found["fine"]


def test_each_further_example_of_the_clusters_flags_some_regions():
    folds = ["More examples: two variables, and zeros and ones"]
    buttons = recording.every(recorded("clusters", folds=folds), "button")
    for button in [one for one in buttons if one.props.get("icon") == "play_arrow"][-4:]:
        with visit.running(now := recorded("clusters")):
            button.payload["action"]()
        after = recorded(f"clusters?{state.query(now.store.values)}")
        assert now.store.values["statistic"][0] in associations.LOCAL
        assert not after.announced and computed(after)["clusters"].flagged
