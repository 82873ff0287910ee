from spatial_ui import kit as ui
from spatial_ui.lessons import editor, panel, shelf
from spatial_ui.runtime import visit

lessons = list(shelf.listed().items())
done = visit.current().session.setdefault("finished lessons", set())
done.add(ui.state.get("finished", "", str))
ui.state.put("finished", None)

for start in range(0, len(lessons), 3):
    for column, (name, lesson) in zip(ui.columns(3, gap="small"), lessons[start : start + 3], strict=False):
        with column, ui.box(border=True, height="stretch", gap=None):
            icon = "check_circle" if name in done else "play_arrow"
            number = lessons.index((name, lesson)) + 1
            panel.Place(name, lesson, 1).link(f"**{number}\\. {ui.plain(lesson.title)}**", icon=icon)
            ui.caption(ui.plain(lesson.summary))
with ui.box(horizontal=True):
    ui.link("line-up", "Game: find the real map", "search")
    ui.link("guess", "Game: guess λ", "casino")
    ui.link("glossary", "Glossary", "menu_book")
ui.heading("Your own lesson")
editor.show()
