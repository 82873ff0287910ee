"""Pins, the table for a paper, and the report."""

import io
import json
import shutil
import subprocess
from urllib.parse import parse_qs

import docx
import numpy as np
import pytest
from markdown_it import MarkdownIt

from spatial_ui.report import pins
from spatial_ui.runtime import state
from spatial_ui.shell import recording, screens
from tests.app.screen import go, press, recorded, rerun, text, visit

HOSTILE = r"<b>50% & \input{x} | *$_"


def report(*links, data="columbus", **settings):
    words = []
    for link in links:
        screen, _, query = link.partition("?")
        words.append(pins.Pin(screen, parse_qs(query), note=f"On {screen} {HOSTILE}").word())
    return recorded("report?" + state.query({"data": [data], "pin": words} | settings))


def saved(now, name):
    (button,) = (part for part in recording.every(now, "save") if part.props["name"] == name)
    return button.payload["make"]()


def rows(now):
    lines = [
        line.strip("| ").split(" | ")
        for line in saved(now, "estimates.md").replace("|  |", "| - |").replace("|  |", "| - |").splitlines()
    ]
    return {cells[0]: cells[1:] for cells in lines}


def test_a_pin_keeps_its_settings_and_leads_back_to_them():
    app = press(visit("models?model=error&x=income&w=knn&k=3&drop=5"), "Pin")
    assert "pinned already" in press(app, "Pin").toast[0].value
    app.selectbox(key="setting-w").select("rook")
    press(rerun(app), "**48 of 49")
    press(app, "Pin")
    go(app, "report").text_area(key="pin-1-note").input("Without the outlier")
    assert "48 of 49 regions in (1); 49 regions in (2)" in text(rerun(app))
    first, _ = pins.from_words(app.query_params["pin"])
    assert first.note == "Without the outlier" and first.values["y"] == ["crime"]
    now = recorded("report?" + state.query(dict(app.query_params)))
    back = next(p.payload["query"] for p in recording.every(now, "link") if "(1)" in p.props["label"])
    assert recorded("models?" + state.query(back)).fit.n == 48 and len(back["pin"]) == 2
    assert len(pins.from_words([press(app, "Remove").query_params["pin"]])) == 1


def test_aics_stand_only_beside_likelihoods_of_the_same_data():
    links = [
        "models",
        "models?x=income&w=rook",
        "models?logged=crime",
        "models?drop=1",
        "models?estimator=iv",
    ]
    now = report(*links)
    aic = [f"{recorded(link).fit.aic:.1f}" for link in links[:2]]
    assert rows(now)["AIC"] == [*aic, "-", "-", "-"]
    lettered = rows(report(*links[:3], "models?logged=crime&model=ols"))["AIC"]
    assert [cell[-1] for cell in lettered] == list("ᵃᵃᵇᵇ")


def test_every_format_has_the_same_numbers_and_keeps_labels_as_text(tmp_path):
    now = report("models", "models?model=sac", label=[f"income:{HOSTILE}"])
    fit = recorded("models").fit
    estimate, error = f"{fit.params['lambda']:.3f}***", f"({fit.bse['lambda']:.3f})"
    grid = [
        [cell.text for cell in row.cells]
        for row in docx.Document(io.BytesIO(saved(now, "estimates.docx"))).tables[0].rows
    ]
    at = [row[0] for row in grid].index("λ (Wy)")
    assert (grid[at][1], grid[at + 1][1], grid[2][0]) == (estimate, error, HOSTILE)
    html = MarkdownIt().enable("table").render(saved(now, "estimates.md"))
    assert f">{estimate}<" in html and "<b>" not in html and "&lt;b&gt;50% &amp; \\input{x} | *$_" in html
    assert "Outcome y: Crime. W: queen contiguity, row-standardised. n: 49 regions." in html
    latex = saved(now, "estimates.tex")
    assert (
        rf"$\lambda$ (Wy) & {estimate[:-3]}$^{{***}}$" in latex and r"\input" not in latex and latex.isascii()
    )
    if shutil.which("pdflatex"):
        (tmp_path / "t.tex").write_text(
            rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{latex}\end{{document}}"
        )
        subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, check=True, capture_output=True)


@pytest.mark.parametrize(
    ("data", "links"),
    [
        (
            "columbus",
            ["diagnostics", "compare", "higher-order", "regimes", "filtering", "distance-decay", "clusters"],
        ),
        ("nc_sids", ["counts?model=negative_binomial", "probit?model=lag&estimator=gmm", "kriging"]),
        ("produc", ["panels", "panels?effects=random&model=error", "sur"]),
    ],
)
def test_pins_of_any_chapter_make_a_report_whose_script_gives_their_numbers(data, links):
    now = report(*links, data=data)
    assert not now.refusal and not recording.every(now, "message")
    document = saved(now, "report.html")
    assert document.count("&lt;b&gt;50%") == len(links) and "<b>50%" not in document
    for number, link in enumerate(links, 1):
        assert f'-{number}"></div>' in document and f"On {link.partition('?')[0]}" in document
    cells = ["".join(cell["source"]) for cell in json.loads(saved(now, "report.ipynb"))["cells"]]
    first = cells[: next(i for i, cell in enumerate(cells) if "# (2)" in cell)]
    exec("\n".join(first), names := {})
    want = recorded(f"{links[0]}{'&' if '?' in links[0] else '?'}data={data}").fit.params
    assert any(np.array_equal(getattr(found, "params", None), want) for found in names.values())


def test_a_pin_that_no_longer_fits_says_so_and_leaves_the_table():
    now = report("models?y=gone", "models")
    assert "cannot be shown" in recording.every(now, "message")[0].props["body"]
    assert rows(now)["Observations"] == ["49"]


@pytest.mark.parametrize(
    "word", ["", "1.abc", pins.Pin("report", {}).word(), pins.Pin("models", {"y": "x"}).word()]
)
def test_a_damaged_pin_takes_only_itself_away(word):
    now = recording.record(screens.REPORT, {"pin": [word, pins.Pin("models", {}).word()]})
    assert "damaged" in now.announced[0] and rows(now)["Observations"] == ["49"]
