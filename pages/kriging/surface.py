from typing import Any

from spatial_ui import kit as ui
from spatial_ui.chapters import cokriging, one_surface

study = ui.study("meuse", w=False)
alone = (
    ui.state.get("of", "alone", str) not in ("co", "indicator")
    or ui.state.get("method", "kriging", str) != "kriging"
)
choosing, *sliders = ui.control_row([3.6, 3, 3, 3, 1.3] if alone else [3.6, 5, 5.3])
with choosing:
    methods = {"kriging": "Kriging", "idw": "IDW", "simulation": "A draw"}
    method = ui.choice("method", "Surface", methods, buttons=True)
with ui.sidebar():
    kind = ui.choice("of", "Krige", cokriging.KINDS) if method == "kriging" else "alone"
below = None
if kind == "co":
    cokriging.co(study, sliders)
elif kind == "indicator":
    cokriging.indicator(study, sliders)
else:
    below = one_surface.show(study, method, sliders)
zinc: dict[str, Any] = {"data": "meuse", "y": "log_zinc"}
co: dict[str, Any] = {"data": "meuse", "y": "zinc", "of": "co", "covariables": ["copper"]}
if kind == "alone":
    ui.presets(
        ui.Preset("A large nugget", "The surface turns smooth.", **zinc, nugget=0.4, psill=0.25),
        ui.Preset("Voronoi tiles", "The nearest sample takes all.", data="meuse", method="idw", power=25),
        ui.Preset(
            "Let the river help", "Errors shrink at the edges.", **zinc, trend="covariates", x=["sqrt_dist"]
        ),
        ui.Preset(
            "Above a limit", "Where may zinc exceed 500?", **zinc, logs="e", second="chance", threshold=500
        ),
        ui.Preset("Co-kriging", "Copper stands in for zinc.", **co, every=6),
    )
else:
    ui.presets(
        ui.Preset("Few samples of y", "Copper brings back the detail.", **co, every=6),
        ui.Preset("All samples of y", "Copper adds next to nothing.", **co),
        ui.Preset(
            "A skewed variable",
            "The two chances differ.",
            data="meuse",
            y="zinc",
            of="indicator",
            cut=500,
        ),
        ui.Preset("Back to y alone", "Move the variogram yourself.", **zinc),
    )
if below:
    below()
ui.method(
    "Kriging chooses the weights that make the expected squared error least, given the variogram (Matheron "
    "1963). Samples hidden behind nearer ones can get negative weights. The standard error depends on where "
    "the samples are, not on their values. A draw adds the kriged misfit to a free Gaussian field, so it "
    "passes through the samples yet is as rough as the variogram says. IDW is due to Shepard (1968).\n\n"
    "Back from natural logs the prediction is exp(ŷ + σ²/2 − m), with m the Lagrange term: exp ŷ alone is "
    "too low on average. The chance of exceeding takes the errors as Gaussian, and the variogram as known. "
    "Co-kriging fits a nugget and one common range to all variograms and cross-variograms (Goulard and Voltz "
    "1992). Indicator kriging is ordinary kriging of a 0/1 variable (Journel 1983). "
    "See Cressie (1993), *Statistics for Spatial Data*, chapter 3."
)
