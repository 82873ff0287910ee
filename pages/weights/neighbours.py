import spatial_core as sc
from spatial_core.errors import counted
from spatial_ui import kit as ui
from spatial_ui.charts import weights as charts
from spatial_ui.inputs import weights_picker

if not ui.state.snapshot():  # a newcomer gets a W with a slider; a link keeps the W that it has always meant
    ui.state.put("w", "knn")
study = ui.study("columbus", y=False, w=False)
places = weights_picker.row_of_places(ui.control_row([2.6, 5, 1.6]), "More on W")
first, second, third = ui.control_row([3.4, 2.4, 3.4])
with first:
    views = {"matrix": "Matrix", "counts": "Neighbour counts", "eigenvalues": "Eigenvalues"}
    view = ui.choice("view", "Chart", views, buttons=True)
with second:
    rows = ui.choice("rows", "Order of rows", {"file": "As in the file", "band": "Banded"}, buttons=True)
with third:
    exponent = ui.slider("exponent", "Power of W", 1, 6, 1, labels=charts.POWERS)
w = study.w = weights_picker.choose_weights(study.data, places=places)

summary, parts = ui.run(sc.weights.summary, w), ui.run(sc.weights.components, w)
power = ui.run(sc.weights.power, ui.run(sc.weights.reorder, w) if rows == "band" else w, exponent)
region = next((id for id in ui.selected(study)[:1] if id in w.ids), None)
reached = [] if region is None else list(ui.run(power.row, region).index)

left, right = ui.picture_row()
with left:
    extras: ui.maps.Extras = {"links": w, "marked": reached, "note": "Click a region", "size": "short"}
    if parts.count > 1:
        colours = {"Main group": ui.palette.LAND, "Cut-off group": "#cc79a7", "Island": ui.palette.LAM}
        ui.maps.categories(
            study, parts.status, f"The graph: {study.in_words(w.description)}", colours, **extras
        )
    else:
        ui.maps.outline(study, f"The graph: {study.in_words(w.description)}", **extras)
with right:
    if view == "matrix":
        charts.sparsity(power, region, size="short")
    elif view == "counts":
        charts.neighbour_counts(w, region)
    else:
        charts.eigenvalues(ui.run(sc.weights.spectrum, w))

low, high = summary.min_neighbours, summary.max_neighbours
each = f"{low} to {high} neighbours ({summary.mean_neighbours:.1f} on average)"
words = (
    f"**{counted(summary.links, 'link')}** give each region "
    f"{counted(low, 'neighbour') if low == high else each} and leave "
    f"**{counted(summary.islands, 'island')}**. The density of W is **{ui.percent(summary.density)}**."
)
if exponent > 1:
    words += f" {charts.POWERS[exponent - 1]} reaches further and fills **{ui.percent(power.density[-1])}**."
if rows == "band":
    words += f" Reordered, no entry lies more than {power.band:,} rows from the diagonal."
if region is not None:
    within = f" in {exponent} steps" if exponent > 1 else ""
    words += (
        f" The row of **{ui.plain(study.region(region))}** reaches {counted(len(reached), 'region')}{within}."
    )
ui.reading(rf"\tilde w_{{ij}} = {weights_picker.current_kind().formula}", words)
ui.presets(
    ui.Preset(
        "On the blackboard", "Four regions: check that each row sums to one.", data="four_regions", w="queen"
    ),
    ui.Preset(
        "Islands appear",
        "Raise the threshold past each of its marks.",
        data="columbus",
        w="distance_band",
        upper=0.4,
    ),
    ui.Preset(
        "The hidden band", "Raise the power and watch it widen.", data="georgia", w="queen", rows="band"
    ),
)

if region is not None and len(table := ui.run(sc.weights.neighbours, w, region)):
    title = f"Neighbours of {study.region(region)}" + (": the 30 heaviest" if len(table) > 30 else "")
    ui.table(table.head(30).set_index("name").rename_axis(None).set_axis(["Weight"], axis=1), title)
if parts.count > 1 and (fold := ui.more("Islands and cut-off groups")).open:
    with fold:
        cut_off = parts.cut_off.set_index("regions").rename_axis(None).set_axis(["Regions"], axis=1)
        ui.table(cut_off, "Link them or leave them out under “More on W”")
if w.n <= 60 and (fold := ui.more("The matrix as numbers")).open:
    with fold:
        ui.table(ui.run(power.table).round(3), charts.POWERS[exponent - 1])
ui.download("Neighbours", lambda: sc.weights.to_gal(w, study.frame), ".gal")
ui.download("Weights", lambda: sc.weights.to_gwt(w, study.frame), ".gwt")
ui.method(
    "W says who can influence whom, and it is chosen, not estimated. Its diagonal is zero. The weights as "
    "built are usually divided by their row sum, so that Wy is an average. I − λW can be inverted while λ "
    "lies between the reciprocals of the least and the greatest real eigenvalue. The banded order is "
    "reverse Cuthill–McKee: it changes the picture and no result. See Cliff and Ord (1981), *Spatial "
    "Processes*."
)
