"""The pieces that pages are made of."""

import re
from collections.abc import Mapping
from functools import partial

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from karstwatch.platform.table_files import as_csv, with_text_times
from karstwatch.platform.wording import name_and_unit, number

_ROWS_SENT = 5000
_METRICS_PER_ROW = 4


def plain(text: str) -> str:
    """Users' text, which Markdown must show as it is."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", text)
    return escaped.replace("\n", "  \n")


def label(key: str) -> str:
    name, unit = name_and_unit(key)
    return f"{name} ({unit})" if unit else name


def show_metrics(metrics: Mapping[str, object]) -> None:
    for column, (key, value) in zip(st.columns(_METRICS_PER_ROW), metrics.items(), strict=False):
        column.metric(label(key), number(value), border=True)


def show_figure(figure: go.Figure, simulated: bool) -> None:
    """The label is part of the figure, so that a saved image keeps it."""
    if simulated:
        figure.add_annotation(
            text="Simulated data",
            x=1,
            y=1,
            xref="paper",
            yref="paper",
            yanchor="bottom",
            yshift=22,
            showarrow=False,
            font={"color": "grey"},
        )
    st.plotly_chart(figure, config={"displaylogo": False})


def show_table(table: pd.DataFrame, file_stem: str) -> None:
    """Figures are rounded on the page; the download has them whole."""
    if table.empty:
        st.caption("This table has no rows.")
        return
    shown = with_text_times(table.tail(_ROWS_SENT))
    columns = {str(name): st.column_config.Column(label(str(name))) for name in shown}
    for name in map(str, table.select_dtypes("float")):
        columns[name] = st.column_config.NumberColumn(label(name), format="%.5g")
    st.dataframe(shown, hide_index=True, column_config=columns, placeholder="")
    if len(shown) < len(table):
        st.caption(f"The last {len(shown):,} of {len(table):,} rows. The download has all.")
    st.download_button(
        "Download CSV", partial(as_csv, table), f"{file_stem}.csv", "text/csv", on_click="ignore"
    )


def file_stem(target: object, *words: str, simulated: bool) -> str:
    return "-".join([str(target).replace("/", "-"), *words, *["simulated"] * simulated])
