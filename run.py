"""Run Spillover from a checkout on a machine that has only Python.

python run.py [ARGUMENTS]   the app; the arguments are those of the spillover command
python run.py test          the tests; further arguments go to pytest
python run.py sweep         every screen on every data set, with each control tried; too slow for CI
python run.py lint          ruff, mypy, the import rules, and ESLint and TypeScript for the browser's scripts
python run.py docs          the manual as a site, in build/site
python run.py calibrate     size of every test and coverage of every interval; --help lists the options
python run.py benchmarks    speed beside the peers; further arguments pick benchmarks by name
"""

from __future__ import annotations  # so that an old Python gets as far as saying that it is too old

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
SCRIPTS = ["npm install --no-audit --no-fund", "npm run --silent lint"]
TASKS = {
    "test": (["test"], ["python -m pytest -n auto --maxprocesses 4 --dist loadfile"]),
    "sweep": (
        ["test"],
        ["python -m pytest -n auto --maxprocesses 4 tests/app/sweep.py tests/browser/sweep.py"],
    ),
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
    if not has_python():
        print("Making .venv, a Python of Spillover's own.", flush=True)
        create()
    record = VENV / "installed.txt"
    installed = set(record.read_text(encoding="utf-8").splitlines()) if record.exists() else set()
    if not installed.issuperset(needed):
        print("Installing into .venv. This takes a minute or two, once.", flush=True)
        if not any(succeeds(command + needed) for command in installers()):
            sys.exit("The installation failed; the lines above say why. Is this machine online?")
        record.write_text("\n".join(sorted(installed.union(needed))), encoding="utf-8")


def has_python() -> bool:
    """Whether .venv can still run. An upgrade may have removed the Python that it was made from."""
    try:
        return subprocess.run([PYTHON, "-c", "import pip"], capture_output=True).returncode == 0
    except OSError:
        return False


def create() -> None:
    try:
        venv.create(VENV, clear=True, symlinks=os.name != "nt", with_pip=True)
    except (subprocess.CalledProcessError, SystemExit):
        sys.exit("This Python cannot make a .venv. On Debian or Ubuntu, install python3-venv.")


def installers() -> list[list[str]]:
    """The commands to try in turn. Both take an older wheel rather than compile a newer release."""
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--prefer-binary"]
    if uv := shutil.which("uv"):
        return [[uv, "pip", "install", "--quiet", "--python", str(PYTHON), "--only-binary", ":all:"], pip]
    return [pip]


def succeeds(command: list[str]) -> bool:
    """Run it, with a dot every two seconds to show that it is working."""
    with subprocess.Popen(command) as process:
        while True:
            try:
                status = process.wait(2)
            except subprocess.TimeoutExpired:
                print(".", end="", flush=True)
            else:
                print()
                return status == 0


def call(command: list[str], folder: Path | None = None) -> None:
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    program = shutil.which(command[0], path=BIN) or command[0]  # on Windows it ends in .exe
    if status := subprocess.call([program, *command[1:]], cwd=folder, env=environment):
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
