"""The script that Streamlit runs for each view of the page."""

import streamlit as st

from karstwatch.ui.drawing import links
from karstwatch.ui.navigation import show_page

st.set_page_config(
    page_title="karstwatch", page_icon=links.ICON, layout="wide", initial_sidebar_state=270
)
page = st.Page(show_page, title="karstwatch", default=True)
links.init_links(page)
st.navigation([page], position="hidden").run()
