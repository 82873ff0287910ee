import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import kriging as charts
from spatial_ui.display.text import about

study = ui.study("pm10", w=False, panel=True)
panel = study.data.panel
assert panel is not None
y = study.y if study.y in panel else sc.data.numeric_columns(panel)[0]
if y != study.y:
    ui.state.announce(f"{study.short(study.y)} does not change over time, so {study.short(y)} is shown.")
    ui.state.put("y", y)
periods, time = panel.index.unique(1).sort_values().tolist(), study.short(panel.index.names[1]).lower()

timing, lagging, binning, viewing = ui.control_row([3, 2.3, 2.3, 3])
with timing:
    labels = [str(period) for period in periods]
    at = ui.slider("t", f"t  {time} on the map", 0, len(periods) - 1, 0, labels=labels, play=True)
with lagging:
    lags = ui.slider("lags", "u  greatest lag", 1, min(12, len(periods) - 1), 5)
with binning:
    count = ui.slider("bins", "Bins of distance", 3, 15, 8)
with viewing:
    view = ui.choice(
        "view", "Show", {"surface": "Surface", "heatmap": "From above", "lines": "Lines"}, buttons=True
    )

working = ui.progress("Pairing.")
found = ui.run(sc.geostat.variogram_st, study.frame, panel, y=y, bins=count, time_lags=lags, progress=working)

left, right = ui.picture_row([2, 3])
with left:
    title = f"{study.label(y)}, {time} {periods[at]}"
    ui.maps.choropleth(study, panel[y].xs(periods[at], level=1), title, reference=panel[y])
with right:
    charts.space_time(found, time, view)

table = found.table()
same_time, same_place = table[table["time_lag"] == 0], table[table["bin"] == 0]
words = "There are too few pairs to compare distance with time."
if len(same_time) and len(same_place):
    step = same_place["gamma"].iloc[0]
    beyond = same_time.loc[same_time["gamma"] >= step, "distance"]
    words = f"One {ui.plain(time)} later, a place differs from itself by γ = **{ui.number(step)}**. " + (
        f"At the same time, places differ that much from about **{about(beyond.iloc[0])} {found.unit}** "
        f"apart."
        if len(beyond)
        else "At the same time, even the farthest bin differs less."
    )
ui.reading(
    r"\gamma(h, u) = \tfrac12\,\mathrm{E}\,[\,z(s, t) - z(s + h,\, t + u)\,]^2",
    words,
    "u: the time lag",
    "z(s, t): the value at place s and time t",
)
ui.presets(
    ui.Preset("Air pollution", "After a few days, distance hardly matters.", data="pm10", view="lines"),
    ui.Preset("Unemployment", "A year apart is like 300 km apart.", data="produc", y="unemp", view="heatmap"),
)
names = {"time_lag": "Time lag", "bin": "Bin", "n_pairs": "Pairs", "distance": "Mean distance", "gamma": "γ"}
ui.download("Space-time variogram", table.rename(columns=names))
ui.method(
    "Every pair of values falls in one cell of distance h and time lag u. Distance zero pairs a place with "
    "itself at another time. Lags count periods, and pairs with a missing value are skipped. "
    "See Cressie and Wikle (2011), *Statistics for Spatio-Temporal Data*."
)
