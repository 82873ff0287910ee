from typing import Any

import spatial_core as sc
from spatial_core.data.earth import is_on_earth
from spatial_core.data.places import is_drawing
from spatial_ui import kit as ui
from spatial_ui.chapters import atlas
from spatial_ui.inputs import reshaping
from spatial_ui.maps import locator
from spatial_ui.maps.atlas import view

showing, tuning, raising, linking = ui.control_row([2.4, 3.3, 2.6, 1.7])
with showing:
    show = ui.choice("show", "Colour by", atlas.TITLES)
with linking:
    arcs = ui.checkbox("arcs", "W as arcs") if show != "kriged" else False
needs_w = arcs or show in ("clusters", "residuals", "simulated")
study = ui.study("nc_sids", y=show != "simulated", x=show == "residuals", w=needs_w)
with tuning:
    subject = atlas.SUBJECTS[show](study)
with raising:
    columns = {} if subject.grid else {f"by:{name}": study.short(name) for name in study.columns}
    same = "The same values" if show != "clusters" else "The variable y"
    height = ui.choice("height", "Height", {"flat": "None: a flat map", "same": same} | columns)

heights, raised = atlas.heights(study, subject, height)
links: dict[str, Any] = {"links": study.w} if arcs else {}
subject.draw(earth=view(study, heights, subject.grid, arcs), **links)

placed = is_on_earth(study.frame) and not is_drawing(study.frame)
if placed:
    where = ui.plain(locator.in_words(ui.run(sc.data.whereabouts, study.whole.frame)))
elif is_drawing(study.frame):
    where = "These data have no map, so this is a drawing of their neighbours."
else:
    where = "These data have **no coordinate system**, so the ground is plain. Give one in the sidebar."
if not is_drawing(study.frame) and (not placed or reshaping.has_crs_step()):
    with ui.sidebar():
        reshaping.crs_field()
ui.reading(subject.equation, f"{subject.words} {raised} {where}")
ui.presets(
    ui.Preset(
        "Spikes into hills",
        "Drag λ towards 1.",
        data="georgia",
        w="queen",
        show="simulated",
        height="same",
        lam=0,
    ),
    ui.Preset(
        "Rates and births",
        "Colour is the rate, height the births.",
        data="nc_sids",
        y="rate_74",
        height="by:births_74",
    ),
    ui.Preset(
        "Who is linked", "Some nearest neighbours lie overseas.", data="world", w="knn", k=3, arcs=True
    ),
    ui.Preset(
        "Zinc by the Meuse", "The ridge follows the river.", data="meuse", show="kriged", height="same"
    ),
)
ui.method(
    "The atlas is drawn by deck.gl, through pydeck, in the Mercator projection of web maps, which enlarges "
    "regions far from the equator: judge areas on the other screens, whose maps are equal-area. Drag to pan, "
    "and drag with the right button to turn and tilt. Heights are easy to rank but hard to read, and tall "
    "regions hide others.\n\n"
    "Coastlines and borders are from Natural Earth and towns from GeoNames; they come with Spillover. "
    "Streets and satellite pictures load only if you choose them on the map, and their host then learns your "
    "address and which places you look at, but nothing of your data."
)
