import spatial_core as sc
from tests.reference.inputs import runs


@runs("moran", "geary", "global_g", "join_counts", "correlogram", "local_moran", "local_geary", "local_g")
def statistic(case):
    method = getattr(sc.autocorrelation, case["method"])
    return method(case.frame[case["variable"]], case.weights(), **case.pick("inference", "max_order", "star"))


@runs("moran_bivariate", "local_moran_bivariate", "lee", "local_lee")
def two_variables(case):
    return getattr(sc.autocorrelation, case["method"])(
        *(case.frame[name] for name in case["variables"]), case.weights()
    )


@runs("losh", "local_join_counts")
def local_spread(case):
    return getattr(sc.autocorrelation, case["method"])(case.frame[case["variable"]], case.weights())


@runs("local_geary_multivariate")
def several_variables(case):
    return sc.autocorrelation.local_geary_multivariate(case.frame, case["variables"], case.weights())
