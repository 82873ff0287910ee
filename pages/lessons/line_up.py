import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

study = ui.study("georgia")
seed = ui.seed(None)
pick = ui.state.get("pick", 0, lambda text: range(7).index(int(text)))
game = ui.run(sc.simulate.line_up, study.values, study.w, maps=6, seed=seed)

with ui.box(horizontal=True, vertical_alignment="center"):
    ui.text("The real map is", width="content")
    for number in game.maps:
        look = "primary" if number == pick else "secondary"
        ui.button(f"Map {number}", {"pick": number}, type=look)
    ui.button("New line-up", lambda: ui.state.start_over({"seed": seed + 1}), icon="casino")

maps, verdict = ui.picture_row([3, 1.3])
for numbers in ([1, 2, 3], [4, 5, 6]):
    with maps:
        columns = ui.columns(3, gap="small")
    for number, column in zip(numbers, columns, strict=True):
        with column:
            title = f"Map {number}" + (": the real one" if pick and number == game.real else "")
            ui.maps.choropleth(study, game.maps[number], title, key=f"map-{number}", size="bare", selected=[])
with verdict:
    charts.line_up(game, revealed=bool(pick))

if not pick:
    words = (
        f"One map shows **{ui.plain(study.short(study.y))}** as it is. "
        "The others hold the same values, shuffled. Darker is higher."
    )
else:
    outcome = "**Yes**, you found it" if pick == game.real else f"**No**, it was map {game.real}"
    rank = int((game.moran >= game.moran[game.real]).sum())
    standing = "the highest of the six" if rank == 1 else f"only number {rank} of the six"
    words = f"{outcome}. Its Moran's I is {ui.number(game.moran[game.real])}, {standing}."
ui.reading(None, f"{words} A blind guess is right one time in six: your eye is doing a permutation test.")
ui.presets(
    ui.Preset("Easy", "Crime in Columbus gathers in the centre.", data="columbus", y="crime", seed=seed + 1),
    ui.Preset(
        "Harder", "Infant death rates cluster only weakly.", data="nc_sids", y="rate_79", seed=seed + 1
    ),
    ui.Preset(
        "Impossible",
        "Pure noise: whatever you see, chance made it.",
        data="lattice",
        y="noise",
        seed=seed + 1,
    ),
)
ui.method(
    "If the values had no spatial pattern, the real map would be just one more shuffle. Picking it out of "
    "six is evidence against that at p = 1/6. The eye finds clusters in noise too, which is why we "
    "test.\n\n"
    "Buja and others (2009), *Statistical inference for exploratory data analysis and model diagnostics*."
)
