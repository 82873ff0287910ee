"""run.py, with stand-ins for the installers."""

import sys

import pytest

import run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(run, "PYTHON", run.VENV / run.BIN.name / run.PYTHON.name)
    return run.VENV


def installer(status):
    return [sys.executable, "-c", f"raise SystemExit({status})"]


def test_a_venv_whose_python_is_gone_is_made_again(folder, monkeypatch, capsys):
    folder.mkdir()
    (folder / "installed.txt").write_text("what was there\n", encoding="utf-8")
    monkeypatch.setattr(run, "installers", lambda: [installer(1), installer(0)])
    assert not run.has_python()
    run.install([])
    record = (folder / "installed.txt").read_text(encoding="utf-8")
    assert run.has_python() and "numpy" in record and "what was there" not in record
    assert "Installing" in capsys.readouterr().out
    run.install([])
    assert capsys.readouterr().out == ""


def test_a_failed_installation_is_not_recorded(folder, monkeypatch):
    monkeypatch.setattr(run, "has_python", lambda: True)
    monkeypatch.setattr(run, "installers", lambda: [installer(1)])
    with pytest.raises(SystemExit, match="installation failed"):
        run.install([])
    assert not (folder / "installed.txt").exists()


def test_uv_comes_first_and_both_prefer_wheels(monkeypatch):
    monkeypatch.setattr(run.shutil, "which", lambda name: name)
    uv, pip = run.installers()
    assert uv[0] == "uv" and "--only-binary" in uv and "--prefer-binary" in pip
    monkeypatch.setattr(run.shutil, "which", lambda name: None)
    assert run.installers() == [pip]
