import spatial_core as sc
from tests.reference.inputs import runs


@runs("moran", "geary", "global_g", "join_counts", "correlogram", "local_moran", "local_geary", "local_g")
def statistic(case):
    method = getattr(sc.autocorrelation, case["method"])
    return method(case.frame[case["variable"]], case.weights(), **case.pick("inference", "max_order", "star"))
