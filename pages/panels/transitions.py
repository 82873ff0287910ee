from typing import Any

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import transitions as chapter


def variables(study: ui.Study) -> None:
    if not ui.checkbox("planted", "Plant a truth", help="Incomes on this map, with a known speed and pull."):
        study.y = chapter.choose_variable(study)


study = ui.study("us_income", panel=None, variables=variables)
first, second, third = ui.control_row([3.4, 3.6, 3])
with first:
    view = ui.choice("view", "Look at", chapter.VIEWS, buttons=True)
if study.y:
    subject = chapter.Subject(study, study.data.panel, study.y, study.short(study.y))
else:
    with ui.sidebar():
        speed = ui.slider("speed", "b  speed of catching up", 0.0, 0.1, 0.05, 0.005, colour=ui.palette.TRUTH)
        pull = ui.slider("pull", "η  pull of the neighbours", 0.0, 0.3, 0.0, 0.01, colour=ui.palette.LAM)
        rho = ui.spatial_slider("rho", study.w, 0.0)
        draw = ui.run(sc.panel.draw_growth, study.w, speed=speed, pull=pull, rho=rho, seed=ui.seed())
    subject = chapter.Subject(study, draw.panel, "y", "y", draw.truth)

if view == "growth":
    found = chapter.growth(subject, second)
elif view == "moves":
    chain = chapter.moves(subject, second)
else:
    chain = chapter.neighbours(subject, second, third)

states: dict[str, Any] = {"data": "us_income", "w": "queen", "y": "income", "view": view}
planted: dict[str, Any] = {"data": "lattice", "planted": True, "view": view}
presets = {
    "growth": [
        ui.Preset(
            "Fifty years of catching up", "From 1929 to 1979 the South closes its gap.", **states, t=51
        ),
        ui.Preset("And then it stopped", "From 1979 the spread no longer falls.", **states | {"from": 51}),
        ui.Preset("Galton's fallacy", "Planted: β is negative, yet σ stays.", **planted, speed=0.02),
    ],
    "moves": [
        ui.Preset("Sticky ends", "The poorest and the richest states move least.", **states),
        ui.Preset("Ranks", "Classes of equal size show only who overtakes whom.", **states, states_by="rank"),
        ui.Preset("Drifting apart", "Planted: with no catching up, the ends fill.", **planted, speed=0),
    ],
    "neighbours": [
        ui.Preset("Rich neighbours", "Drag c: states among the rich rise more often.", **states),
        ui.Preset("No pull", "Planted: one chain serves all.", **planted),
        ui.Preset("A pull", "Planted: regions follow their neighbours.", **planted, pull=0.15),
    ],
}
ui.presets(*presets[view])
if view == "growth":
    chapter.growth_table(found)
else:
    chapter.chain_tables(chain)
ui.method(
    "**β-convergence** regresses growth on the starting level; 1 + β = exp(−bT) gives the speed b over T "
    "periods. The spatial error model allows for shocks that neighbours share. **σ-convergence** is a fall "
    "in the standard deviation. It needs a negative β, but a negative β does not bring it: passing luck and "
    "errors of measurement also make the low seem to catch up. That is Galton's fallacy.\n\n"
    "A **Markov chain** counts the moves between quantile classes. Its long run assumes that the chances "
    "never change, and that only the present class matters. A **spatial Markov chain** counts the moves "
    "separately for each class of the neighbours' mean at their start. The test shuffles the regions over "
    "the map, each with its whole history. It shows that location matters, not why. The chart leaves out "
    "shares of fewer than 20 moves.\n\n"
    "Barro and Sala-i-Martin (1992); Quah (1993); Rey and Montouri (1999); Rey (2001); Bickenbach and Bode "
    "(2003)."
)
