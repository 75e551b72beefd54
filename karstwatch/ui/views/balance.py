"""The water balance by year, storage by month, and the long daily simulation."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui import figures
from karstwatch.ui.figures import add_line, panels
from karstwatch.ui.views.view import Subject, View


def _draw(subject: Subject) -> None:
    monthly, daily = (subject.table(name).set_index("time") for name in ("monthly", "daily"))
    titles = ["Depth (mm a year)", "Storage (mm)", figures.DISCHARGE, "Wet and dry runs"]
    figure = panels(titles)
    _add_years(figure, monthly)
    month_ends = pd.DatetimeIndex(monthly.index) + pd.offsets.MonthEnd(0)
    add_line(figure, monthly["storage_mm"].set_axis(month_ends), "Storage", figures.PURPLE, 2)
    add_line(figure, daily["observed_m3s"], "Gauged", figures.BLUE, 3, width=1)
    add_line(figure, daily["discharge_m3s"], "Simulated", figures.ORANGE, 3, width=1)
    years = subject.table("years").set_index("time")
    curve = years["cycle_curve"].set_axis(years.index + pd.DateOffset(years=1))
    add_line(figure, curve, "Cycle curve", figures.GREY, 4)
    subject.show(figure.update_layout(barmode="stack"))


def _add_years(figure: go.Figure, monthly: pd.DataFrame) -> None:
    """Whole years from the start of the design period, each drawn at its middle."""
    whole = monthly[: len(monthly) // 12 * 12].select_dtypes("float")
    yearly = whole.rolling(12).sum()[11::12].set_axis(whole.index[6::12])
    for column, name, colour in (
        ("runoff_mm", "Runoff", figures.SKY),
        ("evapotranspiration_mm", "Evapotranspiration", figures.GREEN),
    ):
        figure.add_bar(x=yearly.index, y=yearly[column].round(), name=name, marker_color=colour)
    add_line(figure, yearly["precipitation_mm"], "Precipitation", figures.RED, width=2)


VIEW = View(
    "Precipitation less runoff and evapotranspiration is the change in storage, over whole "
    "wet-and-dry cycles. Theta sets how fast evaporation falls after rain, and closes the balance. "
    "The daily flow here uses each month's gauged runoff, so its fit is not a test: the blind "
    "simulation is.",
    ("theta", "extractable_volume_m3", "mean_discharge_m3s", "precipitation_mm_per_year"),
    _draw,
)
