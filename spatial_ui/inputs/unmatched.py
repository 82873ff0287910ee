"""What a join left over: the regions on a map, the keys in a list, and near spellings to accept."""

import pandas as pd

import spatial_core as sc
from spatial_core.data.dataset import Matching
from spatial_core.data.places import is_drawing
from spatial_core.errors import counted
from spatial_ui import maps
from spatial_ui.display import boxes, layout, palette
from spatial_ui.display.text import plain
from spatial_ui.inputs import uploads, widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.inputs.upload_form import answer_with
from spatial_ui.runtime import visit

_MOST_SUGGESTIONS = 40


def unmatched(study: Study) -> None:
    for number, matching in enumerate(study.data.matchings):
        if not matching.regions and not matching.rows:
            continue
        # Regions without a row have left the map of a panel, so the map from before the join is drawn.
        shown = study
        if matching.map and not is_drawing(study.frame) and len(matching.map.frame) != len(study.frame):
            shown = Study(study.name, matching.map)
        with boxes.box(key=f"so-unmatched-{number}", border=True):
            left, right = boxes.picture_row()
            with left:
                _map(shown, matching, number)
            with right:
                _suggestions(study, matching)
                _lists(shown, matching)


def _map(study: Study, matching: Matching, number: int) -> None:
    bare = pd.Series(study.frame.index.isin(matching.regions), study.frame.index)
    labels = bare.map({False: "matched", True: "not in the file"})
    colours = {"matched": palette.LAND, "not in the file": palette.SERIES[1]}
    title = f"What did not match in {matching.file}"
    maps.categories(study, labels, title, colours, key=f"unmatched-{number}", size="short", selected=[])
    del visit.current().mapped[title]  # it is no result to download with the data


def _suggestions(study: Study, matching: Matching) -> None:
    source = uploads.find(study.name)
    if source is None or not matching.suggestions:
        return

    def accept(*pairs: tuple[str, str]) -> None:
        answer_with(source, {matching.keyword: dict([*matching.accepted, *pairs])})

    shown = matching.suggestions[:_MOST_SUGGESTIONS]
    layout.text("**Are these the same places?** Click a pair to join it.")
    with boxes.box(horizontal=True, gap="xsmall"):
        for pair in shown:
            widgets.button(f"{plain(pair[0])} → {plain(pair[1])}", lambda pair=pair: accept(pair))  # type: ignore[misc]
        if len(shown) > 1:
            widgets.button(f"Accept all {len(shown)}", lambda: accept(*shown), type="primary")


def _lists(study: Study, matching: Matching) -> None:
    regions = sc.data.region_names(study.frame)[study.frame.index.isin(matching.regions)]
    columns = {
        f"{counted(len(matching.rows), 'key')} only in the file": pd.Series(matching.rows, dtype="str"),
        f"{counted(len(regions), 'region')} only on the map": regions.reset_index(drop=True),
    }
    table = pd.DataFrame({title: values for title, values in columns.items() if len(values)}).fillna("")
    layout.rows(table.head(5000), height=min(40 + 35 * len(table), 180 if matching.suggestions else 285))
    layout.download(f"Not matched in {matching.file}", table)
