"""The parts of the screen of linked views: its map, its small multiples and its words."""

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_ui import maps
from spatial_ui.display import boxes, palette
from spatial_ui.display.text import latex_number, latex_text, number, plain
from spatial_ui.inputs import controls, selection
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run

MOST_PANELS = 12


@per_dataset
def groups(data: sc.Dataset) -> list[str]:
    """The columns that sort the regions into a few groups."""
    table = data.frame.drop(columns=data.frame.geometry.name)
    most = {"O": min(len(table) / 2, 60), "f": 0}
    return [name for name, values in table.items() if 1 < values.nunique() <= most.get(values.dtype.kind, 12)]


def colouring(study: Study, x: str | None) -> str:
    options = {"y": study.short(study.y)} | ({"both": "Two variables: y and x"} if x else {})
    options |= {f"by:{name}": f"Categories: {study.short(name)}" for name in groups(study.data)}
    return controls.choice("map", "Map", options)


def draw_map(study: Study, colours: str, x: str | None) -> None:
    if colours == "both" and x:
        maps.bivariate(study, x, study.y)
    elif name := colours.partition(":")[2]:
        maps.categories(study, study.frame[name], study.label(name))
    else:
        maps.choropleth(study, study.values, study.label(study.y))


def splits(study: Study) -> dict[str, str]:
    """The ways to make small multiples of y."""
    panel = study.data.panel
    over_time = {"time": f"Period ({panel.index.names[1]})"} if panel is not None and study.y in panel else {}
    return over_time | {f"by:{name}": study.short(name) for name in groups(study.data) if name != study.y}


def multiples(study: Study, split: str) -> str:
    """A small map for each period or group, all with the same classes. Returns what they show, in words."""
    panel = study.data.panel
    if split == "time" and panel is not None:
        table = panel[study.y].unstack()
        shown = np.unique(np.linspace(0, table.shape[1] - 1, MOST_PANELS).round().astype(int))
        parts = {
            str(period).removesuffix(" 00:00:00"): values for period, values in table.iloc[:, shown].items()
        }
        count, noun = table.shape[1], "periods"
    else:
        labels = study.frame[split.partition(":")[2]]
        largest = labels.value_counts().index[:MOST_PANELS]
        parts = {f"{label}": study.values[labels == label] for label in sorted(largest)}
        count, noun = labels.nunique(), "groups"
    everything = pd.concat(parts.values())
    maps.shared_legend(everything, study.label(study.y))
    across = 2 if len(parts) == 4 else 3 if len(parts) <= 6 else 4
    for at, (title, values) in enumerate(parts.items()):
        if at % across == 0:
            row = boxes.columns(across, gap="small")
        with row[at % across]:
            maps.choropleth(study, values, title, reference=everything, key=f"part-{at}", size="small")
    medians = pd.Series({title: values.median() for title, values in parts.items()}).dropna()
    some = f"{len(parts)} of the {count:,}" if len(parts) < count else f"The {count}"
    words = f"{some} {noun} share one legend, so a colour means the same in each."
    if medians.empty:
        return words
    low, high = (
        f"**{number(medians[title])}** ({plain(title)})" for title in (medians.idxmin(), medians.idxmax())
    )
    return f"{words} The median runs from {low} to {high}."


def lines(study: Study, x: str) -> tuple[str | None, str]:
    """The equation of the fitted line, and how the selected regions differ from the others."""
    rows = study.frame.index.get_indexer(selection.selected(study)).tolist()
    chosen = {"rows": selection.for_script(rows)} if rows else {}
    table = run(sc.data.slopes, study.frame, y=study.y, x=x, **chosen)
    whole, selected, others = (table.loc[name] for name in ("all", "selected", "others"))
    if np.isnan(whole["slope"]):
        return None, f"No line can be fitted: {plain(study.short(x))} is constant, or has too few values."
    sign = "-" if whole["slope"] < 0 else "+"
    equation = (
        rf"{latex_text(study.short(study.y))} \approx {latex_number(whole['intercept'])} {sign} "
        rf"{latex_number(abs(whole['slope']), palette.DATA)} \times {latex_text(study.short(x))}"
    )
    if not rows or not others["n"]:
        fit = "" if np.isnan(whole["r"]) else f", and the correlation is {number(whole['r'])}"
        words = f"Over {whole['n']:,.0f} regions the slope is **{number(whole['slope'])}**{fit}. "
        return (
            equation,
            words + "Drag over a plot to select, then push the brush around.",
        )
    first, second = _slope(selected, "selected"), _slope(others, "others")
    return equation, (
        f"The slope is {first} and {second}. A difference found by searching is a lead, not a test: "
        "selecting on y alone already flattens a line."
    )


def _slope(line: pd.Series, noun: str) -> str:
    slope = "not defined" if np.isnan(line["slope"]) else f"**{number(line['slope'])}**"
    return f"{slope} for the {line['n']:,.0f} {noun}"
