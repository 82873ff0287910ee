"""Charts of posteriors, decay, dynamics, the reflection problem and treatments."""

from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.models.parameters import symbol
from spatial_ui.charts import base
from spatial_ui.charts.models import estimates, rows_axis
from spatial_ui.charts.panels import through_time, time_axis
from spatial_ui.display import palette
from spatial_ui.inputs.sidebar import Study

EXPOSURES = ("#d55e00", "#e69f00", "#f6d58a", "#cc79a7", "#8c6d31")


def _truth_rule(truth: float | None) -> list[dict[str, Any]]:
    return [] if truth is None else [base.rule(truth, colour=palette.TRUTH)]


def probabilities(probability: pd.Series) -> None:
    bars = base.bars(probability.index.tolist(), probability)
    y = base.axis("", (0, base.span(probability, [0])[1]), tickformat=".0%")
    base.show("Posterior probability", [bars], "", y, key="probabilities", size="short")


def posterior(found: "sc.models.Posterior", name: str, peak: float, truth: float | None) -> None:
    curve = found.curve.iloc[::8]
    curve = curve[curve.max(axis=1) > 1e-3 * curve["density"].max()]
    colour = palette.LAM if name == "lambda" else palette.RHO
    middle = curve[(curve.index >= found.quantiles[0]) & (curve.index <= found.quantiles[1])]
    traces = [
        base.band(middle.index, 0 * middle["density"], middle["density"], colour, "95% interval"),
        base.line(curve.index, curve["density"], "Posterior", colour),
        base.line(curve.index, curve["likelihood"], "Likelihood", palette.MUTED, "dash"),
    ]
    shapes = [base.rule(peak, "ML", dash="dot", width=1), *_truth_rule(truth)]
    base.show(
        f"What the data say of {symbol(name)}",
        traces,
        symbol(name),
        "Density",
        key="posterior",
        shapes=shapes,
    )


def beside_likelihood(study: Study, table: pd.DataFrame, fit: "sc.models.Fit") -> None:
    standard = fit.standardised()
    scale = standard["estimate"] / fit.params[standard.index]
    bayesian = table.loc[standard.index, ["estimate", "low", "high"]].mul(scale, axis=0)
    rows = np.arange(len(standard))
    traces = [
        estimates(rows - 0.11, bayesian, "Posterior", palette.DATA),
        estimates(rows + 0.11, standard, "Maximum likelihood", palette.MUTED),
    ]
    names = rows_axis([study.short(name) for name in standard.index])
    base.show("Coefficients", traces, "Standardised, 95% interval", names, shapes=[base.rule(0, width=1)])


def decay_profile(fit: "sc.models.DecayFit", low: float, high: float, truth: float | None) -> None:
    profile = fit.profile - fit.profile.max()
    floor = max(1.1 * min(profile.min(), -3), -25)
    traces = [
        base.band([low, high], [floor] * 2, [1, 1], palette.LAM, "95% interval"),
        base.line(profile.index, profile, None, palette.LAM),
    ]
    heights = base.axis("Log-likelihood, relative to its peak", (floor, 1))
    base.show(
        "How well each decay fits",
        traces,
        "γ  power of distance",
        heights,
        key="decay",
        shapes=_truth_rule(truth),
    )


def shock_path(response: pd.DataFrame, region: Any, period: int) -> None:
    home = response.loc[region]
    traces = [
        base.line(home.index, home, "That region", palette.DATA),
        base.line(home.index, response.sum() - home, "All others together", palette.LAM),
    ]
    shapes = [base.rule(period, colour=palette.SELECTED), base.rule(0, across=True, width=1)]
    base.show(
        "The shock over time",
        traces,
        "Periods after it",
        "Change in y",
        key="path",
        size="short",
        shapes=shapes,
    )


def horizons(impacts: pd.DataFrame) -> None:
    kinds = impacts.loc["short_run"].index
    rows = np.arange(len(kinds))
    traces = [
        estimates(rows - 0.11, impacts.loc["short_run"], "At once", palette.DATA),
        estimates(rows + 0.11, impacts.loc["long_run"], "Long run", palette.SERIES[1]),
    ]
    names = rows_axis([kind.capitalize() for kind in kinds])
    base.show(
        "Impacts",
        traces,
        "With 95% intervals",
        names,
        key="horizons",
        size="short",
        shapes=[base.rule(0, width=1)],
    )


def confidence_regions(found: "sc.simulate.Reflection") -> None:
    traces = []
    for name, world, colour in (
        ("Groups", found.groups, palette.SERIES[1]),
        ("Overlapping", found.overlapping, palette.DATA),
    ):
        for number, piece in enumerate(world.pieces):
            band = base.band(piece.index, piece["low"], piece["high"], colour, None if number else name)
            edge = band["line"] | {"width": 1.5}
            traces.append(band | {"fillcolor": palette.faint(colour, 0.55), "line": edge})
    marker = {"size": 11, "opacity": 1, "line": {"color": palette.INK, "width": 1}}
    traces.append(
        base.points([found.truth["lambda"]], [found.truth["theta"]], "Truth", palette.TRUTH, marker=marker)
    )
    x = base.axis("λ  the neighbours' y", (-0.9, 0.95))
    base.show("What fits the data (95%)", traces, x, base.axis("θ  the neighbours' x", (-3, 5)), size="short")


def exposure_names(rings: int) -> list[str]:
    return ["Treated", *(f"Ring {k}" for k in range(1, rings + 1)), "Controls"]


def exposure_colours(rings: int) -> dict[str, str]:
    return dict(zip(exposure_names(rings), [*EXPOSURES[: rings + 1], palette.LAND], strict=True))


def paths(found: "sc.panel.PolicyEffects", rings: int, limits: Any) -> None:
    colours = exposure_colours(rings) | {"Controls": palette.MUTED}
    names = exposure_names(rings)
    traces = [through_time(path, names[k], colours[names[k]]) for k, path in found.paths.items()]
    periods = found.paths.index
    start = base.rule(periods.get_loc(found.start) + 0.5, dash="dot", width=1.5)
    x = time_axis(periods)
    y = base.axis("", limits)
    base.show(
        "Change in y since before the treatment", traces, x, y, key="paths", size="short", shapes=[start]
    )


def policy_estimates(found: "sc.panel.PolicyEffects", truth: dict[str, float] | None) -> None:
    """With a truth, the errors of the estimates: they show a bias that is small beside the effect."""
    labels = ["Plain", "With rings", *(name.replace("ring_", "Ring ") for name in found.rings.index[1:])]
    rows = np.arange(len(labels))
    table = pd.concat([found.plain, found.rings])[["estimate", "low", "high"]]
    title, limits, zero = "Estimates", None, base.rule(0, width=1)
    if truth:
        table = table.sub([truth[name] for name in table.index], axis=0)
        reach = 0.25 + np.ceil(
            table.iloc[1:].abs().max(axis=None)
        )  # in steps, so that a drag seldom moves it
        reach = max(reach, table.abs().max(axis=None))
        title, limits, zero = "Estimate minus truth", (-reach, reach), base.rule(0, colour=palette.TRUTH)
    traces = [
        estimates(rows[:1], table.iloc[:1], None, palette.MUTED),
        estimates(rows[1:], table.iloc[1:], None, palette.DATA),
    ]
    x = base.axis("With 95% intervals", limits, zeroline=False)
    base.show(title, traces, x, rows_axis(labels), size="short", shapes=[zero])
