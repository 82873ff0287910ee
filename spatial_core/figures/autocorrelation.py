"""Figures of tests."""

from typing import Any

import numpy as np

from spatial_core.errors import counted
from spatial_core.figures import base, colours
from spatial_core.results import TestResult, Tests

_CUT_OFF = 1e-6  # smaller p-values are drawn at this one


def pvalues(tests: Tests) -> base.Figure:
    """Each test's p-value on a logarithmic axis, against the 5% line."""
    values = np.array([test.pvalue for test in tests.values()])
    shades = np.where(values < 0.05, colours.LAM, colours.MUTED).tolist()
    marker = {"size": 12, "opacity": 1}
    trace = base.points(np.maximum(values, _CUT_OFF), list(range(len(tests))), None, shades, marker=marker)
    rows = base.rows_axis([test.name for test in tests.values()], 34)
    x = base.axis("p-value", (np.log10(_CUT_OFF) - 0.2, 0.1), type="log", dtick=1)
    return base.figure("Tests", [trace], x, rows, shapes=[base.rule(0.05, "5%", dash="dot")])


def reference_distribution(test: TestResult) -> base.Figure:
    """The statistic against its distribution under the null hypothesis."""
    if test.variance and test.expected is not None:
        return null_distribution(test, test.draws)
    if test.inference != "chi-squared" or test.df is None:
        return pvalues(Tests({test.name: test}))
    from scipy import stats

    x = np.linspace(0, 1.1 * max(stats.chi2.isf(0.001, test.df), test.statistic), 400)[1:]
    density = base.line(x, stats.chi2.pdf(x, test.df), fill="tozeroy", fillcolor=colours.faint(colours.DATA))
    rules = [
        base.rule(stats.chi2.isf(0.05, test.df), "5%", dash="dot"),
        base.rule(test.statistic, "\nObserved", colours.INK, width=3),
    ]
    return base.figure(
        f"What chance would give: χ²({test.df})", [density], test.name, "Density", shapes=rules
    )


def moran_scatter(
    scatter: Any, name: str = "Value", reach: float | None = None, averages: bool = True
) -> base.Figure:
    """`reach` fixes both axes at ± that many standard deviations; that of the lag only if W `averages`."""
    ends = np.array(base.span(scatter.values) if reach is None else (-reach, reach))
    fitted = scatter.intercept + scatter.slope * ends
    traces = [
        base.regions(scatter.values, scatter.lag),
        base.line(ends, fitted, colour=colours.INK, hoverinfo="skip"),
    ]
    return base.figure(
        f"Moran scatter plot: slope {scatter.slope:.2f}".replace("-", "−"),
        traces,
        base.axis(f"{name}, standardised", ends),
        base.axis("Spatial lag (the neighbours)", ends if averages else None),
    )


def null_distribution(test: Any, draws: np.ndarray | None) -> base.Figure:
    """The analytic `test`'s normal curve, and the shuffles so far piling up beneath it."""
    sd = test.variance**0.5
    edges = test.expected + sd * np.linspace(-5, 5, 41)
    x = np.linspace(edges[0], edges[-1], 121)
    count = 0 if draws is None else len(draws)
    curve = np.exp(-(((x - test.expected) / sd) ** 2) / 2) / np.sqrt(2 * np.pi) / 4 * max(count, 1)
    fill: base.Trace = {} if count else {"fill": "tozeroy", "fillcolor": colours.faint(colours.DATA)}
    traces = [base.line(x, curve, colour=colours.MUTED, width=1.5, hoverinfo="skip", **fill)]
    observed = base.rule(test.statistic, "Observed", colours.INK, width=3)
    if test.statistic > test.expected:
        observed["label"]["xanchor"] = "right"
    y = base.axis(limits=(0, 1.3 * curve.max()), visible=False)
    if draws is not None:
        traces.insert(0, base.histogram(np.clip(draws, edges[0], edges[-1]), bins=edges))
        traces.append(
            base.points(draws[-1:], [0], colour=colours.SELECTED, marker={"size": 13}, cliponaxis=False)
        )
        y = base.axis("Shuffles", (0, max(4, 1.4 * curve.max(), 1.1 * traces[0]["y"].max())))
    title = f"Chance, after {counted(count, 'shuffle')}" if count else "What chance would give"
    x_axis = base.axis(test.name, base.span(edges, test.statistic), zeroline=False)
    return base.figure(title, traces, x_axis, y, shapes=[observed])


def joins(counts: Any) -> base.Figure:
    tests = (counts.bb, counts.ww, counts.bw)
    names = ["Black–black", "White–white", "Mixed"]
    traces = [
        base.bars(names, [test.statistic for test in tests], "On the map"),
        base.bars(names, [test.expected for test in tests], "By chance", colours.MUTED),
    ]
    return base.figure("Joins by kind", traces, base.axis(type="category"), "Joins")


def profile(result: Any, step: int | None = None, title: str = "Correlogram") -> base.Figure:
    """Moran's I by step, over the band that holds 95% of maps without a pattern."""
    x = result.statistic.index
    reach = 1.96 * result.variance**0.5
    filled = np.where(result.pvalue < 0.05, "circle", "circle-open").tolist()
    marker = {"symbol": filled, "size": 11, "opacity": 1, "line": {"width": 2, "color": colours.DATA}}
    traces = [
        base.band(x, result.expected - reach, result.expected + reach, colours.MUTED, "95% of chance"),
        base.line(x, result.statistic, hoverinfo="skip"),
        base.points(x, result.statistic, "Moran's I", marker=marker, customdata=list(range(1, len(x) + 1))),
    ]
    here = [] if step is None else [base.rule(x[step - 1], colour=colours.SELECTED)]
    return base.figure(title, traces, str(x.name), "Moran's I", shapes=here)


def local_z(found: Any) -> base.Figure:
    """The regions in order of their z, between the limits of a two-sided 5% test."""
    z = found.z.dropna()
    shades = np.where(found.pvalue[z.index] < 0.05, colours.LAM, colours.MUTED).tolist()
    limits = [base.rule(at, across=True, dash="dot") for at in (-1.96, 1.96)]
    trace = base.regions(z.rank(method="first"), z, colour=shades)
    return base.figure(f"{found.name}: p < 0.05 in colour", [trace], "Regions, in order", "z", shapes=limits)
