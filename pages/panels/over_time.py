import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import associations, panels
from spatial_ui.charts import panels as charts

REMOVALS = {"pooled": "Nothing", "unit": "Region means", "time": "Period means", "twoways": "Both"}

study = panels.study()
panel = panels.table_of(study)
first, second, third = ui.control_row([4, 4.2, 1.8])
with third:
    since = ui.checkbox("since", "Change", help="Since the first period.")
if since:
    periods = ui.run(sc.panel.periods_of, panel).tolist()
    with first:
        labels = [panels.label_of(period) for period in periods[1:]]
        at = ui.slider("t", "t  up to", 2, len(periods), len(periods), labels=labels, play=True)
    associations.change(study, periods[0], periods[at - 1])
    ui.finish()
with second:
    effects = ui.choice("remove", "Remove", REMOVALS, buttons=True)
history = ui.run(sc.panel.history, panel, study.y, study.w, effects=effects)
periods = history.left.columns.tolist()
with first:
    period = panels.period_slider(periods, str(panel.index.names[1] or ""))

morans = ui.run(history.moran)
region = ui.selected(study, study.w.ids[study.w.cardinalities.argmax()])[0]
series = ui.run(history.neighbourhood, region)
name = study.short(study.y) + ("" if effects == "pooled" else ", demeaned")

left, middle, right = ui.picture_row([1.3, 1, 1])
with left:
    extras: dict = {"selected": [region], "marked": list(series.columns[1:]), "note": "Click a region"}
    extras |= {"diverging": effects != "pooled", "reference": history.left.to_numpy()}
    ui.maps.choropleth(study, history.left[period], f"{name}, {panels.label_of(period)}", **extras)
with middle:
    charts.moran_by_period(morans, period)
with right:
    charts.neighbourhood(study, series, period, name)

now, when = morans.loc[period], ui.plain(panels.label_of(period))
verdict = (
    "not significantly more alike than chance would make them"
    if not now.pvalue < 0.05
    else "**alike**"
    if now.statistic > 0
    else "**unlike**"
)
ui.reading(
    rf"I_{{{ui.latex_text(panels.label_of(period))}}} = {ui.latex_number(now.statistic, ui.palette.DATA)}",
    f"In {when}, neighbours are {verdict} ({ui.p_value(now.pvalue)}). Moran's I is significant in "
    f"{(morans['pvalue'] < 0.05).sum()} of the {len(periods)} periods.",
)
ui.presets(
    ui.Preset("Levels", "Press play: on one colour scale, the whole map drifts together.", remove="pooled"),
    ui.Preset(
        "Without the common trend", "What stays is each region's rank, and it barely moves.", remove="time"
    ),
    ui.Preset(
        "Only what is local in time", "Booms and slumps of groups of neighbours appear.", remove="twoways"
    ),
)
ui.download("Moran's I by period", morans)
ui.download("Values by region and period", history.left)
ui.method(
    "The classes of the map are fixed over all periods, so a change of colour is a change of value. Moran's "
    "I is computed for each period alone; the grey band holds 95% of the values that shuffled maps would "
    "give.\n\n"
    "Rey and Montouri (1999), *Regional Studies* 33."
)
