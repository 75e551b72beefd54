"""The Plotly figures that several pages and views share."""
