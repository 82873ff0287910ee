"""Statistics of two variables or more, and of local spread, on /autocorrelation and /clusters."""

from typing import Any, NamedTuple

import spatial_core as sc
from spatial_core.data.derived import period_label
from spatial_ui import kit as ui
from spatial_ui.chapters import patterns
from spatial_ui.charts import autocorrelation as charts
from spatial_ui.charts import base
from spatial_ui.runtime.aside import unannounced


class Statistic(NamedTuple):
    """`says` tells what it does and does not show."""

    title: str
    formula: str
    says: str


GLOBAL = {
    "moran_bivariate": Statistic(
        "Two variables: Moran",
        r"I = z_y' W z_x / (n - 1)",
        "I is large whenever the two go together within regions and one has a pattern, so it cannot show "
        "influence.",
    ),
    "lee": Statistic(
        "Two variables: Lee's L",
        r"L = (Wz_y)'(Wz_x) / n",
        "L compares the two smoothed maps, and so mixes their correlation with the pattern of each.",
    ),
}
LOCAL = {
    "moran_bivariate": Statistic(
        "Two variables: Moran",
        r"I_i = z_{y,i} \textstyle\sum_j w_{ij} z_{x,j}",
        "“High–low” is a high y with low x around it. Only the x around it is tested.",
    ),
    "lee": Statistic(
        "Two variables: Lee's L",
        r"L_i = (Wz_y)_i (Wz_x)_i",
        "“High–low” is high y and low x around a region. It does not say that one explains the other.",
    ),
    "geary_multivariate": Statistic(
        "Several variables: Geary",
        r"c_i = \tfrac1m \textstyle\sum_v \sum_j w_{ij} (z_{v,i} - z_{v,j})^2",
        "“Alike” means close to the neighbours in these variables together, whether high, low or middling.",
    ),
    "losh": Statistic(
        "Local spread (LOSH)",
        r"H_i = \textstyle\sum_j w_{ij} (y_j - (Wy)_j)^2 \big/ \text{their mean}",
        "A flag marks a rough patch, such as an edge or an outlier, and says nothing of high or low.",
    ),
    "join_counts": Statistic(
        "Local join counts",
        r"BB_i = b_i \textstyle\sum_j b_j",
        "Only regions with a one are tested, and with few neighbours no count is rare enough.",
    ),
}


def titles(statistics: dict[str, Statistic]) -> dict[str, str]:
    return {name: statistic.title for name, statistic in statistics.items()}


def _others(study: ui.Study) -> tuple[dict[str, str], list[str]]:
    others = {name: study.short(name) for name in study.columns if name != study.y}
    if not others:
        raise ui.Unfit(
            f"{study.data.about.title} has only one variable, and this statistic needs two.", "columbus"
        )
    return others, [name for name in (*study.data.about.x, *others) if name in others]


def _second(study: ui.Study) -> str:
    others, likeliest = _others(study)
    return ui.choice("with", "Second variable x", others, likeliest[0])


def local(study: ui.Study, name: str, place: Any, **options: Any) -> Any:
    """The local test. Its choice of further variables goes into `place`."""
    if name == "join_counts":
        return ui.run(sc.autocorrelation.local_join_counts, study.values, study.w)
    if name == "losh":
        return ui.run(sc.autocorrelation.losh, study.values, study.w, "permutation", **options)
    with place:
        if name == "geary_multivariate":
            others, likeliest = _others(study)
            variables = [study.y, *ui.choices("with", "Together with", others, likeliest[:1])]
            return ui.run(
                sc.autocorrelation.local_geary_multivariate, study.frame, variables, study.w, **options
            )
        second = study.frame[_second(study)]
    return ui.run(getattr(sc.autocorrelation, f"local_{name}"), study.values, second, study.w, **options)


def local_presets() -> None:
    pair: dict[str, Any] = {"data": "columbus", "w": "queen", "y": "crime", "with": "income"}
    ui.more_presets(
        "More examples: two variables, and zeros and ones",
        ui.Preset(
            "Crime beside low incomes",
            "Bivariate Moran tests only the income next door.",
            statistic="moran_bivariate",
            **pair,
        ),
        ui.Preset("Both smoothed", "Lee's L looks at the neighbours' crime too.", statistic="lee", **pair),
        ui.Preset(
            "Alike in both",
            "Geary finds likeness in crime and income together.",
            statistic="geary_multivariate",
            **pair,
        ),
        ui.Preset(
            "Ones together",
            "Join counts find the heart of the city's core.",
            statistic="join_counts",
            data="columbus",
            w="queen",
            y="core",
        ),
    )


