import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import variograms
from spatial_ui.charts import kriging as charts

BREAKS = (-1.5, -0.9, -0.3, 0.3, 0.9, 1.5)

study = ui.study("meuse", y=False, w=False)
with ui.sidebar():
    shape = ui.choice("model", "True variogram", variograms.MODELS)
    kappa = {"kappa": variograms.smoothness()} if shape == "matern" else {}
    shown = ui.choice("method", "Recover by", {"kriging": "Kriging", "idw": "IDW"}, buttons=True)
grid = variograms.study_grid(study, 4_000)
cutoff = ui.run(sc.geostat.default_cutoff, study.frame)
counting, reaching, roughening, drawing = ui.control_row([3, 3, 3, 1.7])
with counting:
    count = ui.slider("samples", "n  samples", 10, min(600, len(grid.xy) // 2), 100)
with reaching:
    usual, colour = float(f"{cutoff / 2:.1g}"), ui.palette.TRUTH
    reach = ui.slider("range", "a  true range", cutoff / 50, cutoff, usual, unit=grid.unit, colour=colour)
with roughening:
    nugget = ui.slider("nugget", "c₀  true nugget", 0.0, 1.0, 0.05, colour=colour)
with drawing:
    seed = ui.seed()

model = ui.run(sc.geostat.Variogram, shape, nugget=nugget, psill=round(1 - nugget, 10), range=reach, **kappa)
truth = ui.run(sc.geostat.simulate_field, model, targets=grid, seed=seed)
found = ui.run(sc.geostat.recover, truth, samples=count, seed=seed)
surface, name = (found.kriged, "Kriged") if shown == "kriging" else (found.idw, "IDW")

left, middle, right = ui.picture_row([3.3, 3.3, 3.4])
dots = [(x, y, 2 if count < 200 else 1.3, "#ffffff") for x, y in found.samples.get_coordinates().to_numpy()]
with left:
    image = variograms.raster(grid, truth.values)
    ui.maps.surface(study, image, "The truth", diverging=True, breaks=BREAKS, show_rows=False)
with middle:
    image, title = variograms.raster(grid, surface.prediction), f"{name} from {count} samples"
    ui.maps.surface(
        study, image, title, diverging=True, breaks=BREAKS, show_rows=False, circles=dots, key="guess"
    )
with right:
    upto = found.empirical.cutoff
    curves = {
        "Truth": (ui.run(model.curve, upto), ui.palette.TRUTH),
        "Fit": (ui.run(found.fit.variogram.curve, upto), variograms.COLOUR),
    }
    charts.variogram(found.empirical, curves, 1.5)

errors = {"kriging": "kriging", "idw": "IDW", "mean": "mean"}
ui.reading(
    r", \quad ".join(
        rf"\text{{RMSE}}_\text{{{errors[k]}}} = {ui.latex_number(v)}" for k, v in found.rmse.items()
    ),
    f"The samples suggest a range of **{ui.number(found.fit.variogram.range)} {grid.unit}**, where the truth "
    f"is {ui.number(reach)}. Kriging's 95% intervals hold the truth in **{ui.percent(found.coverage)}** of "
    f"the other cells.",
)
ui.presets(
    ui.Preset("Sparse", "The variogram is mostly a guess.", samples=25),
    ui.Preset("Dense", "Both surface and variogram are found.", samples=400),
    ui.Preset("Mostly noise", "Kriging keeps close to the mean.", nugget=0.8),
)
ui.download("Field", lambda: sc.data.export(surface.to_frame().assign(truth=truth.values), "csv"))
ui.method(
    "A Gaussian field with mean 0 and variance 1 is drawn over the study area, cell by cell given the "
    "nearest cells drawn before (Vecchia 1988). Random cells are sampled, the same kind of variogram is "
    "fitted to them alone, and the predictions are compared with the truth in all other cells."
)
