import pandas as pd

import spatial_core as sc
from tests.reference.inputs import runs
from tests.reference.runners.models import expected_fields

OPTIONS = ("model", "effects", "estimator", "lee_yu", "error_form", "serial", "moments", "w_lags")


def fitted(case, **given):
    frame, spec = case.frame.set_index(case["unit"]), dict(case["weights"])
    w = getattr(sc.weights, spec.pop("kind"))(frame, **spec)
    panel = pd.read_csv(case.folder / case["table"]).set_index([case["unit"], case["time"]])
    options = case.pick("y", "x", "periods", "time_range", *OPTIONS) | given
    if options.get("estimator") == "gm":
        options["estimator"] = "iv" if options["model"] in ("lag", "durbin") else "gmm"
    return sc.panel.fit(panel, w=w, **options)


@runs("panel")
def panel(case):
    fields = expected_fields(fitted(case), case)
    return fields | {key: fields[key].rename(str) for key in fields if key.endswith("_effects")}


@runs("sur")
def sur(case):
    fields = expected_fields(fitted(case, effects="sur"), case)
    by_period = {key: fields[key].unstack(0).rename(columns=str) for key in ("params", "bse")}
    return fields | by_period | {"sigma": fields["sigma"].to_numpy()}


@runs("panel_hausman")
def hausman(case):
    return sc.panel.hausman(fitted(case, effects="unit"), fitted(case, effects="random"))


@runs("panel_lm")
def lm_tests(case):
    return sc.panel.lm_tests(fitted(case))


@runs("panel_bsk")
def bsk(case):
    return sc.panel.bsk_tests(fitted(case, effects="pooled"))


@runs("pesaran_cd")
def pesaran_cd(case):
    if case["residuals"] == "by_unit":
        return sc.panel.pesaran_cd(fitted(case, effects="pooled"), case["local"], "by_unit")
    return sc.panel.pesaran_cd(fitted(case, effects=case["residuals"]), case["local"])


@runs("dynamic_panel")
def dynamic(case):
    frame, spec = case.frame.set_index(case["unit"]), dict(case["weights"])
    w = getattr(sc.weights, spec.pop("kind"))(frame, **spec)
    panel = pd.read_csv(case.folder / case["table"]).set_index([case["unit"], case["time"]])
    fit = sc.panel.dynamic(
        panel, case["y"], case.get("x", []), w, **case.pick("model", "effects", "bias_correction")
    )
    impacts = fit.impacts(draws=20)["estimate"]
    by_horizon = {horizon: part.droplevel(0).unstack() for horizon, part in impacts.groupby("horizon")}
    return vars(fit) | {"bse": fit.bse, "impacts": by_horizon}
