"""Charts of spatial autocorrelation."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study

TAILS = {"two-sided": "Two-sided", "greater": "Upper tail", "less": "Lower tail"}
_HOT, _COLD = palette.DIVERGING[-1], palette.DIVERGING[0]
_CLUSTERS = {
    "High–high": _HOT,
    "Low–low": _COLD,
    "High–low": palette.DIVERGING[-3],
    "Low–high": palette.DIVERGING[2],
    "Hot spot": _HOT,
    "Cold spot": _COLD,
    "Other alike": "#e69f00",
    "Unlike": "#762a83",
    "Not significant": "#eceff3",
    "No neighbours": "#5b6470",
}
_GREENS = ("#00301a", "#005a32", "#238b45", "#5db96b", "#b4e1ad")


def moran_scatter(
    study: Study, scatter: Any, name: str, reach: float | None = None, size: str = "full"
) -> None:
    """`reach` fixes both axes at ± that many standard deviations."""
    ends = np.array(base.span(scatter.values) if reach is None else (-reach, reach))
    fitted = scatter.intercept + scatter.slope * ends
    traces = [
        base.regions(study, scatter.values, scatter.lag),
        base.line(ends, fitted, colour=palette.INK, hoverinfo="skip"),
    ]
    base.show(
        f"Moran scatter plot: slope {scatter.slope:.2f}".replace("-", "−"),
        traces,
        base.axis(f"{name}, standardised", ends),
        base.axis("Spatial lag (the neighbours)", ends if study.w.style == "row" else None),
        study=study,
        size=size,
    )


def null_distribution(test: Any, draws: np.ndarray | None, size: str = "full") -> None:
    """The analytic `test`'s normal curve, and the shuffles so far piling up beneath it."""
    sd = test.variance**0.5
    edges = test.expected + sd * np.linspace(-5, 5, 41)
    x = np.linspace(edges[0], edges[-1], 121)
    count = 0 if draws is None else len(draws)
    curve = np.exp(-(((x - test.expected) / sd) ** 2) / 2) / np.sqrt(2 * np.pi) / 4 * max(count, 1)
    fill: base.Trace = {} if count else {"fill": "tozeroy", "fillcolor": palette.faint(palette.DATA)}
    traces = [base.line(x, curve, colour=palette.MUTED, width=1.5, hoverinfo="skip", **fill)]
    observed = base.rule(test.statistic, "Observed", palette.INK, width=3)
    if test.statistic > test.expected:
        observed["label"]["xanchor"] = "right"
    y = base.axis(limits=(0, 1.3 * curve.max()), visible=False)
    if draws is not None:
        traces.insert(0, base.histogram(np.clip(draws, edges[0], edges[-1]), bins=edges))
        traces.append(
            base.points(draws[-1:], [0], colour=palette.SELECTED, marker={"size": 13}, cliponaxis=False)
        )
        y = base.axis("Shuffles", (0, max(4, 1.4 * curve.max(), 1.1 * traces[0]["y"].max())))
    title = f"Chance, after {count:,} shuffle{'s' * (count > 1)}" if count else "What chance would give"
    x_axis = base.axis(test.name, base.span(edges, test.statistic), zeroline=False)
    base.show(title, traces, x_axis, y, key="null", size=size, shapes=[observed])


def joins(counts: Any, size: str = "full") -> None:
    tests, names = (counts.bb, counts.ww, counts.bw), ["Black–black", "White–white", "Mixed"]
    traces = [
        base.bars(names, [test.statistic for test in tests], "On the map"),
        base.bars(names, [test.expected for test in tests], "By chance", palette.MUTED),
    ]
    base.show("Joins by kind", traces, base.axis(type="category"), "Joins", size=size)


def cluster_scatter(study: Study, scatter: Any, found: Any, size: str = "full") -> None:
    traces = [
        base.regions(
            study, scatter.values[inside], scatter.lag[inside], colour=colour, marker={"opacity": 0.9}
        )
        for label, colour in reversed((cluster_colours(found) | {"Not significant": "#b9c0ca"}).items())
        if (inside := found.cluster == label).any()
    ]
    base.show("Who is flagged", traces, "Own value, standardised", "Spatial lag", study=study, size=size)


def cluster_colours(found: Any) -> dict[str, str]:
    """The legend of a cluster map, with islands only if there are any."""
    return {
        label: _CLUSTERS[label] for label, count in found.counts.items() if count or label != "No neighbours"
    }


def significance_colours(found: Any) -> dict[str, str]:
    *levels, plain, island = found.significance.cat.categories
    colours = dict(zip(levels, _GREENS[-len(levels) :], strict=True)) | {plain: _CLUSTERS[plain]}
    used = found.significance.value_counts()
    colours = {
        label: colour for label, colour in colours.items() if used[label] or label in (levels[-1], plain)
    }
    return colours | ({island: _CLUSTERS[island]} if found.counts[island] else {})


def profile(result: Any, step: int, title: str) -> None:
    """Moran's I by step, over the band that holds 95% of maps without a pattern."""
    x, reach = result.statistic.index, 1.96 * result.variance**0.5
    filled = np.where(result.pvalue < 0.05, "circle", "circle-open").tolist()
    marker = {"symbol": filled, "size": 11, "opacity": 1, "line": {"width": 2, "color": palette.DATA}}
    traces = [
        base.band(x, result.expected - reach, result.expected + reach, palette.MUTED, "95% of chance"),
        base.line(x, result.statistic, hoverinfo="skip"),
        base.points(x, result.statistic, "Moran's I", marker=marker, customdata=list(range(1, len(x) + 1))),
    ]
    here = base.rule(x[step - 1], colour=palette.SELECTED)
    base.show(title, traces, str(x.name), "Moran's I", click="step", shapes=[here])


def funnel(study: Study, population: Any, rates: Any, name: str) -> None:
    known = rates.rate.dropna().index
    traces = [
        base.regions(study, population[known], rates.rate[known], "Raw"),
        base.points(
            population[known],
            rates.smoothed[known],
            "Shrunk",
            palette.SERIES[1],
            marker={"size": 5},
            hoverinfo="skip",
        ),
    ]
    overall = base.rule(rates.overall, across=True, dash="dot")
    x = base.axis(name, type="log", dtick=1, tickformat="~s")
    base.show("Rates by population", traces, x, "Rate", study=study, shapes=[overall])


def test_table(tests: list[Any]) -> pd.DataFrame:
    rows = {test.name: (test.statistic, test.expected, test.z, test.pvalue) for test in tests}
    return pd.DataFrame.from_dict(rows, "index", columns=["Observed", "By chance", "z", "p"])
