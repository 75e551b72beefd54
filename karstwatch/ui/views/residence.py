"""Residence time through time and, for a chosen day, where its water came from."""

from itertools import cycle

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.analyses.residence.mixture import Mixture, mean_age_days, oldest_age_table
from karstwatch.ui.drawing.canvas import file_stem
from karstwatch.ui.figures.common import (
    BLUE,
    DISCHARGE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    add_line,
    panels,
    side_by_side,
)
from karstwatch.ui.views import sources
from karstwatch.ui.views.view import View, ViewContext
from karstwatch.vocabulary.wording import number

RESIDENCE = "Residence time (days)"
_BEFORE, _AFTER = pd.Timedelta(days=540), pd.Timedelta(days=90)
_FILLS = ("rgba(86,180,233,0.55)", "rgba(0,158,115,0.4)", "rgba(230,159,0,0.45)")


def _draw(context: ViewContext) -> None:
    series = context.table("series").set_index("time")
    mixture = Mixture(context.table("events"), context.table("segments"))
    context.show(_through_time(series))
    context.canvas.heading("The water of one day")
    first, last = series.index[[0, -1]]
    stored = pd.Timestamp(str(context.result.metrics["day"]))
    wanted = pd.Timestamp(
        context.canvas.day("day", "Day", stored.date(), first.date(), last.date())
    )
    day = series.index[int(np.abs(pd.DatetimeIndex(series.index) - wanted).argmin())]
    if day != wanted:
        context.canvas.caption(
            f"That day is not in a recession. The nearest that is: {day:%Y-%m-%d}."
        )
    if not series.loc[day, "valid"]:
        context.canvas.advise(
            "warning", "The flood's conductivity minimum or turbidity maximum is yet to come."
        )
    hydrograph = context.table("hydrograph").set_index("time")[day - _BEFORE : day + _AFTER]
    context.show(_stacked_hydrograph(mixture, hydrograph, day))
    distribution = mixture.distribution(day, series["discharge_m3s"][day])
    context.show(_distribution(distribution))
    context.canvas.caption(_oldest_text(distribution))
    if context.canvas.is_interactive:
        words = ("distribution", f"{day:%Y-%m-%d}")
        stem = file_stem(context.target, *words, simulated=context.result.simulated)
        with context.canvas.expander("This day's distribution as a table"):
            context.canvas.table(distribution, stem)
    ages = mixture.oldest_ages_through(context.table("series"), series["event"][day])
    first, last = ages["time"].iloc[[0, -1]]
    context.canvas.heading(f"Through the recession from {first:%Y-%m-%d} to {last:%Y-%m-%d}")
    context.canvas.caption(
        "Each line assumes another age for the water from before the record. Where they coincide, "
        "that age does not matter. Choose another day above to see another recession."
    )
    context.show(_through_recession(ages))


def _through_recession(ages: pd.DataFrame) -> go.Figure:
    """The residence time on each day of one recession, with a line for each assumed oldest age."""
    figure = panels(["Residence time (years)"], height=380)
    lines = ages.set_index("time").groupby("assumed_age_years", dropna=False)["mrt_years"]
    for (years, line), colour in zip(lines, (SKY, GREEN, ORANGE, RED, BLUE), strict=True):
        age = f"{number(years)} years" if pd.notna(years) else "as old as the record"
        add_line(figure, line, f"Oldest water {age}", colour)
    is_wide = ages["mrt_years"].max() > 10 * ages["mrt_years"].min()
    return figure.update_yaxes(type="log" if is_wide else "linear")


def _through_time(series: pd.DataFrame) -> go.Figure:
    """The residence time by day. The line runs across rises, which have none, but not long gaps."""
    figure = panels([RESIDENCE, "Of unknown<br>age (%)"], height=460)
    after_gap = series.index.to_series().diff() > pd.Timedelta(days=30)
    breaks = pd.DatetimeIndex(series.index[after_gap]) - pd.Timedelta(days=1)
    series = series.reindex(series.index.union(breaks))
    valid = series["mrt_days"][series["valid"].ne(False)]
    add_line(figure, valid, "Mean residence time", BLUE, width=1)
    early = series["mrt_days"][series["valid"].eq(False)]
    figure.add_scatter(
        x=early.index,
        y=early,
        name="Too soon after a flood",
        mode="markers",
        marker={"color": ORANGE, "size": 3},
    )
    add_line(figure, 100 * series["oldest_share"], "Older than the record", GREY, row=2, width=1)
    if series["gap_share"].any():
        add_line(figure, 100 * series["gap_share"], "From a gap", RED, row=2, width=1)
    figure.update_yaxes(domain=[0.3, 1], row=1).update_yaxes(domain=[0, 0.23], nticks=3, row=2)
    return figure.update_yaxes(rangemode="tozero")


