import pandas as pd

import spatial_core as sc
from tests.reference.inputs import runs

KRIGING = ("x", "kind", "mean", "nmax")


def model(case):
    return sc.geostat.Variogram(**case["variogram"])


@runs("variogram")
def variogram(case):
    return sc.geostat.variogram(
        case.frame, **case.pick("y", "x", "estimator", "bin_edges", "direction", "tolerance")
    )


@runs("variogram_model")
def variogram_model(case):
    return {"gamma": model(case).gamma(case["distance"])}


@runs("variogram_fit")
def variogram_fit(case):
    return sc.geostat.fit_variogram(variogram(case), **case.pick("model", "fit_weights", "kappa"))


@runs("idw")
def idw(case):
    return sc.geostat.idw(case.frame, **case.pick("y", "targets", "power", "nmax"))


@runs("kriging")
def kriging(case):
    options = case.pick("y", "targets", "block", "block_points", *KRIGING)
    return sc.geostat.krige(case.frame, variogram=model(case), **options)


@runs("kriging_grid")
def kriging_grid(case):
    targets = pd.read_csv(case.folder / case["grid"])
    surface = sc.geostat.krige(case.frame, case["y"], model(case), targets, **case.pick(*KRIGING)).to_frame()
    return {"n": len(surface), **surface[["prediction", "variance"]].describe()}


@runs("kriging_cv", "idw_cv")
def validation(case):
    if case["method"] == "idw_cv":
        found = sc.geostat.idw_cv(case.frame, **case.pick("y", "power", "nmax"))
    else:
        found = sc.geostat.kriging_cv(case.frame, case["y"], model(case), **case.pick(*KRIGING))
    scores = {name: getattr(found, name) for name in case["expect"] if name != "first_predictions"}
    return scores | {"first_predictions": found.prediction.iloc[:5]}


@runs("variogram_st")
def variogram_st(case):
    panel = pd.read_csv(case.folder / case["table"]).set_index([case["unit"], case["time"]])
    frame = case.frame.set_index(case["unit"])
    return sc.geostat.variogram_st(frame, panel, **case.pick("y", "bin_edges", "time_lags"))


@runs("gls_distance")
def gls_distance(case):
    return sc.geostat.gls_distance(case.frame, **case.pick("y", "x", "model", "nugget", "estimator"))
