from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import associations, patterns
from spatial_ui.charts import autocorrelation as charts

STATISTICS = {
    "moran": "Moran's I",
    "geary": "Geary's C",
    "global_g": "Getis–Ord G",
    "join_counts": "Join counts",
}
FORMULAS = {
    "moran": r"I = \frac{n}{S_0} \frac{z'Wz}{z'z}",
    "geary": r"C = \frac{\sum w_{ij} (y_i - y_j)^2}{2 S_0 s^2}",
    "global_g": r"G = \frac{\sum w_{ij} y_i y_j}{\sum_{i \ne j} y_i y_j}",
    "join_counts": r"BW = \tfrac12 \sum w_{ij} (b_i - b_j)^2",
}
SYMBOLS = {
    "moran": ["z: y less its mean"],
    "geary": ["s²: the variance of y"],
    "join_counts": ["b: 1 if black, 0 if white", "BW: the mixed joins"],
}
SHUFFLES = (0, 1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 999)

study = ui.study("columbus")
first, second, third, fourth = ui.control_row(4)
with first:
    name = ui.choice("statistic", "Statistic", STATISTICS | associations.titles(associations.GLOBAL))
if name in associations.GLOBAL:
    associations.overall(study, name, second)
    ui.finish()
with second:
    offered = ["randomisation", "permutation", *["normal"] * (name in ("moran", "geary"))]
    inference = ui.choice("inference", "Inference", {kind: kind.capitalize() for kind in offered})
with third:
    tail = ui.choice("alternative", "Tail", charts.TAILS)
with fourth:
    trends = {0: "None", 1: "A plane", 2: "Quadratic", 3: "Cubic"}
    degree = ui.choice("trend", "Remove a trend", {0: "None"} if name == "global_g" else trends)
slide, again, headline = ui.control_row([4, 2, 4])
with slide:
    labels = [f"{count} times" if count > 1 else ("not yet", "once")[count] for count in SHUFFLES]
    count = SHUFFLES[ui.slider("stage", "Shuffle the map", 0, len(SHUFFLES) - 1, 0, labels=labels, play=True)]
with again:
    seed = ui.seed("New shuffles")

trend = ui.run(sc.autocorrelation.detrend, study.frame, study.y, degree) if degree else None
values = trend.residuals if trend else study.values
method = getattr(sc.autocorrelation, name)


def tested(kind: str) -> Any:
    drawn: dict[str, Any] = (
        {"seed": seed, "progress": ui.progress("Shuffling.")} if kind == "permutation" else {}
    )
    result = ui.run(method, values, study.w, inference=kind, alternative=tail, **drawn)
    return result.bw if name == "join_counts" else result


test, analytic = tested(inference), tested("randomisation" if inference == "permutation" else inference)
draws = tested("permutation").draws[:count] if count else test.draws
shown = ui.run(sc.autocorrelation.shuffle, values, study.w, draw=count, seed=seed) if count else values
# After a trend only one test is valid, so it gives the verdict whatever statistic is shown.
judge = test
if trend:
    sides = tail if name == "moran" else "two-sided"
    judge = ui.run(sc.diagnostics.trend_moran, trend, study.w, alternative=sides)
if trend and name == "moran" and draws is None:
    analytic = judge
with headline:
    figures = {judge.name: judge.statistic, "By chance": judge.expected, "z": judge.z}
    ui.figures(
        {label: ui.number(value) for label, value in figures.items()} | {"p": ui.p_value(judge.pvalue, "")}
    )

left, middle, right = ui.picture_row([8, 7, 6])
title = f"Shuffle no. {count}" if count else study.short(study.y) + ", less its trend" * bool(degree)
if name == "join_counts":
    joins = ui.run(sc.autocorrelation.join_counts, shown, study.w)
    with left:
        colours = {"Black": "#30363f", "White": "#f4f6f9"}
        labelled = joins.black.map({1: "Black", 0: "White"})
        ui.maps.categories(study, labelled, f"{title}: black {joins.rule}", colours, size="short")
    with middle:
        charts.joins(joins, "short")
else:
    with left:
        ui.maps.choropleth(study, shown, title, diverging=bool(degree), size="short")
    with middle:
        charts.moran_scatter(
            study, ui.run(sc.autocorrelation.moran_scatter, shown, study.w), "y", size="short"
        )
with right:
    charts.null_distribution(analytic, draws, "short")

side = (judge.z > 0) == (bool(trend) or name in ("moran", "global_g"))
verdict = patterns.likeness(judge.pvalue, side)
if name == "global_g" and test.pvalue < patterns.LEVEL:
    verdict = (
        f"High values lie **{'closer together' if side else 'further apart'}** than chance would put them"
    )
how = "Moran's test for the residuals of a trend" if trend else inference
words = f"{verdict} ({ui.p_value(judge.pvalue)}, {charts.TAILS[judge.alternative].lower()}, {how})."
if count:
    words += f" The last shuffle has the same values in random places, and gives {ui.number(draws[-1])}."
ui.reading(f"{FORMULAS[name]} = {ui.latex_number(test.statistic)}", words, *SYMBOLS.get(name, ()))
ui.presets(
    ui.Preset(
        "Shuffle it", "Press ▶: no shuffle comes near the real map.", data="columbus", y="crime", stage=1
    ),
    ui.Preset(
        "Only a trend",
        "Remove a plane and the pattern is gone.",
        data="lattice",
        size=24,
        y="slope",
        w="rook",
    ),
    ui.Preset("A chessboard", "Every neighbour is the opposite.", data="lattice", y="chessboard", w="rook"),
    ui.Preset(
        "Two variables",
        "Is crime high where the neighbours' income is low?",
        data="columbus",
        y="crime",
        statistic="moran_bivariate",
    ),
)
if name == "join_counts":
    drawn: dict[str, Any] = {"seed": seed} if inference == "permutation" else {}
    every = ui.run(method, values, study.w, inference=inference, alternative=tail, **drawn)
    ui.table(
        charts.test_table([every.bb, every.ww, every.bw]), "Joins, counted by their weight", p_values=["p"]
    )
ui.link("rates", "Is it a rate? Allow for small populations")
ui.method(
    "Each statistic sums a measure of likeness over the links of W. *Normal* inference assumes normal "
    "values. *Randomisation* takes the exact mean and variance over all orderings of the observed values. "
    "*Permutation* draws 999 such orderings; its two-sided p-value is twice the smaller tail. The tail "
    "refers to the statistic: alike neighbours raise I and G, but lower C and the black–white joins. Join "
    "counts are whole numbers with binary weights. See Cliff and Ord (1981), *Spatial Processes*, and "
    "Getis and Ord (1992)."
)
