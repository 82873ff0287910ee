"""The library against values computed with R and PySAL.

`pytest tests/reference --cases=DIR` runs DIR/reference/*.json on DIR/data in place of the shipped cases.
"""

import importlib
import json
from pathlib import Path

import pandas as pd
import pytest

from tests.reference.inputs import RUNNERS, Case

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# Tippecanoe may not be redistributed, so its cases run only where a copy lies beside the checkout.
UNSHIPPED = {"tippecanoe.zip": ROOT.parent / "shared/data"}

for module in sorted((HERE / "runners").glob("*.py")):
    importlib.import_module(f"tests.reference.runners.{module.stem}")


def pytest_generate_tests(metafunc):
    given = metafunc.config.getoption("--cases")
    folder, data = (given / "reference", given / "data") if given else (HERE / "cases", ROOT / "datasets")
    cases = []
    for file in sorted(folder.glob("*.json")):
        for fields in json.loads(file.read_text(encoding="utf-8"))["cases"]:
            case = Case(fields)
            case.folder = data if given else UNSHIPPED.get(case.get("data"), data)
            absent = case.folder != data and not (case.folder / case["data"]).exists()
            marks = [pytest.mark.skip(reason=f"{case['data']} is not distributed")] if absent else []
            cases.append(pytest.param(case, id=f"{file.stem}-{case['id']}", marks=marks))
    if not cases:
        raise pytest.UsageError(f"{folder} holds no cases")
    metafunc.parametrize("case", cases)


def test_case(case):
    assert case["method"] in RUNNERS, f"no runner knows the method {case['method']!r}"
    assert case["expect"], "the case expects nothing"
    assert list(mismatches(RUNNERS[case["method"]](case), case["expect"], case, "")) == []


def mismatches(got, want, case, path):
    if isinstance(want, dict):
        for key, value in want.items():
            part = got[key] if isinstance(got, dict | pd.Series | pd.DataFrame) else getattr(got, key)
            yield from mismatches(part, value, case, f"{path}/{key}")
    elif isinstance(want, list):
        for i, (part, value) in enumerate(zip(list(got), want, strict=True)):
            yield from mismatches(part, value, case, f"{path}/{i}")
    elif isinstance(want, str | bool) or want is None:
        if got != want:
            yield f"{path}: {got!r}, not {want!r}"
    elif not abs(got - want) <= case["rtol"] * abs(want) + absolute_tolerance(case, path):
        yield f"{path}: {got!r}, not {want!r}"


def absolute_tolerance(case, path):
    return case.get("atol", 1e-8 if "absolutely" in case.get("note", "") else 1e-12)
