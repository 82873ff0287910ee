import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import panels

REMOVALS = {"unit": "Region means", "time": "Period means", "twoways": "Both"}
FORMULAS = {
    "unit": (
        r"\bar y_{i\cdot}",
        "Whatever never changes in a region is gone.",
    ),
    "time": (r"\bar y_{\cdot t}", "Whatever all regions share in a period is gone."),
    "twoways": (
        r"(\bar y_{i\cdot} + \bar y_{\cdot t} - \bar y)",
        "Only a region's departures from its own level and from the common path remain.",
    ),
}

study = panels.study()
panel = panels.table_of(study)
first, second = ui.control_row(2)
with second:
    effects = ui.choice("remove", "Remove", REMOVALS, buttons=True)
history = ui.run(sc.panel.history, panel, study.y, study.w, effects=effects)
with first:
    period = panels.period_slider(history.left.columns.tolist(), str(panel.index.names[1] or ""))

left, middle, right = ui.picture_row(3)
levels = history.values.to_numpy()
with left:
    title = f"{study.short(study.y)}, {panels.label_of(period)}"
    ui.maps.choropleth(study, history.values[period], title, reference=levels)
with middle:
    ui.maps.choropleth(
        study, history.removed[period], "− what the effects take", reference=levels, key="removed"
    )
with right:
    spread = history.left.to_numpy()
    ui.maps.choropleth(
        study, history.left[period], "= what is left", diverging=True, reference=spread, key="left"
    )

means, meaning = FORMULAS[effects]
ui.reading(
    rf"y_{{it}} - {means} = \tilde y_{{it}}",
    f"The effects take **{history.share:.1%}** of the variance, and the slopes must come from the rest. "
    f"{meaning}",
)
ui.presets(
    ui.Preset("Fixed by region", "Press play: the middle map stands still.", remove="unit"),
    ui.Preset("Fixed by period", "The middle map has one colour at a time.", remove="time"),
    ui.Preset("Both", "Little variance is left. Is it still clustered?", remove="twoways"),
)
ui.download("Demeaned values", history.left)
ui.method(
    "A dummy for each region or period gives the same slopes as subtracting the matching means from y and "
    "from every regressor. A regressor that the means remove entirely has no slope left to estimate.\n\n"
    "Baltagi (2021), *Econometric Analysis of Panel Data*, ch. 2 and 3."
)
