from spatial_ui import kit as ui
from spatial_ui.lessons import cards, editor

ui.state.put("finished", None)  # earlier links carry it; ticks now come from the answers
cards.show_shelf()
with ui.box(horizontal=True):
    ui.link("syllabus", "A six-week syllabus", "calendar_month")
    ui.link("line-up", "Game: find the real map", "search")
    ui.link("guess", "Game: guess λ", "casino")
    ui.link("glossary", "Glossary", "menu_book")
ui.heading("Your own lesson")
editor.show()
