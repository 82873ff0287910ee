import spatial_core as sc
from tests.reference.inputs import runs


@runs("moran")
def statistic(case):
    method = getattr(sc.autocorrelation, case["method"])
    return method(case.frame[case["variable"]], case.weights(), **case.pick("inference"))
