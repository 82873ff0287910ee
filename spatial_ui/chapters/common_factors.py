"""Common correlated effects, on /panels and with a planted shock on /panel-simulation."""

from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels, regression
from spatial_ui.charts import models as model_charts
from spatial_ui.charts import panels as charts

ESTIMATORS = {"pooled": "Pooled", "mean_group": "Mean of the regions' slopes"}
PRESET = ui.Preset("Common shocks", "Each region feels them to its own degree.", effects="factors")
_COLUMNS = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
_STRENGTHS = {0.0: "None", 0.5: "Weak", 1.0: "Strong"}
_PLANTED_PERIODS = 15


def show(study: ui.Study, terms: dict[str, Any], estimator: str) -> None:
    fit = panels.fit(study, None, sc.panel.cce, **terms, estimator=estimator)
    gaps = {"unbalanced": answer} if (answer := panels.gap_answer()) else {}
    options = {"effects": "twoways", "cov": panels.usual_cov(study), **gaps}
    fixed = ui.run(sc.panel.fit, panels.table_of(study), w=study.w, **terms, **options)

    left, right = ui.picture_row()
    with left:
        if fit.exposure.notna().all():
            ui.maps.choropleth(study, fit.exposure, "Exposure to the common shocks; the mean is 1")
        else:
            name = fit.params.index[0]
            ui.maps.choropleth(study, fit.unit_slopes[name], f"Each region's slope of {study.short(name)}")
    with right:
        fits = {"Common factors": fit, "Unit and time effects": fixed}
        model_charts.coefficients(study, fits, [ui.palette.DATA, ui.palette.MUTED])

    name = (fit.standardised() - fixed.standardised())["estimate"].abs().idxmax()
    low, high = fit.table().loc[name, ["low", "high"]]
    ui.reading(
        r"y_{it} = x_{it}'\beta_i + \mu_i + \gamma_i' f_t + \varepsilon_{it}",
        "Time effects assume that all regions feel a common shock alike. Without that assumption, the slope "
        f"that moves most is that of {ui.plain(study.short(name))}: from {ui.number(fixed.params[name])} to "
        f"**{ui.number(fit.params[name])}** (95% interval {ui.number(low)} to {ui.number(high)}).",
        "f: unseen common shocks",
        "γ: how strongly a region feels them",
    )
    ui.presets(
        PRESET,
        ui.Preset(
            "A slope for each region",
            "Their mean counts all regions alike.",
            effects="factors",
            slopes="mean_group",
        ),
        ui.Preset("Time effects", "The special case of equal exposure.", effects="twoways", model="ols"),
    )
    left, right = ui.picture_row()
    with left:
        ui.table(fit.table().rename(index=study.short, columns=_COLUMNS), "Common factors", p_values=["p"])
    with right:
        table = regression.coefficients_frame(study, fixed).iloc[1:]
        ui.table(table, "Unit and time effects", p_values=["p"])
    ui.download("Slopes of each region", fit.unit_slopes)
    ui.download("Exposure to the common shocks", fit.exposure)
    ui.method(
        "A national recession reaches all regions, near or far, but not equally. If it also moves X, it "
        "biases the slopes in spite of time effects. The means of y and X over the regions follow such "
        "shocks, so common correlated effects (CCE) add them to each region's regression. W plays no part. "
        "The standard errors come from the spread of the regions' own slopes, and need many regions. The map "
        "shows how far each region's y − Xβ moves with the mean of all.\n\nPesaran (2006)."
    )


def planted(study: ui.Study, seed: int) -> None:
    """A fold that plants a common shock, and compares time effects with CCE."""
    if not (fold := ui.more("Plant a common shock: time effects against common factors")).open:
        return
    with fold:
        left, right = ui.picture_row()
        with left:
            factor = ui.choice("factor", "The shock to x and y", _STRENGTHS, 1.0, buttons=True)
        draw = ui.run(sc.panel.draw, study.w, periods=_PLANTED_PERIODS, factor=factor, seed=seed)
        terms: dict[str, Any] = {"y": "y", "x": ["x"], "w": study.w}
        fixed = ui.run(sc.panel.fit, draw.panel, **terms, effects="twoways", cov=panels.usual_cov(study))
        factors = ui.run(sc.panel.cce, draw.panel, **terms)
        with left:
            ui.text(
                f"This panel has {_PLANTED_PERIODS} periods, no λ or ρ, and a shock that each region feels "
                f"to its own degree. β is 1. Unit and time effects find **{ui.number(fixed.params['x'])}**, "
                f"and common factors (CCE) find **{ui.number(factors.params['x'])}**."
            )
        with right:
            charts.slopes_against_truth({"Unit and time effects": fixed, "Common factors": factors})
