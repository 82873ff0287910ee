from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels
from spatial_ui.charts import identification as charts

SHARE_TREATED = 16  # one region in so many, until the visitor chooses

study = ui.study("lattice", y=False, panel=None)
columns = panels.treatment_labels(study)
with ui.sidebar():
    treatment = (
        ui.choice("treatment", "Treatment", columns | {"-": "Planted: choose its regions"})
        if columns
        else "-"
    )
    rings = ui.slider("rings", "Rings of exposure", 0, 4, 2 if study.w.n >= 150 else 1)
    reach = ui.choice("hac_reach", "Errors alike within", {0: "A region", 1: "2 steps", 2: "4 steps"}, 1)

truth, limits = None, None
if treatment == "-":
    first, second, third, fourth = ui.control_row([3, 3, 3, 1.7])
    with first:
        spillover = ui.slider(
            "spillover", "δ  spillover next door", -2.0, 2.0, 1.2, 0.05, colour=ui.palette.LAM, play=True
        )
    with second:
        effect = ui.slider(
            "effect", "τ  effect on the treated", -1.0, 3.0, 2.0, 0.05, colour=ui.palette.TRUTH
        )
    with third:
        rho = ui.spatial_slider("rho", study.w, 0.3)
    with fourth:
        seed = ui.seed()
    usual = study.w.ids.to_series().sample(max(2, study.w.n // SHARE_TREATED), random_state=2).tolist()
    treated = ui.selected(study) or usual
    draw = ui.run(
        sc.panel.draw_policy, study.w, treated, effect=effect, spillover=spillover, rho=rho, seed=seed
    )
    truth, limits = draw.truth, (-2.8, 4)
    found = ui.run(sc.panel.spillover_did, draw.panel, "y", "treated", study.w, rings=rings, reach=reach)
else:
    outcomes = {
        name: study.label(name) for name in sc.data.numeric_columns(study.data.panel) if name != treatment
    }
    if not outcomes:
        raise ui.Unfit("This panel has a treatment, but no outcome.", "lattice")
    first, second = ui.control_row(2)
    with first:
        y = ui.choice("y", "Outcome y", outcomes, study.data.about.y)
    with second:
        hint = "Other causes of y that change over time. Leave out any that the treatment itself changes."
        others = {name: label for name, label in outcomes.items() if name != y}
        covariates = ui.choices("covariates", "Covariates", others, help=hint) if others else []
    options: dict[str, Any] = {"y": y, "treatment": treatment, "rings": rings, "reach": reach}
    options |= {"x": covariates} if covariates else {}
    found = panels.fit(study, None, sc.panel.spillover_did, **options)

left, middle, right = ui.picture_row([3.4, 3.3, 3.3])
with left:
    classes = found.exposure.map(dict(enumerate(charts.exposure_names(rings))))
    title = "Click to treat, Shift-click for more" if truth else "Who is exposed"
    ui.maps.categories(study, classes, title, charts.exposure_colours(rings), size="short")
with middle:
    charts.paths(found, rings, limits)
with right:
    charts.policy_estimates(found, truth)

plain, ringed = found.plain.loc["treated"], found.rings.loc["treated"]
if truth:
    verdicts = [
        "covers" if row.low <= truth["treated"] <= row.high else "**misses**" for row in (plain, ringed)
    ]
    words = (
        "On these simulated data, plain difference-in-differences counts the exposed as controls, and "
        f"its interval {verdicts[0]} the true {ui.number(truth['treated'])}. "
    )
    if rings == 0:
        words += "Without rings only the standard errors differ: add some in the sidebar."
    elif truth[f"ring_{min(rings + 1, 4)}"]:
        words += (
            f"One ring is too few, as the spillover goes two steps. Its interval {verdicts[1]} the truth."
        )
    else:
        words += f"With rings only regions further away are controls, and the interval {verdicts[1]} it."
else:
    words = (
        "Both estimates assume that all regions would have moved in parallel without the treatment: check "
        "the periods before it."
    )
    if covariates:
        words += " The estimates hold the covariates fixed; the paths show y as it is."
    if "ring_1" in found.rings.index:
        near = found.rings.loc["ring_1"]
        moved = "**also changed**" if near.pvalue < 0.05 else "show **no evidence** of a change"
        words = (
            f"Untreated neighbours {moved} ({ui.number(near.estimate)}, {ui.p_value(near.pvalue)}). {words}"
        )
ui.reading(
    rf"\hat\tau_\text{{plain}} = {ui.latex_number(plain.estimate)}, \qquad "
    rf"\hat\tau_\text{{rings}} = {ui.latex_number(ringed.estimate, ui.palette.DATA)}",
    words,
    "τ: the effect on the treated",
    "plain: errors clustered by region",
    "rings: spatial HAC errors" if reach else "rings: the same",
)
planted: dict[str, Any] = {"treatment": "-"} if columns else {}
ui.presets(
    ui.Preset("No spillover", "Both are right, and rings only cost precision.", spillover=0, **planted),
    ui.Preset("Neighbours gain too", "The plain estimate is too small.", spillover=2, **planted),
    ui.Preset(
        "Displacement", "Neighbours lose, and the plain estimate is too large.", spillover=-1.5, **planted
    ),
)
names = {"estimate": "Estimate", "se": "Std. error", "pvalue": "p", "low": "2.5%", "high": "97.5%"}
table = found.rings.rename(index=lambda name: name.replace("_", " ").capitalize())
table.loc["Treated, without rings"] = plain
ui.table(table[list(names)].rename(columns=names), "Effects", p_values=["p"])
ui.method(
    "Both regressions have an effect for each region and each period. The second adds a 0/1 term for the "
    "untreated regions in each ring around the treated, so the rings must reach as far as the spillover "
    "does; the planted one goes two steps, at half strength on the second. The plain errors are clustered "
    "by region. Those with rings are spatial HAC errors along the links of W, with a small-sample "
    "correction. To study your own policy, upload a panel with a column that is 1 where and when a region "
    "is treated.\n\nButts (2021); Conley (1999); Bell and McCaffrey (2002)."
)
