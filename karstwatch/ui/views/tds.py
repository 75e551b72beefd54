"""Dissolved solids beside discharge, and the samples that the TDS factor is fitted to."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import BLUE, ORANGE, add_line, panels
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext, show_whole_series


def _draw(context: ViewContext) -> None:
    show_whole_series(context, "tds", beside=("discharge",))
    if "samples" in context.result.tables:
        context.show(_samples(context.table("samples"), context.result.metrics))


def _samples(samples: pd.DataFrame, metrics: Mapping[str, Any]) -> go.Figure:
    figure = panels(["Measured TDS (mg/L)"], "Specific conductance (µS/cm)", height=360)
    x = samples["conductance_uscm"]
    figure.add_scatter(x=x, y=samples["tds_mgl"], name="Samples", mode="markers", marker_color=BLUE)
    line = pd.Series([0, metrics["factor"] * x.max()], [0, x.max()])
    add_line(figure, line, f"Factor {metrics['factor']:.3g}, {metrics['factor_source']}", ORANGE)
    return figure.update_layout(hovermode="closest")


VIEW = View(
    "Total dissolved solids are a factor times the specific conductance at 25 °C. Conductivity "
    "measured at water temperature is brought to 25 °C first.",
    ("mean_mgl", "min_mgl", "max_mgl", "factor"),
    _draw,
    "Upload a conductivity logger's file.",
    sources=(sources.CHOLET,),
)
