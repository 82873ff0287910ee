import spatial_core as sc
from spatial_core.data.places import is_drawing
from spatial_ui import kit as ui
from spatial_ui.chapters import patterns
from spatial_ui.charts import data as charts
from spatial_ui.inputs import reshaping
from spatial_ui.inputs.column_forms import by_condition, new_column
from spatial_ui.inputs.unmatched import unmatched
from spatial_ui.inputs.upload_form import overrides, settle_upload, upload_form
from spatial_ui.inputs.widgets import field
from spatial_ui.maps import locator
from spatial_ui.shell.screens import SCREENS

ONWARD = {"explore": "Explore it", "atlas": "See it on earth"}
ONWARD |= {"autocorrelation": "Test its pattern", "models": "Explain it", "variogram": "See its variogram"}


def first_look(study: ui.Study) -> None:
    summary = ui.run(sc.data.describe, study.values)
    ranking = ui.run(
        sc.autocorrelation.ranking, study.frame, study.w, progress=ui.progress("Ranking the columns.")
    )
    left, right = locator.beside(study.whole, [5, 5])
    with left:
        ui.maps.choropleth(study, study.values, study.label(study.y), size="short")
    with right:
        charts.ranking(study, ranking, size="short")

    low, middle, high = (ui.number(summary[name]) for name in ("min", "median", "max"))
    test = ranking.loc[study.y]
    verdict = patterns.likeness(test["pvalue"], test["z"] > 0)
    pattern = ui.plain(test["remark"]) or f"{verdict} (I = {ui.number(test['statistic'])})."
    ui.reading(
        None,
        f"**{ui.plain(study.data.about.title)}.** {ui.plain(study.data.about.summary)} "
        f"{ui.plain(study.short(study.y))} runs from {low} to {high}, with a median of {middle}. "
        f"{pattern}",
    )
    with ui.box(horizontal=True):
        onward = ONWARD | ({"panels": "Follow it over time"} if study.data.panel is not None else {})
        if is_drawing(study.frame):
            del onward["variogram"], onward["atlas"]
        for address in filter(SCREENS.__contains__, onward):
            ui.link(address, onward[address], data=study.name, y=study.y)
    unmatched(study)
    ui.presets(
        ui.Preset("Crime in Columbus", "The high values gather in the centre.", data="columbus", y="crime"),
        ui.Preset("Life expectancy", "Grey countries have no value.", data="world", y="life_expectancy"),
        ui.Preset("House prices", "Points work as well as areas.", data="baltimore", y="price"),
    )

    left, right = ui.picture_row()
    with left:
        charts.distribution(study, size="short")
    with right:
        names = {"statistic": "Moran's I", "z": "z", "pvalue": "p"}
        ui.table(
            ranking[list(names)].rename(index=study.label, columns=names),
            "All numeric columns",
            p_values=["p"],
        )


def without_variable(study: ui.Study) -> None:
    about = study.data.about
    with locator.beside(study.whole, [10])[0]:
        ui.maps.outline(study, about.title, size="short")
    ui.reading(
        None,
        f"**{ui.plain(about.title)}.** {ui.plain(about.summary)} There is no variable to study yet, only "
        "names or codes. Upload a table of values, and it will be joined to this map.",
    )
    if study.columns:
        label, options = "Or study one of its numbers all the same", study.columns
        field("menu", "any-y", label, None, lambda y: ui.state.change({"y": y}), options=options, width=340)
    unmatched(study)


def rows(study: ui.Study) -> None:
    table, about = study.frame.drop(columns=study.frame.geometry.name), study.data.about
    ui.heading("The table" if len(table) <= 5000 else f"The first 5,000 of {len(table):,} rows")
    ui.rows(table.head(5000), {name: study.label(name) for name in table})
    if about.credit:
        ui.caption(ui.plain(f"Source: {about.credit}. Terms: {about.terms}."))
    if study.data.panel is not None:
        ui.download("Panel", study.data.panel)


uploader, reading, regions, deriving, choosing = ui.control_row([3.3, 1.55, 1.25, 1.3, 1.1])
with uploader:
    upload_form()
with ui.box():
    settled = settle_upload()
if settled:
    study = ui.study("columbus", y=None)
    with reading:
        overrides(study)
    with regions:
        reshaping.form(study)
    if study.y:
        with deriving:
            new_column(study)
        with choosing:
            by_condition(study)
        first_look(study)
    else:
        without_variable(study)
    rows(study)
ui.method(
    "Nothing about a file is assumed in silence: each assumption or repair is listed under the map, and "
    "**Assumptions** changes it. A table or weights file is matched to the map by the key with the best "
    "evidence: how many ids match, whether other columns agree, and whether neighbours lie near. "
    "The columns are ranked by Moran's I with the W of the sidebar; p is "
    "two-sided, under randomisation, and not adjusted for the number of columns. "
    "See Cliff and Ord (1981), *Spatial Processes*."
)
