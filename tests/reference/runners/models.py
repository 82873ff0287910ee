import spatial_core as sc
from tests.reference.inputs import runs


def fitted(case, **given):
    options = case.pick("y", "x", "model", "estimator", "cov", "kernel", "w_lags") | given
    return sc.models.fit(case.frame, w=case.weights(), w_error=case.weights("weights_error"), **options)


def expected_fields(result, case):
    return {key: result.impacts(0) if key == "impacts" else getattr(result, key) for key in case["expect"]}


@runs("fit")
def fit(case):
    return expected_fields(fitted(case), case)


@runs("lm_tests", "residual_moran", "breusch_pagan", "jarque_bera", "common_factor")
def diagnostic(case):
    return getattr(sc.diagnostics, case["method"])(fitted(case), **case.pick("inference", "studentize"))


@runs("hausman")
def hausman(case):
    return sc.diagnostics.hausman(fitted(case, model="error"))


@runs("anselin_kelejian")
def anselin_kelejian(case):
    result = fitted(case)
    moran = sc.diagnostics.residual_moran(result).statistic
    return vars(sc.diagnostics.anselin_kelejian(result)) | {"moran": moran}
