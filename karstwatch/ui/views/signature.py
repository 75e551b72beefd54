"""The correlogram, spectrum, flow-duration curve and class of a spring.

This is the view to copy when adding one. It draws the tables and metrics that
`platform.analyses.signature` stored, and `VIEW` at the end declares it. Its module is listed in
this package's `__init__`.
"""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.analyses.signature.job import CLASS_LIMITS, MEMORY_LEVEL
from karstwatch.ui.figures.common import BLUE, DISCHARGE, GREY, ORANGE, RED, add_line, side_by_side
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import number

_DASHED = {"color": GREY, "width": 1, "dash": "dash"}


def _draw(context: ViewContext) -> None:
    """Draw the result, on the page or in the report. A table may be empty in a short record."""
    if len(context.table("recessions")):
        _show_class(context)
    if len(context.table("correlogram")):
        context.show(
            _correlogram_and_spectrum(context.table("correlogram"), context.table("spectrum"))
        )
    context.show(
        _duration_and_rain_response(
            context.table("flow_duration"), context.table("cross_correlation")
        )
    )


def _show_class(context: ViewContext) -> None:
    """The class diagram, beside Mangin's model of the recession that the user chooses."""
    metrics, recessions = context.result.metrics, context.table("recessions")
    if metrics["karst_class"]:
        k, alpha, ir = (number(metrics[key], 2) for key in ("k_max", "alpha_mean_per_day", "ir"))
        context.canvas.caption(
            f"The class rests on: greatest k {k}, mean α {alpha} per day, IR {ir}."
        )
    figure = side_by_side(
        ("k (years of flow in store)", "α (1/day)"), ("Days after the peak", DISCHARGE)
    )
    _add_classes(figure, recessions)
    peaks = recessions["peak"].dt.strftime("%Y-%m-%d").tolist()
    longest = int(recessions["length_days"].argmax())
    row = context.choose_row("recession", "Recession", {peak: peak for peak in peaks}, longest)
    fits = context.table("fits")
    days = fits[fits["recession"] == row + 1].reset_index()
    add_line(figure, days["discharge_m3s"], "Gauged", BLUE, 1, 2)
    add_line(figure, days["fitted_m3s"], "Mangin's model", RED, 1, 2)
    add_line(figure, days["base_m3s"], "Its base flow", ORANGE, 1, 2, dash="dash")
    context.show(
        figure.update_yaxes(type="log")
        .update_yaxes(dtick="D2", col=1)
        .update_xaxes(type="log", dtick="D2", col=1)
    )


def _add_classes(figure: go.Figure, recessions: pd.DataFrame) -> None:
    """Plot the recessions by k and alpha. Each region holds two classes, told apart by IR."""
    k, alphas = recessions["k"], recessions["alpha_per_day"]
    k_limit, alpha_limit = CLASS_LIMITS["k"], CLASS_LIMITS["mean alpha"]
    left, right = min(k.min() / 2, k_limit / 30), max(k.max() * 2, k_limit * 8)
    low, high = min(alphas.min() / 2, alpha_limit / 10), max(alphas.max() * 2, alpha_limit * 5)
    figure.add_scatter(
        x=[k_limit, k_limit, np.nan, left, k_limit],
        y=[low, high, np.nan, alpha_limit, alpha_limit],
        mode="lines",
        line=_DASHED,
        showlegend=False,
    )
    figure.add_scatter(
        x=[left * 1.6, left * 1.6, right / 1.6],
        y=[high / 1.3, low * 1.3, high / 1.3],
        text=["C1, C2", "C3, C4", "C5, C6"],
        mode="text",
        showlegend=False,
    )
    figure.update_traces(hoverinfo="skip")
    figure.add_scatter(x=k, y=alphas, name="A recession", mode="markers", marker={"color": GREY})
    star = {"color": RED, "size": 14, "symbol": "star"}
    figure.add_scatter(
        x=[k.max()], y=[alphas.mean()], name="The spring", mode="markers", marker=star
    )


def _correlogram_and_spectrum(correlogram: pd.DataFrame, spectrum: pd.DataFrame) -> go.Figure:
    figure = side_by_side(
        ("Lag (days)", "Autocorrelation"), ("Frequency (1/day)", "Spectral density (days)")
    )
    add_line(figure, correlogram.set_index("lag_days")["r"], "Correlogram", BLUE)
    add_line(figure, spectrum.set_index("frequency_per_day")["density_days"], "Spectrum", RED, 1, 2)
    return figure.add_hline(MEMORY_LEVEL, line=_DASHED, annotation_text="memory", col=1)


def _duration_and_rain_response(durations: pd.DataFrame, response: pd.DataFrame) -> go.Figure:
    axes = [("Days on which it is exceeded (%)", DISCHARGE), ("Days after the rain", "Correlation")]
    figure = side_by_side(*axes[: 1 + bool(len(response))])
    flows_m3s = durations.set_index("exceeded_percent")["discharge_m3s"]
    add_line(figure, flows_m3s.where(flows_m3s > 0), "Flow-duration curve", BLUE)
    if len(response):
        add_line(figure, response.set_index("lag_days")["r"], "Rain to flow", ORANGE, 1, 2)
    return figure.update_yaxes(type="log", col=1).update_xaxes(range=[-1, 101], col=1)


VIEW = View(
    method="The indicators by which karst springs are compared, in the conventions of Cinkus et "
    "al. (2021). The recessions behind the class are the longest clean ones, picked automatically.",
    headline=("karst_class", "memory_days", "regulation_days", "high_flow_over_low_flow"),
    draw=_draw,
    advice="Load a year or more of discharge.",
    sources=(sources.CINKUS,),
    printed={"recessions": ("peak", "length_days", "alpha_per_day", "k", "i")},
)
