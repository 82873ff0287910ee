import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import discrete, processes
from spatial_ui.charts import discrete as charts

study = ui.study("baltimore", y=False)
first, second, third, fourth, fifth = ui.control_row([1.7, 3.2, 2.2, 2.2, 1.7])
with first:
    model = ui.choice("model", "Spillover in", {"lag": "y*", "error": "Errors"}, buttons=True)
name, symbol = ("lam", "λ") if model == "lag" else ("rho", "ρ")
with second:
    strength = ui.spatial_slider(name, study.w, 0.6, label="λ  spillover in y*" if model == "lag" else None)
with third:
    beta = ui.slider("beta", "β  effect of x", 0.0, 2.0, 1.0, 0.05)
with fifth:
    seed = ui.seed()
with fourth:
    # The fit belongs to one map, so the next step of a slider drops it and stays quick.
    this_map = f"{model}_{strength:g}_{beta:g}_{seed}_{study.w.links}"
    asked = ui.state.get("fitted", "", str) == this_map
    ui.button("Fit this map", {"fitted": this_map}, type="primary", disabled=asked)

drawn = ui.run(sc.discrete.latent_map, study.w, model, **{name: strength}, beta=beta, seed=seed)
hidden, seen, verdict = ui.picture_row([3, 3, 3.2])
with hidden:
    ui.maps.choropleth(
        study, drawn.frame["latent"], "Hidden: the propensity y*", diverging=True, breaks=processes.BREAKS
    )
with seen:
    ui.maps.categories(
        study, drawn.frame["y"].astype(str), "Seen: y = 1 where y* > 0", discrete.OUTCOMES, key="seen"
    )
ui.maps_first()

fits, words = {}, ""
try:
    plain = fits["Plain probit"] = ui.run(sc.discrete.probit, drawn.frame, "y", ["x"], study.w)
    test = ui.run(sc.discrete.probit_tests, plain)["pinkse"]
    words = (
        f"A plain probit puts β at **{ui.number(plain.params['x'])}**, and Pinkse's test "
        f"{'finds' if test.pvalue < 0.05 else 'finds no evidence of'} dependence ({ui.p_value(test.pvalue)})."
    )
    if asked:
        waiting = ui.progress("Simulating the likelihood.")
        fit = ui.run(sc.discrete.probit, drawn.frame, "y", ["x"], study.w, model, progress=waiting)
        found = [ui.number(value) for value in fit.params]
        fits["Spatial probit"] = fit
        words += f" The spatial probit gives β = **{found[1]}** and {symbol} = **{found[2]}**."
except sc.InputError:
    words = "No probit can be fitted here: the map is too small, all of one colour, or perfectly sorted by x."
with verdict:
    charts.recovery(drawn.truth, fits)

slope = rf"{ui.latex_number(beta)}\,x"
if model == "lag":
    equation = rf"y^* = {ui.latex_number(strength, ui.palette.LAM)}\,Wy^* + {slope} + \varepsilon"
else:
    equation = rf"y^* = {slope} + u,\quad u = {ui.latex_number(strength, ui.palette.RHO)}\,Wu + \varepsilon"
ui.reading(equation, f"We see only which side of zero y\\* is on. {words}")
strong = float(f"{0.9 * study.w.lambda_range[1]:.2g}")
ui.presets(
    ui.Preset(
        "Independence", "The 0s and 1s are mixed at random. The plain probit finds β.", model="lag", lam=0
    ),
    ui.Preset("Strong spillover", "Solid patches, and the plain probit shrinks β.", model="lag", lam=strong),
    ui.Preset(
        "Then fit it",
        "The spatial probit finds β and λ from 0s and 1s.",
        model="lag",
        lam=strong,
        fitted=f"{strong:g}_1_1_{study.w.links}",
    ),
)
ui.download("The simulated map", drawn.frame)
ui.method(
    "x and ε are independent standard normal draws that the seed fixes. y\\* solves its own equation, and y "
    "records only its sign. Spillover makes y\\* vary more, and by more in some regions than in others. A "
    "plain probit takes the variance to be one everywhere, so its β is inconsistent even when only the "
    "errors spill over, which is not so for OLS. The spatial probit is fitted by simulated likelihood.\n\n"
    "Anselin (2006), *Spatial Econometrics*, §8; Beron and Vijverberg (2004)."
)
