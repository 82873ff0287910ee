import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

MOST = 20
BREAKS = (1e-300, 0.002, 0.01, 0.03, 0.1, 0.3)

study = ui.study("lattice", y=False)
first, second = ui.control_row(2)
with first:
    lam = ui.spatial_slider("lam", study.w, 0.85)
with second:
    steps = ui.slider("steps", "s  steps so far", 0, MOST, 3, play=True)
region = ui.focus(study)
shock = ui.run(sc.simulate.shock, study.w, region, lam=lam, steps=steps)

breaks = (-0.3, -0.1, -0.02, -0.002, 0.002, 0.02, 0.1, 0.3) if lam < 0 else BREAKS
left, middle, right = ui.picture_row([3, 3, 3.3])
for column, values, title in [
    (left, shock.running, f"After {steps} step{'s' * (steps != 1)}"),
    (middle, shock.exact, "In the end: (I − λW)⁻¹"),
]:
    with column:
        key, note = ("map", "Click a region") if column is left else ("exact", "")
        ui.maps.choropleth(
            study, values, title, diverging=lam < 0, breaks=breaks, key=key, selected=[region], note=note
        )
with right:
    charts.rounds(shock, MOST)

size = ui.latex_number(lam, ui.palette.LAM)
powers = [rf"({size}\,W)^{{{j}}}" if j > 1 else rf"({size}\,W)" for j in range(1, steps + 1)]
series = " + ".join(["I", *(powers if steps <= 3 else [*powers[:2], r"\dots", powers[-1]])])
total = shock.rounds["total"].iloc[-1]
diverges = (
    " This λ is so far below zero that the steps never settle." if lam <= -study.w.lambda_range[1] else ""
)
ui.reading(
    rf"{series} \;\longrightarrow\; (I - \lambda W)^{{-1}}",
    f"One unit added in **{ui.plain(study.region(region))}** has reached {shock.reached:,} of {study.w.n:,} "
    f"regions and grown to {ui.number(total)} in all, on its way to **{ui.number(shock.limit)}**. "
    f"The region itself ends with {ui.number(shock.own)}, because its neighbours feed back.{diverges}",
)
ui.presets(
    ui.Preset(
        "Seven regions on a highway",
        "Each step reaches one region further along the road.",
        data="highway",
        w="rook",
        style=None,
        lam=0.6,
        steps=1,
    ),
    ui.Preset(
        "Weak spillover", "At λ = 0.3 three steps give nearly the total.", lam=0.3, steps=3, style=None
    ),
    ui.Preset(
        "Strong spillover", "At λ = 0.95 twenty steps are not enough.", lam=0.95, steps=MOST, style=None
    ),
)
ui.download("The shock by step", shock.rounds)
ui.download("The final effect by region", shock.exact.rename("effect"))
ui.method(
    "Solving y = λWy + ε gives y = (I − λW)⁻¹ε, and for |λ| inside its range the inverse is the series "
    "I + λW + λ²W² + …. The power Wˢ leads to regions s steps away, and also back home. The maps show one "
    "column of these matrices. If every region received one unit and the rows of W sum to one, each would "
    "end with 1/(1 − λ): the spatial multiplier.\n\n"
    "Anselin (2003), *Spatial externalities, spatial multipliers, and spatial econometrics*."
)
