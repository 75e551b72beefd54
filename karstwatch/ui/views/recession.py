"""The recessions on the master curve, the forecast without rain, and earlier fits and skill."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.analyses.recession.forecast import stored_forecast
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    add_band,
    add_line,
    add_lowest_on_record,
    panels,
    side_by_side,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import between, number

_MAX_DAYS_DRAWN = 20_000
_FORECAST_NAMES = {
    "latest_m3s": "latest_flow_m3s",
    "to_threshold_days": "time_to_the_threshold_days",
    "to_threshold_low_days": "at_a_fast_pace_days",
    "to_threshold_high_days": "at_a_slow_pace_days",
    "to_threshold_m3": "outflow_until_then_m3",
}


def _draw(context: ViewContext) -> None:
    context.show(_strips(*(context.table(name) for name in ("strips", "curve", "segments"))))
    if len(context.table("forecast")):
        _show_forecast(context)
    if len(context.table("history")) or len(context.table("skill")):
        context.canvas.heading("How far to trust the curve")
        context.show(_history_and_skill(context.table("history"), context.table("skill")))


def _strips(strips: pd.DataFrame, curve: pd.DataFrame, segments: pd.DataFrame) -> go.Figure:
    figure = panels([DISCHARGE], "Days along the master curve", height=500)
    shown = strips[strips["recession"] % (len(strips) // _MAX_DAYS_DRAWN + 1) == 0]
    ends = np.flatnonzero(np.diff(shown["recession"])) + 1
    figure.add_scatter(
        x=np.insert(shown["day"].to_numpy(), ends, np.nan),
        y=np.insert(shown["discharge_m3s"].to_numpy(), ends, np.nan),
        name="Recessions",
        mode="lines",
        line={"color": SKY, "width": 1},
        hoverinfo="skip",
    )
    add_line(figure, curve.set_index("day")["discharge_m3s"], "Master curve", RED, width=2)
    figure.add_scatter(
        x=segments["start_day"],
        y=segments["q_high_m3s"],
        text=[_alpha_text(row) for _, row in segments.iterrows()],
        textposition="top right",
        name="Start of a segment (α per day, with its 90 % interval)",
        mode="markers+text",
        marker={"color": RED, "size": 8},
        textfont={"shadow": "auto"},
        hoverinfo="skip",
    )
    return figure.update_yaxes(type="log")


def _alpha_text(segment: "pd.Series[float]") -> str:
    low, high = (number(segment[f"alpha_{end}_per_day"], 2) for end in ("low", "high"))
    return f"  α = {segment['alpha_per_day']:.3g}" + f" ({low} to {high})" * (low != "-")


def _show_forecast(context: ViewContext) -> None:
    metrics, forecast = context.result.metrics, context.table("forecast").set_index("time")
    context.canvas.heading(f"Without rain from {metrics['latest_day']}")
    stored_m3s = float(metrics["threshold_m3s"] or 0)
    hint = "`threshold_m3s` keeps your choice. By default, 95 % of days with flow exceed it."
    threshold_m3s = context.canvas.amount("threshold", "Threshold (m³/s)", stored_m3s, hint)
    values = stored_forecast(context.table("segments"), metrics).metrics(threshold_m3s)
    if context.result.support == "firm":
        context.canvas.metrics({name: values[key] for key, name in _FORECAST_NAMES.items()})
    elif values["to_threshold_days"] and context.result.metrics["fast_pace"]:
        low, high = (float(values[f"to_threshold_{end}_days"] or 0) for end in ("low", "high"))
        context.canvas.text(
            f"By this weak curve, it reaches the threshold in {between(low, high)} days."
        )
    figure = panels([DISCHARGE], height=340)
    add_band(figure, forecast["low_m3s"], forecast["high_m3s"], "Nine recessions in ten", 1)
    add_line(figure, forecast["discharge_m3s"], "Master curve", RED, width=2)
    add_line(figure, pd.Series(threshold_m3s, forecast.index), "Threshold", GREY, dash="dash")
    add_lowest_on_record(figure, forecast["low_m3s"], metrics)
    context.show(figure.update_yaxes(rangemode="tozero"))


def _history_and_skill(history: pd.DataFrame, skill: pd.DataFrame) -> go.Figure:
    figure = side_by_side(
        (DISCHARGE, "α (1/day), as fitted at each date"),
        ("Days ahead", "Error on withheld recessions (%)"),
    )
    fits = list(history.groupby("fitted_to"))
    for (end, fit), colour in zip(fits[::-1], (RED, BLUE, SKY, GREY), strict=False):
        flows_m3s = [*fit["q_high_m3s"], fit["q_low_m3s"].iloc[-1]]
        alphas = pd.Series([*fit["alpha_per_day"], fit["alpha_per_day"].iloc[-1]], flows_m3s)
        add_line(figure, alphas, f"{end:%Y-%m}", colour, shape="hv")
    models = {"curve": ("Master curve", GREEN), "exponential": ("One exponential", ORANGE)}
    for key, (name, colour) in (models | {"persistence": ("Unchanged flow", GREY)}).items():
        errors = skill.set_index("lead_days")[f"{key}_error_percent"]
        figure.add_bar(x=errors.index, y=errors, name=name, marker_color=colour, row=1, col=2)
    figure.update_xaxes(type="log", dtick="D2", col=1).update_yaxes(type="log", col=1)
    return figure.update_xaxes(type="category", col=2)


VIEW = View(
    "Recessions of daily flow are slid along the time axis until they overlap. Exponential "
    "segments, Q = Q₀ exp(−α t), describe the result; each is a straight line on this scale.",
    ("segment_count", "recession_count", "slowest_alpha_per_day", "fitted_to"),
    _draw,
    "Load a longer record of discharge, in which the flow falls for weeks.",
    sources=(sources.KAVOUSI,),
    printed={"segments": (), "skill": ()},
)
