"""The app, for `streamlit run app.py` and for the `spillover` command."""

from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

from spatial_ui.shell import own_machine, routes, serving

serving.settle(st.get_option("server.address"), st.get_option("server.baseUrlPath"))
app = st.App(
    Path(routes.__file__).with_name("main.py"),
    routes=routes.routes(),
    middleware=[Middleware(own_machine.OwnNameOnly)],
    lifespan=routes.lifespan,
)
