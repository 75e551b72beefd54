"""One flood passing through a reach, and the exchange of all floods."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from karstwatch.platform.wording import number
from karstwatch.ui import figures
from karstwatch.ui.figures import add_line, panels, time_title
from karstwatch.ui.views.view import Subject, View, choose_flood
from karstwatch.ui.widgets import plain


def _draw(subject: Subject) -> None:
    events, series = subject.table("events"), subject.table("series")
    event = events.iloc[choose_flood(events, "upstream_peak_m3s")]
    volume_m3 = event["lateral_flood_volume_m3"]
    st.markdown(
        f"The reach **{'gains' if volume_m3 >= 0 else 'loses'} {number(abs(volume_m3))} m³** of "
        f"flood water, against {number(event['upstream_flood_volume_m3'])} m³ that enter upstream. "
        f"Celerity {event['celerity_ms']:.3g} m/s, diffusivity "
        f"{number(float(f'{event.diffusivity_m2s:.2g}'))} m²/s. "
        + (f"Caution: {plain(event['warnings'])}." if event["warnings"] else "")
    )
    subject.show(_one_flood(series[series["event"] == event["event"]]))
    subject.show(_all_floods(events))


def _one_flood(rows: pd.DataFrame) -> go.Figure:
    titles = [figures.DISCHARGE, "Lateral flow (m³/s)<br>positive where the reach gains"]
    figure, flow = panels(titles, time_title(rows["time"]), height=560), rows.set_index("time")
    add_line(figure, flow["upstream_m3s"], "Upstream", figures.BLUE)
    add_line(figure, flow["downstream_m3s"], "Downstream", figures.ORANGE)
    routed = flow["without_flood_exchange_m3s"]
    add_line(figure, routed, "Downstream without flood exchange", figures.GREY, dash="dot")
    add_line(figure, flow["lateral_total_m3s"], "Lateral total", figures.GREEN, 2, width=2)
    add_line(figure, flow["lateral_flood_m3s"], "Lateral flood", figures.PURPLE, 2)
    add_line(figure, flow["lateral_base_m3s"], "Lateral base", figures.SKY, 2, dash="dash")
    return figure.update_yaxes(rangemode="tozero", zeroline=True, zerolinecolor=figures.GREY)


def _all_floods(events: pd.DataFrame) -> go.Figure:
    figure = panels(["Lateral flood volume (m³)"], "Upstream flood volume (m³)", height=360)
    gains = events["lateral_flood_volume_m3"].to_numpy() >= 0
    for name, rows, colour in (("Gaining", gains, figures.BLUE), ("Losing", ~gains, figures.RED)):
        figure.add_scatter(
            x=events["upstream_flood_volume_m3"][rows],
            y=events["lateral_flood_volume_m3"][rows],
            text=np.asarray(pd.DatetimeIndex(events["start"]).strftime("%Y-%m-%d"))[rows],
            name=f"{name} floods",
            showlegend=True,
            mode="markers",
            marker={"color": colour, "size": 9},
        )
    figure.update_xaxes(rangemode="tozero", exponentformat="none")
    figure.update_yaxes(rangemode="tozero", zeroline=True, zerolinecolor=figures.GREY)
    return figure.update_layout(hovermode="closest")


VIEW = View(
    "Each flood is routed down the reach as a diffusive wave; what the outflow has beyond it is "
    "lateral exchange (Cholet et al. 2017). The celerity comes from the delay between the peaks. "
    "The diffusivity is weakly determined; the volumes do not depend on either.",
    ("flood_count", "median_celerity_ms", "median_diffusivity_m2s", "lateral_flood_volume_m3"),
    _draw,
)
