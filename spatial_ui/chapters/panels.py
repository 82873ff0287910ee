"""What the screens of panels share."""

from collections.abc import Callable
from html import escape
from typing import Any

import pandas as pd
import streamlit as st

import spatial_core as sc
from spatial_ui.chapters import regression
from spatial_ui.inputs import controls, sidebar
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.calls import run

_GAPS = {"drop_units": "Drop the regions with gaps", "drop_periods": "Drop the periods with gaps"}
_SYMBOLS = {"unit": r"\mu_i", "time": r"\xi_t", "twoways": r"\mu_i + \xi_t"}
_SYMBOLS |= {"random": _SYMBOLS["unit"], "random_twoways": _SYMBOLS["twoways"]}


def study(*, y: bool = True, x: bool = False, panel: bool | None = True) -> Study:
    return sidebar.study("produc", y=y, x=x, panel=panel)


def table_of(study: Study) -> pd.DataFrame:
    """The panel, with the chosen regressors that only its map has."""
    panel = study.data.panel
    assert panel is not None
    chosen = [*study.x, *state.get_all("categorical", list[str](), list)]
    static = [name for name in chosen if name in study.frame.columns and name not in panel.columns]
    for name in static:
        visit.current().notices.append(
            f"{study.short(name)} comes from the map, so it is the same in every period."
        )
    return run(sc.panel.join, panel, study.frame, static) if static else panel


def period_slider(periods: list[Any], name: str = "") -> Any:
    """A slider over the periods, with a play button. The address counts them from one."""
    label = f"t  {name or 'period'}"
    labels = [label_of(period) for period in periods]
    return periods[controls.slider("t", label, 1, len(periods), 1, labels=labels, play=True) - 1]


def label_of(period: Any) -> str:
    return str(period).removesuffix(" 00:00:00")


def fit(study: Study, progress: Callable[[float], None] | None = None, **choices: Any) -> Any:
    """Fit the panel. If it has gaps, ask what to drop, and keep the answer where it can be changed."""
    table, extra = table_of(study), {"progress": progress} if progress else {}
    if answer := state.get("unbalanced", "", {name: name for name in _GAPS}.__getitem__):
        with st.sidebar:
            choices["unbalanced"] = controls.choice("unbalanced", "Gaps in the panel", _GAPS, answer)
    try:
        return run(sc.panel.fit, table, w=study.w, **choices, **extra)
    except sc.AmbiguousInput as question:
        with st.container(horizontal=True):
            for choice in question.choices:
                st.button(
                    _GAPS[choice], type="primary", on_click=state.change, args=({"unbalanced": choice},)
                )
        raise


def options(study: Study, model: str, effects: str, estimator: str, x: list[str]) -> dict[str, Any]:
    """The further controls that apply to this model. Returns keywords for a fit."""
    spec, chosen = sc.models.MODELS[model], regression.wx_choice(study, model, x)
    if effects in ("unit", "time", "twoways") and estimator == "ml":
        hint = "Allows for the observations that the effects use up, which matters with few periods."
        chosen["lee_yu"] = controls.checkbox("lee_yu", "Lee–Yu correction", help=hint)
    if (effects, estimator) == ("pooled", "ml") and spec.groupwise:
        hint = "Noisy periods then count for less."
        if controls.checkbox("period_variances", "One variance per period", help=hint):
            return chosen | {"variance_by": "period"}
    if effects in ("pooled", "random") and estimator == "ml":
        chosen["serial"] = controls.checkbox("serial", "AR(1) errors in time")
    if spec.error and (effects, estimator) == ("random", "ml"):
        forms = {"baltagi": "The shocks only (Baltagi)", "kkp": "Shocks and effects (Kapoor–Kelejian–Prucha)"}
        chosen["error_form"] = controls.choice("error_form", "The spatial error acts on", forms)
    if estimator == "gmm" and effects in ("unit", "twoways", "random"):
        moments = {"initial": "Unweighted", "weights": "Partly weighted", "fullweights": "Fully weighted"}
        chosen["moments"] = controls.choice("moments", "Moments", moments)
    return chosen


def steps(advice: "sc.panel.Advice") -> None:
    """The questions in the order they are asked, each with these data's answer."""
    items = "".join(
        f"<li><b>{escape(question)}</b>{escape(answer)}</li>" for question, answer in advice.steps
    )
    st.html(f"<div class='so-title'>From the tests to a model</div><ol class='so-steps'>{items}</ol>")


def equation(study: Study, found: "sc.panel.PanelFit") -> str:
    return regression.equation(study, found, _SYMBOLS.get(found.effects, ""))
