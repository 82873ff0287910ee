import spatial_core as sc
from tests.reference.inputs import runs


@runs("cross_variogram")
def cross_variogram(case):
    return sc.geostat.cross_variogram(case.frame, **case.pick("variables", "bin_edges"))


@runs("cokriging")
def cokriging(case):
    frame, y = case.frame, case["y"]
    known = frame[y].iloc[case.get("y_rows", slice(None))]
    options = case.pick("y", "covariables", "coregionalisation", "targets", "nmax")
    return sc.geostat.cokrige(frame.assign(**{y: known}), **options)


@runs("indicator_kriging")
def indicator_kriging(case):
    model = sc.geostat.Variogram(**case["variogram"])
    return sc.geostat.indicator_kriging(
        case.frame, variogram=model, **case.pick("y", "threshold", "targets", "nmax")
    )
