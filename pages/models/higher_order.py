import spatial_core as sc
from spatial_core.data.places import is_drawing
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.charts import models as charts

SPLITS = {
    "rings": "First and second order",
    "three": "First to third order",
    "axes": "Two axes (Whittle)",
    "compass": "Four directions",
    "overlap": "W and the 2 nearest",
}

study = ui.study("georgia", x=True)
first, second, third = ui.control_row([4, 4, 1.7])
with first:
    # Without a map there are no directions, and nobody is the nearest.
    splits = {name: SPLITS[name] for name in ("rings", "three")} if is_drawing(study.frame) else SPLITS
    split = ui.choice(
        "split",
        "Sets of neighbours",
        splits,
        "axes" if "axes" in splits else "rings",
        help="Each set gets its own W and parameter.",
    )
with second:
    model = regression.model_choice([name for name, spec in sc.models.MODELS.items() if spec.higher_order])
with third:
    terms = regression.variables(study)

spec = sc.models.MODELS[model]
if split in ("axes", "compass"):
    parts = ui.run(sc.weights.directional, study.w, study.frame, split)
elif split == "overlap":
    parts = {"all neighbours": study.w, "2 nearest": ui.run(sc.weights.knn, study.frame, k=2)}
else:
    outer = {2: "second order", 3: "third order"} if split == "three" else {2: "second order"}
    parts = {"first order": study.w} | {
        words: ui.run(sc.weights.ring, study.w, i) for i, words in outer.items()
    }

choices = {"model": model, "islands": "intercept", "progress": ui.progress("Fitting with several W.")}
fit = ui.run(sc.models.fit, study.frame, **terms, w=list(parts.values()), **choices)
single = ui.run(sc.models.fit, study.frame, **terms, w=study.w, model=model, islands="intercept")
assert isinstance(fit, sc.models.HigherOrderFit)
ids = fit.design.w.ids
region = focus if (focus := ui.focus(study)) in ids else ids.tolist()[0]
shock = ui.run(fit.shock, region)

left, right = ui.picture_row()
with left:
    breaks = (-0.1, -0.03, -0.01, -0.001, 0.001, 0.01, 0.03, 0.1)
    extras: dict = {"breaks": breaks, "selected": [region], "note": "Click a region"}
    ui.maps.choropleth(study, shock, "Change in y after a shock of 1 in one region", diverging=True, **extras)
with right:
    charts.orders(fit, single, list(parts))

if fit.aic is None or single.aic is None:
    words = "These sets **cannot be compared** with one W, since a fit ran to the edge of its range."
else:
    gain, equal = single.aic - fit.aic, ui.run(sc.diagnostics.equal_parameters, fit)
    verdict = "better than" if gain > 2 else "worse than" if gain < -2 else "about as well as"
    evidence = "evidence" if equal.pvalue < 0.05 else "no evidence"
    words = (
        f"These sets fit **{verdict} one W** (AIC is {abs(gain):.1f} {'lower' if gain > 0 else 'higher'}). "
        f"There is {evidence} that their parameters differ ({ui.plain(ui.p_value(equal.pvalue))})."
    )
ols = ui.run(sc.models.fit, study.frame, **terms, w=study.w, islands="intercept")
before = ui.run(sc.diagnostics.higher_order_lm_tests, ols, list(parts.values()))
joint = before["lm_sarma" if spec.lag and spec.error else "lm_lags" if spec.lag else "lm_errors"]
words += (
    f" Their joint LM test {'rejects' if joint.pvalue < 0.05 else 'does not reject'} OLS "
    f"({ui.plain(ui.p_value(joint.pvalue))})."
)
if (radius := max(fit.stability.values(), default=1)) < 1:
    words += f" Spillovers die out: the largest eigenvalue, {radius:.2f}, is below 1."
if not any(fit.overlap.values()):
    words += " No two sets share a link."
sets = (f"W{'₁₂₃₄'[i]}: {name}" for i, name in enumerate(parts))
ui.on_show(fit)
ui.reading(regression.higher_order_equation(fit), words, *sets, *["u: the error"] * spec.error)
ui.presets(
    ui.Preset("A second ring", "Do neighbours' neighbours matter in their own right?", split="rings"),
    ui.Preset(
        "Whittle's model",
        "One λ along the rows of a lattice and one along its columns: does direction matter?",
        split="axes",
        data="lattice",
        w="rook",
    ),
    ui.Preset(
        "Moving average", "A shock reaches the two rings and goes no further.", model="sma", split="rings"
    ),
    ui.Preset(
        "Test them all at once",
        "Each further parameter costs the joint LM test some power.",
        model="sac",
        split="rings",
    ),
)

measures = {"Log-likelihood": fit.llf, "AIC": fit.aic, "AIC with one W": single.aic}
measures |= {f"Largest eigenvalue, {charts.SPATIAL[part][0]}": size for part, size in fit.stability.items()}
measures |= {"Links in common": max(fit.overlap.values())}
ui.figures({name: ui.number(value) for name, value in measures.items()})
left, right = ui.picture_row()
with left:
    regression.coefficient_table(study, fit)
with right:
    regression.test_table(ui.run(sc.diagnostics.all_tests, fit), "Tests of this model")
    regression.test_table(before, "Joint tests on the OLS residuals")
if spec.lag and fit.design.regressors:
    with left:
        impacts = ui.run(fit.impacts, draws=0, by="variable").table()
        ui.table(impacts.rename(index=study.short, columns=str.capitalize), "Impacts")
    if (fold := ui.more("Impacts with their intervals")).open:
        with fold:
            regression.impact_table(study, ui.run(fit.impacts, draws=1000, seed=1, by="variable"))
ui.download("Change in y", shock)
ui.method(
    "A lag of higher order is y = λ₁W₁y + λ₂W₂y + … + Xβ + u, and the error can have several ρ in the same "
    "way. All are fitted by maximum likelihood. Spillovers die out if the largest eigenvalue of Σ λᵢWᵢ is "
    "below 1 in size. Where two W share a link, both parameters act on it and neither can be read alone. "
    "A region with no neighbour in some direction has a lag of zero there. Such regions get an intercept "
    "for that direction, or its λ would depend on the level of y. "
    "The joint LM tests need only OLS, and are the same for an autoregressive error and a moving average. "
    "The impacts are exact; their intervals interpolate between exact values at some of the draws.\n\n"
    "Whittle (1954); Brandsma and Ketellapper (1979); Blommestein (1985); Huang (1984); Anselin (2001)."
)
