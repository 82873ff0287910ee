"""The files of /report, and the tables for a paper that other screens offer."""

from collections.abc import Sequence
from functools import partial

from spatial_ui.display import layout
from spatial_ui.inputs import widgets
from spatial_ui.inputs.sidebar import Study
from spatial_ui.report import notebook, paper, paper_files, pinned, r_code


def buttons(study: Study, found: Sequence[pinned.Pinned], beneath: str) -> None:
    columns = pinned.columns(found)
    for suffix, (label, _) in paper_files.FORMATS.items() if columns else ():
        widgets.save(label, partial(_table, columns, beneath, suffix), f"estimates{suffix}", icon="table")
    document = partial(pinned.document, study.data.about.title, found, beneath)
    widgets.save("Report", document, "report.html", icon="description", type="primary")
    widgets.save("Script", partial(pinned.script, found), "report.py", icon="code")
    widgets.save("Notebook", lambda: notebook.notebook(pinned.script(found)), "report.ipynb", icon="code")
    fits = [(f"{c.name} {c.title}", c.fit, c.study.frame) for one in found if (c := one.column)]
    if any(not r_code.obstacle(fit) for _, fit, _ in fits):
        widgets.save("R code", partial(r_code.r_code, fits), "report-r.zip", icon="code")


def offer_table(title: str, columns: Sequence[paper.Column]) -> None:
    """Put these fits, side by side, among the screen's downloads."""
    for suffix in paper_files.FORMATS:
        layout.download(title, partial(_table, columns, "se", suffix), suffix)


def _table(columns: Sequence[paper.Column], beneath: str, suffix: str) -> str | bytes:
    return paper_files.FORMATS[suffix][1](paper.table(columns, beneath))
