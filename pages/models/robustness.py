import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.chapters.regression import beyond_likelihood
from spatial_ui.charts import models as charts

study = ui.study("columbus", x=True, w=False)
first, second, third, fourth, fifth = ui.control_row([2.4, 2.4, 2.3, 3, 1.9])
with first:
    model = regression.model_choice([name for name in sc.models.MODELS if name not in ("ols", "car")])
with third:
    over = ui.choice("over", "Sweep", {"k": "k nearest", "upper": "Threshold"})
with fifth, regression.settings():
    estimator = regression.estimator_choice(regression.without_options(model))
    terms = regression.variables(study, folded=False)
n = len(study.frame)
values: list[float]
with fourth:
    if over == "k":
        top = max(2, min(40, n - 2))
        last: float = ui.slider("most", "k  up to", 2, top, 15 if n < 5000 else 6)
        values, axis = list(range(1, top + 1)), "Nearest neighbours k"
    else:
        found = ui.run(sc.weights.distance_thresholds, study.frame)
        # On a large map, a band wide enough for its loneliest region joins thousands elsewhere.
        base = found.no_island * (1 if n < 1000 else 0.5 if n < 5000 else 0.04)
        times = ui.slider(
            "times", "d  up to", 1.5, 6.0, 3.0, 0.25, unit=f"× {ui.number(float(f'{base:.3g}'))}"
        )
        values = [float(f"{base * (1.01 + step / 4):.3g}") for step in range(21)]
        last = values[round(4 * (times - 1))]
        axis = f"Threshold ({found.unit})"
with second:
    x = regression.regressor_choice(study, ui.run(sc.models.fit, study.frame, **terms))

choices = {"model": model, "estimator": estimator, "islands": "intercept", "by": "variable"}
sweep = regression.sweep(study, values, last, **terms, over=over, **choices)
done = sweep.measures.index.tolist()
at = ui.state.get("at", sweep.best or done[0], lambda text: done[done.index(float(text))])

left, middle, right = ui.picture_row(3)
with left:
    charts.sweep_parameters(study, sweep, x, axis, at)
with middle:
    charts.sweep_impacts(sweep, x, axis, at)
with right:
    charts.sweep_fit(sweep, axis, at)

totals = sweep.impacts.xs((x, "total"), level=(1, 2))
clear = max((totals["low"] > 0).sum(), (totals["high"] < 0).sum())
verdict = "**for every W**" if clear == len(totals) else f"for **{clear} of the {len(totals)}** choices of W"
symbol = "k" if over == "k" else "d"
ui.reading(
    rf"{ui.latex_number(totals['estimate'].min())} \;\le\; \text{{total impact of }}"
    rf"{ui.latex_text(study.short(x))} \;\le\; {ui.latex_number(totals['estimate'].max())}",
    (
        f"Its 95% interval lies on the same side of zero {verdict}. "
        if clear
        else "Its 95% interval **includes zero** for every W. "
    )
    + (f"AIC is lowest at {symbol} = {ui.number(sweep.best)}. " if sweep.best else "")
    + "Click a point to see its W below.",
)
ui.presets(
    ui.Preset("More neighbours", "λ moves with k, while the direct impact hardly does.", over="k"),
    ui.Preset("A wider band", "As all regions become neighbours, the bands open.", over="upper", times=6.0),
    ui.Preset("The Durbin model", "Freer spillovers are less certain and depend more on W.", model="durbin"),
)
left, right = ui.picture_row()
with left:
    w = ui.run(sc.weights.knn if over == "k" else sc.weights.distance_band, study.frame, **{over: at})
    ui.maps.outline(study, f"Neighbours at {symbol} = {ui.number(at)}", links=w)
with right:
    names = {"neighbours": "Mean neighbours", "islands": "Islands", "llf": "Log-likelihood", "aic": "AIC"}
    table = sweep.measures[list(names)].rename(columns=names).rename_axis(symbol)
    ui.table(table, "Each choice of W", strong=[at])
beyond_likelihood.weights_probabilities(study, terms, model, over, done)
ui.download("Parameters for each W", sweep.params)
ui.download("Impacts for each W", sweep.impacts)
ui.method(
    "The model is refitted with row-standardised weights for each k or threshold. λ means something else "
    "under each W, so judge robustness by the impacts. Picking the W with the lowest AIC uses the data "
    "twice, and the intervals at that W do not allow for it.\n\nLeSage and Pace (2014), *Econometrics* 2."
)
