"""The manual's examples run, its links lead somewhere, and it leaves out no screen and no function."""

import inspect
import re
import shlex
from pathlib import Path

import pytest

import spatial_core as sc
from spatial_ui import cli
from spatial_ui.lessons import checking, commands, files, outcomes
from spatial_ui.report import command
from spatial_ui.shell import screens
from spatial_ui.standalone import command as saving
from tests.app.screen import components, text, visit

ROOT = Path(__file__).parents[1]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}


def blocks(language):
    return [
        pytest.param(code, id=name)
        for name, page in PAGES.items()
        for code in re.findall(rf"^```{language}\n(.*?)^```", page, re.S | re.M)
    ]


EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```output\n(.*?)^```\n)?", re.S | re.M)
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if EXAMPLE.search(page)])
def test_the_library_examples_print_what_the_page_shows(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code, shown in EXAMPLE.findall(PAGES[name]):
        assert shown, "follow each example with its output"
        exec(code, names)
        printed = capsys.readouterr().out
        assert NUMBER.sub(" ", printed).split() == NUMBER.sub(" ", shown).split()
        numbers, expected = ([float(number) for number in NUMBER.findall(one)] for one in (printed, shown))
        assert numbers == pytest.approx(expected, rel=2e-3, abs=1e-9)


def test_each_row_of_the_methods_links_to_its_source():
    rows = re.findall(r"^\| (?!Method \|).*", PAGES["docs/methods.md"], re.M)
    assert len(rows) > 60
    assert [row for row in rows if "](../spatial_core/" not in row] == []


@pytest.mark.parametrize("code", blocks("py"))
def test_the_example_of_a_screen_draws(code, monkeypatch):
    monkeypatch.setattr("spatial_ui.shell.screens.Screen.run", lambda _: exec(code, {}))
    app = visit("simulate")
    assert "What this means" in text(app)
    assert len(components(app, "map")) == len(components(app, "chart")) == 1


@pytest.mark.parametrize("code", blocks("text"))
def test_the_example_of_a_lesson_passes_its_check(code):
    with outcomes.working():
        assert checking.check(files.parse(code), 2) == []


@pytest.mark.parametrize("code", blocks("sh"))
def test_a_command_is_one_that_spillover_accepts(code):
    for line in code.splitlines():
        match shlex.split(line, comments=True):
            case ["spillover", "report", *arguments]:
                assert command.parser().parse_args(arguments).y
            case ["spillover", "export", *arguments]:
                assert saving.parser().parse_args(arguments).output
            case ["spillover", "check", *arguments]:
                assert commands.check_parser().parse_args(arguments).lesson
            case ["spillover", "grade", *arguments]:
                assert commands.grade_parser().parse_args(arguments).folder
            case ["spillover", *arguments]:
                assert cli.parser().parse_args(arguments).host
            case ["python", "run.py", task, *_]:
                assert f'"{task}": (' in (ROOT / "run.py").read_text(encoding="utf-8")
            case ["uvx" | "pipx", *_, "spillover"]:
                assert "git+" in line
            case ["docker", "build", *_]:
                assert (ROOT / "Dockerfile").exists()
            case ["docker", "run", *arguments]:
                assert cli.parser().parse_args(arguments[arguments.index("spillover") + 1 :]).public_url
            case words:
                assert words in (["python", "run.py"], ["pip", "install", "."])


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_to_files_and_addresses_to_screens(name):
    for target in re.findall(r"\]\(([^)#]+)", PAGES[name]):
        assert (ROOT / name).parent.joinpath(target).exists(), target
    assert set(re.findall(r"`/([a-z-]*)(?:\?[^`]*)?`", PAGES[name])) <= set(screens.SCREENS)


def test_every_screen_is_described():
    assert [address for address in screens.SCREENS if f"`/{address}`" not in PAGES["docs/screens.md"]] == []


def test_every_function_is_among_the_methods():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", PAGES["docs/methods.md"]))))
    chapters = [getattr(sc, folder.parent.name) for folder in ROOT.glob("spatial_core/*/__init__.py")]
    chapters.remove(sc.textbook)  # which has a page of its own
    exported = {name: getattr(c, name) for c in chapters for name in getattr(c, "__all__", ())}
    assert {name for name, value in exported.items() if inspect.isfunction(value)} - named == set()
