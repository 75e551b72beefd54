"""The next 30 days, the outlook beyond them, and the forecast's past skill."""

import pandas as pd
import plotly.graph_objects as go

from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    add_band,
    add_line,
    add_lowest_on_record,
    panels,
    shade,
)
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import counted

_BAND = ["low_m3s", "median_m3s", "high_m3s"]
_HINDCAST_DAYS_DRAWN = 730


def _draw(context: ViewContext) -> None:
    ahead, outlook = (context.table(name).set_index("time") for name in ("daily", "outlook"))
    if outlook.empty or not context.canvas.toggle("far", "With the outlook to 180 days"):
        outlook = outlook[:0]
    context.show(_ahead(context, ahead, outlook))
    if len(skill := context.table("skill")):
        context.canvas.heading("Tried on withheld days")
        context.canvas.caption(
            "Each was forecast with no later flow or weather. Skill is how much smaller the error "
            "is than that of an unchanged flow, and coverage how often the band held."
        )
        columns = ["lead_days", "skill_percent", "coverage_percent", "mae_m3s", "forecast_count"]
        context.canvas.listing(
            skill[columns].round(dict.fromkeys(columns[1:3], 0)), context.stem("scores")
        )
        leads = {str(lead): counted(lead, "day") for lead in skill["lead_days"]}
        lead = context.canvas.switch("lead", "Ahead", leads, "7" if "7" in leads else min(leads))
        context.show(_hindcasts(context.table("hindcasts"), int(lead)))


def _ahead(context: ViewContext, ahead: pd.DataFrame, outlook: pd.DataFrame) -> go.Figure:
    gauged_m3s, metrics = (
        context.table("recent").set_index("time")["discharge_m3s"],
        context.result.metrics,
    )
    start = pd.DataFrame(gauged_m3s.iloc[-1], gauged_m3s.index[-1:], _BAND)
    lines = pd.concat([start, ahead[_BAND], outlook[_BAND][outlook.index > ahead.index[-1]]])
    figure = panels([DISCHARGE, "Chance below (%)"], height=500)
    add_band(figure, lines["low_m3s"], lines["high_m3s"], "90 % band", 1)
    add_line(figure, lines["median_m3s"], "Forecast", GREEN, width=2)
    add_line(figure, gauged_m3s, "Gauged", BLUE)
    span = pd.Index([gauged_m3s.index[0], lines.index[-1]])
    add_line(figure, pd.Series(metrics["threshold_m3s"], span), "Threshold", GREY, dash="dash")
    add_lowest_on_record(figure, lines["low_m3s"], metrics)
    add_line(figure, ahead["below_by_then_percent"], "Below the threshold by then", PURPLE, 2)
    if len(outlook):
        shade(figure, ahead.index[-1], outlook.index[-1], "Outlook")
    figure.update_yaxes(rangemode="tozero", domain=[0.3, 1], row=1)
    return figure.update_yaxes(range=[-2, 102], domain=[0, 0.24], dtick=50, row=2)


def _hindcasts(hindcasts: pd.DataFrame, lead_days: int) -> go.Figure:
    past = hindcasts[hindcasts["lead_days"] == lead_days].set_index("issued").asfreq("D")
    past = past.shift(lead_days, freq="D")[-_HINDCAST_DAYS_DRAWN:]
    figure = panels([DISCHARGE], height=360)
    add_band(figure, past["low_m3s"], past["high_m3s"], "90 % band", 1)
    add_line(figure, past["observed_m3s"], "Gauged", BLUE, width=1)
    add_line(
        figure,
        past["median_m3s"],
        f"As forecast {counted(lead_days, 'day')} before",
        ORANGE,
        width=1,
    )
    return figure.update_yaxes(rangemode="tozero")


VIEW = View(
    "A regression corrects the soil model by the latest gauged flow and the way that it is moving. "
    "Without weather it uses past flow alone. The line is the median.",
    ("latest_m3s", "in_7_days_m3s", "in_30_days_m3s", "band_coverage_percent"),
    _draw,
    "Give the site its `outlet`, and load two years of discharge there.",
    printed={"daily": ("time", *_BAND, "below_by_then_percent")},
)
