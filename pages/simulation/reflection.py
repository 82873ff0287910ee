from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import identification as charts

BREAKS = (-4, -2.5, -1.4, -0.4, 0.4, 1.4, 2.5, 4)
NO_SPILLOVER = 0.15  # the effect of x next door is θ + 2λ

study = ui.study("lattice", y=False)
with ui.sidebar():
    size = ui.slider("group_size", "m  regions in a group", 3, 30, 8)
first, second, third, fourth = ui.control_row([3, 3, 3, 1.7])
with first:
    lam = ui.slider(
        "endogenous", "λ  I follow their y", -0.6, 0.9, 0.5, 0.01, colour=ui.palette.LAM, play=True
    )
with second:
    theta = ui.slider("contextual", "θ  their x affects me", -1.5, 3.0, 0.0, 0.05, colour=ui.palette.DATA)
with third:
    rho = ui.slider("correlated", "ρ  we share shocks", -0.6, 0.9, 0.0, 0.01, colour=ui.palette.RHO)
with fourth:
    seed = ui.seed()

found = ui.run(
    sc.simulate.reflection, study.frame, study.w, lam=lam, theta=theta, rho=rho, size=size, seed=seed
)
left, middle, right = ui.picture_row([3, 3, 3.8])
scale: dict[str, Any] = {"diverging": True, "breaks": BREAKS, "size": "short"}
with left:
    ui.maps.choropleth(study, found.groups.lagged, "Wy: the mean of my group", key="groups", **scale)
with middle:
    ui.maps.choropleth(study, found.overlapping.lagged, "Wy: the mean of my neighbours", **scale)
with right:
    charts.confidence_regions(found)

low, high = (f"{end:.2f}".replace("-", "−") for end in found.overlapping.lam)
overlap = (
    f"With overlapping neighbours λ lies **between {low} and {high}** (95%), because the x of a neighbour's "
    "neighbour reaches me only through y."
)
if abs(theta + found.truth["beta"] * lam) < NO_SPILLOVER:
    overlap = (
        f"Overlap leaves λ **between {low} and {high}** (95%). With θ near −2λ no x reaches a neighbour, so "
        "influence and shared shocks still look alike."
    )
elif not found.overlapping.identified:
    overlap = "Here even overlapping neighbours leave λ open: the map is too small, or x too weak."
ui.reading(
    rf"y = {ui.latex_number(lam, ui.palette.LAM)}\,Wy + 2x "
    rf"{ui.latex_number(theta, ui.palette.DATA, True)}\,Wx + u, "
    rf"\quad u = {ui.latex_number(rho, ui.palette.RHO)}\,Wu + \varepsilon",
    "In closed groups the data show only (2 + θ)/(1 − λ), so **every λ fits**, each with its own θ and ρ. "
    f"{overlap}",
)
ui.presets(
    ui.Preset("They influence each other", "Only λ is at work.", endogenous=0.5),
    ui.Preset(
        "They only resemble each other",
        "No influence at all, yet the groups' map is the same.",
        endogenous=0,
        contextual=2,
        correlated=0.5,
    ),
    ui.Preset(
        "A common cause",
        "With no spillover of x, even overlap allows two stories.",
        endogenous=0,
        correlated=0.8,
    ),
)
ui.download(
    "The two maps", found.membership.to_frame().assign(groups=found.groups.y, overlapping=found.overlapping.y)
)
ui.method(
    "Manski distinguishes three reasons why neighbours are alike: they follow each other's outcome "
    "(endogenous effects, λ), they respond to each other's characteristics (contextual effects, θ), or they "
    "share something unseen (correlated effects, here ρ). On the left W takes the mean of a closed group, "
    "oneself included. Then W² = W, and the group's mean y is a function of its mean x: the mirror cannot "
    "tell who moves whom. In the middle W is the sidebar's. There W²x differs from Wx, and the three can be "
    "told apart, if W is right, x spills over and x is unrelated to the shocks. Real data guarantee none "
    "of this. The shaded "
    "regions hold the λ and θ that a likelihood ratio test does not reject, with ρ free.\n\nManski (1993); "
    "Bramoullé, Djebbari and Fortin (2009)."
)
