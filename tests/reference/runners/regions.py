import pandas as pd

import spatial_core as sc
from tests.reference.inputs import runs


@runs("skater", "ward")
def zones(case):
    method = getattr(sc.zones, case["method"])
    return method(case.frame, w=case.weights(), **case.pick("variables", "k", "min_size"))


@runs("markov", "spatial_markov")
def chains(case):
    panel = pd.read_csv(case.folder / case["table"]).set_index([case["unit"], case["time"]])
    options = case.pick("variable", "k", "classes", "relative")
    if case["method"] == "markov":
        return sc.panel.markov(panel, **options)
    spec = dict(case["weights"])
    w = getattr(sc.weights, spec.pop("kind"))(case.frame.set_index(case["unit"]), **spec)
    return sc.panel.spatial_markov(panel, w=w, permutations=0, **options)
