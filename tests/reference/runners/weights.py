from dataclasses import asdict

import spatial_core as sc
from tests.reference.inputs import runs


@runs("weights_summary")
def weights_summary(case):
    w = case.weights()
    found = asdict(sc.weights.summary(w)) | {"cardinalities": w.cardinalities}
    if "eig_min" in case["expect"]:
        found |= {"eig_min": 1 / w.lambda_range[0], "eig_max": 1 / w.lambda_range[1]}
    return found


@runs("distance_thresholds")
def distance_thresholds(case):
    return sc.weights.distance_thresholds(case.frame)


@runs("logdet")
def logdet(case):
    return {"logdet": case.weights().operator.log_jacobian(case["lambda"])}
