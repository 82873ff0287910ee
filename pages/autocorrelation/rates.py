import pandas as pd

import spatial_core as sc
from spatial_core.data.populations import events_and_population
from spatial_ui import kit as ui
from spatial_ui.charts import autocorrelation as charts

study = ui.study("nc_sids", y=False)
counts = {name: label for name, label in study.columns.items() if study.frame[name].dropna().ge(0).all()}
events, base = events_and_population(study.frame, list(counts))
if len(counts) < 2:
    raise ui.Unfit(
        f"{study.data.about.title} has no two columns that could be events and a population.", "nc_sids"
    )

first, second, third = ui.control_row([3, 3, 3])
with second:
    base = ui.choice("population", "Population at risk", counts, base)
with first:
    events = ui.choice("events", "Events", {k: v for k, v in counts.items() if k != base}, events)
with third:
    views = {"smoothed": "Shrunk rate", "standardised": "Standardised"}
    view = ui.choice("view", "Second map", views, buttons=True)

rates = ui.run(sc.autocorrelation.empirical_bayes, study.frame[events], study.frame[base])
seed, waiting = ui.seed(None), ui.progress("Shuffling.")
raw = ui.run(sc.autocorrelation.moran, rates.rate, study.w, "permutation", seed=seed, progress=waiting)
test = ui.run(
    sc.autocorrelation.moran_rate,
    study.frame[events],
    study.frame[base],
    study.w,
    seed=seed,
    progress=waiting,
)

left, middle, right, size = ui.maps.pair(study)
with left:
    ui.maps.choropleth(study, rates.rate, "Raw rate: events over population", reference=rates.rate, size=size)
with middle:
    if view == "smoothed":
        title = "Shrunk towards the overall rate"
        ui.maps.choropleth(study, rates.smoothed, title, reference=rates.rate, size=size, key="adjusted")
    else:
        title = "Standard errors from the overall rate"
        ui.maps.choropleth(study, rates.standardised, title, diverging=True, size=size, key="adjusted")
with right:
    charts.funnel(study, study.frame[base], rates, study.short(base))

whole = pd.Series(study.frame[events]).dropna().mod(1).eq(0).all()
ui.reading(
    rf"z_i = \frac{{r_i - \bar r}}{{\sqrt{{a + \bar r / P_i}}}}, \quad I = {ui.latex_number(test.statistic)}",
    f"Raw rates give I = **{ui.number(raw.statistic)}**. Allowing for the noise in small populations gives "
    f"**{ui.number(test.statistic)}** ({ui.p_value(test.pvalue)}, two-sided, permutation)."
    + ("" if whole else " These events are not whole numbers, but the method is meant for counts."),
    "rᵢ: the raw rate",
    "r̄: the overall rate",
    "Pᵢ: the population",
    "a: the variance of the true rates",
    "I: Moran's I of z",
)
ui.presets(
    ui.Preset("Infant deaths, 1974–78", "The extreme rates are in small counties.", data="nc_sids"),
    ui.Preset(
        "Five years later", "A weaker pattern.", data="nc_sids", events="deaths_79", population="births_79"
    ),
)
ui.table(charts.test_table([raw, test]), "Two-sided permutation tests", p_values=["p"])
ui.download("Rates", pd.DataFrame({"rate": rates.rate, "smoothed": rates.smoothed, "z": rates.standardised}))
ui.method(
    "A rate from a small population is noisy, so the rates on a map are not exchangeable as the "
    "permutation test assumes. With Poisson counts, rate *r* from population *P* has the variance *a* + "
    "*r̄*/*P*, where *a* is the variance of the true rates, estimated by moments and kept at zero or "
    "above. The empirical Bayes index is Moran's I of the rates standardised by that. See Assunção and "
    "Reis (1999), *Statistics in Medicine* 18."
)
