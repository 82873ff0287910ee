import spatial_core as sc
from spatial_core.data.columns import is_identifier
from spatial_ui import kit as ui
from spatial_ui.chapters import exploring
from spatial_ui.charts import linked

VIEWS = {
    "scatter": "Scatter",
    "matrix": "Matrix",
    "parallel": "Parallel",
    "table": "Table",
    "multiples": "Multiples",
}
MOST = {"matrix": 4, "parallel": 7, "table": 20}

study = ui.study("columbus", w=False)
others = {name: study.short(name) for name in study.columns if name != study.y}
followed = [name for name in ui.state.snapshot().get("x", study.data.about.x) if name in others]
usual = list(dict.fromkeys([*followed, *(name for name in others if not is_identifier(name))]))
splits = exploring.splits(study)
offered = {
    view: title
    for view, title in VIEWS.items()
    if view == "table" or (splits if view == "multiples" else others)
}

viewing, choosing, colouring = ui.control_row([4.1, 3.6, 2.3])
with viewing:
    view = ui.choice("view", "View", offered, buttons=True)
with choosing:
    if view == "multiples":
        split = ui.choice("split", "A map for each", splits)
    elif view == "scatter":
        columns = [ui.choice("against", "Variable x", others, next(iter(usual), None))]
    else:
        columns = ui.choices("beside", "Further variables", others, usual[:3])

summary = ui.run(sc.data.describe, study.values)
equation = None
if view == "multiples":
    words = exploring.multiples(study, split)
else:
    if view != "table" and not columns:
        columns = list(others)[:1]
    x = next(iter(columns), None)
    with colouring:
        colours = exploring.colouring(study, x)
    left, middle, right = ui.picture_row([4.2, 3.8, 2] if ui.maps.is_wide(study) else [3.3, 4.3, 2.4])
    with left:
        exploring.draw_map(study, colours, x)
    shown = [study.y, *columns[: MOST.get(view, 1)]]
    cut = f" (the first {len(shown)} variables)" if len(shown) <= len(columns) else ""
    with middle:
        if view == "table":
            linked.show(study, "table", shown, f"Click a name to sort, a line to select{cut}")
        elif view == "parallel":
            linked.show(study, "parallel", shown, f"One line for each region{cut}")
        else:
            title = f"Every pair{cut}" if len(shown) > 2 else "Each region, and the least-squares line"
            linked.show(study, "scatter", shown, title)
    with right:
        linked.show(study, "histogram", [study.y], study.short(study.y), size="half")
        linked.show(study, "boxes", [study.y], "Box plot", size="low")
    words = f"The median is {ui.number(summary['median'])}. Drag over a plot to select regions."
    if x:
        equation, words = exploring.lines(study, x)
ui.reading(equation, words)
ui.presets(
    ui.Preset(
        "Two slopes",
        "Lasso a part of town and watch its line.",
        data="lucas_houses",
        y="log_price",
        against="log_living_area",
    ),
    ui.Preset(
        "Two variables",
        "Dark countries are both rich and long-lived.",
        data="world",
        y="life_expectancy",
        map="both",
    ),
    ui.Preset("Many variables", "Brush one axis and follow the lines.", data="boston", view="parallel"),
    ui.Preset("Year by year", "One legend for all maps.", data="produc", y="unemp", view="multiples"),
)
ui.method(
    "All views share one selection, which follows you to the other screens. Drag to select, hold Shift to "
    "add, and click an empty place to let go. On the map use the rectangle or the lasso at its corner: a "
    "region is selected if its centre lies within. The whiskers of a box reach the last values within 1.5 "
    "times the distance between its quartiles. The lines are least-squares fits that ignore spatial "
    "dependence. See Becker and Cleveland (1987) on brushing, and Anselin, Syabri and Kho (2006) on GeoDa."
)
