"""Putting text, tables and figures on the screen or into the report."""
