import streamlit as st

from spatial_ui import kit as ui
from spatial_ui.lessons import editor, panel, shelf

lessons = list(shelf.listed().items())
done = st.session_state.setdefault("finished lessons", set())
done.add(ui.state.get("finished", "", str))
ui.state.put("finished", None)

for start in range(0, len(lessons), 3):
    for column, (name, lesson) in zip(st.columns(3), lessons[start : start + 3], strict=False):
        with column.container(border=True, height="stretch", gap=None):
            icon = ":material/check_circle:" if name in done else ":material/play_arrow:"
            number = lessons.index((name, lesson)) + 1
            panel.Place(name, lesson, 1).link(f"**{number}\\. {ui.plain(lesson.title)}**", icon=icon)
            st.caption(ui.plain(lesson.summary))
with st.container(horizontal=True):
    ui.link("line-up", "Game: find the real map", ":material/search:")
    ui.link("guess", "Game: guess λ", ":material/casino:")
    ui.link("glossary", "Glossary", ":material/menu_book:")
ui.heading("Your own lesson")
editor.show()
