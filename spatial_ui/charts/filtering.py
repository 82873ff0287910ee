"""Charts of filters and of coefficients that vary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from spatial_ui.charts import base
from spatial_ui.display import palette, text
from spatial_ui.inputs.sidebar import Study


def spectrum(basis: Any, number: int, count: int) -> None:
    """A click opens any of the first `count` patterns."""
    moran = basis.moran.to_numpy()
    x = np.arange(1, len(moran) + 1)
    clickable: base.Trace = {"customdata": x[:count].tolist()} if len(x) <= 600 else {}
    traces = [
        base.points(x, moran, **clickable),
        base.points(
            [number], [moran[number - 1]], colour=palette.SELECTED, marker={"size": 16, "opacity": 1}
        ),
    ]
    title = "The spectrum, from smooth to rough" if basis.complete else "The two ends of the spectrum"
    base.show(title, traces, "Pattern", "Moran's I of the pattern", click="pattern")


def shares(rebuilt: Any) -> None:
    x, count = rebuilt.shares.index, len(rebuilt.residuals) - 1
    traces = [
        base.line(x, rebuilt.shares, "This variable"),
        base.line([0, x[-1]], [0, x[-1] / count], "Noise", palette.MUTED, "dot"),
        base.points([rebuilt.m], [rebuilt.r2], colour=palette.SELECTED, marker={"size": 16, "opacity": 1}),
    ]
    y = base.axis("Variance rebuilt", (-0.04, 1.04), tickformat=".0%")
    base.show("How much the patterns hold", traces, "Patterns used", y)


def falling_moran(result: Any, m: int, size: str = "full") -> None:
    steps, passed = np.arange(len(result.moran)), result.pvalue >= result.alpha
    traces = [
        base.line(steps, result.moran, colour=palette.MUTED, dash="dot", width=1.5),
        base.line(steps[: m + 1], result.moran[: m + 1], width=3),
        base.points(
            [m],
            [result.moran[m]],
            colour=palette.TRUTH if passed[m] else palette.SELECTED,
            marker={"size": 15, "opacity": 1, "symbol": "square" if passed[m] else "circle"},
        ),
    ]
    x = base.axis(
        "Patterns added", base.span(0, max(steps[-1], 1)), **({"dtick": 1} if len(steps) < 7 else {})
    )
    base.show("Moran's I of the residuals", traces, x, base.axis("", base.span(result.moran, 0)), size=size)


def getis_curve(curve: pd.DataFrame, upper: float, unit: str) -> None:
    traces = [
        base.line(curve.index, curve["before"], "Before", palette.MUTED),
        base.line(curve.index, curve["after"], "After"),
    ]
    x, here = base.axis(f"Threshold ({unit})"), base.rule(upper, colour=palette.SELECTED)
    base.show("Autocorrelation that remains", traces, x, "Moran's I", shapes=[here], size="short")


def bandwidth_curve(found: Any, fit: Any, limits: tuple[float, float], size: str = "full") -> None:
    """The criterion near its minimum; the narrowest windows would dwarf the rest."""
    scores, name = found.curve[found.criterion], {"aicc": "AICc", "cv": "Cross-validation"}[found.criterion]
    low, wide = scores.min(), scores.loc[found.bandwidth :].max()
    top = low + 1.8 * max(wide - low, 0.25 * (scores.median() - low), 0.002 * abs(low))
    here = min(getattr(fit, found.criterion), top)
    traces = [
        base.line(scores.index, scores.clip(upper=low + 3 * (top - low))),
        base.points([fit.bandwidth], [here], colour=palette.SELECTED, marker={"size": 15, "opacity": 1}),
    ]
    x, y = base.axis(f"Bandwidth ({found.unit})", base.span(limits)), base.axis("", base.span(low, top))
    best = base.rule(found.bandwidth, "Best", palette.TRUTH, "dot")
    base.show(f"{name}: lower is better", traces, x, y, shapes=[best], size=size)


def regime_colours(fit: Any) -> dict[str, str]:
    levels = list(fit.variances.index)
    hues = (*palette.SERIES[:-1], "#44aa99")  # grey is for the regions that were left out
    colours = palette.ramp(hues, len(levels)) if len(levels) > len(hues) else hues
    return dict(zip(levels, colours, strict=False))


def regime_coefficients(study: Study, fit: Any, pooled: Any) -> None:
    """Per standard deviation of each regressor, so that they share an axis. Alone, the constant."""
    # The terms for islands are shared by the regimes.
    names = [name for name in pooled.design.names[1:] if name not in pooled.design.levels] or ["const"]
    table = fit.by_regime()
    scale = pooled.design.columns(names).std(axis=0) if names != ["const"] else np.ones(1)
    rows, colours = np.arange(len(names)), regime_colours(fit)
    together = pooled.params[names].to_numpy() * scale
    ticks = [(x, y) for x, row in zip(together, rows, strict=True) for y in (row - 0.35, row + 0.35, None)]
    traces = [
        base.line([x for x, _ in ticks], [y for _, y in ticks], "Without regimes", palette.INK, "dot", 1.5)
    ]
    for order, (level, colour) in enumerate(colours.items()):
        part = table.loc[level].loc[names, ["estimate", "low", "high"]].mul(scale, axis=0)
        at = rows + 0.6 * ((order + 0.5) / len(colours) - 0.5)
        traces.append(base.intervals(at, part["estimate"], part["low"], part["high"], str(level), colour))
    labels = [f"{study.short(name)}\n{text.p_value(fit.chow_by_variable[name].pvalue)}" for name in names]
    y = base.axis("", (len(rows) - 0.5, -0.5), tickvals=rows, ticktext=labels, zeroline=False, showgrid=False)
    x = "Mean of y" if names == ["const"] else "Change in y per standard deviation of x"
    base.show("Coefficients by regime, with 95% intervals", traces, x, y)


def side_by_side(study: Study, fits: Mapping[str, Any]) -> pd.DataFrame:
    """Estimates with their standard errors in brackets, one column per fit."""
    columns = {
        title: {
            name: f"{text.number(value)} ({text.number(fit.bse.get(name))})"
            for name, value in fit.params.items()
        }
        for title, fit in fits.items()
    }
    return pd.DataFrame(columns).rename(index=study.label)
