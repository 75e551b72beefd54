"""Dissolved solids under the discharge that dilutes them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.browsing import days_spanned, list_series, read_trace
from karstwatch.ui.figures import BLUE, ORANGE, add_line, panels
from karstwatch.ui.series_page import series_figure
from karstwatch.ui.views.view import Subject, View


def _draw(subject: Subject) -> None:
    _draw_series(subject)
    if "samples" in subject.result.tables:
        subject.show(_samples(subject.table("samples"), subject.result.metrics))


def _samples(samples: pd.DataFrame, metrics: Mapping[str, Any]) -> go.Figure:
    figure = panels(["Measured TDS (mg/L)"], "Specific conductance (µS/cm)", height=360)
    x = samples["conductance_uscm"]
    figure.add_scatter(x=x, y=samples["tds_mgl"], name="Samples", mode="markers", marker_color=BLUE)
    line = pd.Series([0, metrics["factor"] * x.max()], [0, x.max()])
    add_line(figure, line, f"Factor {metrics['factor']:.3g}, {metrics['factor_source']}", ORANGE)
    return figure.update_layout(hovermode="closest")


def _draw_series(subject: Subject) -> None:
    workspace = subject.workspace
    held = list_series(workspace, subject.target)
    spans = [days_spanned(workspace, series) for series in held if series.variable == "tds"]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    traces = [
        read_trace(workspace, s, first, last) for s in held if s.variable in ("discharge", "tds")
    ]
    subject.show(
        series_figure([trace for trace in traces if len(trace.values) > 1] or traces, subject.site)
    )


VIEW = View(
    "Total dissolved solids are a factor times the specific conductance at 25 °C. Conductivity "
    "measured at water temperature is brought to 25 °C first.",
    ("mean_mgl", "min_mgl", "max_mgl", "factor"),
    _draw,
)
