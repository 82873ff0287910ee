"""The screens for 0/1 outcomes and counts, away from their defaults."""

import re

import pytest

from tests.app.screen import rerun, results, text, visit


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("probit?model=lag&estimator=gibbs&draws=100", "Worth in independent draws"),
        ("probit?data=columbus&model=error&estimator=gmm&x=", "shocks u"),
        ("probit?model=conditional&estimator=coding", "45 of the 211"),
        ("probit?y=price&x=log_price", "Perfect separation"),
        ("counts?x=&spatial=car&map=effect", "σ size of the effect"),
        ("counts?x=&model=negative_binomial&spatial=filter&exposure=", "patterns were chosen"),
        ("counts?data=lattice", "no column of counts"),
        ("latent?data=four_regions&beta=2", "No probit can be fitted"),
    ],
)
def test_a_link_leads_to_its_result(link, words):
    shown = text(visit(link))
    assert words in shown
    assert not re.search(r"\b(nan|inf|None)\b", shown)


def test_a_continuous_outcome_is_cut_at_its_median():
    assert results(visit("probit?data=columbus"))["probit"].design.y.sum() == 24


def test_the_exposure_follows_the_period_of_the_count():
    assert results(visit("counts?y=deaths_79"))["counts"].exposure.name == "births_79"


def test_the_spatial_fit_of_a_simulated_map_waits_for_its_button():
    app = visit("latent?data=columbus")
    assert "spatial probit gives" not in text(app)
    next(button for button in app.button if button.label == "Fit this map").click()
    assert "spatial probit gives" in text(rerun(app))
