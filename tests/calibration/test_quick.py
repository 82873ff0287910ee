"""The quick part of the calibration, and that the command can fail and misses no method."""

import numpy as np
import pytest

import spatial_core as sc
from calibration import __main__ as command
from calibration import catalogue
from calibration.study import Outcome, Study, run

STUDIES = {study.name: study for study in catalogue.studies()}
# Where tests and intervals have been wrong before.
QUICK = [
    "autocorrelation / moran, randomisation / islands",
    "models / lag, ml / islands",
    "models / car, ml / binary",
    "panel fits / lag, unit, ml / islands, T = 2",
    "panel fits / sac, unit, cluster, serial errors / binary, T = 30",
    "panel tests / dependence, twoways / islands, T = 30",
    "panel tests / dependence, unit / row, T = 3",
    "filters / eigenvectors by eigenvalue / row",
    "counts / negative_binomial, no effect / nearest",
]


@pytest.mark.parametrize("name", QUICK)
def test_a_study_keeps_its_promise(name):
    result = run(STUDIES[name])
    assert result.refused <= result.draws / 20
    assert result.tallies
    assert result.failures == {}


def coin(kind, rate, warned=False):
    return Study(
        "coins", kind, str(rate), lambda rng: [Outcome("toss", kind, float(rng.random() < rate), warned)]
    )


@pytest.mark.parametrize(
    ("study", "verdict"),
    [
        (coin("test", 0.05), "holds"),
        (coin("test", 0.14), "fails"),
        (coin("test", 0.002), "fails"),
        (coin("interval", 0.05), "holds"),
        (coin("interval", 0.18), "fails"),
        (coin("interval", 0.35, warned=True), "announced"),
    ],
)
def test_the_verdict_follows_the_true_rate(study, verdict):
    assert run(study, least=100).tallies["toss"].verdict == verdict


def test_every_model_and_estimator_has_a_study():
    methods = {(study.family, study.method) for study in STUDIES.values()}
    for model, spec in sc.models.MODELS.items():
        assert {("models", f"{model}, {estimator}") for estimator in spec.estimators} <= methods
        for effects in sc.panel.EFFECTS:
            offered = sc.panel.estimators(model, effects)
            assert {("panel fits", f"{model}, {effects}, {estimator}") for estimator in offered} <= methods
    checks = {outcome.name for outcome in STUDIES["models / ols, ols / row"].draw(np.random.default_rng(0))}
    assert {"x", "residual_moran", "robust_lm_lag", "kelejian_robinson", "jarque_bera"} <= checks


def test_the_command_resumes_from_its_file_and_reports_a_failure(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(catalogue, "studies", lambda: [coin("test", 0.05), coin("interval", 0.4)])
    keep = ["--keep", str(tmp_path / "results.jsonl")]
    assert command.main(["test", *keep]) == 0
    assert command.main([*keep, "--minutes", "-1"]) == 2
    assert command.main(keep) == 1
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 2
    assert "fails      coins / interval / 0.4 / toss: covers" in capsys.readouterr().out
