import spatial_core as sc
from tests.reference.inputs import runs
from tests.reference.runners.models import expected_fields


@runs("probit")
def probit(case):
    fit = sc.discrete.probit(case.frame, w=case.weights(), **case.pick("y", "x"))
    fields = {name: getattr(fit, name) for name in ("params", "bse", "llf", "marginal_effects")}
    return fields | sc.discrete.probit_tests(fit)


@runs("spatial_probit")
def spatial_probit(case):
    fit = sc.discrete.probit(case.frame, w=case.weights(), **case.pick("y", "x", "model"))
    return expected_fields(fit, case)


@runs("poisson", "negative_binomial")
def counts(case):
    return sc.discrete.counts(case.frame, model=case["method"], **case.pick("y", "x", "exposure"))
