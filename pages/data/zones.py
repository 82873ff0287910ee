from typing import Any

import spatial_core as sc
from spatial_core.zones.aggregation import FEWEST_ZONES
from spatial_ui import kit as ui
from spatial_ui.chapters import zones as chapter
from spatial_ui.charts import zones as charts

MOST_ZONES = 200
PLANTED_ZONES = 8


def variables(study: ui.Study) -> None:
    if not ui.checkbox("planted", "Plant a truth", help="Zones with one slope within them, and one between."):
        ui.choose_variables(study, with_x=True)


study = ui.study("georgia", variables=variables)
planted = not study.y
first, second, third, fourth = ui.control_row([3.4, 2.7, 3.2, 1.7])
with second:
    method = ui.choice("zoning", "Zones by", chapter.METHODS, buttons=True)
with third:
    statistic = ui.choice("follow", "Follow", chapter.STATISTICS, buttons=True)
with fourth:
    seed = ui.seed("New draw" if planted or method == "random" else None)

truth = None
options: dict[str, Any] = {"seed": seed} if method == "random" else {}
with ui.sidebar():
    if planted:
        within = ui.slider(
            "slope_within", "β  slope within zones", -2.0, 2.0, -1.0, 0.1, colour=ui.palette.TRUTH
        )
        draw = ui.run(sc.zones.draw, study.w, min(PLANTED_ZONES, study.w.n), within=within, seed=seed)
        frame, y, x, truth = draw.frame, "y", "x", draw.truth
        names, alike = (y, x), [y, x]
    else:
        frame, y, x = study.frame, study.y, chapter.regressor(study)
        names, alike = (study.short(y), study.short(x)), [y, *study.x]
        if (
            method != "random"
            and ui.choice("alike", "Zones alike in", {"all": "y and x", "x": "x only"}) == "x"
        ):
            alike, options["complete"] = list(study.x), [y]
    if method == "skater":
        options["min_size"] = ui.slider(
            "min_size", "m  smallest zone allowed", 1, chapter.largest_minimum(study.w.n), 1
        )

nested = ui.run(sc.zones.hierarchy, frame, alike, study.w, method, most=MOST_ZONES, **options)
if nested.fewest > MOST_ZONES / 2:  # islands have used them up
    nested = ui.run(
        sc.zones.hierarchy, frame, alike, study.w, method, most=nested.fewest + MOST_ZONES, **options
    )
effect = ui.run(sc.zones.scale_effect, frame, y, x, nested, draws=chapter.random_zonings(study.w.n))
fewest = max(nested.fewest, FEWEST_ZONES)
with first:
    usual = int(truth["zones"]) if truth else fewest + 9
    k = ui.slider("zones", "k  zones", fewest, nested.most, usual, play=True)
zones = ui.run(nested.cut, k)
found = ui.run(sc.zones.aggregate, frame, y, x, zones)

left, middle, right = ui.picture_row([3.4, 3.3, 3.3])
with left:
    ui.maps.zones(study, zones, nested, f"Zones: {chapter.METHODS[method]}", key="zones")
with middle:
    zoned = frame.loc[zones.labels.index, [y, x]]
    charts.scatter(study, zoned[y], zoned[x], zones, found, names, within=statistic == "slope")
with right:
    charts.by_scale(effect, found, statistic, chapter.METHODS[method])

others = ui.run(effect.at_random, k)
ui.reading(
    chapter.equation(found),
    f"{chapter.scale_words(found, others[statistic].to_numpy(), statistic, *names)} "
    f"{chapter.fallacy_words(found, truth)}",
    "regions → zones",
    "r: the correlation",
    "b: the slope",
    "I: Moran's I of y",
)
ui.presets(
    ui.Preset(
        "The scale effect",
        "Drag k down: larger zones average the noise away, and r grows.",
        data="us_counties_1980",
        w="queen",
        zoning="random",
        zones=100,
    ),
    ui.Preset(
        "The zoning effect",
        "Press New draw: as many zones, other borders, another slope.",
        zoning="random",
        follow="slope",
        seed=2,
    ),
    ui.Preset(
        "The ecological fallacy",
        "Within each zone y falls with x. Between zones it rises.",
        planted=True,
        zoning="ward",
        follow="slope",
    ),
)
if not planted:
    chapter.onward(study, zones, method)
left, right = ui.picture_row()
with left:
    ui.maps.choropleth(
        study, frame[y], f"{names[0]}, by region", reference=frame[y], key="regions", size="short"
    )
with right:
    ui.maps.choropleth(
        study, found.smoothed, f"{names[0]}, by zone", reference=frame[y], key="means", size="short"
    )
table = found.statistics.rename(index=str.capitalize, columns=chapter.STATISTICS)
table.insert(0, "Number", [len(zones.labels), k])
table["Share of variance kept"] = [1.0, max(0.0, 1 - zones.within_ss / zones.total_ss)]
ui.table(table, "Before and after merging")
ui.download("Means of the zones", found.means.rename(columns={"y": y, "x": x}))
ui.download("Statistics by number of zones", effect.curve)
ui.method(
    "Results change with the size of the zones (the scale effect) and with their borders (the zoning "
    "effect): together, the modifiable areal unit problem. SKATER joins the regions by the shortest tree "
    "along the links of W, where a link's length is the difference in the standardised variables, and then "
    "cuts it. Ward's method starts from single regions and merges the neighbours that are most alike. Both "
    "seek zones that keep most of the variance, and neither is sure to find the best. Random zones are of "
    "similar size and ignore the values.\n\n"
    "Each zone is the plain mean of its regions and counts once. Zones are neighbours if any of their "
    "regions are. No p-value is given, since borders that were drawn from the data would make it wrong. "
    "Your regions are themselves zones of people or places, so the fallacy applies to them too.\n\n"
    "Robinson (1950); Openshaw (1984); Ward (1963); Assunção, Neves, Câmara and Freitas (2006)."
)
