import spatial_core as sc
from tests.reference.inputs import runs


def fitted(case):
    return sc.models.fit(case.frame, w=case.weights(), **case.pick("y", "x", "model", "estimator"))


@runs("fit")
def fit(case):
    result = fitted(case)
    return {key: result.impacts() if key == "impacts" else getattr(result, key) for key in case["expect"]}


@runs("lm_tests")
def lm_tests(case):
    return sc.diagnostics.lm_tests(fitted(case))
