"""What leaving out a region does to an estimate, in words and in a table."""

from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui.charts.models import SPATIAL
from spatial_ui.display import palette, tabular
from spatial_ui.display.text import latex_number, latex_text, number, plain
from spatial_ui.inputs.sidebar import Study

_ROWS = 10


def symbol_of(name: str) -> str:
    return SPATIAL[name][0] if name in SPATIAL else "the slope"


def equation(study: Study, found: "sc.models.Influence", name: str, region: Any) -> str:
    letter, colour = (f"\\{name}", SPATIAL[name][1]) if name in SPATIAL else (r"\beta", palette.DATA)
    estimate = found.fit.params[name]
    without = estimate + found.changes.at[region, name]
    sign = "=" if found.exact.at[region] else r"\approx"
    return (
        rf"\text{{All regions: }} {letter} = {latex_number(estimate, colour)}, \qquad "
        rf"{latex_text(f'without {study.region(region)}:')}\ {letter} {sign} {latex_number(without, colour)}"
    )


def reading(study: Study, found: "sc.models.Influence", name: str, region: Any) -> str:
    """How far `region` moves the estimate, and whether any one region decides its sign or significance."""
    changes = found.changes[name].dropna()
    change = changes.at[region]
    what = symbol_of(name) if name in SPATIAL else f"the slope of {plain(study.short(name))}"
    estimate, se, high = found.fit.table().loc[name, ["estimate", "se", "high"]]
    size = number(abs(change)) + ("" if np.isnan(se) else f", or {abs(change) / se:.2f} standard errors")
    verb = "raises" if change > 0 else "lowers"
    text = f"Leaving out **{plain(study.region(region))}** {verb} {what} by {size}."
    everyone = len(changes) == len(found.changes)
    if region == changes.abs().idxmax():
        text += (
            " No other region moves it as far." if everyone else " No other that was tried moves it as far."
        )
    if np.isnan(se):
        return text
    without = estimate + changes
    reach = high - estimate
    significant = abs(estimate) > reach
    deciding = without[(without.abs() > reach) != significant]
    if deciding.empty:
        verdict = "stays" if significant else "does not become"
        whichever = "whichever one region is left out" if everyone else "without any one of those tried"
        return f"{text} At the same standard error, it **{verdict} significant** at 5% {whichever}."
    decisive = changes[deciding.index].abs().idxmax()
    others = f", or any one of {len(deciding) - 1:,} more," if len(deciding) > 1 else ""
    verdict = "no longer be" if significant else "become"
    return (
        f"{text} **The finding is fragile**: without {plain(study.region(decisive))}{others} it would "
        f"{verdict} significant at 5%, at the same standard error."
    )


def table(study: Study, found: "sc.models.Influence", name: str) -> None:
    top = found.changes[name].abs().nlargest(_ROWS).dropna().index
    columns = {
        "Estimate without it": found.fit.params[name] + found.changes[name],
        "Change": found.changes[name],
        "In standard errors": found.standardised[name],
        "Cook's distance": found.distance,
    }
    shown = pd.DataFrame(columns).loc[top].dropna(axis=1, how="all")
    labels = [study.region(region) + ("" if found.exact.at[region] else " (approximate)") for region in top]
    tabular.table(shown.set_axis(labels), f"The regions that move {symbol_of(name)} most")
