"""The series of a station, or of the two ends of a reach."""

import html
from collections.abc import Sequence
from datetime import date, timedelta

import plotly.graph_objects as go
import streamlit as st

from karstwatch.platform.browsing import Trace, days_spanned, list_series, read_trace
from karstwatch.platform.config.model import Site, Target
from karstwatch.platform.export import Selection, export_series
from karstwatch.platform.storage.series import Series
from karstwatch.platform.wording import unit_symbol
from karstwatch.platform.workspace import Workspace
from karstwatch.ui.figures import BLUE, GREEN, ORANGE, SKY, add_line, panels
from karstwatch.ui.widgets import file_stem, plain, show_figure, show_table

_PERIOD_DAYS = {"Week": 7, "Month": 31, "6 months": 183, "Year": 365, "10 years": 3653}


def show_series(
    workspace: Workspace, site: Site, stations: Sequence[Target], only: str | None = None
) -> None:
    held = [series for station in stations for series in list_series(workspace, station)]
    held = [series for series in held if only in (None, series.variable)]
    if not held:
        names = " and ".join(map(str, stations))
        st.info(
            f"There are no {only or ''} values for {plain(names)} yet. Check the station's "
            "`files` in the configuration, then run `karstwatch run`."
        )
        return
    first, last, logarithmic = _choose_period(workspace, held)
    traces = [read_trace(workspace, series, first, last) for series in held]
    if not (traces := [trace for trace in traces if len(trace.values)]):
        st.info("There are no values in this period.")
        return
    figure = series_figure(traces, site, logarithmic)
    figure.update_xaxes(range=[first, last + timedelta(days=1)])
    show_figure(figure, site.simulated)
    if only is None:
        _show_values(workspace, site, [trace.series for trace in traces], first, last)


def series_figure(traces: Sequence[Trace], site: Site, logarithmic: bool = False) -> go.Figure:
    """A panel for each variable, with rain hanging from the top of its own."""
    variables = list(dict.fromkeys(trace.variable for trace in traces))
    stations = list(dict.fromkeys(trace.series.target for trace in traces))
    titles = [f"{v.label}<br>({html.escape(unit_symbol(v.unit))})" for v in variables]
    logged = any(not trace.series.daily for trace in traces)
    figure = panels(titles, f"Time ({site.zone})" if logged else "")
    for trace in traces:
        row, series = variables.index(trace.variable) + 1, trace.series
        is_second = logged and series.daily
        colour = ((BLUE, SKY), (ORANGE, GREEN))[stations.index(series.target) % 2][is_second]
        add_line(figure, trace.values, series.station + " (daily)" * is_second, colour, row)
        if trace.variable.aggregate == "sum":
            figure.data[-1].update(fill="tozeroy", line={"shape": "hv", "width": 1})
        if series.variable == "precipitation":
            figure.update_yaxes(autorange="reversed", row=row, col=1)
        if series.variable == "discharge" and logarithmic:
            figure.update_yaxes(type="log", row=row, col=1)
    return figure


def _choose_period(workspace: Workspace, held: Sequence[Series]) -> tuple[date, date, bool]:
    """It ends with the last data, not today."""
    spans = [days_spanned(workspace, series) for series in held]
    earliest, latest = min(span[0] for span in spans), max(span[1] for span in spans)
    usual = "10 years" if all(series.daily for series in held) else "6 months"
    choices = [*_PERIOD_DAYS, "All", "Dates"]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        choice = st.segmented_control("Period", choices, default=usual, required=True)
        days = _PERIOD_DAYS.get(choice, _PERIOD_DAYS[usual])
        first = earliest if choice == "All" else max(latest - timedelta(days - 1), earliest)
        last = latest
        if choice == "Dates":
            first = st.date_input("From", first, earliest, latest, format="YYYY-MM-DD", width=130)
            last = st.date_input("To", last, earliest, latest, format="YYYY-MM-DD", width=130)
        has_flow = any(series.variable == "discharge" for series in held)
        logarithmic = has_flow and st.toggle("Log discharge")
    return min(first, last), max(first, last), logarithmic


def _show_values(
    workspace: Workspace, site: Site, shown: Sequence[Series], first: date, last: date
) -> None:
    names = {
        f"{series.station}: {series.variable}{' daily' * series.daily} ({series.unit})": series
        for series in shown
    }
    series = names[st.selectbox("Values of", list(names), width=420)]
    selection = Selection(series.variable, daily=series.daily, start=first, end=last)
    table = export_series(workspace, workspace.config.station(series.target), selection)
    stem = file_stem(series.target, series.variable, simulated=site.simulated)
    show_table(table.reset_index(), stem)
