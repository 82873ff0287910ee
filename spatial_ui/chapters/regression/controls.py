"""The controls that specify a regression: terms, model, estimator and options."""

from contextlib import nullcontext
from itertools import combinations
from typing import Any
from weakref import WeakKeyDictionary

import spatial_core as sc
from spatial_core.models.impacts.variables import impact_columns, variables_of
from spatial_ui.display import boxes
from spatial_ui.inputs import controls
from spatial_ui.inputs.sidebar import Study
from spatial_ui.runtime import state
from spatial_ui.runtime.aside import unannounced
from spatial_ui.runtime.calls import progress, run

_INSTRUMENTS: dict[int | str, str] = {2: "X, WX, W²X", 1: "X, WX", 3: "X, WX, W²X, W³X"}
_INSTRUMENTS |= {"lee": "Best (Lee)", "series": "Best, as a series"}


def settings(label: str = "Options", icon: str = "tune") -> Any:
    """A button that opens further controls."""
    return boxes.popover(label, icon, width=300)


def slot() -> Any:
    """A place for controls that come first on the screen but depend on later ones."""
    return boxes.box()


_LEVELS: WeakKeyDictionary[sc.Dataset, tuple[list[str], dict[str, int]]] = WeakKeyDictionary()


def _levels(study: Study) -> tuple[list[str], dict[str, int]]:
    """The text columns that can be categories, and how many values each numeric column takes."""
    if study.data not in _LEVELS:
        counts = {name: study.frame[name].nunique() for name in study.columns}
        _LEVELS[study.data] = sc.models.categorical_columns(study.frame), counts
    return _LEVELS[study.data]


