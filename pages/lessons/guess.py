import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.charts import autocorrelation as charts
from spatial_ui.inputs.controls import within
from spatial_ui.lessons import games

# By level, how close a guess must be, as a share of the upper end of λ.
MARGINS = (0.25, 0.2, 0.15, 0.1, 0.07, 0.05)

study = ui.study("lattice", y=False)
seed = ui.seed(None)
revealed = ui.state.get("revealed", False, lambda text: text == "1")
level = games.level(len(MARGINS))
margin = MARGINS[level - 1] * study.w.lambda_range[1]
control, buttons = ui.control_row([2, 3])
with control:
    guess = ui.spatial_slider("lam", study.w, 0.0, label="λ  your guess")
# The guess is that of the moment of the reveal, wherever the slider goes afterwards.
said = ui.state.get("said", guess, within(-1e6, 1e6, float))

secret = ui.run(sc.simulate.mystery, study.w, seed=seed)
yours = ui.run(sc.simulate.draw, study.w, model="pure", lam=guess, seed=seed)
scatter = ui.run(sc.autocorrelation.moran_scatter, secret.y, study.w)
won = bool(abs(said - secret.lam) <= margin * 1.001) if revealed else None
with buttons:
    games.bar("guess", [study.name, study.w.n, seed], level, len(MARGINS), won, guess=guess)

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
    words = (
        f"**{'Close enough' if won else 'Not this time'}:** you said {ui.number(said)}, and had to be within "
        f"{ui.number(round(margin, 3))}. "
        f"The slope of the scatter plot, {ui.number(round(scatter.slope, 2))}, is Moran's I, not λ."
    )
else:
    words = (
        "Drag λ until your map has patches of the same size as the mystery map, then reveal. You score if "
        f"you are within **{ui.number(round(margin, 3))}**. The scatter plot is a hint."
    )
ui.reading(
    rf"y = {ui.latex_number(secret.lam, ui.palette.TRUTH) if revealed else '{?}'}\;Wy + \varepsilon", words
)
ui.presets(
    ui.Preset(
        "A large lattice",
        "With many cells, the size of the patches is easy to judge.",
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
