"""Streamlit pages and figures. They show what is stored, and compute no science.

`launcher` starts `server`, which runs `app`. Below that, each part imports only later ones:

- `navigation` picks the page that the URL names.
- `fieldwork` has the pages that change data, and `pages` those that only read.
- `report` writes a site's HTML report.
- `views` shows each analysis's result, both on a page and in the report.
- `figures` builds Plotly figures, and `drawing` puts text, tables and figures on a `Canvas`.

The UI reads through `platform.queries`, and writes only through `platform.editor`.
"""
