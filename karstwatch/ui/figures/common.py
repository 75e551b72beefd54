"""What all figures share: the palette, stacked panels and lines."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from karstwatch.platform.queries.plot_series import MAX_POINTS, thin
from karstwatch.safe_text import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
)
GREY = "#8c8c8c"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, RED, SKY)
DISCHARGE = "Discharge (m³/s)"


def escape_label(text: str) -> str:
    """Escape text for a Plotly label. Plotly reads some HTML there, but not `&quot;`."""
    return html.escape(printable(text), quote=False)


def mark_simulated(figure: go.Figure, simulated: bool) -> go.Figure:
    """Label a figure of simulated data, inside the figure so that a saved image keeps the label."""
    if simulated:
        corner = {"x": 1, "y": 1, "xref": "paper", "yref": "paper", "yanchor": "bottom"}
        figure.add_annotation(text="Simulated data", showarrow=False, font_color=GREY, **corner)
    return figure


def panels(y_titles: Sequence[str], x_title: str = "", height: int | None = None) -> go.Figure:
    """Panels one above the other, on one x axis."""
    rows = len(y_titles)
    height = height or (420 if rows == 1 else 90 + 190 * rows)
    figure = make_subplots(rows=rows, shared_xaxes=True, vertical_spacing=24 / height)
    for row, title in enumerate(y_titles, start=1):
        figure.update_yaxes(title_text=title, row=row, col=1)
    figure.update_xaxes(title_text=x_title, row=rows, col=1)
    return lay_out(figure, height)


def grid(y_titles: Sequence[str], column_titles: Sequence[str], x_title: str) -> go.Figure:
    """Panels on one x axis, with one y axis to a row."""
    rows, height = len(y_titles), 200 + 200 * len(y_titles)
    figure = make_subplots(
        rows,
        len(column_titles),
        shared_xaxes="all",
        shared_yaxes=True,
        column_titles=column_titles,
        horizontal_spacing=0.02,
        vertical_spacing=24 / height,
    )
    for row, title in enumerate(y_titles, start=1):
        figure.update_yaxes(title_text=title, row=row, col=1)
    figure.update_xaxes(nticks=5, tickangle=0)
    figure.update_xaxes(title_text=x_title, row=rows, col=(len(column_titles) + 1) // 2)
    return lay_out(figure, height, above_px=28)


def side_by_side(*axis_titles: tuple[str, str]) -> go.Figure:
    """Panels in a row, each with its own x and y axis."""
    figure = make_subplots(cols=len(axis_titles), horizontal_spacing=0.1)
    for column, (x_title, y_title) in enumerate(axis_titles, start=1):
        figure.update_xaxes(title_text=x_title, col=column)
        figure.update_yaxes(title_text=y_title, col=column)
    figure.update_xaxes(exponentformat="none", minorloglabels="complete", nticks=8)
    return lay_out(figure, 380)


def lay_out(figure: go.Figure, height: int, above_px: int = 18) -> go.Figure:
    """Apply the shared layout. The legend goes on top, `above_px` clear of the panels."""
    figure.update_yaxes(exponentformat="none", minorloglabels="complete", nticks=8)
    return figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": 40 + above_px, "b": 10},
        legend={"orientation": "h", "x": 0, "y": 1 + above_px / height, "yanchor": "bottom"},
        hovermode="x unified",
        bargap=0.1,
    )


def add_band(
    figure: go.Figure, low: "pd.Series[float]", high: "pd.Series[float]", name: str, row: int
) -> None:
    """Shade between two series. Each unbroken stretch is its own shape, so gaps stay empty."""
    stretches = low.isna().cumsum()[low.notna()]
    if stretches.empty:
        return
    low, high = thin(low, MAX_POINTS // 2), thin(high, MAX_POINTS // 2)
    outlines = []
    for _, stretch in stretches.groupby(stretches):
        first, last = stretch.index[[0, -1]]
        if len(lower := low.loc[first:last].dropna()):
            outlines += [lower, high.loc[first:last].dropna()[::-1], lower[:1] * np.nan]
    outline = pd.concat(outlines) if outlines else low[:0]
    figure.add_scatter(
        x=wall_clock(outline.index),
        y=outline.to_numpy(),
        name=escape_label(name),
        legendgroup=escape_label(name),
        showlegend=row == 1,
        mode="none",
        fill="toself",
        fillcolor="rgba(0,158,115,0.25)",
        hoverinfo="skip",
        row=row,
        col=1,
    )


def add_lowest_on_record(
    figure: go.Figure, low_m3s: "pd.Series[float]", metrics: Mapping[str, Any]
) -> None:
    """Mark the lowest gauged flow, if a forecast's band runs below it."""
    if low_m3s.min() < (lowest_m3s := metrics.get("lowest_on_record_m3s") or 0):
        level = pd.Series(lowest_m3s, low_m3s.index[[0, -1]])
        add_line(figure, level, "Lowest on record; below it is extrapolation", RED, dash="dot")


def shade(figure: go.Figure, start: object, end: object, text: str) -> None:
    """Shade a period in grey across all panels, and label it."""
    figure.add_shape(
        type="rect",
        y0=0,
        y1=1,
        x0=start,
        x1=end,
        fillcolor=GREY,
        opacity=0.1,
        line_width=0,
        label={"text": text, "textposition": "top left"},
        xref="x",
        yref="paper",
    )


def add_line(
    figure: go.Figure,
    values: "pd.Series[float]",
    name: str,
    colour: str,
    row: int = 1,
    column: int = 1,
    **line: Any,
) -> None:
    """Plot values against their index. An isolated value, which a line cannot show, gets a dot."""
    values = thin(values)
    alone = values.notna() & values.shift(1).isna() & values.shift(-1).isna()
    repeated = any(trace.name == escape_label(name) for trace in figure.data)
    trace = go.Scatter(
        x=wall_clock(values.index),
        y=values.to_numpy(),
        name=escape_label(name),
        legendgroup=escape_label(name),
        showlegend=not repeated,
        mode="lines+markers" if alone.any() else "lines",
        marker={"size": 4 * alone.to_numpy(int), "line": {"width": 0}},
        line={"color": colour, "width": 1.5, **line},
        hovertemplate="%{y:.4~r}",
    )
    figure.add_trace(trace, row=row, col=column)


def wall_clock(times: "pd.Index[Any] | pd.Series[Any]") -> "pd.Index[Any]":
    """Times as local clock readings without a zone, since Plotly knows no zones."""
    index = pd.Index(times)
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def time_title(times: "pd.Series[Any]") -> str:
    """The title of a time axis, with its zone. Dates get none."""
    zone = pd.DatetimeIndex(times).tz
    return f"Time ({zone})" if zone else ""
