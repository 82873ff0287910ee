"""Charts of what aggregation does."""

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.chapters.zones import COLOUR, STATISTICS
from spatial_ui.charts import base
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study

_MOST_STROKES = 20  # zones; more of their lines would hide the points


def scatter(
    study: Study,
    y: pd.Series,
    x: pd.Series,
    zones: "sc.zones.Zones",
    found: "sc.zones.Aggregation",
    names: tuple[str, str],
    within: bool,
) -> None:
    """The regions behind the means of their zones, each with its least-squares line. `within` adds the slope
    inside the zones.
    """
    means = found.means
    ends = np.array(base.span(x))
    slopes = found.statistics["slope"]
    marker = {"size": 13 if len(means) <= 40 else 8, "opacity": 0.95}
    traces = base.over(
        base.regions(study, x, y, "Regions", colour=palette.MUTED),
        _within_lines(x, zones, found, within and len(means) <= _MOST_STROKES),
        base.line(ends, y.mean() + slopes["regions"] * (ends - x.mean()), None, palette.MUTED),
        base.points(means["x"], means["y"], "Zones", COLOUR, marker=marker),
        base.line(ends, means["y"].mean() + slopes["zones"] * (ends - means["x"].mean()), None, COLOUR),
    )
    axes = base.axis(names[1], ends, zeroline=False), base.axis(names[0], base.span(y), zeroline=False)
    base.show("Regions, and the means of zones", traces, *axes, study=study)


def _within_lines(
    x: pd.Series, zones: "sc.zones.Zones", found: "sc.zones.Aggregation", shown: bool
) -> base.Trace:
    """The slope within zones, through each zone's mean and 1.5 standard deviations of its x either way."""
    means = found.means if shown else found.means.head(0)
    spread = x.groupby(zones.labels).std().reindex(means.index).to_numpy()
    steps = np.outer(spread, [-1.5, 1.5, np.nan])  # the gap ends a line
    across = means[["x"]].to_numpy() + steps
    up = means[["y"]].to_numpy() + found.within_slope * steps
    return base.line(across.ravel(), up.ravel(), "Within" if shown else None, palette.SERIES[1], width=2)


def by_scale(
    effect: "sc.zones.ScaleEffect", found: "sc.zones.Aggregation", statistic: str, name: str
) -> None:
    curve, low, high = (table[statistic] for table in (effect.curve, effect.low, effect.high))
    own, now = found.statistics[statistic]
    traces = [
        base.band(low.index, low, high, palette.MUTED, f"{effect.draws} at random"),
        base.line(curve.index, curve, name, COLOUR),
        base.points([len(found.means)], [now], None, COLOUR, marker={"size": 13, "opacity": 1}),
    ]
    limits = base.span(curve, low, high, [own, 0])
    if statistic == "slope":  # that of three or four zones can be so steep that nothing else would show
        limits = base.span(curve, *(part.iloc[2:] for part in (low, high)), [own, 0])
    fewest, most = curve.index[0], curve.index[-1]
    ticks = [tick for tick in (3, 5, 10, 20, 50, 100, 200, 500, 1000) if fewest <= tick <= most]
    x = base.axis(
        "Number of zones", base.span(np.log10([fewest, most])), type="log", tickvals=ticks or [fewest]
    )
    shapes = [base.rule(own, "Regions", across=True, dash="dash", width=1.5)] if np.isfinite(own) else []
    base.show(
        f"{STATISTICS[statistic]} by scale", traces, x, base.axis("", limits), key="scale", shapes=shapes
    )
