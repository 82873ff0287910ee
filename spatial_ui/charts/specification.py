"""Charts of specification tests."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special

import spatial_core as sc
from spatial_ui.charts import base, models
from spatial_ui.display import palette
from spatial_ui.display.text import p_value

_LARGEST_Z = 10  # longer bars would hide the line at which a test rejects
_DEPTH = 60  # of log-likelihood below the peak that is drawn, unless a form of interest lies deeper


def test_bars(title: str, groups: Mapping[str, Mapping[str, sc.TestResult]], level: float) -> None:
    """Two groups of tests, by row. Each p-value is drawn as its z, so that one line serves them all."""
    labels = list(dict.fromkeys(label for tests in groups.values() for label in tests))
    colours = [palette.MUTED, palette.DATA]
    traces = []
    for order, ((name, tests), colour) in enumerate(zip(groups.items(), colours, strict=True)):
        rows = np.array([labels.index(label) for label in tests]) + 0.36 * (order - 0.5)
        values = [min(-special.ndtri(test.pvalue / 2), _LARGEST_Z) for test in tests.values()]
        texts = [p_value(test.pvalue) for test in tests.values()]
        look = {
            "orientation": "h",
            "width": 0.34,
            "text": texts,
            "textposition": "auto",
            "insidetextanchor": "start",
            "insidetextfont": {"color": "white"},
            "hoverinfo": "skip",
        }
        traces.append(base.bars(values, rows, name, colour, **look))
    critical = -special.ndtri(level / 2)
    top = max(critical, *(max(trace["x"]) for trace in traces))
    cut = f", cut off at {_LARGEST_Z}" if top == _LARGEST_Z else ""
    x = base.axis(f"The p-value as a z{cut}; the line marks {level:.0%}", (0, 1.2 * top))
    base.show(title, traces, x, models.rows_axis(labels), shapes=[base.rule(critical, dash="dash")])


def box_cox(found: "sc.diagnostics.BoxCox") -> None:
    profile = found.profile - found.profile.max()
    forms = np.interp([0, 1], profile.index, profile)
    depth = min(max(profile.min(), -_DEPTH), 1.15 * forms.min())
    traces = [
        base.line(profile.index, profile, None, palette.DATA),
        base.points([found.power], [0], "Best power", palette.LAM, marker={"size": 13}),
    ]
    shapes = [base.rule(0, "logarithms", dash="dash"), base.rule(1, "levels", dash="dash")]
    y = base.axis("Log-likelihood, less its peak", (depth, -0.12 * depth))
    x = base.axis("Power r", zeroline=False)
    base.show("Which power fits best?", traces, x, y, shapes=shapes)


def davies(profile: pd.Series, unit: str) -> None:
    traces = [
        base.line(profile.index, profile, None, palette.DATA),
        base.points([profile.idxmax()], [profile.max()], "Largest z", palette.LAM, marker={"size": 13}),
    ]
    single = special.ndtri(0.95)
    ends = profile.index[[0, -1]]
    traces.append(base.line(ends, [single] * 2, "5% limit for a single range", palette.MUTED, dash="dash"))
    x = base.axis(f"Practical range, {unit}", type="log", dtick="D2", tickformat="~g")
    y = base.axis("z", base.span(profile, [0, single], pad=0.12))
    base.show("Evidence of correlated errors at each range", traces, x, y)
