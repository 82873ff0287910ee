import streamlit as st

from spatial_ui.lessons import glossary

search = st.text_input(
    "Find a term", placeholder="For example: lambda, nugget, impact", icon=":material/search:", width=420
)
if not glossary.show(search.strip()):
    st.info("No entry holds that text. Try a shorter word.")
