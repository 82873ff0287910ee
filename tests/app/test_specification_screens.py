"""The rarer tests and estimators on their screens: each preset shows what it promises."""

import re

import pytest

from spatial_ui.runtime import state, visit
from spatial_ui.shell import recording
from tests.app.screen import computed, recorded

FOLDS = [
    "What else can pass for dependence: unequal variances, a wrong form",
    "More examples: Conley's standard errors, plain 2SLS, unequal variances",
    "Plant a common shock: time effects against common factors",
]


def words(now):
    shown = [part.props.get("data", {}) for part in now.main.walk()]
    return re.sub(r"<[^>]+>|\u2060", "", " ".join(data.get("words", "") for data in shown))


def pressed(address, title):
    now = recorded(address, folds=FOLDS)
    (button,) = [part for part in recording.every(now, "button") if part.props["label"].startswith(title)]
    with visit.running(now):
        button.payload["action"]()
    return recorded(f"{address}?{state.query(now.store.values)}")


@pytest.mark.parametrize(
    ("address", "title", "reading"),
    [
        ("diagnostics", "Unequal variances", "an error. With any variances, they find no significant"),
        ("diagnostics", "Levels or logs?", "but not logarithms. At the best power there is no evidence"),
        ("models", "Conley", "times the classic ones"),
        ("models", "Plain 2SLS", "is −3.789, where OLS gives −1.597"),
        ("models", "SAC with two variances", "The variances differ"),
        ("higher-order", "Test them all", "joint LM test does not reject OLS"),
        ("distance-decay", "Is there any decay?", "there is evidence that the errors are correlated"),
        ("counts", "Too many zeros", "46% of the regions are out of play"),
        ("sur", "Test first", "The LM tests find no evidence of a lag"),
        ("panel-tests", "Moran", "residuals are alike"),
        ("panel-tests", "Errors with memory", "What looked like unit effects"),
        ("panels", "Common shocks", "the slope that moves most"),
    ],
)
def test_a_preset_shows_what_it_promises_and_its_script_runs(address, title, reading):
    now = pressed(address, title)
    assert not now.refusal
    assert reading in words(now)
    exec(now.script.source(), names := {"print": lambda _: None})
    assert set(computed(now)) <= set(names)


@pytest.mark.parametrize(
    "link",
    [
        "diagnostics?search=variances&data=world&drop=3-9&x=",
        "diagnostics?search=form&data=world&drop=3-9&x=",
        "models?model=slx&estimator=iv&endogenous=income&instruments=dist_cbd&cov=hac&w=distance_band",
        "impacts?model=slx&estimator=iv&endogenous=income&instruments=dist_cbd",
        "influence?model=ols&estimator=iv&endogenous=income&instruments=dist_cbd",
        "counts?model=zinb&spatial=filter",
        "panel-tests?view=moran&drop=3-9&x=",
        "panel-tests?view=serial&drop=3-9&x=",
        "panels?effects=factors&slopes=mean_group&drop=3-9",
    ],
)
def test_islands_left_out_regions_and_other_options_give_a_reading(link):
    now = recorded(link)
    assert not now.refusal
    assert words(now).strip()
    assert "nan" not in words(now).split()


def test_an_outcome_with_zeros_has_no_box_cox_form():
    assert "no logarithm" in str(recorded("diagnostics?search=form&data=nc_sids").refusal)


def test_the_planted_common_shock_is_folded_away_and_only_cce_finds_the_slope():
    def slopes(now):
        results = computed(now).values()
        return {type(fit).__name__: fit.params["x"] for fit in results if hasattr(fit, "params")}

    assert "CceFit" not in slopes(recorded("panel-simulation"))
    found = slopes(recorded("panel-simulation", folds=FOLDS))
    assert found["CceFit"] == pytest.approx(1, abs=0.1)
    assert found["PanelFit"] > 1.2
