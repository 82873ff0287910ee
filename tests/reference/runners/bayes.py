import spatial_core as sc
from tests.reference.inputs import Case, runs


@runs("bayes_fit")
def fit(case):
    return sc.models.bayes_fit(case.frame, case["y"], case["x"], case.weights(), case["model"])


@runs("bayes_compare")
def compare(case):
    candidates = {}
    for number, candidate in enumerate(case["candidates"]):
        one = Case(case | candidate)
        one.folder = case.folder
        candidates[number] = (one["model"], one.weights())
    return sc.models.bayes_compare(case.frame, case["y"], case["x"], candidates)
