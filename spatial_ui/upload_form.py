"""The uploader of /data. A file becomes the current data only once it has been read."""

import streamlit as st

import spatial_core as sc
from spatial_ui import state, uploads
from spatial_ui.text import plain


def upload_form() -> None:
    """Call this before `study`, so that the screen shows a new upload at once."""
    key = f"upload-{st.session_state.setdefault('uploads', 0)}"

    def receive() -> None:
        st.session_state["uploads"] += 1  # a fresh uploader lets go of the bytes
        st.session_state["arrived"] = [(file.name, file.getvalue()) for file in st.session_state[key]]

    label = "Your own map: a zipped shapefile or its parts together, a GeoPackage or a GeoJSON"
    st.file_uploader(label, accept_multiple_files=True, key=key, on_change=receive)
    message = st.empty()
    if files := st.session_state.pop("arrived", None):
        source = None
        try:
            source = uploads.keep(files)
            source.read()
            state.change({"data": source.name})
        except sc.InputError as error:
            message.error(plain(error), icon=":material/error:")
            if source:
                uploads.discard(source)
