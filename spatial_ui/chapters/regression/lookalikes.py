"""The views of /diagnostics on what can pass for spatial dependence: unequal variances, and a wrong form."""

import spatial_core as sc
from spatial_core.errors import listing
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import specification as charts
from spatial_ui.runtime.aside import unannounced

_GEORGIA = {"data": "georgia", "y": "pct_bach", "x": ["pct_rural", "pct_pov", "pct_black"], "w": "queen"}
PRESETS = (
    ui.Preset(
        "Unequal variances", "Allow for them, and the evidence weakens.", **_GEORGIA, search="variances"
    ),
    ui.Preset("Levels or logs?", "A wrong form can pass for dependence.", **_GEORGIA, search="form"),
)
_BACK = ui.Preset("Up from OLS", "Back to the search for a lag or an error.", search="forward")
_KINDS = {"lm_lag": "A lag", "lm_error": "An error"}


def variances(study: ui.Study, ols: "sc.models.Fit", level: float) -> None:
    usual = unannounced(sc.diagnostics.lm_tests, ols)  # its notice is about tests that are not shown here
    robust = ui.run(sc.diagnostics.white_lm_tests, ols)
    koenker = ui.run(sc.diagnostics.breusch_pagan, ols) if ols.design.regressors else None
    groups = {
        "One variance": {words: usual[key] for key, words in _KINDS.items()},
        "Any variances": {words: robust[f"white_{key}"] for key, words in _KINDS.items()},
    }
    left, right = ui.picture_row()
    with left:
        ui.maps.choropleth(study, ols.residuals.abs(), "Size of the OLS residuals")
    with right:
        charts.test_bars("Evidence of dependence", groups, level)

    before, after = (
        _evidence([kind.lower() for kind, test in tests.items() if test.pvalue < level])
        for tests in groups.values()
    )
    words = f"The tests find **{after}**, whether or not the variances may differ."
    if before != after:
        words = f"The usual tests find {before}. With any variances, they find **{after}**."
    if koenker:
        verdict = "change" if koenker.pvalue < level else "do not change significantly"
        words += f" The variances {verdict} with X ({ui.p_value(koenker.pvalue)})."
    ui.on_show(ols)
    ui.reading(regression.equation(study, ols), words)
    ui.presets(_BACK, *PRESETS)
    shown = {key: usual[key] for key in _KINDS} | robust | ({"koenker": koenker} if koenker else {})
    regression.test_table(shown, "Tests on the OLS residuals", level)
    ui.method(
        "The LM tests add up products of neighbours' residuals. Where noisy regions lie side by side, those "
        "products vary more than one variance implies, and the tests reject too often. The robust tests let "
        "each squared residual stand in for its own variance, as White's standard errors do. Like the usual "
        "ones, each also reacts to the other kind of dependence.\n\nBorn and Breitung (2011); Koenker (1981)."
    )


def _evidence(kinds: list[str]) -> str:
    return f"evidence of {listing(kinds)}" if kinds else "no significant dependence"


def form(study: ui.Study, ols: "sc.models.Fit", level: float) -> None:
    found = ui.run(sc.diagnostics.box_cox, ols)
    tests = found.tests
    left, right = ui.picture_row()
    with left:
        ui.maps.choropleth(study, ols.residuals, "OLS residuals, in the form you chose", diverging=True)
    with right:
        charts.box_cox(found)

    verdicts = {
        (True, True): "reject **both** levels and logarithms",
        (True, False): "reject levels, but **not logarithms**",
        (False, True): "reject logarithms, but **not levels**",
        (False, False): "reject **neither** levels nor logarithms",
    }
    verdict = verdicts[tests["linear_given_error"].pvalue < level, tests["log_given_error"].pvalue < level]
    error = tests["error_given_power"].pvalue
    powered = listing(study.short(name) for name in (ols.design.y_name, *found.transformed))
    ui.on_show(ols)
    ui.reading(
        r"y^{(r)} = X^{(r)}\beta + u, \quad z^{(r)} = (z^r - 1)/r, \quad \hat r = "
        + ui.latex_number(found.power, ui.palette.LAM),
        f"Allowing for a spatial error, the tests {verdict}. At the best power there is "
        f"**{'evidence' if error < level else 'no evidence'}** of a spatial error ({ui.p_value(error)}).",
        "r: 1 for levels, 0 for logarithms",
    )
    ui.presets(_BACK, *PRESETS)
    regression.test_table(tests, "Box–Cox tests", level)
    ui.caption(f"The power applies to {ui.plain(powered)}. Choose logarithms under **Terms**.")
    ui.method(
        "If a curved relationship is fitted by a straight line and X has a pattern on the map, the residuals "
        "get that pattern too. The Box–Cox model raises y and the positive regressors to one power r. The "
        "joint tests ask whether a form holds with independent errors. The conditional tests fit either the "
        "spatial error or the power, and test the other. A logarithm taken under *Terms* is undone first; a "
        "column that already holds logarithms counts as a level.\n\n"
        "Box and Cox (1964); Baltagi and Li (2001, 2004)."
    )
