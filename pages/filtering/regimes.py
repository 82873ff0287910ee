from typing import Any

import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import filtering as charts
from spatial_ui.runtime.aside import unannounced

study = ui.study("columbus", x=True)
frame = study.frame
known = frame.dropna(subset=[name for name in (study.y, *study.x) if name in frame.columns])
free = [name for name in frame.columns if name not in (study.y, *study.x, frame.geometry.name)]
sizes = {name: known[name].value_counts() for name in free if 2 <= known[name].nunique() <= 20}
groups = {name: study.label(name) for name, counts in sizes.items() if counts.min() > len(study.x) + 1}
cuts = [name for name in study.columns if name != study.y and known[name].nunique() > 20]
groups |= {name: f"{study.short(name)}, split at the median" for name in cuts}
if not groups:
    reason = "has no column that makes 2 to 20 groups, each large enough for this regression"
    raise ui.Unfit(f"{study.data.about.title} {reason}.", "columbus")

first, second, third = ui.control_row(3)
with first:
    by = ui.choice("regimes", "Regimes by", groups)
with second:
    model = regression.model_choice(("ols", "lag", "error"), "ols")
with third:
    variance = ui.choice(
        "variance", "Error variance", {"common": "Common", "separate": "Separate"}, buttons=True
    )

options: dict[str, Any] = {"model": model, "islands": "intercept" if model == "lag" else "zero"}
cut = {"above": float(known[by].median())} if by in cuts else {}
arguments = frame, study.y, list(study.x), by, study.w
fit = ui.run(sc.models.regimes, *arguments, **options, variance=variance, small_sample=True, **cut)
as_in_r = unannounced(sc.models.regimes, *arguments, **options, variance=variance, **cut).chow
pooled = ui.run(sc.models.fit, frame, study.y, list(study.x), study.w, **options)
left, right = ui.picture_row()
with left:
    ui.maps.categories(study, fit.regimes, f"Regimes: {groups[by]}", charts.regime_colours(fit))
with right:
    charts.regime_coefficients(study, fit, pooled)

differing = [ui.plain(study.short(name)) for name, test in fit.chow_by_variable.items() if test.pvalue < 0.05]
verdict = (
    "**differs between the regimes**"
    if fit.chow.pvalue < 0.05
    else "shows **no evidence of a difference** between the regimes"
)
spatial = "".join(
    rf",\quad \{name} = {ui.latex_number(value, ui.palette.LAM if name == 'lambda' else ui.palette.RHO)}"
    for name, value in fit.spatial.items()
)
ui.on_show(fit)
ui.reading(
    rf"\text{{Chow }} \chi^2_{{{fit.chow.df}}} = {ui.latex_number(fit.chow.statistic)}{spatial}",
    f"The relationship {verdict} ({ui.p_value(fit.chow.pvalue)} from F; "
    f"{ui.p_value(as_in_r.pvalue)} from the χ² that R uses). "
    + (
        f"One by one, these differ at 5%: {', '.join(differing)}."
        if differing
        else "No single coefficient differs significantly."
    ),
    "Chow χ²: how far the regimes' coefficients lie apart, with its degrees of freedom",
)
ui.presets(
    ui.Preset(
        "East and west", "OLS finds no evidence of a difference.", data="columbus", w="queen", regimes="east"
    ),
    ui.Preset(
        "With a spatial lag",
        "Now the two sides differ.",
        data="columbus",
        w="queen",
        regimes="east",
        model="lag",
    ),
    ui.Preset(
        "City and county",
        "A bathroom adds more to the fitted price outside.",
        data="baltimore",
        regimes="in_county",
        variance="separate",
    ),
)
parts = ui.run(fit.by_regime)
cells = parts["estimate"].map(ui.number) + " (" + parts["se"].map(ui.number) + ")"
table = pd.DataFrame({f"Regime {level}": cells[level] for level in fit.variances.index})
table.loc["σ²"] = fit.variances.map(ui.number).to_numpy()
table["Chow χ²"] = pd.Series({name: test.statistic for name, test in fit.chow_by_variable.items()})
table["p"] = pd.Series({name: test.pvalue for name, test in fit.chow_by_variable.items()})
ui.table(table.rename(index=study.label).rename_axis(None), "Coefficients (standard errors)", p_values=["p"])
ui.method(
    "Every coefficient, the constant too, takes its own value in each regime. A lag or error model keeps "
    "one λ or ρ and the links across regimes, and is fitted by maximum likelihood. The Chow test is the "
    "Wald test that the coefficients are equal. Its p-value comes from F, since the χ² that R and PySAL use "
    "rejects too often on a small map. Spatial dependence distorts the OLS version, and regimes "
    "drawn after looking at the residuals will seem to differ. See Anselin (1990), *Journal of Regional "
    "Science* 30."
)
