"""Charts of simulated maps and of experiments on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.chapters.processes import ESTIMATORS, SYMBOLS
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.display.text import rough
from spatial_ui.inputs.sidebar import Study

_BANDS = 14  # of a landscape
_WRONG = palette.SERIES[1]
_COLOURS = {"ols": palette.MUTED, "naive": _WRONG, "iv": palette.SERIES[2], "gmm": palette.SERIES[2]}
TESTS = {
    "moran": ("Moran's I", palette.DATA, "longdashdot"),
    "lm_lag": ("LM lag", palette.LAM, "solid"),
    "lm_error": ("LM error", palette.RHO, "longdash"),
    "robust_lm_lag": ("Robust lag", palette.LAM, "dot"),
    "robust_lm_error": ("Robust error", palette.RHO, "dashdot"),
}


def truth_and_estimates(
    truth: Mapping[str, float], found: Sequence["sc.simulate.Recovery"], unit: float
) -> None:
    """`unit` is the upper end of the range of λ, by which spatial parameters are scaled to share the axis."""
    names = [name for name in SYMBOLS if truth.get(name) or any(name in one.table.index for one in found)]
    scale = {name: 1.0 if name in ("x", "W_x", "omega") else 1 / unit for name in names}
    xs = [x for name in names for x in (*[truth.get(name, 0.0) * scale[name]] * 2, None)]
    ys = [y for row in range(len(names)) for y in (row - 0.38, row + 0.38, None)]
    traces = [base.line(xs, ys, "Truth", palette.TRUTH, width=4, hoverinfo="skip")]
    for one, shift, colour in zip(found, (-0.14, 0.14), (palette.DATA, _WRONG), strict=True):
        estimated = one.table.index.tolist()
        factors = [scale[name] for name in estimated]
        middle, low, high = one.table.to_numpy(float).T[1:4] * factors
        rows = [names.index(name) + shift for name in estimated]
        traces.append(base.intervals(rows, middle, low, high, one.title, colour, hoverinfo="x"))
    reach = np.clip(base.span([x for x in xs if x is not None], *(trace["x"] for trace in traces[1:])), -9, 9)
    limits = min(-1.1, np.floor(reach[0]) - 0.1), max(1.3, np.ceil(reach[1] - 0.3) + 0.3)
    labels = [SYMBOLS[name] + ("" if scale[name] == 1 else f"/{unit:.2g}") for name in names]
    ticks: dict[str, Any] = {
        "tickvals": list(range(len(names))),
        "ticktext": labels,
        "tickfont": {"size": 21},
    }
    y = base.axis("", (len(names) - 0.5, -0.5), zeroline=False, showgrid=False, **ticks)
    base.show("Who finds the truth?", traces, base.axis("Estimate, 95% interval", limits), y, size="short")


def rounds(found: "sc.simulate.Shock", most: int) -> None:
    steps = found.rounds.index.to_numpy()
    traces = [
        base.bars(steps, found.rounds["added"], "Added in the step", palette.LAM),
        base.line(steps, found.rounds["total"], "Running total", mode="lines+markers"),
    ]
    limit = base.rule(found.limit, "exact", palette.TRUTH, across=True)
    y = base.axis("Effect, summed over the map", base.span(0, 1.1, 1.1 * found.limit, found.rounds["added"]))
    base.show("Each step adds less", traces, base.axis("Step", (-0.6, most + 0.6)), y, shapes=[limit])


def correlation_decay(found: Mapping[str, "sc.simulate.Correlations"]) -> None:
    traces = [
        base.line(one.by_order.index, one.by_order, name, colour, mode="lines+markers")
        for (name, one), colour in zip(found.items(), palette.SERIES, strict=False)
    ]
    base.show(
        "Correlation by distance",
        traces,
        base.axis("Steps from the region", dtick=1),
        "Mean correlation",
        key="decay",
    )


def variances(study: Study, found: "sc.simulate.Correlations") -> None:
    traces = [base.regions(study, found.neighbours, found.variance)]
    base.show(
        "SAR variances are unequal",
        traces,
        "Number of neighbours",
        "Variance of y (ε has 1)",
        key="variance",
        study=study,
    )


def likelihood(profile: "sc.simulate.Profile", here: pd.DataFrame) -> None:
    """Both terms are drawn from their values at λ = 0, so that they share an axis."""
    table = profile.table
    level = np.interp(0, table.index, table["fit"])
    parts = {"fit": ("Fit term", _WRONG, level), "log_determinant": ("log|I − λW|", palette.MUTED, 0)}
    traces = []
    for column, (name, colour, zero) in (parts | {"llf": ("Their sum", palette.DATA, level)}).items():
        traces.append(
            base.line(table.index, table[column] - zero, name, colour, width=4 if column == "llf" else 2.5)
        )
        traces.append(
            base.points(here.index, here[column] - zero, None, colour, marker={"size": 13, "opacity": 1})
        )
    top = max(table["fit"].max() - level, 1.0)
    marks = [base.rule(profile.ml, "ML", palette.DATA, "dot"), base.rule(here.index[0], "", palette.LAM)]
    marks.append(base.rule(profile.least_squares, "\nleast squares", _WRONG, "dot"))
    x = base.axis("λ", base.span(table.index, pad=0.01))
    base.show(
        "The log-likelihood and its two terms",
        traces,
        x,
        base.axis("Gain over λ = 0", (-1.6 * top, 1.6 * top)),
        shapes=marks,
    )


def landscape(title: str, surface: "sc.simulate.Surface", x: str, y: str, *, key: str, climb: bool) -> None:
    """Shaded by the logarithm of the gap to the optimum, which keeps a flat ridge visible."""
    heights = surface.heights.to_numpy()
    gap = heights.max() - heights if climb else (heights - heights.min()) / np.median(heights) * 100
    shades = [[at, colour] for at, colour in zip(np.linspace(0, 1, 7), palette.SEQUENTIAL, strict=True)]
    z = np.log(gap + 0.1)
    step = np.ptp(z) / _BANDS or 1.0
    contour = {
        "type": "contour",
        "x": surface.heights.columns,
        "y": surface.heights.index,
        "z": z,
        "contours": {"start": z.min() + step, "end": z.min() + (_BANDS - 1) * step, "size": step},
    }
    look = {"colorscale": shades, "showscale": False, "hoverinfo": "x+y"}
    style = {"symbol": "x", "size": 14, "opacity": 1, "line": {"color": "#ffffff", "width": 1}}
    best = np.array(surface.best)
    optimum = base.points(best[:, 0], best[:, 1], "Peak" if climb else "Minimum", "#b2182b", marker=style)
    axes = [
        base.axis(name, base.span(at, pad=0), zeroline=False)
        for name, at in ((x, contour["x"]), (y, contour["y"]))
    ]
    base.show(title, [contour | look | {"line": {"color": "#1a233040"}}, optimum], axes[0], axes[1], key=key)


def determinants(found: Mapping[str, "sc.simulate.LogDeterminant"], errors: bool) -> None:
    looks = {"sparse": (palette.DATA, 5), "eigenvalues": (palette.INK, 1), "chebyshev": (_WRONG, 2.5)}
    traces = []
    for name, one in found.items():
        colour, width = looks.get(one.method, (palette.SERIES[2], 2.5))
        traces.append(
            base.line(one.values.index, one.error if errors else one.values, name, colour, width=width)
        )
    depth = -min(one.values.min() for one in found.values() if one.method == "sparse")
    if errors:
        base.show(
            "What the approximations miss",
            traces,
            "λ",
            base.axis("Error", (-depth / 15, depth / 15)),
            key="errors",
        )
    else:
        base.show("The log-determinant", traces, "λ", base.axis("log|I − λW|", (-1.05 * depth, 0.05 * depth)))


def sampling(run: "sc.simulate.MonteCarlo", parameter: str, limits: tuple[float, float]) -> None:
    """One histogram per estimator, stacked, each as tall as its row."""
    table = run.estimates.xs(parameter, axis=1, level="parameter")
    edges, traces = np.linspace(*limits, 61), []
    for row, name in enumerate(reversed(table.columns)):
        counts = np.histogram(table[name].clip(*limits), edges)[0]
        shape = {"base": row, "width": edges[1] - edges[0], "hoverinfo": "x"}
        heights = 0.88 * counts / max(counts.max(), 3)
        traces.append(
            base.bars((edges[1:] + edges[:-1]) / 2, heights, None, _COLOURS.get(name, palette.DATA), **shape)
        )
    truth = run.summary.xs(parameter, level="parameter")["truth"].iloc[0]
    spreads = [
        f"{ESTIMATORS[name]}: mean {rough(one.mean())}, from {rough(one.min())} to {rough(one.max())}."
        for name, one in table.items()
    ]
    rows = np.arange(table.shape[1])
    ticks: dict[str, Any] = {
        "tickvals": rows + 0.3,
        "ticktext": [ESTIMATORS[name] for name in reversed(table.columns)],
    }
    base.show(
        f"Estimates of {SYMBOLS[parameter]} from {len(table):,} map{'s' * (len(table) > 1)}",
        traces,
        base.axis(f"Estimate of {SYMBOLS[parameter]}", limits, zeroline=False),
        base.axis("", (0, len(rows) + 0.25), showgrid=False, zeroline=False, **ticks),
        shapes=[base.rule(truth, "Truth", palette.TRUTH, width=3)],
        finding=f"The truth is {rough(truth)}. " + " ".join(spreads),
        barmode="overlay",
        size="short",
    )


def bias(found: "sc.simulate.Curves", parameter: str, symbol: str) -> None:
    middle, se = (table.xs(parameter, axis=1, level="parameter") for table in (found.bias, found.bias_se))
    traces = []
    for name in middle:
        colour = _COLOURS.get(name, palette.DATA)
        traces.append(
            base.band(middle.index, middle[name] - 2 * se[name], middle[name] + 2 * se[name], colour)
        )
        traces.append(base.line(middle.index, middle[name], ESTIMATORS[name], colour))
    truth = [base.rule(0, "", palette.TRUTH, across=True)]
    y = base.axis("Mean estimate minus truth", base.span(middle.clip(-2, 2), -0.1, 0.1))
    base.show(
        f"Bias in {SYMBOLS[parameter]}", traces, f"True {symbol}", y, shapes=truth, key="bias", size="short"
    )


def power(found: "sc.simulate.Curves", symbol: str) -> None:
    at, traces = found.rejections.index, []
    for name, (title, colour, dash) in TESTS.items():
        traces.append(base.band(at, found.low[name], found.high[name], colour))
        traces.append(base.line(at, found.rejections[name], title, colour, dash))
    y = base.axis("Share of maps that reject", (-0.02, 1.02), tickformat=".0%")
    level = [base.rule(0.05, "5%", palette.TRUTH, across=True)]
    base.show(
        "Size and power of the tests", traces, f"True {symbol}", y, shapes=level, key="power", size="short"
    )


def line_up(game: "sc.simulate.LineUp", revealed: bool) -> None:
    """The bars stay at zero until the visitor has picked."""
    colours = [
        palette.TRUTH if revealed and number == game.real else palette.MUTED for number in game.moran.index
    ]
    trace = base.bars(game.moran.index, game.moran * revealed, None, colours)
    if revealed:
        trace |= {
            "text": ["real" if number == game.real else "" for number in game.moran.index],
            "textposition": "outside",
        }
    hint = {
        "text": "Pick a map to see\nthe evidence",
        "showarrow": False,
        "xref": "paper",
        "yref": "paper",
        "x": 0.5,
        "y": 0.65,
    }
    y = base.axis("", base.span(game.moran, -0.2, 0.7))
    base.show(
        "Moran's I of each map",
        [trace],
        base.axis("Map", dtick=1),
        y,
        annotations=[] if revealed else [hint],
        finding="" if revealed else f"The {len(game.moran)} bars are hidden until you pick a map.",
    )
