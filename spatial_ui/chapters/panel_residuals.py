"""Two further views of /panel-tests: Moran's I of the residuals, and errors that last over time."""

import spatial_core as sc
from spatial_core.errors import listing
from spatial_ui import kit as ui
from spatial_ui.chapters import panels, regression
from spatial_ui.charts import panels as charts
from spatial_ui.charts import specification
from spatial_ui.runtime.aside import unannounced
from spatial_ui.runtime.parts import Part

PRESETS = (
    ui.Preset("Moran's I", "One test for all periods. Do they agree?", view="moran", effects="twoways"),
    ui.Preset("Errors with memory", "They can pass for unit effects.", view="serial"),
)
_BACK = ui.Preset("Which model?", "Back to the route from the tests to a model.", view="advice")
_PARTS = {"serial_mu": "unit effects", "serial_psi": "errors that last", "serial_rho": "a spatial error"}


def moran(study: ui.Study, fit: "sc.panel.PanelFit", level: float, beside_map: Part) -> None:
    test = ui.run(sc.panel.residual_moran, fit, cov=panels.usual_cov(study))
    with beside_map:
        charts.residual_moran(test)
    verdict = "**no evidence** that neighbours' residuals are related"
    if test.pvalue < level:
        verdict = (
            f"evidence that neighbours' residuals are **{'alike' if (test.z or 0) > 0 else 'opposite'}**"
        )
    ui.reading(
        panels.equation(study, fit),
        f"Over all periods there is {verdict} (Moran's I = {ui.number(test.statistic)} against "
        f"{ui.number(test.expected)} expected, {ui.p_value(test.pvalue)}). Single periods run from "
        f"{ui.number(test.by_period.min())} to {ui.number(test.by_period.max())}.",
    )
    ui.presets(_BACK, *PRESETS)
    ui.download("Moran's I by period", test.by_period)
    ui.method(
        "The products of neighbours' residuals are summed over all periods, and divided by the sum of their "
        "squares. The expected value allows for the regressors and the fixed effects. If a region's errors "
        "last, the periods repeat each other; with 20 regions or more, the variance allows for that. The "
        "test does not say whether a lag or an error is missing.\n\nCliff and Ord (1981)."
    )


def serial(study: ui.Study, fit: "sc.panel.PanelFit", level: float, beside_map: Part) -> None:
    tests = ui.run(sc.panel.serial_tests, fit)
    older = unannounced(sc.panel.bsk_tests, fit)  # their warning of lasting errors is what this view shows
    groups = {
        "If errors have no memory": {"Unit effects": older["clm_mu"], "Spatial error": older["clm_rho"]},
        "Given the other two": {
            "Unit effects": tests["serial_mu"],
            "Spatial error": tests["serial_rho"],
            "Errors that last": tests["serial_psi"],
        },
    }
    with beside_map:
        specification.test_bars("Evidence of each part of the error", groups, level)
    found = listing(words for key, words in _PARTS.items() if tests[key].pvalue < level)
    words = f"Testing each part given the other two finds evidence of **{found or 'none of them'}**."
    if older["clm_mu"].pvalue < level <= tests["serial_mu"].pvalue and tests["serial_psi"].pvalue < level:
        words += " What looked like unit effects may be shocks that fade slowly."
    ui.reading(
        r"y_t = X_t\beta + \mu + u_t, \quad u_t = \rho Wu_t + e_t, \quad e_t = \psi e_{t-1} + \varepsilon_t",
        words,
        "ψ: the share of a shock that lasts into the next period",
    )
    ui.presets(_BACK, *PRESETS)
    regression.test_table(tests, "Tests that allow for an AR(1)", level)
    ui.link("panels", "Fit all three", effects="random", model="error", serial=True)
    ui.method(
        "A region whose residuals keep their sign may have a lasting effect of its own, or shocks that fade "
        "slowly. Each conditional test fits two of the three parts by maximum likelihood, and asks whether "
        "the third is missing. With ψ near 1 the first two are hard to tell apart, and the test of the unit "
        "effects has little power. The tests start from the pooled regression, whichever residuals are "
        "mapped.\n\nBaltagi, Song, Jung and Koh (2007)."
    )
