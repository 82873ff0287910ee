"""The controls and the equation of a simulated process."""

from collections.abc import Mapping
from typing import Any

import spatial_core as sc
from spatial_core.models.parameters import PARAMETERS
from spatial_ui.display import boxes, palette
from spatial_ui.display.text import latex_number, number
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime.calls import run

BREAKS = (-3, -2, -1, -0.3, 0.3, 1, 2, 3)
SYMBOLS = {name: one.symbol for name, one in PARAMETERS.items()} | {"x": "β", "W_x": "θ"}
ESTIMATORS = {
    "ols": "OLS",
    "naive": "OLS with Wy",
    "iv": "Lag by 2SLS",
    "lag": "Lag by ML",
    "gmm": "Error by GM",
    "error": "Error by ML",
    "durbin": "Durbin by ML",
    "durbin_error": "Durbin error by ML",
}
_PLAIN = {
    "beta": ("β  effect of x", -2.0, 2.0, 1.0),
    "theta": ("θ  effect of Wx", -2.0, 2.0, 0.8),
    "kappa": ("κ  shared shock", 0.0, 4.0, 2.0),
    "sigma": ("σ  size of ε", 0.1, 3.0, 1.0),
}
_SMALL_MAP = 1_000  # regions, up to which a factorisation is quick with any W
_QUICK_WORK = 1.7e6  # regions times neighbours squared, with which its time grows; this is some ten seconds


def sliders(model: str, w: sc.Weights, defaults: Mapping[str, float]) -> dict[str, float]:
    """A row with just the sliders that the process has."""
    process, values = sc.simulate.PROCESSES[model], {}
    names = (*process.parameters, "sigma")
    for name, column in zip(names, boxes.control_row(len(names)), strict=True):
        with column:
            if name in _PLAIN:
                label, low, high, default = _PLAIN[name]
                values[name] = controls.slider(name, label, low, high, defaults.get(name, default), 0.05)
            else:
                mirrored = name == "rho" and process.form == "sma"
                default = defaults.get(name, 0.95 if process.form == "car" else 0.6)
                brief = "ρ  in errors" if name == "rho" and len(names) > 3 else None
                values[name] = controls.spatial_slider(name, w, default, mirrored=mirrored, label=brief)
    return values


def complications(study: Study, w: sc.Weights, x_lam: float = 0.0) -> dict[str, Any]:
    """What real data add to the textbook process, behind one button."""
    with boxes.popover("Complications", width=340):
        noise = controls.choice("noise", "Noise ε", sc.simulate.NOISES)
        share = controls.slider("smooth", "Autocorrelation of x", 0.0, 0.95, x_lam, 0.05)
        trend = controls.slider("trend", "West–east trend", 0.0, 3.0, 0.0, 0.05)
        omitted = controls.slider("omitted", "Omitted spatial variable", 0.0, 3.0, 0.0, 0.05)
    chosen = {"noise": noise, "x_lam": share * w.lambda_range[1], "trend": trend, "omitted": omitted}
    used = {name: value for name, value in chosen.items() if value not in (0, "normal")}
    return used | ({"frame": study.frame} if trend else {})


def fitted_weights(study: Study) -> sc.Weights | None:
    """The W that the analyst believes in, where it is not the one that made the map."""
    options = {0: "The true W"} | {k: f"{k} nearest" for k in (2, 4, 8, 16, 32) if k < study.w.n - 2}
    k = controls.choice("fitted", "Fit with", options)
    rows = study.frame
    if not k:
        return None
    if len(rows) != study.w.n:
        raise sc.InputError(
            "The true W leaves regions out, so no other W fits the same map. Keep the islands."
        )
    return run(sc.weights.knn, rows, k=k)


def require_patience(w: sc.Weights) -> None:
    """For a screen that factorises I − λW hundreds of times: ask before a W on which that takes long."""
    neighbours = w.links / w.n
    if w.n <= _SMALL_MAP or w.n * neighbours**2 <= _QUICK_WORK:
        return
    if not controls.checkbox("anyway", "Compute anyway"):
        most = int((_QUICK_WORK / w.n) ** 0.5)
        raise sc.InputError(
            f"With {w.n:,} regions of {neighbours:.0f} neighbours on average, this screen can take minutes. "
            f"Choose weights with up to {most} neighbours or a smaller map, or switch on “Compute anyway”."
        )


def equation(model: str, values: Mapping[str, Any]) -> str:
    """The process in LaTeX, without the terms that are switched off."""

    def term(name: str, symbol: str, colour: str | None = None) -> str:
        return rf"{latex_number(values[name], colour, signed=True)}\,{symbol}" if values.get(name) else ""

    form = sc.simulate.PROCESSES[model].form
    noise = r"\varepsilon" if values["sigma"] == 1 else rf"{latex_number(values['sigma'])}\,\varepsilon"
    mean = (
        term("beta", "x")
        + term("theta", "Wx")
        + term("trend", r"\text{east}")
        + term("omitted", r"\text{omitted}")
    )
    if form == "mess":
        return rf"e^{{\alpha W}} y = {f'{mean} + {noise}'.lstrip('+ ')}"
    error = {
        "sar": term("rho", "Wu", palette.RHO),
        "sma": term("rho", r"W\varepsilon", palette.RHO),
        "car": term("rho", "Wu", palette.RHO),
        "components": term("kappa", r"W\psi"),
        "common": term("kappa", r"\delta f"),
    }[form].lstrip("+")
    lag = rf"{latex_number(values['lam'], palette.LAM)}\,Wy" if "lam" in values else ""
    outcome = "y = " + f"{lag}{mean} + {'u' if error else noise}".lstrip("+ ")
    if not error:
        return outcome
    if form == "car":
        return rf"{outcome}, \quad E(u_i \mid \text{{all others}}) = ({error})_i"
    return rf"{outcome}, \quad u = {error} + {noise}"


def bias_words(row: Any) -> str:
    """Of a row of a Monte Carlo summary. A bias within two of its own standard errors is no finding."""
    if abs(row["bias"]) < max(2 * row["bias_se"], 0.0005):
        return "not measurably biased"
    size = number(round(abs(row["bias"]), 3))
    return f"too {'high' if row['bias'] > 0 else 'low'} by {size} on average"
