import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import simulation as charts

study = ui.study("georgia", y=False)
first, second, third, fourth = ui.control_row([3, 3, 3, 1.6])
with first:
    lam = ui.spatial_slider("lam", study.w, 0.6)
with second:
    rho = ui.spatial_slider("rho", study.w, 0.0)
with third:
    beta = ui.slider("beta", "β  effect of x", -1.0, 2.0, 0.0, 0.05)
with fourth:
    seed = ui.seed()

draw = ui.run(sc.simulate.draw, study.w, model="sac", lam=lam, rho=rho, beta=beta, seed=seed)
fits = {
    title: ui.run(sc.models.fit, draw.frame, y="y", x=["x"], w=study.w, model=model)
    for model, title in {"lag": "Lag by ML", "error": "Error by ML", "ols": "OLS"}.items()
}
left, right = ui.picture_row()
with left:
    ui.maps.choropleth(study, draw.y, "y", diverging=True, breaks=(-3.2, -2, -1.1, -0.35, 0.35, 1.1, 2, 3.2))
with right:
    charts.truth_and_estimates(draw.truth, fits)
ui.reading(
    rf"y = {ui.latex_number(lam, ui.palette.LAM)}\,Wy {ui.latex_number(beta, signed=True)}\,x + u, \quad "
    rf"u = {ui.latex_number(rho, ui.palette.RHO)}\,Wu + \varepsilon",
    f"The lag model estimates λ at {ui.number(fits['Lag by ML'].params['lambda'])}.",
)
