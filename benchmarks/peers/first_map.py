"""The least that an app with a map can do."""

from pathlib import Path

import geopandas as gpd
import pydeck as pdk
import streamlit as st

frame = gpd.read_file(Path(__file__).parents[2] / "datasets/us_counties_1980.gpkg")
layer = pdk.Layer("GeoJsonLayer", frame[["geometry"]].__geo_interface__, get_fill_color=[200, 100, 50])
view = pdk.ViewState(longitude=-96, latitude=38, zoom=2.5)
st.pydeck_chart(pdk.Deck([layer], initial_view_state=view, map_provider=None))
