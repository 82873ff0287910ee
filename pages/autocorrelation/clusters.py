from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import associations, patterns
from spatial_ui.charts import autocorrelation as charts
from spatial_ui.runtime.aside import unannounced

STATISTICS = {"moran": "Local Moran", "geary": "Local Geary", "g": "Getis–Ord G", "g_star": "Getis–Ord G*"}
FORMULAS = {
    "moran": r"I_i = z_i \textstyle\sum_j w_{ij} z_j",
    "geary": r"c_i = \textstyle\sum_j w_{ij} (z_i - z_j)^2",
    "g": r"G_i = \textstyle\sum_j w_{ij} y_j \big/ \sum_{j \ne i} y_j",
    "g_star": r"G_i^* = \textstyle\sum_j w^*_{ij} y_j \big/ \sum_j y_j",
}

study = ui.study("columbus")
first, second, third, fourth = ui.control_row(4)
with first:
    name = ui.choice("statistic", "Statistic", STATISTICS | associations.titles(associations.LOCAL))
further = associations.LOCAL.get(name)
inference = "exact" if name == "join_counts" else "permutation"
options: dict[str, Any] = {"star": True} if name == "g_star" else {}
if not further:
    with second:
        offered = {"permutation": "Permutation", "conditional": "Analytic"}
        offered |= {"total": "Analytic, total"} if name == "moran" else {}
        inference = options["inference"] = ui.choice("inference", "Inference", offered)
    with third:
        options["alternative"] = ui.choice("alternative", "Tail", charts.TAILS)
with fourth:
    if inference == "permutation":
        permutations = ui.choice(
            "permutations", "Permutations", patterns.PERMUTATION_COUNTS, patterns.PERMUTATIONS
        )
        options |= {
            "permutations": permutations,
            "seed": ui.seed(None),
            "progress": ui.progress("Shuffling."),
        }
slide, correct, headline = ui.control_row([3, 3, 3])
with slide:
    level = ui.slider("level", "α  level", 0.001, 0.2, patterns.LEVEL, 0.001, accept=(1e-6, 0.5))
with correct:
    correction = ui.choice("correction", "Correction for many tests", patterns.CORRECTIONS, buttons=True)

if further:
    local = associations.local(study, name, second, **options)
else:
    local = ui.run(
        getattr(sc.autocorrelation, "local_" + name.removesuffix("_star")), study.values, study.w, **options
    )
found = ui.run(sc.autocorrelation.clusters, local, level, correction)
alarms = patterns.false_alarms(found)
with headline:
    ui.figures({"Flagged": f"{found.flagged:,} of {found.tested:,}", "False alarms to expect": alarms})

left, middle, right = ui.picture_row([8, 8, 6])
with left:
    ui.maps.categories(study, found.cluster, "Clusters", charts.cluster_colours(found), size="short")
with middle:
    colours = charts.significance_colours(found)
    ui.maps.categories(study, found.significance, "Significance", colours, size="short", key="significance")
ui.maps_first()
with right:
    if further:
        associations.flagged(study, local, found)
    else:
        scatter = ui.run(sc.autocorrelation.moran_scatter, study.values, study.w)
        charts.cluster_scatter(study, scatter, found, "short")

equation = further.formula if further else FORMULAS[name]
how = f"{charts.TAILS[local.alternative].lower()}, {local.inference}"
corrected = unannounced(sc.autocorrelation.clusters, local, level, "fdr")
words = patterns.cluster_words(found, corrected, how)
if region := [id for id in ui.selected(study)[:1] if id in local.pvalue.index]:
    equation += f" = {ui.latex_number(local.statistic[region[0]])}"
    words += f" {ui.plain(study.region(region[0]))}: {found.cluster[region[0]].lower()}, "
    words += f"{ui.p_value(local.pvalue[region[0]])}."
else:
    words += (
        f" {further.says}" if further else " A flag marks the core of a cluster, not its edge or its cause."
    )
ui.reading(equation, words, *["z: y, standardised"] * (name in ("moran", "geary")))
ui.presets(
    ui.Preset(
        "Clusters in pure noise",
        "All false. A correction removes them.",
        data="lattice",
        y="noise",
        w="queen",
    ),
    ui.Preset(
        "Hot spots", "G* tells high from low, but finds no outliers.", data="nc_sids", statistic="g_star"
    ),
    ui.Preset(
        "3,103 tests",
        "Compare the three corrections.",
        data="us_counties_1980",
        inference="conditional",
        correction="fdr",
    ),
    ui.Preset("Rough patches", "LOSH finds where neighbours differ from each other.", statistic="losh"),
)
associations.local_presets()
ui.download("Local statistics", local.table().assign(cluster=found.cluster))
ui.method(
    "Each region is tested against maps that keep its own value and deal the others out at random. "
    "*Analytic* inference uses the exact mean and variance of that with a normal curve, which is rough "
    "with few neighbours and for Geary's c; *total* shuffles the region's own value too, as the analytic "
    "G\\* does. Bonferroni keeps the chance of any false alarm below α; FDR keeps their expected share "
    "below α. The tests overlap and ignore global autocorrelation, so read the map as a list of places to "
    "look at. GeoDa prints one-sided p-values, half of these. See Anselin (1995, 2019), Ord and Getis "
    "(1995), and Benjamini and Hochberg (1995)."
)
