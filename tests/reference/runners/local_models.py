import spatial_core as sc
from tests.reference.inputs import runs


@runs("moran_eigenvalues")
def moran_eigenvalues(case):
    return sc.filtering.moran_eigenvectors(case.weights())


@runs("spatial_filtering")
def spatial_filtering(case):
    options = case.pick("y", "x", "alpha", "exact_moments")
    return sc.filtering.spatial_filtering(case.frame, w=case.weights(), **options)


@runs("gwr")
def gwr(case):
    fit = sc.gwr.fit(case.frame, **case.pick("y", "x", "bandwidth", "kernel", "adaptive", "coords"))
    at_rows = {
        name: getattr(fit, name).iloc[case["rows"]] for name in ("params", "bse", "fitted", "local_r2")
    }
    return vars(fit) | at_rows | {f"params_{name}": values for name, values in fit.table().items()}


@runs("gwr_bandwidth")
def gwr_bandwidth(case):
    return sc.gwr.bandwidth(case.frame, **case.pick("y", "x", "kernel", "adaptive", "criterion", "coords"))


@runs("regimes")
def regimes(case):
    return sc.models.regimes(
        case.frame, w=case.weights(), **case.pick("y", "x", "regimes", "model", "variance")
    )


@runs("mgwr")
def mgwr(case):
    options = case.pick("y", "x", "bandwidths", "kernel", "adaptive", "standardise", "coords")
    fit = sc.gwr.multiscale(case.frame, **options)
    at_rows = {name: getattr(fit, name).iloc[case["rows"]] for name in ("params", "bse", "fitted")}
    return vars(fit) | at_rows | {"params_mean": fit.params.mean()}


@runs("mgwr_bandwidths")
def mgwr_bandwidths(case):
    """Each bound is met if it comes back; a value beyond it comes back in its place."""
    options = case.pick("y", "x", "bandwidth_min", "kernel", "adaptive", "standardise", "coords")
    aicc, bounds = sc.gwr.multiscale(case.frame, **options).aicc, case["expect"]
    return {
        "aicc_at_most": max(aicc, bounds["aicc_at_most"]),
        "aicc_at_least": min(aicc, bounds["aicc_at_least"]),
    }
