import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import processes
from spatial_ui.charts import autocorrelation as charts
from spatial_ui.shell import doors, screens

doors.show()
study = ui.study("us_counties_1980", y=False)
slider, button = ui.control_row([5, 1])
with slider:
    lam = ui.spatial_slider("lam", study.w, 0.85, label="λ  drag me: the pull of the neighbours")
with button:
    seed = ui.seed()

draw = ui.run(sc.simulate.draw, study.w, model="lag", lam=lam, seed=seed)
scatter = ui.run(sc.autocorrelation.moran_scatter, draw.y, study.w)

left, right = ui.picture_row([3, 2])
with left:
    ui.maps.choropleth(
        study,
        draw.y,
        "Random noise ε after spilling over: y",
        diverging=True,
        breaks=processes.BREAKS,
        size="short",
    )
with right:
    charts.moran_scatter(study, scatter, "y", reach=4, size="short")

strength = lam / study.w.lambda_range[1]
if abs(strength) < 0.15:
    words = "With λ near zero each region keeps its own noise, and the map shows little or no pattern."
elif strength < 0:
    words = "With a negative λ each region moves against its neighbours, so highs sit beside lows."
elif strength < 0.75:
    words = "Each region takes on a part of its neighbours' values, and small patches form."
else:
    words = "Shocks travel from neighbour to neighbour, and broad clusters grow out of pure noise."
ui.reading(
    rf"y = {ui.latex_number(lam, ui.palette.LAM)}\,Wy + \varepsilon",
    f"{words} The noise stays the same while you drag.",
)

ui.fold_line()
for start in range(0, len(screens.CHAPTERS), 3):
    for column, chapter in zip(ui.columns(3, gap="small"), screens.CHAPTERS[start : start + 3], strict=False):
        with column, ui.box(border=True, height="stretch", gap=None):
            ui.link(chapter.screens[0].address, f"**{chapter.title}**", chapter.icon)
            ui.caption(chapter.screens[0].question)
