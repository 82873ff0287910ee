import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.charts import autocorrelation as charts

study = ui.study("lattice", y=False)
seed = ui.seed(None)
revealed = ui.state.get("revealed", False, lambda text: text == "1")
control, buttons = ui.control_row([3, 2])
with control:
    guess = ui.spatial_slider("lam", study.w, 0.0, label="λ  your guess")
with buttons, ui.box(horizontal=True):
    ui.button("Reveal", {"revealed": 1}, type="primary", disabled=revealed)
    ui.button("New map", lambda: ui.state.start_over({"seed": seed + 1}), icon="casino")

secret = ui.run(sc.simulate.mystery, study.w, seed=seed)
yours = ui.run(sc.simulate.draw, study.w, model="pure", lam=guess, seed=seed)
scatter = ui.run(sc.autocorrelation.moran_scatter, secret.y, study.w)

left, middle, right = ui.picture_row(3)
with left:
    ui.maps.choropleth(
        study, secret.y, "The mystery map", diverging=True, breaks=processes.BREAKS, key="mystery"
    )
with middle:
    ui.maps.choropleth(study, yours.y, "Your λ, on other noise", diverging=True, breaks=processes.BREAKS)
with right:
    charts.moran_scatter(study, scatter, "Mystery y", reach=4)

if revealed:
    miss = abs(guess - secret.lam) / study.w.lambda_range[1]
    praise = "A bull's-eye" if miss <= 0.051 else "Close" if miss <= 0.151 else "Not this time"
    words = (
        f"**{praise}:** you said {ui.number(guess)}. "
        f"The slope of the scatter plot, {scatter.slope:.2f}, is Moran's I, not λ."
    )
else:
    words = (
        "Drag λ until your map has the same grain as the mystery map, then reveal. "
        "The scatter plot is a hint."
    )
ui.reading(
    rf"y = {ui.latex_number(secret.lam, ui.palette.TRUTH) if revealed else '{?}'}\;Wy + \varepsilon", words
)
ui.presets(
    ui.Preset(
        "A large lattice",
        "With many cells the grain is easy to judge.",
        data="lattice",
        size=40,
        seed=seed + 1,
    ),
    ui.Preset("Columbus", "With 49 regions, one map says little about λ.", data="columbus", seed=seed + 1),
)
ui.method(
    "Both maps solve y = λWy + ε, each with its own noise. The hidden λ lies between −0.7 and 0.95 times "
    "the upper end of its range. Maps change slowly for small λ and very fast near the limit, so large "
    "values are the easiest to tell apart."
)
