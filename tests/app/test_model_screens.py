"""The screens of models and of panels, away from their defaults."""

import pytest

import spatial_core as sc
from tests.app.screen import rerun, results, text, visit


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("models?model=mess", "Implied λ"),
        ("models?model=car&style=binary&map=signal", "unexplained shocks spill over"),
        ("models?model=car", "needs a symmetric W"),
        ("models?model=gns&estimator=gmm&cov=het&w_error=knn&wx=income", "W × Household income"),
        ("models?model=lag&estimator=iv&cov=hac&reach=distance&kernel=parzen", "Anselin–Kelejian"),
        ("models?model=error&logged=income&squared=house_value", "House value squared"),
        ("models?data=us_income&y=log_income&x=&categorical=region", "Census region: "),
        ("models?model=lag&x=", "spill over"),
        ("models?model=sarma&w_error=knn", r"W_2\varepsilon"),
        ("models?model=components", "ω shared part of errors"),
        ("models?data=boston&model=error&variance_by=river", "Error variance of each group"),
        ("models?model=sac&estimator=gmm&w_lags=series&iterate=1", "Sargan"),
        (
            "models?estimator=iv&cov=white&efficient=1&endogenous=house_value&instruments=open_space",
            "no evidence of disagreeing",
        ),
        ("higher-order?data=columbus&split=overlap&model=sarma", "links in common"),
        ("panels?effects=pooled&period_variances=1", "Error variance of each period"),
        ("diagnostics?search=backward&inference=exact", "Fit the spatial lag model"),
        ("compare?others=1&model=sma", "Matrix exponential"),
        ("impacts?model=error&sel=3", "nowhere else"),
        ("impacts?model=mess&view=emitted", "Household income: total"),
        ("robustness?over=upper&model=sac&estimator=gmm", "total impact"),
        ("prediction?model=ols", "do not improve"),
        ("models?data=nc_sids&model=error&estimator=gmm&w=knn&k=2", "is untested"),
        ("models?data=world&model=lag", "spill over between neighbours (λ = 0.562"),
        ("models?data=world&model=lag", "by default, and find λ = −0.00"),
        ("models?model=sma&w=inverse_distance", "cannot tell whether"),
        ("models?model=sarma", "cannot rule out λ = −ρ"),
        ("models?model=sma", "likelihood ratio p = 0.004"),
        ("models?model=gns&estimator=gmm", "F is 2.6, below 50"),
        ("compare?w=inverse_distance&others=1", "no log-likelihood, AIC"),
        ("higher-order?data=columbus&model=lag", "Island in W₁"),
        ("impacts?data=boston&squared=rooms&of=rooms", "= 0.192"),
        ("impacts?data=boston&squared=rooms&logged=rooms&of=square(rooms)&view=direct", "mean slope"),
        ("models?interact=house_value:income&logged=income", "House value × log Household income"),
        ("impacts?data=boston&x=rooms&x=river&categorical=river&interact=rooms:river", "mean slope"),
        ("panels?x=unemp&x=log_pcap&interact=unemp:log_pcap", " × "),
        ("influence?model=error&estimator=gmm&sel=3", "ρ by"),
        ("influence?model=ols&parameter=house_value", "the slope of House value by"),
        ("monte-carlo?model=durbin&runs=3&show=spatial", "Over 5 maps"),
        ("over-time?data=pm10&remove=twoways&t=9", "50 gaps"),
        ("panels?data=us_income&effects=twoways&lee_yu=1", "net of the common path"),
        ("panels?effects=random&model=sac&estimator=gmm&moments=weights", "Variance of unit effects"),
        ("panels?effects=random&model=error&serial=1", "persistence in time"),
        ("panels?x=division", "never changes over time"),
        ("panel-tests?x=division&x=unemp", "random unit effects"),
        ("sur?model=lag&estimator=3sls&t=0", "equation of 1970"),
        ("panel-simulation?correlation=0.8&periods=3", "misses the truth"),
    ],
)
def test_a_link_leads_to_its_result(link, words):
    assert words in text(visit(link))


def test_the_fit_on_screen_is_the_one_asked_for(load):
    shown = results(visit("models?model=durbin&wx=house_value&standardised=income&w=knn&k=4"))["fit_2"]
    frame, x = load("columbus").frame, ["standardise(income)", "house_value"]
    wanted = sc.models.fit(frame, "crime", x, sc.weights.knn(frame, 4), "durbin", wx=["house_value"])
    assert shown.params.equals(wanted.params)


def test_a_panel_with_gaps_asks_and_then_fits():
    app = visit("panels?data=pm10")
    assert "50 gaps" in text(app)
    next(button for button in app.button if "periods with gaps" in button.label).click()
    assert "Left out" in text(rerun(app))
    assert not app.warning
