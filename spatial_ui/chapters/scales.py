"""Multiscale GWR on /gwr, on the visitor's data or on two planted scales."""

from typing import Any

import spatial_core as sc
from spatial_core.data.places import distance_unit
from spatial_ui import kit as ui
from spatial_ui.charts import base
from spatial_ui.charts.models import rows_axis

_PLANTED = {"const": "Constant", "broad": "x₁, planted as constant", "fine": "x₂, planted in waves"}
_COLUMNS = {"bandwidth": "Bandwidth", "enp": "Parameters", "mean": "Mean", "min": "Least", "max": "Greatest"}


def show(study: ui.Study, planted: bool, picking: Any, **options: Any) -> None:
    """`picking` is the place for the choice of a term."""
    frame, y, x = study.frame, study.y, list(study.x)
    if planted:
        sliding, drawing = ui.control_row([5, 1])
        with sliding:
            waves = ui.slider("waves", "Waves of β₂ across the map", 0.25, 3.0, 0.75, 0.05)
        with drawing:
            frame, y, x = (
                ui.run(sc.gwr.draw_scales, frame, waves=waves, seed=ui.seed()),
                "y",
                ["broad", "fine"],
            )
        options["bandwidth_min"] = min(15, len(frame) // 3)
    fit = ui.run(sc.gwr.multiscale, frame, y, x, **options, progress=ui.progress("Backfitting."))
    names = _PLANTED if planted else {name: study.short(name) for name in fit.params}
    with picking:
        term = ui.choice(
            "term", "Coefficient of", names, "fine" if planted else list(names)[min(1, len(names) - 1)]
        )
    table = ui.run(fit.table)

    left, middle, right = ui.picture_row(3)
    values = fit.params[term]
    if planted:  # in the units of the truth
        values = values * frame["y"].std() / (frame[term].std() if term != "const" else 1)
    scale: dict[str, Any] = (
        {"breaks": (0.25, 0.55, 0.85, 1.15, 1.45, 1.75)} if planted else {"reference": values}
    )
    with left:
        ui.maps.choropleth(
            study, values, "Estimate" if planted else "Standardised coefficient", size="short", **scale
        )
    with middle:
        extras: dict[str, Any] = {"key": "second", "size": "short", **scale}
        if planted:
            ui.maps.choropleth(study, frame.get(f"beta_{term}", 0 * frame["y"]), "Truth", **extras)
        else:
            kept = values.where(ui.run(fit.significant)[term])
            ui.maps.choropleth(study, kept, "Significant, corrected", missing="not significant", **extras)
    unit = "regions" if fit.adaptive else distance_unit(study.frame)
    with right:
        colours = [ui.palette.SELECTED if name == term else ui.palette.DATA for name in names]
        bars = base.bars(
            fit.bandwidths, list(range(len(names))), None, colours, orientation="h", customdata=list(names)
        )
        reach = base.axis(f"Bandwidth ({unit})", (0, len(fit.params)) if fit.adaptive else None)
        base.show(
            "The scale of each term",
            [bars],
            reach,
            rows_axis(list(names.values())),
            click="term",
            size="short",
        )

    narrow, wide = (ui.plain(names[name]) for name in (fit.bandwidths.idxmin(), fit.bandwidths.idxmax()))
    least, most = (f"{ui.number(value)} {unit}" for value in fit.bandwidths.agg(["min", "max"]))
    words = (
        f"The search gives **{narrow}** the narrowest window ({least}) and **{wide}** the widest ({most})."
    )
    if fit.bandwidths.nunique() == 1:
        words = f"The search gives every term the same window ({most})."
    ui.reading(
        r"y_i = \textstyle\sum_j \beta_j(i)\, x_{ij} + \varepsilon_i",
        f"{words} A wide window means little sign that a coefficient varies. The one on the map is "
        f"significant in {ui.percent(table['significant'][term])} of regions, allowing for "
        f"{table['enp'][term]:.1f} separate tests.",
        "βⱼ(i): the coefficient of term j at region i",
    )
    ui.presets(
        ui.Preset("Two planted scales", "The waves get the narrowest window.", scales="planted"),
        ui.Preset(
            "Faster waves",
            "The narrow one shrinks, until the map cannot follow.",
            scales="planted",
            waves=2.0,
        ),
        ui.Preset("One bandwidth for all", "Ordinary GWR must compromise.", scales="one"),
    )
    shown = table.rename(index=names, columns=_COLUMNS).assign(
        **{"Significant (%)": 100 * table["significant"].to_numpy()}
    )
    ui.table(shown.drop(columns="significant"), f"Standardised coefficients, AICc {fit.aicc:,.1f}")
    ui.download("Local estimates by region", fit.params.join(fit.bse.add_prefix("se_")))
    ui.method(
        "y and each x are standardised. Each term in turn is smoothed against what the others leave, with "
        "the bandwidth that gives the least AICc, until nothing changes. AICc is flat, so a bandwidth is "
        "only a rough guide to a scale. Each term's 5% level is divided by its effective number of "
        "parameters.\n\nFotheringham, Yang and Kang (2017); Yu and others (2020)."
    )
