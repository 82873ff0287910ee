"""The notebook, and the R code run in R."""

import io
import json
import shutil
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest

import spatial_core as sc
from spatial_ui.report.notebook import notebook
from spatial_ui.report.r_code import r_code

HOSTILE = 'é"); stop("x") #\n`\\{} 😀'
X = ["income", "house_value"]
TERMS = ["log(income)", "standardise(house_value)", "square(house_value)", "d", "log(income):d"]
CASES = {
    **{model: {"model": model} for model in ("ols", "slx", "lag", "error", "durbin", "durbin_error")},
    "sac": {"model": "sac", "w_error": "knn"},
    "gns": {"model": "gns"},
    "2sls": {"model": "lag", "estimator": "iv"},
    "2sls, white": {"model": "lag", "estimator": "iv", "cov": "white", "w_lags": 1, "w": "band"},
    "2sls, durbin": {"model": "durbin", "estimator": "iv", "w_lags": 3},
    "gm": {"model": "error", "estimator": "gmm"},
    "terms": {"model": "durbin", "x": TERMS, "y": "log(crime)"},
    "some lags": {"model": "durbin", "x": ["income:house_value", *TERMS[:1], "income:d"], "wx": TERMS[:1]},
    "islands": {"model": "durbin", "w": "band", "x": ["income", "gaps"]},
    "binary": {"model": "slx", "w": "binary"},
    "raw": {"model": "lag", "w": "raw"},
    HOSTILE: {"model": "slx", "x": [HOSTILE, "if", "category(code)", "W"], "w": "knn"},
}
REPORT = """
source("analysis.R")
for (i in seq_len({count})) {{
  fit <- get(paste0("fit_", i))
  se <- if (inherits(fit, "Sarlm")) c(fit$rest.se, fit$rho.se, fit$lambda.se) else
    if (inherits(fit, "Stsls")) sqrt(diag(fit$var)) else if (inherits(fit, "lm")) sqrt(diag(vcov(fit)))
  if (is.null(se)) se <- fit[["se"]]
  found <- get0(paste0("impacts_", i))
  if (inherits(found, "WXimpact") || inherits(found, "WXImpact")) found <- found$impacts
  numbers <- list(coef(fit), se, found$direct, found$total)
  writeLines(sapply(numbers, function(x) paste(sprintf("%.12g", x), collapse = " ")), paste0(i, ".txt"))
}}
"""


@pytest.fixture(scope="module")
def fits():
    frame = sc.load("columbus").frame.copy()
    rng = np.random.default_rng(1)
    frame["d"] = rng.permutation(np.resize(["p", HOSTILE, "r"], len(frame)))
    frame["code"] = rng.permutation(np.resize([3, 10], len(frame)))
    frame["gaps"] = frame["house_value"].where(np.arange(len(frame)) % 12 > 0)
    frame[[HOSTILE, "if", "W"]] = rng.normal(size=(len(frame), 3))
    weights = {
        "queen": sc.weights.queen(frame),
        "knn": sc.weights.knn(frame, 4),
        "binary": sc.weights.queen(frame, style="binary"),
        "raw": sc.weights.inverse_distance(frame, style="raw"),
        "band": sc.weights.distance_band(frame, 0.8 * sc.weights.distance_thresholds(frame).no_island),
    }
    found = []
    for title, case in CASES.items():
        options = {"y": "crime", "x": X, "w": "queen"} | case
        options |= {name: weights[options[name]] for name in ("w", "w_error") if name in options}
        found.append((title, sc.models.fit(frame, **options, islands="intercept"), frame))
    return [*found, ("no map", sc.models.fit(frame, "crime", X), pd.DataFrame(frame[["crime", *X]]))]


@pytest.fixture(scope="module")
def folder(fits, tmp_path_factory):
    installed = "library(sf); library(spatialreg)"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", installed], capture_output=True).returncode
    ):
        pytest.skip("needs R with sf, spdep and spatialreg")
    folder = tmp_path_factory.mktemp("r")
    zipfile.ZipFile(io.BytesIO(r_code(fits))).extractall(folder)
    (folder / "report.R").write_text(REPORT.format(count=len(fits)))
    done = subprocess.run(["Rscript", "report.R"], cwd=folder, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout[-300:] + done.stderr[-900:]
    return folder


@pytest.mark.parametrize("number", range(len(CASES) + 1))
def test_r_gives_the_same_numbers(fits, folder, number):
    fit = fits[number][1]
    lines = (folder / f"{number + 1}.txt").read_text().split("\n")
    params, se, direct, total = (np.sort(np.array(line.split(), dtype=float)) for line in lines[:4])
    rtol = 1e-3 if len(fit.spatial) == 2 else 1e-5  # R's search for two parameters stops early
    np.testing.assert_allclose(params, np.sort(fit.params), rtol=rtol)
    if fit.estimator != "gmm":
        np.testing.assert_allclose(se, np.sort(fit.bse), rtol=rtol)
    if "lambda" in fit.spatial or fit.design.lagged:
        impacts = fit.impacts(draws=0)
        np.testing.assert_allclose(direct, np.sort(impacts.direct), rtol=rtol)
        np.testing.assert_allclose(total, np.sort(impacts.total), rtol=rtol)


def test_what_r_cannot_express_is_said_and_not_fitted(fits):
    frame, w = fits[0][2], fits[0][1].design.w
    others = [
        {"model": "mess"},
        {"model": "lag", "estimator": "iv", "best": "lee"},
        {"model": "error", "variance_by": "code"},
        {"model": "lag", "w": [w, sc.weights.ring(w, 2)]},
    ]
    given = [(HOSTILE, sc.models.fit(frame, "crime", X, **{"w": w} | other), frame) for other in others]
    script = zipfile.ZipFile(io.BytesIO(r_code(given))).read("analysis.R").decode("ascii")
    assert script.count("# Not translated") == len(others)
    assert "fit_" not in script
    assert 'stop("x")' not in script


def test_the_notebook_has_the_cells_of_the_script():
    source = '# %%\nimport math\n\n# %% [markdown]\n# A *note*\n\n# %%\nx = "# %% é"\ny = math.pi\n'
    document = json.loads(notebook(source))
    assert [(cell["cell_type"], cell["source"]) for cell in document["cells"]] == [
        ("code", "import math"),
        ("markdown", "A *note*"),
        ("code", 'x = "# %% é"\ny = math.pi'),
    ]
    assert (document["nbformat"], len({cell["id"] for cell in document["cells"]})) == (4, 3)
