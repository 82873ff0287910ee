from functools import partial

from spatial_ui import kit as ui
from spatial_ui.charts import pinned as charts
from spatial_ui.display import components
from spatial_ui.inputs import widgets
from spatial_ui.report import paper, paper_files, pinned, pins, taking_home


def side_by_side(columns: list[paper.Column], beneath: str) -> None:
    left, right = ui.picture_row([max(5, 1.3 * len(columns) + 1), 4])
    with left:
        components.html(paper_files.html(paper.table(columns, beneath)), "table")
    with right:
        charts.coefficients(columns)
        ui.reading(None, verdict(columns))


def verdict(columns: list[paper.Column]) -> str:
    if len(columns) == 1:
        return "Pin another fit to set it beside this one: another model, other regressors or another W."
    groups = paper.comparable(columns)
    sentences = []
    for group in groups:
        best, second = sorted(group, key=lambda column: column.fit.aic or 0)[:2]
        gap = (second.fit.aic or 0) - (best.fit.aic or 0)
        among = "" if len(group) == len(columns) else f" among {', '.join(column.name for column in group)}"
        margin = f"by {gap:.1f}" if gap >= 2 else f"but {second.name} is within 2, and so about as good"
        sentences.append(f"**{best.name} {ui.plain(best.title)}** has the lowest AIC{among}, {margin}.")
    if not groups or len(groups[0]) < len(columns):
        sentences.append("AICs are compared only between likelihoods of the same y in the same regions.")
    if any("lambda" in column.fit.spatial for column in columns):
        sentences.append("With a lag of y, a coefficient is no effect: compare impacts.")
    return " ".join(sentences)


def card(one: pinned.Pinned) -> None:
    def field(kind: str, name: str, label: str, **look: object) -> None:
        changed = partial(pins.edit, one.number, name)
        widgets.field(kind, f"pin-{one.number}-{name}", label, getattr(one.pin, name), changed, **look)

    with ui.box(border=True, gap="xsmall"):
        about, title, note = ui.columns([4, 2, 4])
        with about:
            label = f"**({one.label}) {ui.plain(one.title)}**: open on *{one.screen.title}*"
            widgets.link(one.pin.screen, label, one.pin.link(), icon="open_in_new")
            ui.caption(ui.plain(one.facts))
            with ui.box(horizontal=True, vertical_alignment="center"):
                ui.button("Remove", partial(pins.remove, one.number), icon="close", type="tertiary")
                if one.column:
                    field("toggle", "in_table", "In the table")
        with title:
            field("line", "title", "Title", placeholder=one.usual_title, max_chars=pins.LONGEST_TITLE)
        with note:
            field("lines", "note", "Your note", height=68, max_chars=pins.LONGEST_NOTE)
        if one.run.refusal:
            ui.message("warning", f"This pin cannot be shown on these data. {one.run.refusal}")


study = ui.study("columbus", y=False, w=False)
found = pinned.gather(study.name)
columns = pinned.columns(found)
if found:
    with ui.box(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        beneath = ui.choice("beneath", "Beneath each estimate", paper.BENEATH, width=190) if columns else "se"
        taking_home.buttons(study, found, beneath)
if columns:
    side_by_side(columns, beneath)
elif found:
    ui.reading(None, "The report holds the pins below. Pin a fitted model to get a table of estimates too.")
else:
    ui.reading(
        None,
        "**Nothing is pinned yet.** Press **Pin** beside the title of any screen. Pinned models stand side "
        "by side here, as a table for a paper, and all pins make up your report, with your notes.",
    )
    with ui.box(horizontal=True):
        ui.link("clusters", "Map the clusters")
        ui.link("models", "Fit a model")
ui.fold_line()
for one in found:
    card(one)
ui.method(
    "A pin keeps its screen's settings, with y, x, W and the regions in use, and is computed again from "
    "them. Pins and notes are part of the address, so a link or a bookmark keeps them, and **Save…** writes "
    "them to a file together with your data. The chart gives slopes in standard deviations of y per standard "
    "deviation of their regressor, with 95% intervals. A model that was picked from many looks more certain "
    "than it is: report the others too."
)
