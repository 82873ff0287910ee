"""Charts of spatial autocorrelation."""

from typing import Any

import numpy as np
import pandas as pd

from spatial_core.errors import counted
from spatial_core.figures import autocorrelation as figures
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
    "Alike": "#e69f00",
    "Uneven": "#762a83",
    "Ones together": _HOT,
    "Unlike": "#762a83",
    "Not significant": "#eceff3",
    "No neighbours": "#5b6470",
}
_GREENS = ("#00301a", "#005a32", "#238b45", "#5db96b", "#b4e1ad")


def moran_scatter(
    study: Study, scatter: Any, name: str, reach: float | None = None, size: str = "full"
) -> None:
    base.draw(figures.moran_scatter(scatter, name, reach, study.w.style == "row"), study=study, size=size)


def null_distribution(test: Any, draws: np.ndarray | None, size: str = "full") -> None:
    base.draw(figures.null_distribution(test, draws), key="null", size=size)


def joins(counts: Any, size: str = "full") -> None:
    base.draw(figures.joins(counts), size=size)


def profile(result: Any, step: int, title: str, click: str) -> None:
    base.draw(figures.profile(result, step, title), click=click)


def cluster_scatter(study: Study, scatter: Any, found: Any, size: str = "full") -> None:
    traces = [
        base.regions(
            study,
            scatter.values[inside],
            scatter.lag[inside],
            colour=colour,
            marker={"opacity": 0.9, "symbol": "circle-open" if label == "Not significant" else "circle"},
        )
        | {"name": label}
        for label, colour in reversed((cluster_colours(found) | {"Not significant": palette.MUTED}).items())
        if (inside := found.cluster == label).any()
    ]
    finding = " ".join(f"{trace['name']}: {counted(len(trace['x']), 'point')}." for trace in reversed(traces))
    base.show(
        "Who is flagged",
        traces,
        "Own value, standardised",
        "Spatial lag",
        study=study,
        size=size,
        finding=finding,
    )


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
