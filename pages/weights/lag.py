import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import weights as charts

study = ui.study("columbus")
control, headline = ui.control_row(2)
with control:
    names = [f"{power}y" for power in charts.POWERS]
    times = ui.slider("times", "Apply W again and again", 1, 6, 1, labels=names, play=True)
result, name = ui.run(sc.weights.spatial_lag, study.values, study.w, times), names[times - 1]
with headline:
    of_lag = f"Spread of {name}" + (", without islands" if result.w.islands else "")
    ui.figures({"Spread of y (sd)": ui.number(result.sd), of_lag: ui.number(result.sd_lag_without_islands)})

ids = result.w.ids
region = next(
    (id for id in ui.selected(study)[:1] if id in ids), ids[abs(result.w.cardinalities - 3).argmin()]
)
before = ui.run(sc.weights.spatial_lag, study.values, study.w, times - 1).lag if times > 1 else study.values
terms = ui.run(sc.weights.lag_terms, before, study.w, region)

left, middle, right = ui.picture_row(3)
with left:
    extras: ui.maps.Extras = {"selected": [region], "marked": list(terms.index), "note": "Click a region"}
    ui.maps.choropleth(study, study.values, f"y: {study.short(study.y)}", reference=result.values, **extras)
with middle:
    scale = result.values if study.w.style == "row" else None
    ui.maps.choropleth(
        study, result.lag, f"{name}: the neighbours", reference=scale, selected=[region], key="lag"
    )
with right:
    charts.lag_against_value(study, result, name, region)

products = [
    rf"{ui.latex_number(t.weight)} \times {ui.latex_number(t.value)}" for t in terms.head(4).itertuples()
]
arithmetic = " + ".join(products + [r"\dots"] * (len(terms) > 4)) or r"\text{no neighbours}"
kind = "average" if study.w.style == "row" else "sum"
ui.reading(
    rf"(W{f'^{times}' * (times > 1)}y)_i = {arithmetic} = {ui.latex_number(result.lag[region])}",
    f"The value in **{ui.plain(study.region(region))}** is {ui.number(result.values[region])}. Its lag "
    f"leaves that out: it is the weighted {kind} of {names[times - 2] if times > 1 else 'y'} over its "
    f"{len(terms):,} neighbours. "
    + (
        "An average varies less than the values in it."
        if kind == "average"
        else "More neighbours make a larger sum."
    ),
)
ui.presets(
    ui.Preset("By hand", "Click each region and check its sum.", data="four_regions", w="queen"),
    ui.Preset(
        "Noise is smoothed", "Patches appear where y has none.", data="lattice", y="noise", w="queen", times=2
    ),
    ui.Preset(
        "A chessboard flips",
        "Each lag is the negative of the last.",
        data="lattice",
        y="chessboard",
        w="rook",
    ),
)
if len(terms):
    shown = (
        terms.head(30).set_index("name").rename_axis(None).set_axis(["Weight", "Value", "Product"], axis=1)
    )
    ui.table(
        shown, f"The terms for {study.region(region)}" + (": the 30 heaviest" if len(terms) > 30 else "")
    )
ui.download("Spatial lag", result.lag.rename(name))
ui.method(
    "The spatial lag is the matrix product Wy. With rows that sum to one it is a weighted average of the "
    "neighbours, so it usually varies less than y; an island's is zero. Unlike a lag in time it runs both "
    "ways, and W²y holds a part of the region's own value. See Anselin (1988), *Spatial Econometrics*, "
    "chapter 3."
)
