"""Figures of fitted models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from spatial_core.figures import base, colours

if TYPE_CHECKING:
    from spatial_core.models import Fit, Impacts, Influence
    from spatial_core.panel import CceFit

KINDS = {"direct": colours.DATA, "indirect": colours.LAM, "total": colours.INK}


def coefficients(
    fits: Mapping[str, "Fit | CceFit"], shades: Sequence[str] = colours.SERIES, label: base.Label = str
) -> base.Figure:
    """Each fit's estimates on a common scale, side by side."""
    tables = {title: fit.standardised() for title, fit in fits.items()}
    names = list(dict.fromkeys(name for table in tables.values() for name in table.index))
    traces = []
    for order, ((title, table), colour) in enumerate(zip(tables.items(), shades, strict=False)):
        at = [names.index(name) + 0.22 * (order - (len(tables) - 1) / 2) for name in table.index]
        traces.append(base.estimates(at, table, title, colour))
    # Limits in steps of a half hold still while W changes.
    low, high = base.span([0.0], *tables.values(), pad=0.02)
    x = base.axis("Standardised, 95% interval", (np.floor(2 * low) / 2, np.ceil(2 * high) / 2))
    return base.figure("Coefficients", traces, x, base.rows_axis([label(name) for name in names]))


def residuals(fit: "Fit") -> base.Figure:
    trace = base.regions(fit.fitted, fit.residuals)
    return base.figure("Residuals", [trace], "Fitted value", "Residual", shapes=[base.rule(0, across=True)])


def impacts(found: "Impacts", x: str | None = None, coefficient: pd.DataFrame | None = None) -> base.Figure:
    """The three impacts of `x`, or of every regressor. A row of a fit's table can go above them."""
    if found.draws is None and found.exact_se is None:
        points = found.table().stack()
        table = pd.DataFrame(dict.fromkeys(["estimate", "low", "high"], points))
    else:
        table = found.inference()
    table = table if x is None else table.loc[[x]]
    traces = []
    rows = []
    if x is not None and coefficient is not None:
        traces.append(base.estimates([0], coefficient, None, colours.MUTED))
        rows.append("Mean slope" if found.has_several_terms(x) else "Coefficient β")
    for place, (name, kind) in enumerate(table.index):
        traces.append(base.estimates([len(rows)], table.iloc[place : place + 1], None, KINDS[kind]))
        rows.append(f"{name}: {kind}" if x is None else kind.capitalize())
    axis = base.axis("Per unit of x, 95% interval", rangemode="tozero")
    title = "Impacts" if coefficient is None else "Coefficient and impacts"
    return base.figure(title, traces, axis, base.rows_axis(rows))


def decay(table: pd.DataFrame) -> base.Figure:
    """The result of `Impacts.by_order`."""
    orders = [str(order) for order in table.index[:-1]] + [f"{len(table) - 1}+"]
    traces = [
        base.bars(orders, table[kind], kind.capitalize(), KINDS[kind]) for kind in ("direct", "indirect")
    ]
    x = base.axis("Steps through the neighbours", type="category")
    return base.figure("Decay by order", traces, x, "Part of the impact", barmode="relative")


def estimates_without(
    found: "Influence",
    name: str | None = None,
    region: Any = None,
    label: base.Label = str,
    region_name: base.Label = str,
) -> base.Figure:
    """An estimate without each region, in ascending order, with `region` or the most influential marked."""
    name = name or next(iter([*found.fit.spatial.index, *found.changes.columns]))
    changes = found.changes[name].dropna()
    region = changes.abs().idxmax() if region is None else region
    estimate, se = found.fit.table().loc[name, ["estimate", "se"]]
    without = estimate + changes
    rank = without.rank(method="first")
    ends = np.array(base.span(rank))
    traces = [base.line(ends, [estimate] * 2, "All regions", colours.MUTED, width=1.5, hoverinfo="skip")]
    if np.isfinite(se):
        traces.append(
            base.band(ends, [estimate - se] * 2, [estimate + se] * 2, colours.MUTED, "± 1 std. error")
        )
    traces.append(base.regions(rank, without, "Without one region"))
    side = "middle left" if rank.at[region] > len(rank) / 2 else "middle right"
    words = {"mode": "markers+text", "text": [region_name(region)], "textposition": side, "hoverinfo": "skip"}
    ring = {"symbol": "circle-open", "size": 16, "opacity": 1, "line": {"width": 2}}
    traces.append(
        base.points([rank.at[region]], [without.at[region]], None, colours.SELECTED, marker=ring) | words
    )
    x = base.axis("Regions, in order of the estimate without them", ends, zeroline=False)
    return base.figure("The estimate without each region", traces, x, label(name))
