"""The script that Streamlit runs. Beside a `pages` folder it would get the old multipage mode."""

from spatial_ui.shell import session

session.show()