def variables(study: Study, folded: bool = True) -> dict[str, Any]:
    """The transformations, behind a button if `folded`. Returns `y` and `x` as terms for a fit."""
    regressors = {name: study.short(name) for name in study.x}
    both = {study.y: study.short(study.y)} | regressors
    texts, counts = _levels(study)
    codes = [name for name in study.x if counts.get(name, 21) <= min(20, len(study.frame) // 3)]
    groups = {name: study.short(name) for name in [*texts, *codes]}
    with settings("Terms", "function") if folded else nullcontext():
        logged = controls.choices("logged", "Take the logarithm of", both)
        standardised = controls.choices(
            "standardised", "Standardise", {name: both[name] for name in both if name not in logged}
        )
        squared = controls.choices("squared", "Add the square of", regressors)
        categorical = controls.choices(
            "categorical", "Use as categories", groups, help="A text column, or a regressor that holds codes."
        )
        pairs = _interactions(study, [*study.x, *categorical])

    def term(name: str) -> str:
        if name in categorical:
            return f"category({name})"
        return f"log({name})" if name in logged else f"standardise({name})" if name in standardised else name

    x = [term(name) for name in study.x if name not in categorical]
    x += [f"square({name})" for name in squared] + [f"category({name})" for name in categorical]
    x += [f"{term(first)}:{term(second)}" for first, second in pairs]
    return {"y": term(study.y), "x": x}


def _interactions(study: Study, names: list[str]) -> list[tuple[str, str]]:
    """The chosen pairs of regressors. The address may name a pair in either order."""
    asked: list[str] = state.get_all("interact", [], list)
    short = {name: study.short(name) for name in names}
    pairs = [pair[::-1] if ":".join(pair[::-1]) in asked else pair for pair in combinations(short, 2)]
    by_key = {f"{first}:{second}": (first, second) for first, second in pairs}
    options = {key: f"{short[first]} × {short[second]}" for key, (first, second) in by_key.items()}
    hint = "Adds the product of two regressors, so that the effect of each depends on the other."
    return [by_key[key] for key in controls.choices("interact", "Add the interaction of", options, help=hint)]


def model_choice(names: Any = None, default: str = "lag") -> str:
    titles = {name: spec.title for name, spec in sc.models.MODELS.items()}
    offered = {name: titles[name] for name in names or titles}
    return controls.choice("model", "Model", offered, default, elsewhere=titles)


def estimator_choice(offered: tuple[str, ...]) -> str:
    titles = {name: spec.title for name, spec in sc.models.ESTIMATORS.items()}
    titles |= {"3sls": "Three-stage least squares", "bayes": "Bayesian", "decay": "With estimated decay"}
    return controls.choice(
        "estimator", "Estimator", {name: titles[name] for name in offered}, elsewhere=titles
    )


def without_options(model: str) -> tuple[str, ...]:
    """The estimators for a screen on which no regressor can be endogenous, so that plain 2SLS is OLS."""
    spec = sc.models.MODELS[model]
    return tuple(name for name in spec.estimators if spec.lag or name != "iv")


def wx_choice(study: Study, model: str, x: list[str]) -> dict[str, Any]:
    if not sc.models.MODELS[model].wx:
        return {}
    chosen = controls.choices("wx", "Regressors with a WX term", {name: study.short(name) for name in x}, x)
    return {} if chosen == x else {"wx": chosen}


def options(study: Study, model: str, estimator: str, x: list[str], folded: bool = True) -> dict[str, Any]:
    """Whatever else this model and estimator can be told. Returns keywords for a fit."""
    spec, covariances = sc.models.MODELS[model], sc.models.ESTIMATORS[estimator].covariances
    with settings() if folded else nullcontext():
        titles = {name: sc.models.COVARIANCES[name] for name in covariances}
        hint = "All but the classic allow unequal variances; spatial HAC also lets nearby errors correlate."
        cov = controls.choice("cov", "Standard errors", titles, help=hint)
        chosen = ({} if cov == "classic" else {"cov": cov}) | wx_choice(study, model, x)
        if cov == "hac":
            chosen["kernel"] = _kernel(study)
        if estimator == "ml" and spec.groupwise:
            chosen |= _variance_by(study)
        if estimator in ("iv", "gmm"):
            chosen |= _moments(spec.lag, estimator, cov) | _endogenous(study, x)
        if spec.lag and spec.error:
            chosen |= error_weights(study)
    return chosen


def _variance_by(study: Study) -> dict[str, Any]:
    texts, counts = _levels(study)
    names = [*texts, *(name for name, count in counts.items() if 2 <= count <= 20)]
    groups = {name: f"By {study.short(name)}" for name in names if name != study.y}
    hint = "A column that sorts the regions into groups can give each group its own σ²."
    name = controls.choice("variance_by", "Error variance", {"-": "One for all regions"} | groups, help=hint)
    return {} if name == "-" else {"variance_by": name}


def _moments(lag: bool, estimator: str, cov: str) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    if lag:
        hint = "The best instrument is the expected Wy of a first round, exactly or as a series in W."
        kind = controls.choice("w_lags", "Instruments for Wy", _INSTRUMENTS, help=hint)
        chosen["w_lags" if isinstance(kind, int) else "best"] = kind
    if estimator == "gmm":
        hint = "Takes ρ from the new residuals and refits, until nothing changes."
        chosen["iterate"] = controls.checkbox("iterate", "Iterate", help=hint)
    elif cov != "classic" and "best" not in chosen:
        hint = "Leans most on the instruments that are least noisy, which changes the estimates too."
        chosen["efficient"] = controls.checkbox("efficient", "Weight efficiently", help=hint)
    return {name: value for name, value in chosen.items() if value}


def _endogenous(study: Study, x: list[str]) -> dict[str, Any]:
    hint = "Regressors that y may cause in turn, or that share an unseen cause with it."
    regressors = {name: study.short(name) for name in x}
    if not (endogenous := controls.choices("endogenous", "Endogenous regressors", regressors, help=hint)):
        return {}
    hint = "At least one for each: a variable that moves the regressor, but has no effect of its own on y."
    others = {name: study.short(name) for name in study.columns if name not in (study.y, *study.x)}
    instruments = controls.choices("instruments", "Their instruments", others, help=hint)
    return {"endogenous": endogenous, "instruments": instruments}


def _kernel(study: Study) -> dict[str, Any]:
    kinds = {name: name.capitalize() for name in sc.models.KERNELS} | {"uniform": "Truncated (Conley)"}
    kind = controls.choice("kernel", "Kernel", kinds)
    if controls.choice("reach", "Bandwidth", {"k": "Adaptive", "distance": "Fixed"}, buttons=True) == "k":
        most = max(1, min(60, len(study.frame) // 2))
        return {"kind": kind, "k": controls.slider("kernel_k", "b  nearest regions", 1, most, min(10, most))}
    return {"kind": kind, "bandwidth": _distance(study, "bandwidth", "b  bandwidth")}


def _distance(study: Study, name: str, label: str) -> float:
    found = run(sc.weights.distance_thresholds, study.frame)
    step = controls.round_step(4 * found.connected)
    start = float(f"{(found.connected // step + 1) * step:.10g}")
    return controls.slider(name, label, step, 4 * found.connected, start, step, unit=found.unit)


def error_weights(study: Study) -> dict[str, Any]:
    kinds = {"same": "The same W", "knn": "k nearest", "distance_band": "Distance band"}
    kind = controls.choice("w_error", "Neighbours of the error", kinds)
    if kind == "knn":
        k = controls.slider("k_error", "k  neighbours of the error", 1, min(30, len(study.frame) - 1), 4)
        return {"w_error": run(sc.weights.knn, study.frame, k=k)}
    if kind == "distance_band":
        upper = _distance(study, "upper_error", "d  threshold of the error")
        return {"w_error": run(sc.weights.distance_band, study.frame, upper=upper)}
    return {}


def regressor_choice(study: Study, fit: "sc.models.Fit") -> str:
    if not fit.design.regressors:
        raise sc.InputError("Impacts belong to regressors, and there is none. Choose one in the sidebar.")
    names = impact_columns(fit.design, variables_of(fit.design))
    asked = state.get("of", "", str)
    owners = [name for name, columns in names.items() if asked in columns]
    if owners and asked not in names:  # a link may name one term of a variable
        state.put("of", owners[0])
    return controls.choice("of", "Regressor", {name: study.short(name) for name in names})


def typical_change(fit: "sc.models.Fit", x: str) -> float:
    """The standard deviation of a regressor, or of a variable with several terms, to one digit."""
    variable = variables_of(fit.design).get(x)
    values = fit.design.columns([x]) if variable is None else variable.values
    return float(f"{values.std():.1g}")


def sweep(study: Study, values: list[float], last: float, **choices: Any) -> "sc.models.Sweep":
    """The sweep over `values` as far as `last`. A small map is swept ahead, so that a drag only crops."""
    count = values.index(last) + 1
    if len(study.frame) <= 600:
        count = 15 if count <= 15 and len(study.frame) > 200 else len(values)
    bar = progress("Refitting for each W.")
    ahead = unannounced(sc.models.sweep, study.frame, values=values[:count], **choices, progress=bar)
    return run(ahead.up_to, last)


def level_choice() -> float:
    return controls.choice(
        "level", "Level of the tests", {0.1: "10%", 0.05: "5%", 0.01: "1%"}, 0.05, buttons=True
    )
