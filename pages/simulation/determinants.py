import pandas as pd

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

study = ui.study("boston", y=False)
first, second, third, fourth = ui.control_row([3, 3, 3, 1.7])
with first:
    degree = ui.slider("degree", "q  Chebyshev degree", 2, 8, 2)
with second:
    terms = ui.slider("terms", "m  Monte Carlo terms", 2, 60, 20)
with third:
    probes = ui.slider("probes", "p  Monte Carlo probes", 1, 60, 8)
with fourth:
    seed = ui.seed()

found = {"Sparse": ui.run(sc.simulate.log_determinant, study.w, "sparse")}
if study.w.n <= 1500 or ui.state.get("eigenvalues", False, lambda text: text == "1"):
    found["Eigenvalues"] = ui.run(sc.simulate.log_determinant, study.w, "eigenvalues")
found["Chebyshev"] = ui.run(sc.simulate.log_determinant, study.w, "chebyshev", degree=degree)
found["Monte Carlo"] = ui.run(
    sc.simulate.log_determinant, study.w, "monte_carlo", terms=terms, probes=probes, seed=seed
)

left, right = ui.picture_row()
with left:
    charts.determinants(found, errors=False)
with right:
    charts.determinants(found, errors=True)

times = ", ".join(f"{name} {1000 * one.seconds:,.0f} ms" for name, one in found.items())
ui.reading(
    r"\log|I - \lambda W| = \textstyle\sum_i \log(1 - \lambda\omega_i) = -\sum_j \lambda^j "
    r"\operatorname{tr}(W^j)/j",
    f"For {study.w.n:,} regions Chebyshev is off by at most "
    f"**{ui.number(found['Chebyshev'].worst_error)}** and Monte Carlo by "
    f"**{ui.number(found['Monte Carlo'].worst_error)}**; the others are exact. Time: {times}.",
    "ωᵢ: the eigenvalues of W",
    "tr: the sum of the diagonal",
)
ui.presets(
    ui.Preset("A crude polynomial", "Degree 2 is fine in the middle and fails at the ends.", degree=2),
    ui.Preset("Few probes", "Each new draw tilts the Monte Carlo curve another way.", probes=1, degree=8),
    ui.Preset(
        "3,103 counties",
        "Eigenvalues now take seconds, and sparse factors do not.",
        data="us_counties_1980",
        w="queen",
        eigenvalues=1,
    ),
)
rows = {name: (round(one.worst_error, 5), round(1000 * one.seconds, 1)) for name, one in found.items()}
ui.table(pd.DataFrame(rows, ["Largest error", "Milliseconds for 39 values of λ"]).T, "Error and time")
ui.method(
    "Maximum likelihood needs log|I − λW| at every λ that it tries. *Eigenvalues* ω give it for all λ at "
    "once, at a cost that grows with n³; above 1,500 regions they run only from the preset. A *sparse* "
    "factorisation is exact and grows little faster than n, and is what Spillover's estimators use. "
    "*Chebyshev* replaces the logarithm by a polynomial, which needs only traces of low powers of W. "
    "*Monte Carlo* estimates the traces of the power series from random vectors.\n\nOrd (1975); Pace and "
    "Barry (1997); Barry and Pace (1999); Pace and LeSage (2004)."
)
