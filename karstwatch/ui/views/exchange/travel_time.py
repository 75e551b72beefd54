"""How the reach's travel time, and the water that it holds, change with the flow."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.model.tasks import Metrics
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    PURPLE,
    add_band,
    add_line,
    side_by_side,
)
from karstwatch.ui.views.view import ViewContext
from karstwatch.vocabulary.wording import counted, number


def draw_travel_time(context: ViewContext) -> None:
    """Describe and plot the curves that were learnt from the reach's floods."""
    curves = context.result.tables.get("travel_time")
    metrics: Metrics = context.result.metrics
    if curves is None or curves.empty:
        context.canvas.advise(
            "info",
            'Only the method "nonlinear" learns how the travel time changes with the flow, and it '
            "did not run here. Each flood's own celerity is under Across floods.",
        )
        return
    low, high = curves.iloc[0], curves.iloc[-1]
    filling_m3s = metrics["filling_flow_m3s"]
    context.canvas.text(
        f"A wave crosses the reach in {_hours_at(low)}, and in {_hours_at(high)}. "
        + (
            f"The conduit seems to fill at about {number(metrics['filling_flow_m3s'], 2)} m³/s."
            if filling_m3s
            else "There is no sudden drop between the two, and so no sign that the conduit fills."
        )
    )
    context.show(_figure(curves.set_index("flow_m3s"), filling_m3s))
    context.canvas.caption(
        f"Learnt from {counted(metrics['learnt_flood_count'], 'flood')}. An offset between the two "
        "clocks goes straight into the travel time. The moving water is what drains away as the "
        "flow falls; water that leaves and returns with the level counts as part of it. All the "
        "water also includes pools and sumps, and needs conductance at both stations."
    )


def _hours_at(row: "pd.Series[float]") -> str:
    return f"{number(row['travel_time_hours'], 2)} h at {number(row['flow_m3s'], 2)} m³/s"


def _figure(curves: pd.DataFrame, filling_m3s: float | None) -> go.Figure:
    figure = side_by_side(
        (DISCHARGE, "Travel time of a wave (h)"), (DISCHARGE, "Water in the reach (m³)")
    )
    low, high = (curves[f"travel_time_{side}_hours"] for side in ("low", "high"))
    add_band(figure, low, high, "90 % band", 1)
    add_line(figure, curves["travel_time_hours"], "Travel time", GREEN, width=2)
    add_line(figure, curves["moving_volume_m3"], "Moving water", BLUE, column=2, width=2)
    if curves["whole_volume_m3"].notna().any():
        add_line(figure, curves["whole_volume_m3"], "All the water", PURPLE, column=2, width=2)
    if filling_m3s:
        tops = high.max(), curves.filter(like="volume").max().max()
        for column, top in enumerate(tops, start=1):
            mark = pd.Series([0, top], [filling_m3s] * 2)
            add_line(figure, mark, "Conduit seems full", GREY, column=column, dash="dash")
    return figure.update_xaxes(type="log", dtick="D2", col=1).update_yaxes(rangemode="tozero")
