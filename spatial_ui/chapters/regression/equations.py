"""A fitted model as an equation, with its numbers."""

import pandas as pd

import spatial_core as sc
from spatial_ui.display import palette
from spatial_ui.display.text import latex_number, latex_text
from spatial_ui.inputs.sidebar import Study

_EQUATION_WIDTH = 108  # letters that fit on one line


def equation(study: Study, fit: "sc.models.Fit", effects: str = "") -> str:
    """The model with its numbers. Regressors that do not fit on the line become dots."""
    spec, params, design = sc.models.MODELS[fit.model], fit.params, fit.design
    left, right, room = "y", "", _EQUATION_WIDTH - 16 * len(fit.spatial) - len(effects) // 2
    if "alpha" in fit.spatial:
        left = rf"e^{{{latex_number(params['alpha'], palette.LAM)}\,W}}y"
    elif spec.lag:
        right = rf"{latex_number(params['lambda'], palette.LAM)}\,Wy"
    for name in design.names:
        words = "" if name == "const" else study.short(name)
        if (room := room - len(words) - 9) < 0:
            right += r" + \dots"
            break
        right += rf" {latex_number(params[name], signed=bool(right))}\,{latex_text(words)}"
    parts = " + ".join(filter(None, [right, effects, "u" if spec.error else r"\varepsilon"]))
    return f"{left} = {parts}{_error_process(fit)}"


def _error_process(fit: "sc.models.Fit") -> str:
    serial = ""
    if "psi" in fit.spatial:
        serial = rf",\ \ \varepsilon_t = {latex_number(fit.params['psi'])}\,\varepsilon_{{t-1}} + v_t"
    if "omega" in fit.spatial:
        share = latex_number(fit.params["omega"], palette.RHO)
        return rf",\quad u = W\psi + \varepsilon,\ \ \omega = {share}"
    if "rho" not in fit.spatial:
        return serial
    rho, w = latex_number(fit.params["rho"], palette.RHO), "W" if fit.design.w_error is None else "W_2"
    forms = {
        "sar": rf"u = {rho}\,{w}u + \varepsilon",
        "sma": rf"u = {rho}\,{w}\varepsilon + \varepsilon",
        "car": rf"\mathrm{{E}}(u \mid \text{{rest}}) = {rho}\,Wu",
    }
    return r",\quad " + forms[sc.models.MODELS[fit.model].process] + serial


def higher_order_equation(fit: "sc.models.HigherOrderFit") -> str:
    """The spatial terms with their numbers; the regressors are left as Xβ."""

    def terms(values: pd.Series, of: str, colour: str) -> str:
        numbers = (latex_number(round(value, 2), colour, i > 0) for i, value in enumerate(values))
        return "".join(rf"{text}\,W_{i}{of} " for i, text in enumerate(numbers, 1))

    lag = terms(fit.spatial.iloc[: len(fit.lags)], "y", palette.LAM)
    source = r"\varepsilon" if sc.models.MODELS[fit.model].process == "sma" else "u"
    error = terms(fit.spatial.iloc[len(fit.lags) :], source, palette.RHO)
    return rf"y = {lag and lag + '+'} X\beta + " + (error and rf"u,\quad u = {error} + ") + r"\varepsilon"
