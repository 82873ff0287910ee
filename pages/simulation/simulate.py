import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.charts import simulation as charts
from spatial_ui.inputs import simulated_data

study = ui.study("georgia", y=False)
first, second, third, fourth, moran_slot = ui.control_row([2.6, 2.2, 1.9, 1.7, 1.2])
# Until a process is chosen, ρ and β wait at zero: the pure y = λWy + ε with room to grow.
defaults = {} if "model" in ui.state.snapshot() else {"rho": 0.0, "beta": 0.0}
with first:
    model = ui.choice("model", "Process", {k: p.title for k, p in sc.simulate.PROCESSES.items()}, "sac")
w = ui.run(sc.simulate.mutual, study.w) if model == "car" else study.w
with second:
    rivals = {"naive": "OLS with Wy", "ols": "OLS"}
    rivals |= {name: sc.models.MODELS[name].title for name in ("lag", "error", "slx", "durbin")}
    has_lag = "lam" in sc.simulate.PROCESSES[model].parameters
    rival = ui.choice("rival", "Rival model", rivals, "naive" if has_lag else "lag")
with third:
    extras = processes.complications(study, w)
with fourth:
    seed = ui.seed()
values = processes.sliders(model, w, defaults) | extras

draw = ui.run(sc.simulate.draw, w, model=model, **values, seed=seed)
before, after, verdict = ui.picture_row([3, 3, 3.6])
with before:
    ui.maps.choropleth(
        study, draw.noise, "The noise ε", diverging=True, breaks=processes.BREAKS, key="noise", size="short"
    )
with after:
    ui.maps.choropleth(study, draw.y, "The outcome y", diverging=True, breaks=processes.BREAKS, size="short")
ui.maps_first()
moran = ui.run(sc.autocorrelation.moran, draw.y, w)
with moran_slot:
    ui.figures({"Moran's I of y": f"{moran.statistic:.2f}".replace("-", "−")})
found = [ui.run(sc.simulate.recover, draw, w), ui.run(sc.simulate.recover, draw, w, model=rival)]
with verdict:
    charts.truth_and_estimates(draw.truth, found, w.lambda_range[1])


def judge(one: sc.simulate.Recovery) -> str:
    rows = dict(zip(one.table.index.tolist(), one.table.to_numpy(float), strict=True))
    ordered = [name for name in processes.SYMBOLS if name in rows]
    name = next((name for name in ordered if not rows[name][-1]), ordered[0])
    truth, estimate, _, _, covers = rows[name]
    return (
        f"**{one.title}** puts {processes.SYMBOLS[name]} at {ui.number(estimate)}, "
        f"and its interval {'covers' if covers else 'misses'} the true {ui.number(truth)}."
    )


caveat = "" if found[0].right else " No model here has this exact form, so the closest is fitted."
if {"trend", "omitted"} & set(extras):
    caveat = " Neither model knows of the added variable, so both mistake it for dependence."
elif model in ("sac", "gns") and values["lam"] and values["rho"] and not values["beta"]:
    caveat = " With β = 0, λ and ρ can swap places: raise β to tell them apart."
ui.reading(processes.equation(model, values), f"{judge(found[0])} {judge(found[1])}{caveat}")
ui.presets(
    ui.Preset("Independence", "y is just ε, and Moran's I is near zero.", model="pure", lam=0),
    ui.Preset(
        "Strong clustering",
        "The same ε forms patches. OLS overestimates λ.",
        model="pure",
        lam=0.8,
        style=None,
    ),
    ui.Preset(
        "Chessboard",
        "A negative λ on a rook lattice: neighbours are opposites.",
        model="pure",
        lam=-0.9,
        data="lattice",
        w="rook",
        style=None,
    ),
    ui.Preset(
        "Near the limit",
        "At λ = 0.99 a few broad waves dominate the map.",
        model="pure",
        lam=0.99,
        style=None,
    ),
)
adopted = {
    "draw": simulated_data.recipe(draw, study.data),
    "data": study.name,
    "y": "simulated_y",
    "x": "simulated_x",
}
with ui.box(horizontal=True, vertical_alignment="center"):
    ui.button("Use this draw on all screens", adopted, icon="push_pin")
    if ui.state.get("draw", "", str) == adopted["draw"]:
        ui.link("autocorrelation", "It is now “Simulated y”. Test it")
        ui.link("models", "Fit it")
if (fold := ui.more("The estimates as numbers")).open:
    names = {"truth": "Truth", "estimate": "Estimate", "low": "95% from", "high": "to"}
    with fold:
        columns = ui.columns(2, gap="large")
    for one, column in zip(found, columns, strict=True):
        with column:
            ui.table(one.table[list(names)].rename(index=processes.SYMBOLS, columns=names), one.title)
ui.download("The simulated map", draw.frame)
ui.method(
    "The map is the solution of its own equation, found by a sparse solve: y = (I − λW)⁻¹(βx + θWx + u). "
    "x and ε are independent draws that the seed fixes. The blue estimates come from the simplest model that "
    "holds the truth. *OLS with Wy* treats the neighbours' outcome as an ordinary regressor; it is biased "
    "because Wy contains ε. A 95% interval should miss one draw in twenty: the Monte Carlo screen counts.\n\n"
    "In error components ψ is a second noise that reaches only the neighbours. A common shock f hits all "
    "regions at once, with loadings δ. For MESS, α = log(1 − λ). CAR uses mutual binary weights.\n\n"
    "Ord (1975); Anselin (2006), *Spatial Econometrics*, §2–4; LeSage and Pace (2009)."
)
