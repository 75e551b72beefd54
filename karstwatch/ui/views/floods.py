"""The hydrograph with its floods, and one flood with its base line."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.model.series import Series
from karstwatch.platform.queries.plot_series import days_spanned, list_series
from karstwatch.ui.drawing.markup import tag
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    ORANGE,
    add_line,
    panels,
    time_title,
    wall_clock,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext, choose_flood


def _draw(context: ViewContext) -> None:
    events = context.table("events")
    daily = context.result.provenance["inputs"][0]["daily"]
    held = list_series(context.workspace, context.target)
    flow = next((s for s in held if (s.variable, s.daily) == ("discharge", daily)), None)
    if flow is None:
        return
    context.show(_whole_record(context, flow, events))
    if events.empty:
        context.canvas.advise(
            "info",
            "No rise is large enough to be a flood. `min_rise_ratio` sets how large that is.",
        )
    else:
        row = choose_flood(context, "peak_m3s")
        context.show(_one_flood(context, flow, events, row))
        if context.canvas.is_interactive:
            _offer_bounds(
                context, *(events[name].iloc[row].isoformat() for name in ("start", "end"))
            )


def _offer_bounds(context: ViewContext, start: str, end: str) -> None:
    table = f'sites."{context.target.site}".stations."{context.target.part}".floods'
    with context.canvas.expander("Set this flood's bounds by hand"):
        context.canvas.caption("Put this in the configuration, and change the times.")
        context.canvas.html(tag("pre", f"[{table}]\nbounds = [[{start}, {end}]]", kind="lines"))


def _whole_record(context: ViewContext, flow: Series, events: pd.DataFrame) -> go.Figure:
    figure = panels([DISCHARGE], time_title(events["peak"]), height=340)
    trace = context.trace(flow, *days_spanned(context.workspace, flow))
    add_line(figure, trace.values, "Discharge", BLUE, width=1)
    figure.add_scatter(
        x=wall_clock(events["peak"]),
        y=events["peak_m3s"],
        name="Flood peak",
        mode="markers",
        marker={"color": ORANGE, "size": 6},
    )
    return figure


def _one_flood(context: ViewContext, flow: Series, events: pd.DataFrame, row: int) -> go.Figure:
    event = events.iloc[row]
    start, end = (pd.Timestamp(event[name]).tz_localize(None) for name in ("start", "end"))
    first, last = start - (end - start) / 3, end + (end - start) / 2
    total = context.trace(flow, first.date(), last.date()).values
    total = total[(total.index >= first) & (total.index <= last)]
    inside = total[(total.index >= start) & (total.index <= end)]
    shares = (pd.DatetimeIndex(inside.index) - start) / (end - start)
    line = np.interp(shares, [0, 1], [event["start_m3s"], event["end_m3s"]])
    figure = panels([DISCHARGE], time_title(events["peak"]), height=360)
    base = inside.clip(upper=line)
    # A gap adds no volume, so each unbroken stretch is shaded by itself.
    stretches = np.where(inside.isna(), -1, inside.isna().cumsum())
    for stretch in np.unique(stretches[stretches >= 0]).tolist():
        outline = pd.concat([inside[stretches == stretch], base[stretches == stretch][::-1]])
        figure.add_scatter(
            x=outline.index,
            y=outline,
            name="Flood volume",
            legendgroup="volume",
            showlegend=stretch == 0,
            mode="none",
            fill="toself",
            fillcolor="rgba(86,180,233,0.35)",
            hoverinfo="skip",
        )
    add_line(figure, base, "Base flow", ORANGE, dash="dash")
    add_line(figure, total, "Discharge", BLUE)
    return figure.update_yaxes(rangemode="tozero")


VIEW = View(
    "A flood is a rise that stands out from the station's own flow and noise. Base flow is the "
    "straight line from the start of the rise to the bend into the slow recession.",
    ("flood_count", "highest_peak_m3s", "median_duration_hours", "coverage_percent"),
    _draw,
    "Upload discharge, or give the station's stage a curve with `karstwatch rate`.",
    sources=(sources.CHOLET,),
    printed={
        "events": ("start", "peak_m3s", "flood_volume_m3", "duration_hours", "rain_mm", "state")
    },
)
