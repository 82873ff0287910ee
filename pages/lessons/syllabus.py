from spatial_ui import kit as ui
from spatial_ui.lessons import cards

ui.text(
    "For students who know OLS and nothing spatial. The readings are sections of Luc Anselin (2006), "
    "“Spatial Econometrics”, in the *Palgrave Handbook of Econometrics*, volume 1. He writes ρ where we "
    "write λ, and λ where we write ρ."
)
cards.show_syllabus()
