"""The app, for `streamlit run app.py` and for the `spillover` command."""

from pathlib import Path

import streamlit as st

from spatial_ui.shell import routes

app = st.App(
    Path(routes.__file__).with_name("main.py"),
    routes=routes.routes(st.get_option("server.baseUrlPath")),
    lifespan=routes.lifespan,
)
