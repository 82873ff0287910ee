import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.inputs import weights_picker

study = ui.study("columbus")
second = weights_picker.choose_second(study.data)
both = {"First W": study.w, "Second W": second}
overlap = ui.run(sc.weights.compare, study.w, second)
region = next(iter(ui.selected(study)), None)

for column, (title, w) in zip(ui.picture_row(), both.items(), strict=True):
    known = region is not None and region in w.ids
    marked = list(ui.run(sc.weights.neighbours, w, region).index) if known else w.islands
    with column:
        ui.maps.outline(
            study,
            f"{title}: {study.in_words(w.description)}",
            links=w,
            marked=marked,
            key=title[0],
            note="Click a region",
        )

tests = [ui.run(sc.autocorrelation.moran, study.values, w) for w in both.values()]
ui.reading(
    rf"\frac{{\text{{links in both}}}}{{\text{{links in either}}}} = {ui.latex_number(overlap.jaccard)}",
    f"The two share **{overlap.shared:,}** links; {overlap.only_first:,} are only in the first and "
    f"{overlap.only_second:,} only in the second. Moran's I of {ui.plain(study.short(study.y))} is "
    f"**{ui.number(tests[0].statistic)}** with the first and **{ui.number(tests[1].statistic)}** with the "
    "second.",
)
ui.presets(
    ui.Preset(
        "Queen or rook",
        "A chessboard's I goes from 0 to −1.",
        data="lattice",
        y="chessboard",
        w="queen",
        w2="rook",
    ),
    ui.Preset(
        "Across the sea", "Nearness reaches islands; borders do not.", data="world", w="queen", w2="knn", k2=3
    ),
    ui.Preset(
        "Near or alike",
        "Economic neighbours ignore the map.",
        data="columbus",
        w="queen",
        w2="economic",
        k2=2,
    ),
)
table = {}
for (title, w), test in zip(both.items(), tests, strict=True):
    summary = ui.run(sc.weights.summary, w)
    table[title] = {
        "Links": summary.links,
        "Neighbours on average": summary.mean_neighbours,
        "Density (%)": 100 * summary.density,
        "Islands": summary.islands,
        "Separate groups": summary.components,
        "Moran's I": test.statistic,
        "z under randomisation": test.z,
    }
ui.table(pd.DataFrame(table), "Side by side")
ui.download("Share of each region's neighbours in both", overlap.agreement.rename("agreement"))
ui.method(
    "No test says which W is right, so a finding deserves more trust if it survives several. The overlap "
    "is Jaccard's index of the two sets of links. See LeSage and Pace (2014), *The biggest myth in spatial "
    "econometrics*."
)
