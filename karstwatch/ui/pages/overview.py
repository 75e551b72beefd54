"""Is everything all right? A row for each site, those that need attention first."""

import base64
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from karstwatch.platform.editor import Editor
from karstwatch.platform.model.configuration import Site
from karstwatch.platform.queries.latest_flow import last_year
from karstwatch.platform.queries.status import State, read_state, read_unconfigured
from karstwatch.ui.drawing import links
from karstwatch.ui.drawing.markup import Html, badge, tag
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.figures.common import BLUE, GREY
from karstwatch.ui.pages.series import show_series
from karstwatch.ui.report.site_summary import describe_standing, show_alerts
from karstwatch.vocabulary.wording import counted, describe_age, number

_SITES_A_PAGE = 20
_WIDTH, _HEIGHT = 300, 52


@dataclass(frozen=True)
class _Row:
    site: Site
    state: State

    @property
    def is_low(self) -> bool:
        return any(flow.is_low for flow in self.state.flows)

    @property
    def age_hours(self) -> float | None:
        ages = (s.age_hours for s in self.state.stations if s.age_hours is not None)
        return min(ages, default=None)


def show_overview(screen: Screen, editor: Editor) -> None:
    config, now_s = editor.workspace.config, time.time()
    if not config.sites:
        screen.notice("info", f"{config.path.name} has no site yet. Add a [sites.NAME] table.")
        return
    rows = [_Row(s, read_state(editor.workspace, now_s, key)) for key, s in config.sites.items()]
    rows.sort(key=lambda row: (not row.state.alerts, not row.is_low))
    _show_summary(screen, rows)
    for unused in read_unconfigured(editor.workspace):
        if unused.renamed_to:
            screen.notice("warning", str(unused))
    firsts = range(0, len(rows), _SITES_A_PAGE)
    pages = {str(n + 1): f"{n + 1} to {min(n + _SITES_A_PAGE, len(rows))}" for n in firsts}
    first = int(screen.choose("from", "Sites", pages, "1")) - 1 if len(pages) > 1 else 0
    for row in rows[first : first + _SITES_A_PAGE]:
        with st.container(border=True):
            _show_row(screen, editor, row)
    if any(row.state.flows for row in rows):
        screen.caption(
            "The line is the last year of flow. Normal, in grey, is the middle half of the flows "
            "of the same season in earlier years."
        )
    if len(rows) == 1 and (stations := list((site := rows[0].site).stations.values())):
        station = config.station(site.outlet) if site.outlet else stations[0]
        screen.heading(station.name)
        show_series(screen, editor, station.target)


def _show_summary(screen: Screen, rows: list[_Row]) -> None:
    alerts = [alert for row in rows for alert in row.state.alerts]
    stale = sum(job.stale for row in rows for job in row.state.analyses)
    waiting = f"{counted(stale, 'result')} to bring up to date." * bool(stale)
    low_count = sum(row.is_low for row in rows)
    low = f"The flow is low at {counted(low_count, 'site')}. " * bool(low_count)
    if alerts:
        failed = sum(alert.kind == "failing job" for alert in alerts)
        among = f", with {counted(failed, 'failed job')}" * bool(failed)
        sites = counted(sum(bool(row.state.alerts) for row in rows), "site")
        screen.notice("error", f"{counted(len(alerts), 'alert')} at {sites}{among}. {low}{waiting}")
    else:
        text = f"{low}No alert and no failed job. {waiting or 'Every result is up to date.'}"
        screen.notice("warning" if low else "info" if stale else "good", text)


def _show_row(screen: Screen, editor: Editor, row: _Row) -> None:
    name, latest, line, age = st.columns([3, 3.9, 3.2, 1.7], vertical_alignment="center")
    with name, st.container(gap=None):
        links.link(row.site.name, row.site.target, style="site")
        screen.html(tag("div", *_badges(row)))
    with latest:
        for flow in row.state.flows:
            size = tag("b", f"{number(flow.discharge_m3s, 3)} m³/s")
            station = editor.workspace.config.find_station(flow.target)
            where = f" at {station.name}" * (station.target != row.site.outlet)
            when = tag("span", f"{where} on {flow.time[:10]}")
            screen.html(tag("div", tag("p", size, when), describe_standing(flow), kind="figure"))
        if not row.state.flows:
            screen.caption("No discharge yet.")
    with line:
        if len(year := last_year(editor.workspace, row.site)) > 1:
            screen.html(_sparkline(year))
    with age:
        said = tag("p", tag("b", describe_age(row.age_hours).capitalize()))
        since = [tag("span", "since the last value")] * (row.age_hours is not None)
        screen.html(tag("div", said, *since, kind="figure"))
    show_alerts(screen, row.state)


def _badges(row: _Row) -> list[Html]:
    state = row.state
    counts = (
        (len(state.alerts), "alert", "error"),
        (sum(job.status == "failed" for job in state.analyses), "failed job", "error"),
        (sum(station.conflicts for station in state.stations), "conflict", "warning"),
        (sum(job.stale for job in state.analyses), "stale result", "info"),
    )
    found = [badge(counted(count, noun), tone) for count, noun, tone in counts if count]
    found += [badge("Low flow", "warning")] * row.is_low
    return (found or [badge("No alert", "good")]) + [
        badge("Simulated data", "warning")
    ] * row.site.simulated


def _sparkline(year: pd.DataFrame) -> Html:
    times = pd.DatetimeIndex(year.index).to_numpy("datetime64[s]").astype(float)
    x = 4 + (_WIDTH - 8) * (times - times[0]) / (times[-1] - times[0])
    lowest, highest = min(year.min().min(), 0), max(year.max().max(), 1e-12)
    y = _HEIGHT - 4 - (_HEIGHT - 8) * (year - lowest) / (highest - lowest)
    flow, low, high = (y[name].to_numpy() for name in ("discharge_m3s", "low_m3s", "high_m3s"))
    after_gap = np.diff(times, prepend=-np.inf) > 3 * np.median(np.diff(times))
    steps = zip(after_gap, x, flow, strict=True)
    path = "".join(f"{'M' if new else 'L'}{across:.1f},{up:.1f}" for new, across, up in steps)
    outline = [*zip(x, low, strict=True), *zip(x[::-1], high[::-1], strict=True)]
    band = " ".join(f"{across:.1f},{up:.1f}" for across, up in outline if np.isfinite(up))
    drawing = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">'
        f'<polygon points="{band}" fill="{GREY}" opacity="0.3"/>'
        f'<path d="{path}" fill="none" stroke="{BLUE}" stroke-width="1.3" stroke-linejoin="round"/>'
        f'<circle cx="{x[-1]:.1f}" cy="{flow[-1]:.1f}" r="3" fill="{BLUE}"/></svg>'
    )
    source = f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"
    return Html(f'<img class="kw-spark" alt="The last year of flow" src="{source}">')
