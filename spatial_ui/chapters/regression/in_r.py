"""What R would give, where a screen has added a term for the islands."""

from typing import Any

import spatial_core as sc
from spatial_ui.charts.models import symbol
from spatial_ui.display.text import number
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import visit
from spatial_ui.runtime.aside import unannounced


def as_in_r(study: Study, fit: "sc.models.Fit", other: "sc.models.Fit") -> str:
    """How `other`, the same model without the intercepts that `fit` has for its islands, differs."""
    names = list(other.spatial.index) or other.design.regressors[:1] or ["const"]
    symbols = {name: symbol(name) if name in other.spatial else f"{study.short(name)}: β" for name in names}
    values = " and ".join(f"{symbols[name]} = {number(other.params[name])}" for name in names)
    ours = " and ".join(number(fit.params[name]) for name in names)
    return f"R and PySAL leave that term out by default, and find {values} in place of {ours}."


def remark_on_r(study: Study, fit: "sc.models.Fit", **choices: Any) -> str:
    """Where a fit has a term for its islands, say what R gives. `choices` are the keywords of the fit."""
    if not fit.design.levels:
        return ""
    try:
        remark = as_in_r(study, fit, unannounced(sc.models.fit, study.frame, w=study.w, **choices))
    except sc.InputError:  # then R's form has no estimate to quote
        return ""
    _follow_islands_notice(remark)
    return remark


def remark_on_r_tests(study: Study, ols: "sc.models.Fit", **terms: Any) -> None:
    """The same for the LM tests of an OLS fit."""
    if ols.design.levels:
        plain_ols = unannounced(sc.models.fit, study.frame, w=study.w, **terms)
        tests = unannounced(sc.diagnostics.lm_tests, plain_ols)
        values = " and ".join(
            f"{tests[key].name} = {tests[key].statistic:.1f}" for key in ("lm_lag", "lm_error")
        )
        _follow_islands_notice(f"R and PySAL leave that term out by default, and find {values}.")


def _follow_islands_notice(remark: str) -> None:
    notices = visit.current().notices
    reason = next(i for i, said in enumerate(notices) if getattr(said, "code", "") == "islands_intercept")
    notices.insert(reason + 1, remark)
