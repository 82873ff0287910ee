import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts
from spatial_ui.lessons import games

# By level, the share of the real map that is shuffled too.
BLURS = (0.0, 0.15, 0.3, 0.4, 0.5, 0.6)

study = ui.study("georgia")
seed = ui.seed(None)
pick = ui.state.get("pick", 0, lambda text: range(7).index(int(text)))
level = games.level(len(BLURS))
blur = BLURS[level - 1]
game = ui.run(sc.simulate.line_up, study.values, study.w, maps=6, seed=seed, blur=blur)
won = pick == game.real if pick else None
games.bar("line-up", [study.name, study.y, seed], level, len(BLURS), won, maps=len(game.moran), pick=pick)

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
    how = f"with {ui.percent(blur)} of its regions shuffled" if blur else "as it is"
    words = (
        f"One map shows **{ui.plain(study.short(study.y))}** {how}. "
        "The others hold the same values, fully shuffled. Darker is higher. Click the real one."
    )
else:
    outcome = "**Yes**, you found it" if pick == game.real else f"**No**, it was map {game.real}"
    rank = int((game.moran >= game.moran[game.real]).sum())
    standing = "the highest of the six" if rank == 1 else f"only number {rank} of the six"
    words = f"{outcome}. Its Moran's I is {ui.number(game.moran[game.real])}, {standing}."
ui.reading(
    None, f"{words} A blind guess is right one time in six, so finding it is a small permutation test."
)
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
