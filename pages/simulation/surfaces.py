import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

study = ui.study("columbus", x=True)
model = {"y": study.y, "x": list(study.x), "w": study.w, "islands": "intercept"}
sac = ui.run(sc.simulate.sac_surface, study.frame, **model)
gm = ui.run(sc.simulate.gm_surface, study.frame, **model)
(lam, rho), (gm_rho, sigma2) = sac.best[0], gm.best[0]
ui.figures(
    {
        "SAC λ": ui.number(lam),
        "SAC ρ": ui.number(rho),
        "Peaks": str(len(sac.best)),
        "GM ρ": ui.number(gm_rho),
        "GM σ²": ui.number(sigma2),
    }
)

left, right = ui.picture_row()
with left:
    charts.landscape(
        "SAC log-likelihood: lighter is higher",
        sac,
        "λ  spillover in y",
        "ρ  spillover in errors",
        key="sac",
        climb=True,
    )
with right:
    charts.landscape(
        "GM objective of the error model: lighter is lower",
        gm,
        "ρ  spillover in errors",
        "σ²  variance of ε",
        key="gm",
        climb=False,
    )

peaks = (
    "It has one peak here."
    if len(sac.best) == 1
    else f"It has **{len(sac.best)} peaks** here, so a search from the wrong side would report the lower one."
)
ui.reading(
    rf"y = {ui.latex_number(lam, ui.palette.LAM)}\,Wy + X\beta + u, \quad "
    rf"u = {ui.latex_number(rho, ui.palette.RHO)}\,Wu + \varepsilon",
    f"The SAC likelihood forms a ridge, because more λ can stand in for less ρ. {peaks} The moments "
    f"estimator needs no determinant: it slides to the bottom of its bowl at ρ = {ui.number(gm_rho)}.",
)
ui.presets(
    ui.Preset(
        "A long ridge",
        "With 49 regions, very different pairs fit almost as well.",
        data="columbus",
        y=None,
        x=None,
    ),
    ui.Preset(
        "Two peaks",
        "With one weak regressor, λ and ρ fit either way round.",
        data="boston",
        y=None,
        x="nox",
        w="queen",
    ),
    ui.Preset(
        "Nothing to tell them apart",
        "Without a regressor the surface mirrors itself.",
        data="boston",
        y=None,
        x=[],
    ),
)
ui.download("The SAC log-likelihood", sac.heights)
ui.download("The GM objective", gm.heights)
ui.method(
    "Left: the log-likelihood of y = λWy + Xβ + u, u = ρWu + ε, with β and σ² at their best for each pair. "
    "Only the regressors separate λ from ρ. Right: the sum of squared gaps between three moments of the OLS "
    "residuals (ε′ε, ε′W′Wε and ε′Wε) and what they should be. Both are shaded on a logarithmic scale. The "
    "crosses are exact; the left picture interpolates the log-determinant.\n\n"
    "Kelejian and Prucha (1999); LeSage and Pace (2009), ch. 3."
)
