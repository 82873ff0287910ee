import streamlit as st

import spatial_core as sc
from spatial_ui import kit as ui
from spatial_ui.charts import data as charts
from spatial_ui.upload_form import upload_form

upload_form()
study = ui.study("columbus", w=False)
summary = ui.run(sc.data.describe, study.values)
about = study.data.about

left, right = ui.picture_row()
with left:
    ui.maps.choropleth(study, study.values, study.label(study.y), size="short")
with right:
    charts.distribution(study, size="short")

low, middle, high = (ui.number(summary[name]) for name in ("min", "median", "max"))
ui.reading(
    None,
    f"**{ui.plain(about.title)}.** {ui.plain(about.summary)} {ui.plain(study.short(study.y))} "
    f"runs from {low} to {high} over {ui.number(summary['count'])} regions, with a median of {middle}.",
)
if about.credit:
    st.caption(ui.plain(f"Source: {about.credit}. Terms: {about.terms}."))
ui.presets(
    ui.Preset("Crime in Columbus", "The high values gather in the centre.", data="columbus", y="crime"),
    ui.Preset("Life expectancy", "Grey countries have no value.", data="world", y="life_expectancy"),
    ui.Preset("House prices", "Points work as well as areas.", data="baltimore", y="price"),
)
table = study.frame.drop(columns=study.frame.geometry.name)
st.dataframe(table.head(5000), hide_index=True, column_config={name: study.label(name) for name in table})
ui.download("Table", table)
