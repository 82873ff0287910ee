import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import variograms
from spatial_ui.charts import kriging as charts

DIRECTIONS = {"all": "All directions", "0": "North–south", "45": "Northeast–southwest"}
DIRECTIONS |= {"90": "East–west", "135": "Northwest–southeast"}


def parse_pick(text: str) -> tuple[str, int]:
    kind, number = text.split(".")
    if kind not in ("bin", "pair") or int(number) < 0:
        raise ValueError
    return kind, int(number)


study = ui.study("meuse", w=False)
with ui.sidebar():
    way = ui.choice("direction", "Direction of the pairs", DIRECTIONS)
setup = variograms.set_up(study)
*sliders, viewing = ui.control_row([3, 3, 3, 1.3, 3.6])
model = variograms.model_sliders(setup, sliders)
with viewing:
    view = ui.choice("view", "Show", {"bins": "Bins", "cloud": "Cloud", "envelope": "Envelope"}, buttons=True)

direction = None if way == "all" else int(way)
bins = setup.bins
if direction is not None:
    bins = ui.run(sc.geostat.variogram, study.frame, y=study.y, direction=direction, **setup.binning)
curves = {"Model": (ui.run(model.curve, bins.cutoff, direction), variograms.COLOUR)}
top = max(setup.bins.top, bins.top)

kind, number = ui.state.get("pick", ("bin", int(bins.bin[:3][-1])), parse_pick)
if kind == "pair" or view == "cloud":
    cloud = ui.run(sc.geostat.cloud, bins, most=1500)
chosen = number if kind == "bin" else None
if chosen is None:
    picked = cloud.iloc[number : number + 1]
else:
    picked = ui.run(sc.geostat.cloud, bins, bin=chosen, most=150)
links = study.frame.index.get_indexer(picked[["first", "second"]].to_numpy().ravel())

left, middle, right = ui.picture_row([3, 4, 3])
with left:
    title = f"{study.short(study.y)}, " + (
        "one pair" if chosen is None else f"{len(picked):,} pairs of bin {chosen}"
    )
    ends = study.frame.index[links] if chosen is None else []
    ui.maps.choropleth(study, study.values, title, links=links, selected=ends)
with middle:
    if view == "cloud":
        charts.cloud(bins, cloud, curves, picked if chosen is None else cloud[cloud["bin"] == chosen])
    else:
        band = None
        if view == "envelope":
            band = ui.run(sc.geostat.envelope, bins, seed=ui.seed(None), progress=ui.progress("Shuffling."))
        title = "Semivariogram: click a bin"
        charts.variogram(bins, curves, top, title=title, envelope=band, chosen=chosen, click="pick")
with right:
    charts.covariogram(bins, curves, top, chosen)

words = "With no partial sill, this model has no correlation at any distance."
if model.psill > 0:
    reach = f"up to about **{ui.number(model.practical_range)} {bins.unit}** apart"
    words = (
        "In this model samples are correlated "
        f"{reach if model.practical_range < 1.5 * bins.cutoff else 'far beyond the last bin'}. The nugget, "
        f"**{ui.percent(model.nugget / model.sill)}** of the sill, is left however close they are."
    )
if chosen is None and len(picked):
    distance, gamma = picked["distance"].iloc[0], picked["gamma"].iloc[0]
    names = " and ".join(ui.plain(study.region(id)) for id in study.frame.index[links])
    words += f" The pair {names} lies {ui.number(distance)} {bins.unit} apart, with γ = {ui.number(gamma)}."
ui.reading(variograms.equation(model), words)
ui.presets(
    ui.Preset(
        "Along the river", "The points rise slowly.", data="meuse", y="log_zinc", direction=45, axes=True
    ),
    ui.Preset(
        "Remove the trend",
        "Less is left to explain.",
        data="meuse",
        y="log_zinc",
        trend="covariates",
        x=["sqrt_dist"],
    ),
    ui.Preset("Could it be chance?", "Near bins fall below the band.", data="meuse", view="envelope"),
)
names_of = {"lower": "From", "upper": "To", "n_pairs": "Pairs", "distance": "Mean distance", "gamma": "γ"}
ui.table(bins.table().rename(columns=names_of | {"covariance": "Covariance"}).rename_axis("Bin"), "Bins")
ui.method(
    "The semivariance of a bin is half the mean squared difference of its pairs; the robust estimator "
    "averages square roots instead (Cressie and Hawkins 1980). The fit minimises weighted squares over all "
    "directions, or over four when the range may differ by direction. *a* is the scale parameter, as in "
    "gstat: the practical range of the exponential model is about 3*a*. The envelope holds 95% of 99 "
    "shuffles, bin by bin. Areas are placed at their centres. See Cressie (1993), *Statistics for Spatial "
    "Data*, chapter 2."
)
