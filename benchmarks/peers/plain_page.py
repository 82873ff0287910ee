"""The obvious way to build /simulate: inline GeoJSON in st.pydeck_chart, and st.plotly_chart."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import pydeck as pdk
import streamlit as st

import spatial_core as sc


@st.cache_resource
def counties() -> tuple[Any, sc.Weights]:
    frame = sc.load("us_counties_1980").frame
    return frame[["geometry"]].__geo_interface__, sc.weights.queen(frame)


st.set_page_config(layout="wide")
if "empty" in st.query_params:
    st.button("Again")
    st.stop()

shapes, w = counties()
y = sc.simulate.draw(w, lam=st.slider("λ", -0.99, 0.99, 0.6, 0.01)).y
for feature, shade in zip(
    shapes["features"], np.clip(128 + 40 * y, 0, 255).astype(int).tolist(), strict=True
):
    feature["properties"]["fill"] = [shade, 100, 255 - shade]
left, right = st.columns(2)
layer = pdk.Layer("GeoJsonLayer", shapes, id="map", get_fill_color="properties.fill", pickable=True)
view = pdk.ViewState(longitude=-96, latitude=38, zoom=2.5)
left.pydeck_chart(pdk.Deck([layer], initial_view_state=view, map_provider=None), height=400)
right.plotly_chart(go.Figure(go.Scattergl(x=y, y=w.matrix @ y, mode="markers")), height=400)
