"""What the screens of panels share."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from html import escape
from typing import Any

import numpy as np
import pandas as pd

import spatial_core as sc
from spatial_core.data.derived import period_label as label_of
from spatial_core.errors import listing
from spatial_core.models.parameters import symbol
from spatial_core.notices import notices_of
from spatial_core.panel.covariance import FEW_REGIONS
from spatial_core.panel.treatment import as_treatment
from spatial_ui.chapters import regression
from spatial_ui.display import boxes, components, tabular
from spatial_ui.display.text import number
from spatial_ui.inputs import controls, sidebar, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state, visit
from spatial_ui.runtime.aside import unannounced
from spatial_ui.runtime.cache import per_dataset
from spatial_ui.runtime.calls import run

# What the screens of this family offer, taken together.
EFFECTS = {**sc.panel.EFFECTS, "factors": "Common factors (CCE)"}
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


@per_dataset
def treatments(data: sc.Dataset) -> list[str]:
    """The columns of the panel that say yes or no, and change within some region."""
    if data.panel is None:
        return []
    binary = [name for name, values in data.panel.items() if as_treatment(values) is not None]
    return [name for name in binary if data.panel[name].groupby(level=0).nunique().max() > 1]


def treatment_labels(study: Study) -> dict[str, str]:
    """Those columns with their labels. A panel that has none says so, lest a simulation pass for its own."""
    names = treatments(study.data)
    if study.data.panel is not None and not names:
        visit.current().notices.append(
            "This panel has no treatment, so a planted one is shown on its map. A treatment is a column of 0 "
            "and 1, or of yes and no, that changes over time within a region."
        )
    return {name: study.label(name) for name in names}


def period_slider(periods: list[Any], name: str = "") -> Any:
    """A slider over the periods, with a play button. The address counts them from one."""
    label = f"t  {name or 'period'}"
    labels = [label_of(period) for period in periods]
    return periods[controls.slider("t", label, 1, len(periods), 1, labels=labels, play=True) - 1]


def fit(
    study: Study, progress: Callable[[float], None] | None = None, method: Any = None, **choices: Any
) -> Any:
    """Fit the panel, by `sc.panel.fit` or another `method`. If it has gaps, ask what to drop, and keep the
    answer where it can be changed.
    """
    table, extra = table_of(study), {"progress": progress} if progress else {}
    if answer := gap_answer():
        with boxes.sidebar():
            choices["unbalanced"] = controls.choice("unbalanced", "Gaps in the panel", _GAPS, answer)
    if method is None:
        choices.setdefault("islands", "intercept")
    try:
        return run(method or sc.panel.fit, table, w=study.w, **choices, **extra)
    except sc.AmbiguousInput as question:
        with boxes.box(horizontal=True):
            for choice in question.choices:
                widgets.button(_GAPS[choice], {"unbalanced": choice}, type="primary")
        raise


def gap_answer() -> str:
    return state.get("unbalanced", "", {name: name for name in _GAPS}.__getitem__)


def usual_cov(study: Study) -> str:
    """Errors clustered by region, wherever the regions are enough for that."""
    return "cluster" if study.w.n >= FEW_REGIONS else "classic"


def as_in_r(study: Study, found: "sc.panel.PanelFit", **choices: Any) -> None:
    """Say what R's defaults give, where those differ from the fit of these `choices`."""
    pooled = found.pooled or found.design
    levelled = bool(pooled.levels) and found.effects != "unit"
    differences = {
        "classic standard errors": found.covariance != "classic",
        "no Lee–Yu correction": found.lee_yu,
        "no term for the row sums of W": levelled,
    }
    if not any(differences.values()):
        return
    estimates = found.params
    errors = found.bse if found.classic_cov is None else _errors(found.classic_cov)
    if found.lee_yu or levelled:
        choices |= {"cov": "classic", "lee_yu": False, "islands": "zero"}
        choices |= {"unbalanced": answer} if (answer := gap_answer()) else {}
        try:
            plain = unannounced(sc.panel.fit, table_of(study), w=study.w, **choices)
        except sc.InputError:  # then R's form has no estimate to quote
            return
        estimates, errors = plain.params, plain.bse
    ratios = (errors / found.bse).drop("const", errors="ignore").dropna()
    facts = [f"{symbol(name)} = {number(estimates[name])}" for name in found.spatial.index]
    if len(ratios):
        span = dict.fromkeys(f"{ratio:.0%}" for ratio in (ratios.min(), ratios.max()))
        facts.append(f"standard errors that are {' to '.join(span)} of those shown")
    if facts:
        defaults = listing(name for name, differs in differences.items() if differs)
        text = f"R's defaults ({defaults}) give {listing(facts)}."
        visit.current().notices.append(sc.Notice(text, code="as_in_r"))


def _errors(cov: pd.DataFrame) -> pd.Series:
    return pd.Series(np.sqrt(np.diag(cov)), cov.index)


def dependence_tests(found: "sc.panel.PanelFit") -> tuple[dict[str, sc.TestResult], dict[str, sc.TestResult]]:
    """The LM and CD tests in their valid form, and then in R's."""

    def tests(valid: bool) -> dict[str, sc.TestResult]:
        results = dict(unannounced(sc.panel.lm_tests, found, centred=valid))
        for key, local in (("cd", False), ("cd_local", True)):
            with suppress(sc.InputError):  # two periods, or a W that links every pair
                results[key] = unannounced(sc.panel.pesaran_cd, found, local=local, corrected=valid)
        return results

    valid = tests(True)
    visit.current().notices.extend(notices_of(valid))
    return valid, tests(False)


def dependence_table(
    valid: Mapping[str, sc.TestResult], usual: Mapping[str, sc.TestResult], title: str, level: float
) -> None:
    table = regression.tests_frame(valid)
    table["p in R"] = [usual[key].pvalue if key in usual else np.nan for key in valid]
    tabular.table(table, title, p_values=["p", "p in R"], strong=list(table.index[table["p"] < level]))


def options(study: Study, model: str, effects: str, estimator: str, x: list[str]) -> dict[str, Any]:
    """The further controls that apply to this model. Returns keywords for a fit."""
    spec, chosen = sc.models.MODELS[model], regression.wx_choice(study, model, x)
    hint = (
        "Clustered errors let a region's shocks last over time. Driscoll–Kraay errors also let all regions "
        "share shocks, but need many periods."
    )
    chosen["cov"] = controls.choice(
        "cov", "Standard errors", dict(sc.panel.COVARIANCES), usual_cov(study), help=hint
    )
    if effects in ("unit", "time", "twoways") and estimator == "ml":
        hint = "Allows for the observations that the effects use up. Without it, intervals are too narrow."
        chosen["lee_yu"] = controls.checkbox("lee_yu", "Lee–Yu correction", True, help=hint)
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
    components.html(f"<div class='so-title'>From the tests to a model</div><ol class='so-steps'>{items}</ol>")


def equation(study: Study, found: "sc.panel.PanelFit") -> str:
    return regression.equation(study, found, _SYMBOLS.get(found.effects, ""))