def flagged(study: ui.Study, local: Any, found: Any) -> None:
    """Each region's statistic against its own y."""
    colours = charts.cluster_colours(found) | {"Not significant": "#b9c0ca"}
    y = study.values.reindex(local.statistic.index)
    traces = [
        base.regions(study, y[inside], local.statistic[inside], colour=colour, marker={"opacity": 0.9})
        for label, colour in reversed(colours.items())
        if (inside := found.cluster == label).any()
    ]
    base.show("Who is flagged", traces, study.short(study.y), local.name, study=study, size="short")


def overall(study: ui.Study, name: str, place: Any) -> None:
    """The rest of /autocorrelation, for two variables."""
    with place:
        x = _second(study)
    test = ui.run(getattr(sc.autocorrelation, name), study.values, study.frame[x], study.w)
    left, middle, right = ui.picture_row([7, 7, 6])
    with left:
        ui.maps.choropleth(study, study.values, f"y: {study.short(study.y)}")
    with middle:
        ui.maps.choropleth(study, study.frame[x], f"x: {study.short(x)}", key="second")
    with right:
        charts.null_distribution(test, test.draws)
    r = study.frame.loc[study.w.ids, [study.y, x]].corr().iloc[0, 1]
    verdict = (
        "Shuffling the pairs of values over the map would **rarely** give this"
        if test.pvalue < patterns.LEVEL
        else "Shuffling the pairs of values over the map could **easily** give this"
    )
    ui.reading(
        rf"{GLOBAL[name].formula} = {ui.latex_number(test.statistic)}, \qquad r = {ui.latex_number(r)}",
        f"{verdict} ({ui.p_value(test.pvalue)}; on average {ui.number(test.expected)}). {GLOBAL[name].says}",
        "z: a variable, standardised",
        "r: their correlation within regions",
    )
    pair: dict[str, Any] = {"data": "columbus", "y": "crime", "with": "income"}
    ui.presets(
        ui.Preset(
            "Crime and the income next door",
            "Much of I is there already in r.",
            statistic="moran_bivariate",
            **pair,
        ),
        ui.Preset("The two smoothed maps", "Lee's L is not zero by chance.", statistic="lee", **pair),
        ui.Preset("One variable", "Back to Moran's I.", statistic="moran"),
    )
    ui.method(
        "Both tests deal out the pairs of values, each pair staying together, so the correlation within "
        "regions is kept. Bivariate Moran's I draws 999 orderings, and depends on which variable is lagged. "
        "Lee's L is symmetric, and has exact moments. Neither tests whether the variables are related: for "
        "that, fit a model.\n\nWartenberg (1985); Lee (2001, 2004)."
    )


def change(study: ui.Study, first: Any, last: Any) -> None:
    """The rest of /over-time, for the change between two periods."""
    ends = period_label(first), period_label(last)
    name = f"{study.y}_{ends[0]}_to_{ends[1]}"
    data = (
        study.data
        if name in study.frame
        else unannounced(sc.data.derive, study.data, "change", study.y, *ends)
    )
    values = data.frame[name]
    test = ui.run(sc.autocorrelation.moran, values, study.w)
    left, right = ui.picture_row()
    with left:
        ui.maps.choropleth(study, values, f"Change in {study.short(study.y)}, {ends[0]} to {ends[1]}")
    with right:
        charts.moran_scatter(study, ui.run(sc.autocorrelation.moran_scatter, values, study.w), "the change")
    ui.reading(
        rf"I(y_t - y_0) = {ui.latex_number(test.statistic, ui.palette.LAM)}",
        f"{patterns.likeness(test.pvalue, (test.z or 0) > 0)} in how they changed "
        f"({ui.p_value(test.pvalue)}). Whatever is fixed in a region drops out of a change; a shock that "
        "neighbours share does not.",
    )
    ui.presets(
        ui.Preset("One step", "Do neighbours move together even in the short run?", since=True, t=2),
        ui.Preset("The levels", "Back to the map of each period.", since=False),
    )
    ui.method(
        "Moran's I of the difference between two periods, two-sided, under randomisation. See Anselin (2019)."
    )
