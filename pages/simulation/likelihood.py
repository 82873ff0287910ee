import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import simulation as charts

study = ui.study("columbus", x=True)
control, measures = ui.control_row(2)
with control:
    lam = ui.spatial_slider("lam", study.w, 0.1, label="λ  your guess")
fit = ui.run(
    sc.models.fit, study.frame, y=study.y, x=list(study.x), w=study.w, model="lag", islands="intercept"
)
regression.remark_on_r(study, fit, y=study.y, x=list(study.x), model="lag")
profile = ui.run(sc.simulate.lag_profile, fit)
here = ui.run(sc.simulate.lag_profile, fit, lam=[lam]).table
with measures:
    ui.figures(
        {
            "Below the peak": ui.number(round(fit.llf - here["llf"].item(), 3)),
            "ML picks": ui.number(profile.ml),
            "Least squares picks": ui.number(profile.least_squares),
        }
    )

left, right = ui.picture_row([2, 3])
with left:
    residuals, start = (ui.run(sc.simulate.lag_residuals, fit, at) for at in (lam, 0.0))
    ui.maps.choropleth(study, residuals, "Residuals at your λ", diverging=True, reference=start)
with right:
    charts.likelihood(profile, here)

gap = (profile.ml - lam) / study.w.lambda_range[1]
advice = (
    "You are at the peak." if abs(gap) < 0.011 else f"The peak lies to your {'right' if gap > 0 else 'left'}."
)
fit_term, penalty, total = (
    ui.latex_number(round(here[name].item(), 9), signed=name == "log_determinant") for name in here
)
ui.reading(
    rf"\ell({ui.latex_number(lam, ui.palette.LAM)}) = -\tfrac n2 \log(2\pi e\,\hat\sigma^2) + \log|I - "
    rf"\lambda W| = {fit_term} {penalty} = {total}",
    f"**{advice}** Least squares looks only at the fit, and picks {ui.number(profile.least_squares)}. But "
    f"part of that fit is only y predicting itself through its neighbours. The log-determinant corrects for "
    f"this, so the likelihood peaks at {ui.number(profile.ml)}.",
    "ℓ: the log-likelihood",
    "σ̂²: the mean squared residual at your λ",
    "n: the number of regions",
)
ui.presets(
    ui.Preset("No spillover", "At λ = 0 the determinant costs nothing: this is OLS.", lam=0),
    ui.Preset(
        "The ML estimate", "The two terms have equal and opposite slopes.", lam=float(f"{profile.ml:.3g}")
    ),
    ui.Preset(
        "Near the limit",
        "The determinant falls steeply as I − λW becomes singular.",
        lam=float(f"{0.97 * study.w.lambda_range[1]:.3g}"),
    ),
)
ui.download("The concentrated log-likelihood", profile.table)
ui.method(
    "For a given λ, the best β and σ² are those of least squares of y − λWy on X. Putting them back leaves a "
    "function of λ alone, the *concentrated* log-likelihood. Its second term is the Jacobian of the change "
    "from ε to y. It is zero at λ = 0 and falls to −∞ at both ends of the range, which keeps the estimate "
    "inside.\n\nOrd (1975); Anselin (1988), *Spatial Econometrics: Methods and Models*, ch. 6 and 12."
)
