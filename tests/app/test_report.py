"""The report says what the screens say."""

import re
from html import unescape

import pytest

from spatial_ui.display import layout
from tests.app.screen import results, text, visit


@pytest.fixture
def report_of(monkeypatch):
    """The words of the report that a screen offers, and that screen."""
    offered = {}
    download = layout.download

    def remember(title, content, *suffix):
        offered[title] = content
        download(title, content, *suffix)

    monkeypatch.setattr(layout, "download", remember)

    def open_link(link):
        screen = visit(link)
        page = re.sub(r"<(style|svg).*?</\1>|<[^>]+>", " ", offered["Report"](), flags=re.S)
        return " ".join(unescape(page).split()), screen

    return open_link


@pytest.mark.parametrize(
    "settings", ["data=georgia", "data=columbus&correction=bonferroni&permutations=9999"]
)
def test_it_flags_the_clusters_that_the_screen_does(report_of, settings):
    sentence = r"[\d,]+ regions? ha\w+ p ≤ [\d.]+"
    on_screen = re.search(sentence, text(visit(f"clusters?{settings}")))[0]
    assert re.search(sentence, report_of(f"models?{settings}")[0])[0] == on_screen


@pytest.mark.parametrize(
    ("link", "words"),
    [
        ("models?model=error&variance_by=core", "Error variance of each group"),
        ("models?estimator=iv&endogenous=house_value&instruments=open_space", "instrumented: House value"),
        ("models?data=world&model=lag", "and find λ = −0.00"),
        ("models?model=sma&w=inverse_distance", "Warning. The estimate of ρ is at the edge"),
        ("impacts?data=boston&squared=rooms&of=rooms", "total 0.192"),
        ("diagnostics?logged=income&level=0.01", "log Household income"),
    ],
)
def test_it_reports_the_model_on_the_screen(report_of, link, words):
    assert words in report_of(link)[0]


def test_it_recommends_what_the_screen_does(report_of):
    report, screen = report_of("diagnostics?data=boston&search=backward")
    assert results(screen)["backward_search"].recommendation in report
