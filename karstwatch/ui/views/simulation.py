"""Simulated against gauged flow with the withheld period marked, the outlook, and the checklist."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.drawing.markup import badge, tag
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    add_band,
    add_line,
    add_lowest_on_record,
    panels,
    shade,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import number, sentence

_PAST_DAYS = 365


def _draw(context: ViewContext) -> None:
    daily = context.table("daily").set_index("time")
    context.show(_hydrograph(context, daily))
    if len(outlook := context.table("outlook").set_index("time")):
        _show_outlook(context, daily, outlook)
    context.canvas.heading("Checklist of the soil model")
    checks = context.table("checklist")[["passed", "finding"]].to_numpy()
    marks = {True: badge("Passed", "good"), False: badge("Failed", "error")}
    lines = (tag("p", marks[passed], sentence(text), kind="text") for passed, text in checks)
    context.canvas.html(tag("div", *lines))


def _hydrograph(context: ViewContext, daily: pd.DataFrame) -> go.Figure:
    withheld, metrics = daily[daily["period"] == "validation"], context.result.metrics
    whole = context.canvas.toggle("whole", "Whole record") or withheld.empty
    figure, shown = panels([DISCHARGE] * 2, height=560), daily if whole else withheld
    add_band(figure, shown["soil_low_m3s"], shown["soil_high_m3s"], "90 % band", 1)
    for row, (name, column, colour) in enumerate(
        (("Soil model", "soil_m3s", RED), ("Five levels", "five_level_m3s", ORANGE)), start=1
    ):
        add_line(figure, shown["observed_m3s"], "Gauged", BLUE, row, width=1)
        add_line(figure, shown[column], name, colour, row, width=1)
    if len(bridged := shown["soil_m3s"][shown["weather"] == "bridged"]):
        marker = {"color": GREY, "size": 4}
        figure.add_scatter(
            x=bridged.index, y=bridged, mode="markers", marker=marker, name="Weather bridged"
        )
    if len(withheld):
        start, end = max(str(metrics["validation_start"]), str(daily.index[0])), withheld.index[-1]
        shade(figure, start, end, "Withheld from both models")
    return figure.update_yaxes(rangemode="tozero", matches="y")


def _show_outlook(context: ViewContext, daily: pd.DataFrame, outlook: pd.DataFrame) -> None:
    metrics, past = context.result.metrics, daily[-_PAST_DAYS:]
    context.canvas.heading(f"Outlook from {metrics['outlook_start']}")
    context.canvas.caption(
        f"The next {len(outlook)} days under the weather of {metrics['outlook_year_count']} past "
        "years. `threshold_m3s` sets the threshold. For the first 30 days, the forecast is better."
    )
    figure = panels([DISCHARGE, "Chance below (%)"], height=520)
    add_band(figure, outlook["p05_m3s"], outlook["p95_m3s"], "Nine years in ten", 1)
    add_band(figure, outlook["p25_m3s"], outlook["p75_m3s"], "Half of the years", 1)
    figure.data[-1].update(fillcolor="rgba(0,158,115,0.45)")
    add_line(figure, outlook["median_m3s"], "Median", GREEN, width=2)
    add_line(figure, past["observed_m3s"], "Gauged", BLUE)
    add_line(figure, past["soil_m3s"], "Soil model", RED, width=1)
    level = pd.Series(metrics["threshold_m3s"], [past.index[0], outlook.index[-1]])
    add_line(figure, level, "Threshold", GREY, dash="dash")
    add_lowest_on_record(figure, outlook["p05_m3s"], metrics)
    add_line(figure, outlook["below_by_then_percent"], "By that day", PURPLE, 2)
    add_line(figure, outlook["below_threshold_percent"], "On that day", SKY, 2)
    figure.update_yaxes(rangemode="tozero", domain=[0.32, 1], row=1)
    context.show(figure.update_yaxes(range=[-2, 102], domain=[0, 0.26], dtick=50, row=2))
    for row in context.table("hindcasts").to_dict("records"):
        errors = [row[f"{name}_mae_m3s"] for name in ("outlook", "climatology", "persistence")]
        mae, usual, unchanged = (number(error, 2) for error in errors)
        context.canvas.caption(
            f"Tried {row['forecast_count']} times on withheld years, the median was off by {mae} "
            f"m³/s on average after {row['lead_days']} days; the season's usual flow by {usual}, "
            f"and an unchanged flow by {unchanged}."
        )


VIEW = View(
    "Both models are run as if the spring had not been gauged in the validation period, and are "
    "scored there. The soil model uses weather alone. An NSE of 1 is perfect; 0 is no better than "
    "the mean flow.",
    (
        "soil_validation_nse",
        "soil_validation_bias_percent",
        "band_coverage_percent",
        "five_level_validation_nse",
    ),
    _draw,
    "Give the site its `latitude` and `weather` station, and load three years of daily rain, air "
    "temperature and discharge.",
    sources=(sources.PROHASKA,),
    printed={"skill": (), "hindcasts": ()},
)
