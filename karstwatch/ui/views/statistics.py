"""The yearbook: years, one year's months, flow duration, low flows, droughts and trends."""

import calendar

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    ORANGE,
    RED,
    SKY,
    add_line,
    panels,
    side_by_side,
)
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import counted, number

_YEARLY = {
    "max_m3s": ("Highest day", SKY),
    "mean_m3s": ("Mean", BLUE),
    "min_7day_m3s": ("Lowest week", RED),
}
_NAMED_LOW_FLOWS = {
    "mam7": "MAM7: the mean of each year's lowest week",
    "flow_7q10": "7Q10: the lowest week, one year in ten",
    "qmna5": "QMNA5: the lowest month, one year in five",
}
_DROUGHTS_LISTED = 5


def _draw(context: ViewContext) -> None:
    canvas, years = context.canvas, context.table("years")
    context.show(_years(years.set_index("year")))
    if len(trends := context.table("trends")):
        named = trends.assign(statistic=[_YEARLY[name][0] for name in trends["statistic"]])
        canvas.listing(named.drop(columns="lag_one_correlation"), context.stem("slopes"))
    canvas.heading("Months and flow duration")
    names = {str(year): str(year) for year in years["year"]}
    year = int(canvas.choose("year", "Hydrological year", names, max(names)))
    context.show(
        _months_and_duration(context.table("months"), year, context.table("flow_duration"))
    )
    canvas.heading("Low flows")
    canvas.listing(_named_low_flows(context), context.stem("named-low-flows"))
    if len(low_flows := context.table("low_flows")):
        context.show(_low_flows(low_flows, context.table("minima")))
    if len(droughts := context.table("droughts")):
        threshold = number(context.result.metrics["threshold_m3s"], 3)
        canvas.heading(f"The largest of {counted(len(droughts), 'drought')} below {threshold} m³/s")
        canvas.listing(
            droughts.nlargest(_DROUGHTS_LISTED, "deficit_m3"), context.stem("largest-droughts")
        )


def _years(years: pd.DataFrame) -> go.Figure:
    figure = panels([DISCHARGE], "Hydrological year, named after its end")
    years = years.reindex(range(years.index[0], years.index[-1] + 1))
    for column, (name, colour) in _YEARLY.items():
        add_line(figure, years[column], name, colour)
    figure.update_traces(mode="lines+markers", marker_size=5)
    figure.update_xaxes(tickformat="d", dtick=1 if len(years) < 12 else None)
    is_positive = years["min_7day_m3s"].min() > 0
    return figure.update_yaxes(type="log", dtick="D2") if is_positive else figure


def _months_and_duration(months: pd.DataFrame, year: int, durations: pd.DataFrame) -> go.Figure:
    figure = side_by_side(("", DISCHARGE), ("Days on which it is exceeded (%)", DISCHARGE))
    own = months[months["year"] == year].set_index("month")["mean_m3s"]
    usual = months.groupby("month")["mean_m3s"].mean()[own.index]
    names = [calendar.month_abbr[month] for month in own.index]
    figure.add_bar(x=names, y=own, name=str(year), marker_color=SKY)
    add_line(figure, usual.set_axis(names), "Mean of all years", ORANGE)
    flows_m3s = durations.set_index("exceeded_percent")["discharge_m3s"]
    add_line(figure, flows_m3s.where(flows_m3s > 0), "Flow-duration curve", BLUE, 1, 2)
    return figure.update_yaxes(type="log", col=2).update_xaxes(dtick=1, col=1)


def _named_low_flows(context: ViewContext) -> pd.DataFrame:
    metrics = context.result.metrics
    rows = [
        (text, *(metrics[f"{name}{end}_m3s"] for end in ("", "_low", "_high")))
        for name, text in _NAMED_LOW_FLOWS.items()
    ]
    return pd.DataFrame(rows, columns=["low_flow", "discharge_m3s", "low_m3s", "high_m3s"])


def _low_flows(estimates: pd.DataFrame, minima: pd.DataFrame) -> go.Figure:
    """Each duration's fit with its intervals, over the years at Weibull's plotting positions."""
    figure = panels([DISCHARGE], "Return period (years)")
    for order, (days, fit) in enumerate(estimates.groupby("duration_days")):
        colour, name = (RED, BLUE, GREEN, ORANGE, SKY)[order % 5], f"Lowest {days}-day mean"
        gauged_m3s = np.sort(minima["min_m3s"][minima["duration_days"] == days])
        periods = (len(gauged_m3s) + 1) / np.arange(1, len(gauged_m3s) + 1)
        dots = {"color": colour, "size": 5, "opacity": 0.5}
        figure.add_scatter(
            x=periods, y=gauged_m3s, mode="markers", marker=dots, legendgroup=name, showlegend=False
        )
        above, below = (abs(fit[end] - fit["discharge_m3s"]) for end in ("high_m3s", "low_m3s"))
        figure.add_scatter(
            x=fit["return_period_years"],
            y=fit["discharge_m3s"],
            error_y={"array": above, "arrayminus": below, "thickness": 1},
            name=name,
            legendgroup=name,
            mode="lines",
            line_color=colour,
        )
    figure.update_xaxes(type="log", tickvals=[1, 2, 5, 10, 20, 50])
    return figure.update_yaxes(rangemode="tozero").update_layout(hovermode="closest")


VIEW = View(
    "Daily flow by hydrological year. Low flows come from a log-Pearson type III fit to the "
    "minima. Intervals and trend tests allow for wet and dry years that come in runs.",
    ("mean_m3s", "flow_exceeded_95_percent_of_the_time_m3s", "flow_7q10_m3s", "base_flow_index"),
    _draw,
    "Load a whole year of discharge. `year_start_month` sets when a year begins.",
    printed={
        "years": ("year", "coverage_percent", "mean_m3s", "max_m3s", "min_7day_m3s"),
        "low_flows": (),
    },
)