def _stacked_hydrograph(mixture: Mixture, hydrograph: pd.DataFrame, day: pd.Timestamp) -> go.Figure:
    """The hydrograph around a day, with each event's water as a layer, and the rain above."""
    flow_m3s, rain_mm = hydrograph["discharge_m3s"], hydrograph["precipitation_mm"]
    row = 1 + int(rain_mm.notna().any())
    figure = panels(["Rain (mm)", DISCHARGE][-row:], height=520)
    if row == 2:
        figure.add_bar(x=rain_mm.index, y=rain_mm, name="Rain", marker_color=BLUE, row=1, col=1)
        figure.update_yaxes(autorange="reversed", domain=[0.8, 1], nticks=3, row=1)
        figure.update_yaxes(domain=[0, 0.77], row=2).update_traces(marker_line_width=0)
    layers = mixture.layers(flow_m3s).fillna(0)
    for order, ((_, layer), fill) in enumerate(zip(layers.items(), cycle(_FILLS))):
        trace = go.Scatter(
            x0=layer.index[0],
            dx=86_400_000,
            y=layer.to_numpy(np.float32),
            name="Each event's water" if order else "Earlier water",
            legendgroup="events" if order else None,
            showlegend=order < 2,
            mode="none",
            fill="tonexty" if order else "tozeroy",
            fillcolor=fill if order else "rgba(140,140,140,0.4)",
            hoverinfo="skip",
        )
        figure.add_trace(trace, row=row, col=1)
    add_line(figure, flow_m3s, "Discharge", BLUE, row, width=1.2)
    figure.add_vline(day, line={"color": RED, "width": 1, "dash": "dash"})
    return figure.update_xaxes(type="date").update_layout(legend_traceorder="normal")


def _distribution(distribution: pd.DataFrame) -> go.Figure:
    figure = side_by_side(
        ("Age (days)", "Share of the flow (%)"), ("Age (days)", "Share younger than this (%)")
    )
    shown = distribution[distribution["cumulative_share"].shift(fill_value=0) < 0.995]
    ages, shares = shown["age_days"].to_numpy(), 100 * shown["share"].to_numpy()
    figure.add_scatter(
        x=ages,
        y=shares,
        text=shown["recharged"].dt.strftime("recharged %Y-%m-%d"),
        error_y={"symmetric": False, "array": 0 * shares, "arrayminus": shares, "width": 0},
        name="An event's water",
        mode="markers",
        marker={"color": BLUE},
    )
    younger = pd.Series(np.append(0, shares.cumsum()), np.append(0, ages), dtype=float)
    add_line(figure, younger, "Cumulative", SKY, 1, 2, shape="hv", width=2)
    mean_days = mean_age_days(distribution)
    note = f" mean {number(mean_days, 3)} days"
    figure.add_vline(mean_days, line={"color": RED, "width": 1}, annotation_text=note, col=1)
    return figure.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")


def _oldest_text(distribution: pd.DataFrame) -> str:
    ages, means = (
        [number(v, 3) for v in column] for _, column in oldest_age_table(distribution).items()
    )
    share = 100 * distribution["share"].iloc[-1]
    if share < 1e-4:
        return "Under a millionth of this flow is older than the record, so its age hardly matters."
    return (
        f"{number(share, 2)} % of this flow is older than the record, and counts as {ages[0]} "
        f"years old: the mean is then {means[0]} years. Were it {', '.join(ages[1:-1])} or "
        f"{ages[-1]} years old, the mean would be {', '.join(means[1:-1])} or {means[-1]} years."
    )


VIEW = View(
    "Each recharge event's recession is extended along the master curve. What it adds to the "
    "earlier ones is its share of the flow, and the mean of their ages is the residence time.",
    ("day", "mrt_days", "mean_mrt_days", "oldest_share_percent"),
    _draw,
    "It follows once the site's `outlet` has a recession curve.",
    sources=(sources.KAVOUSI,),
    printed={"oldest": (), "recessions": ()},
)
