"""The script that Streamlit runs for each view of the page."""

from karstwatch.ui.page import show_page

show_page()
