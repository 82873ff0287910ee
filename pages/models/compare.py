from functools import partial

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.chapters import regression
from spatial_ui.chapters.regression import beyond_likelihood
from spatial_ui.charts import diagrams
from spatial_ui.report import paper, taking_home
from spatial_ui.runtime.aside import unannounced

study = ui.study("columbus", x=True)
first, second, third, fourth = ui.control_row([3, 2.4, 3, 1.7])
with second:
    level = regression.level_choice()
with third:
    others = ui.checkbox(
        "others",
        "Add other processes",
        help="SMA, SARMA, error components, CAR and MESS: compare them by AIC.",
    )
with fourth:
    terms = regression.variables(study)

models = [name for name, spec in sc.models.MODELS.items() if others or spec.process == "sar"]
progress = ui.progress("Fitting the family.")
found = unannounced(
    sc.diagnostics.compare,
    study.frame,
    **terms,
    w=study.w,
    models=models,
    islands="intercept",
    progress=progress,
)
with first:
    model = regression.model_choice(found.fits, found.best)
fit, titles = found.fits[model], {name: spec.title for name, spec in sc.models.MODELS.items()}
regression.announce_comparison(found, model)
regression.remark_on_r(study, fit, **terms, model=model)

left, right = ui.picture_row([3, 2])
with left:
    diagrams.family(found, model, level)
with right:
    reference = next(iter(found.fits.values())).residuals
    ui.maps.choropleth(
        study, fit.residuals, f"Residuals: {titles[model]}", diverging=True, reference=reference
    )

gaps = (found.measures["aic"] - found.measures["aic"].min()).drop(found.best).sort_values()
close = [titles[name] for name in gaps.index[gaps < 2]]
rivals = f"Within 2 of it, and so about as good: {', '.join(close)}." if close else "No other comes within 2."
ui.on_show(fit, model=model)
ui.reading(
    regression.equation(study, fit),
    f"**{titles[found.best]}** has the lowest AIC. {rivals} Click a model to see it.",
)
ui.presets(
    ui.Preset(
        "The simplest", "OLS lies at the foot of the tree. Are the links down to it rejected?", model="ols"
    ),
    ui.Preset(
        "The most general", "It always has the highest likelihood, but rarely the lowest AIC.", model="gns"
    ),
    ui.Preset(
        "Other processes", "The table gains the models outside the tree; CAR needs binary weights.", others=1
    ),
)
table = found.table().rename(
    index=study.short, columns={titles[k]: name for k, name in diagrams.NAMES.items()}
)
regression.text_table(table, "Side by side: estimate (standard error); stars for p below 0.05, 0.01, 0.001")
ui.download("Models side by side", partial(found.export, "csv"))
usual = list(dict.fromkeys([next(iter(found.fits)), found.best, model]))
chosen = ui.choices(
    "columns", "Models in the table for a paper, under Downloads", {k: titles[k] for k in found.fits}, usual
)
columns = [
    paper.Column(at, titles[name], study, found.fits[name]) for at, name in enumerate(chosen or usual, 1)
]
taking_home.offer_table("Models side by side", columns)
beyond_likelihood.model_probabilities(study, terms)
ui.download("Likelihood ratio tests", found.tests)
ui.method(
    "Each link sets one group of parameters to zero, or ties θ to −λβ, and tests that by a likelihood ratio. "
    "A small p-value is evidence against the simpler model. Models that no path joins are compared by "
    "AIC, which adds a penalty of 2 for each parameter. A moving average that runs to the edge of its "
    "range has no likelihood to compare. Coefficients of models with a lag are not effects: compare "
    "their impacts.\n\nElhorst (2010), *Spatial Economic Analysis* 5; Burridge (1981)."
)
