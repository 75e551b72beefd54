"""Streamlit pages and figures. They show what is stored, and compute no science."""
