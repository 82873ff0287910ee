"""Run Spillover from a checkout on a machine that has only Python.

python run.py [ARGUMENTS]   the app; the arguments are those of the spillover command
python run.py test          the tests; further arguments go to pytest
python run.py sweep         every screen on every data set, with each control tried; too slow for CI
python run.py lint          ruff, mypy, the import rules, and ESLint and TypeScript for the browser's scripts
python run.py docs          the manual as a site, in build/site
python run.py calibrate     size of every test and coverage of every interval; --help lists the options
python run.py benchmarks    speed beside the peers; further arguments pick benchmarks by name
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
SCRIPTS = ["npm install --no-audit --no-fund", "npm run --silent lint"]
TASKS = {
    "test": (["test"], ["python -m pytest -n auto --maxprocesses 4 --dist loadfile"]),
    "sweep": (["test"], ["python -m pytest -n auto --maxprocesses 4 tests/app/sweep.py"]),
    "lint": (["test", "lint"], ["ruff check .", "ruff format --check .", "mypy", "lint-imports", *SCRIPTS]),
    "docs": (["docs"], ["mkdocs build"]),
    "calibrate": ([], ["python -m calibration"]),
    "benchmarks": (["test", "peers"], ["python -m benchmarks"]),
}


def install(extras: list[str]) -> None:
    """Put what is needed into .venv, unless it was put there before."""
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = project["dependencies"] + [
        r for extra in extras for r in project["optional-dependencies"][extra]
    ]
    record = VENV / "installed.txt"
    installed = set(record.read_text().splitlines()) if record.exists() else set()
    if not installed.issuperset(needed):
        print("Installing into .venv. This takes a minute or two, once.", flush=True)
        if not installed:
            venv.create(VENV, with_pip=True)
        call(["python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *needed])
        record.write_text("\n".join(sorted(installed.union(needed))))


def call(command: list[str], folder: Path | None = None) -> None:
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    if status := subprocess.call([str(BIN / command[0]), *command[1:]], cwd=folder, env=environment):
        sys.exit(status)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Spillover needs Python 3.11 or later.")
    if arguments and arguments[0] in TASKS:
        extras, commands = TASKS[arguments[0]]
        install(extras)
        for command in commands:
            call(command.split() + arguments[1:], ROOT)
    else:
        install([])
        call(["python", "-m", "spatial_ui.cli", *arguments])


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
