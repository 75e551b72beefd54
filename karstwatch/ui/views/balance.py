"""The balance by year and by month, storage, the design period, and the long daily simulation."""

import calendar

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    add_line,
    panels,
    shade,
    side_by_side,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext

_OUTFLOWS = {
    "runoff_mm": ("Runoff", SKY),
    "evapotranspiration_mm": ("Evapotranspiration", GREEN),
}
_HALF_YEAR, _HALF_MONTH = pd.DateOffset(months=6), pd.DateOffset(days=14)


def _draw(context: ViewContext) -> None:
    names = ("monthly", "yearly", "daily", "filled", "cycles")
    monthly, yearly, daily, filled, cycles = (context.table(n).set_index("time") for n in names)
    step = context.canvas.switch("by", "Balance by", {"year": "Year", "month": "Month"}, "year")
    amounts = yearly.shift(freq=_HALF_YEAR) if step == "year" else monthly.shift(freq=_HALF_MONTH)
    context.show(_through_time(amounts, f"Depth (mm a {step})", monthly, daily))
    context.canvas.heading("The mean year")
    context.show(_mean_year(monthly, context.table("means")[:12]))
    context.canvas.heading("Filled months and the design period")
    context.show(_design_period(filled, cycles, pd.DatetimeIndex(daily.index)))
    if "return_periods" in context.result.tables:
        context.canvas.heading("Storage")
        context.show(_storage(monthly, context.table("return_periods")))


def _add_amounts(figure: go.Figure, amounts: pd.DataFrame) -> None:
    for column, (name, colour) in _OUTFLOWS.items():
        if amounts[column].notna().any():
            figure.add_bar(
                x=amounts.index, y=amounts[column].round(), name=name, marker_color=colour
            )
    add_line(figure, amounts["precipitation_mm"], "Precipitation", RED, width=2)
    figure.update_layout(barmode="stack")


def _through_time(
    amounts: pd.DataFrame, title: str, monthly: pd.DataFrame, daily: pd.DataFrame
) -> go.Figure:
    storage_mm = monthly["storage_mm"].shift(freq=pd.offsets.MonthEnd()).dropna()
    titles = [title, *["Storage (mm)"] * bool(len(storage_mm)), DISCHARGE]
    figure = panels(titles)
    _add_amounts(figure, amounts)
    if len(storage_mm):
        add_line(figure, storage_mm, "Storage", PURPLE, 2)
    add_line(figure, daily["observed_m3s"], "Gauged", BLUE, len(titles), width=1)
    add_line(figure, daily["discharge_m3s"], "Simulated", ORANGE, len(titles), width=1)
    return figure


def _mean_year(monthly: pd.DataFrame, means: pd.DataFrame) -> go.Figure:
    names = list(calendar.month_abbr)[1:]
    figure = side_by_side(("", "Depth (mm a month)"), ("", DISCHARGE))
    _add_amounts(
        figure, monthly.groupby(pd.DatetimeIndex(monthly.index).month).mean().set_axis(names)
    )
    for column, name, colour in (
        ("gauged_m3s", "Gauged years", BLUE),
        ("filled_m3s", "Design period, filled months", GREY),
        ("long_term_m3s", "Design period, simulated days", ORANGE),
    ):
        add_line(figure, means[column].set_axis(names), name, colour, 1, 2)
    return figure.update_yaxes(rangemode="tozero").update_xaxes(dtick=1)


def _design_period(filled: pd.DataFrame, cycles: pd.DataFrame, days: pd.DatetimeIndex) -> go.Figure:
    figure = panels(["Monthly flow (m³/s)", "Cycle curve: wet years rise"])
    flow_m3s, gauged = (
        filled[name].shift(freq=_HALF_MONTH) for name in ("discharge_m3s", "gauged")
    )
    add_line(figure, flow_m3s.where(gauged), "Gauged", BLUE, width=1)
    add_line(figure, flow_m3s.mask(gauged), "Filled", ORANGE, width=1)
    year_ends = cycles["cycle_curve"].shift(freq=pd.DateOffset(years=1))
    curve = pd.concat([pd.Series(0.0, cycles.index[:1]), year_ends])
    add_line(figure, curve, "Cycle curve", GREY, 2, width=2)
    shade(figure, days[0], days[-1], "Design period")
    return figure


def _storage(monthly: pd.DataFrame, periods: pd.DataFrame) -> go.Figure:
    figure = side_by_side(("Storage (mm)", "Months"), ("Return period (years)", "Storage (mm)"))
    figure.add_histogram(
        x=monthly["storage_mm"], name="Months", marker_color=PURPLE, showlegend=False
    )
    periods = periods.set_index("return_period_years")
    add_line(figure, periods["highest_storage_mm"], "The year's highest", BLUE, 1, 2)
    add_line(figure, periods["lowest_storage_mm"], "The year's lowest", RED, 1, 2)
    return figure.update_xaxes(type="log", tickvals=periods.index, col=2)


VIEW = View(
    "Precipitation less runoff and evapotranspiration is the change in storage, over whole "
    "wet-and-dry cycles. Theta sets how fast evaporation falls after rain, and closes the balance. "
    "The daily flow here uses each month's gauged runoff, so its fit is not a test: the "
    "simulation's is.",
    ("mean_discharge_m3s", "precipitation_mm_per_year", "runoff_mm_per_year", "theta"),
    _draw,
    "Give the site its `area_km2`, `latitude` and `weather` station, and load daily rain and air "
    "temperature there.",
    sources=(sources.PROHASKA,),
    printed={"yearly": (), "return_periods": ()},
)
