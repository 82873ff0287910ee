from spatial_ui import kit as ui
from spatial_ui.lessons import glossary

hint = "For example: lambda, nugget, impact"
search = ui.typed("glossary", "Find a term", placeholder=hint, icon="search", width=420)
if not glossary.show(search.strip()):
    ui.message("info", "No entry holds that text. Try a shorter word.")
