"""Every public function documents its parameters and its result, and every example prints what it says."""

import doctest
import importlib
import inspect
import pkgutil
import re
import typing

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc
from spatial_core import options
from spatial_core.autocorrelation import global_tests, multiple_testing, permutation
from spatial_core.data import areas, classes, writing
from spatial_core.display import Result
from spatial_core.geostat import variogram_models
from spatial_core.kernels import FOR_GWR
from spatial_core.models.impacts.averages import BY
from spatial_core.models.islands import ISLANDS
from spatial_core.panel.design import UNBALANCED
from spatial_core.weights.base import STYLES

CHAPTERS = [sc, *(getattr(sc, name) for name in dir(sc) if inspect.ismodule(getattr(sc, name)))]
FUNCTIONS = {
    f"{chapter.__name__}.{name}": getattr(chapter, name)
    for chapter in CHAPTERS
    for name in chapter.__all__
    if inspect.isfunction(getattr(chapter, name))
}
MODULES = [importlib.import_module(info.name) for info in pkgutil.walk_packages(sc.__path__, "spatial_core.")]
EXAMPLES = [test for module in MODULES for test in doctest.DocTestFinder().find(module) if test.examples]


def given_names(folder):
    """What an example may use without defining it. docs/api/index.md lists the same."""
    columbus = sc.load("columbus").frame
    w = sc.weights.queen(columbus)
    x = np.column_stack([np.ones(w.n), columbus[["income", "house_value"]]])
    names = {"sc": sc, "np": np, "pd": pd, "columbus": columbus, "w": w, "meuse": sc.load("meuse").frame}
    return names | {"y": columbus["crime"].to_numpy(), "X": x, "W": w.matrix.toarray(), "folder": folder}


@pytest.fixture(scope="module")
def given(tmp_path_factory):
    return given_names(tmp_path_factory.mktemp("examples"))


@pytest.fixture
def results(monkeypatch):
    """What the public functions return while a test runs."""
    found = []

    def recording(function):
        def call(*args, **kwargs):
            found.append(function(*args, **kwargs))
            return found[-1]

        return call

    for name, function in FUNCTIONS.items():
        monkeypatch.setattr(name, recording(function))
    return found


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_prints_what_it_says_and_its_results_can_be_shown(example, given, results):
    assert any(line.want for line in example.examples), "an example must show a result"
    example.globs |= given
    report = []
    doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example, out=report.append)
    assert not report, "".join(report)
    for result in results:
        if isinstance(result, Result):
            assert not (result.table() if callable(result.table) else result.table).empty
            assert len(repr(result).splitlines()) < 60
            assert " at 0x" not in repr(result)
            assert result._repr_html_().startswith("<div>")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_its_sections(name):
    text = inspect.getdoc(FUNCTIONS[name])
    assert "Returns\n-------" in text
    assert "Examples\n--------" in text
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    heads = " ".join(line.partition(" : ")[0] for line in section.splitlines() if not line.startswith(" "))
    assert set(re.findall(r"\w+", heads)) == set(inspect.signature(FUNCTIONS[name]).parameters)


@pytest.mark.parametrize(
    ("literal", "table"),
    [
        (options.Scheme, classes.SCHEMES),
        (options.Summary, areas.SUMMARIES),
        (options.Format, [*writing.FORMATS, "tif"]),
        (options.Style, STYLES),
        (options.WeightKernel, sc.weights.KERNELS),
        (options.GwrKernel, FOR_GWR),
        (options.Alternative, permutation.ALTERNATIVES),
        (options.Inference, global_tests.INFERENCES),
        (options.Correction, multiple_testing.CORRECTIONS),
        (options.Model, sc.models.MODELS),
        (options.Estimator, sc.models.ESTIMATORS),
        (options.Covariance, [*sc.models.COVARIANCES, "given_alpha"]),
        (options.Islands, ISLANDS),
        (options.By, BY),
        (options.ProcessName, sc.simulate.PROCESSES),
        (options.Effects, sc.panel.EFFECTS),
        (options.Unbalanced, UNBALANCED),
        (variogram_models.ModelName, variogram_models.MODELS),
    ],
)
def test_the_type_of_an_option_lists_what_is_accepted(literal, table):
    assert set(typing.get_args(literal)) == set(table)
