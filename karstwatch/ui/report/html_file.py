"""A site's report: one HTML file that holds all it needs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from urllib.parse import quote

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from karstwatch.errors import UsageError
from karstwatch.platform.model.configuration import Site, Station
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.plot_series import days_spanned, list_series, read_trace
from karstwatch.platform.queries.status import State, read_state
from karstwatch.platform.queries.stored_result import Result, read_result
from karstwatch.ui.drawing.canvas import Canvas
from karstwatch.ui.drawing.markup import Html, page_title, style_sheet, tag
from karstwatch.ui.figures.common import mark_simulated
from karstwatch.ui.figures.series import series_figure
from karstwatch.ui.report import site_summary
from karstwatch.ui.report.provenance import show_provenance
from karstwatch.ui.views import VIEWS, draw_result
from karstwatch.version import __version__
from karstwatch.vocabulary.times import time_text
from karstwatch.vocabulary.wording import label

_WIDTH_PX = 980
_MAX_ROWS = 25
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=1020">'
    '<meta http-equiv="Content-Security-Policy" content="default-src \'none\'; '
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:\">"
)
_DRAW = Html("""
for (const place of document.querySelectorAll(".kw-plot")) {
  const figure = JSON.parse(place.nextElementSibling.textContent);
  Plotly.newPlot(place, figure.data, figure.layout, {displayModeBar: false});
}""")


class _ReportCanvas(Canvas):
    def __init__(self) -> None:
        self.parts: list[Html] = []

    def html(self, markup: Html) -> None:
        self.parts.append(markup)

    def figure(self, figure: go.Figure) -> None:
        figure.update_layout(template="plotly_white", width=_WIDTH_PX, font_family="sans-serif")
        figure.update_xaxes(automargin=True).update_yaxes(automargin=True)
        data = figure.to_json().replace("<", "\\u003c")
        self.html(
            Html(f'<div class="kw-plot"></div><script type="application/json">{data}</script>')
        )

    @contextmanager
    def expander(self, title: str) -> Iterator[None]:
        self.heading(title)
        yield


def compose_report(workspace: Workspace, name: str) -> str:
    """The HTML of a site's report. It shows the stored results, and marks the stale ones."""
    if (target := workspace.config.find(name)).part:
        raise UsageError(f"a report is of a whole site. Name '{target.site}'.")
    site, canvas, now_s = workspace.config.sites[target.site], _ReportCanvas(), int(time.time())
    state = read_state(workspace, now_s, target.site)
    written = f"Written at {time_text(now_s, False, site.zone)} by karstwatch {__version__}. "
    canvas.html(page_title("Site report", site.name, site.simulated))
    canvas.caption(f"{written}Times are in {site.zone}.")
    _summarise(canvas, workspace, site, state)
    for station in site.stations.values():
        _draw_record(canvas, workspace, site, station)
    shown = [job for job in state.analyses if job.status in ("ok", "failed")]
    shown.sort(key=lambda job: (list(VIEWS).index(job.analysis), job.target != str(site.outlet)))
    for job in shown:
        target = workspace.config.find(job.target)
        _draw(canvas, workspace, read_result(workspace, target, job.analysis))
    canvas.html(tag("h2", "The state of each analysis"))
    site_summary.show_analyses(canvas, site, state)
    if sources := sorted({source for job in shown for source in VIEWS[job.analysis].sources}):
        canvas.html(tag("h2", "References"))
        canvas.html(tag("ul", *(tag("li", source) for source in sources), kind="references"))
    head = tag("head", _HEAD, tag("title", site.name), style_sheet("shared", "report"))
    body = tag("body", *canvas.parts, tag("script", Html(get_plotlyjs())), tag("script", _DRAW))
    return f'<!DOCTYPE html>\n<html lang="en">{head}{body}</html>\n'


def _summarise(canvas: _ReportCanvas, workspace: Workspace, site: Site, state: State) -> None:
    site_summary.show_alerts(canvas, state)
    site_summary.show_conduit(canvas, workspace, site, state)
    canvas.html(tag("h2", "Findings"))
    results = site_summary.headline_results(workspace, site, state)
    for result in results:
        words = tag("b", site_summary.title_of(workspace, result))
        title = Html(f'<a href="#{_anchor(result)}">{words}</a>')
        canvas.html(tag("div", title, site_summary.describe_finding(result), kind="finding"))
    if results:
        canvas.caption(site_summary.HOW_TO_READ)
    else:
        canvas.advise("info", "No analysis has a result yet. The last table says what each needs.")
    canvas.html(tag("h2", "Stations"))
    site_summary.show_stations(canvas, site, state)


def _draw_record(canvas: _ReportCanvas, workspace: Workspace, site: Site, station: Station) -> None:
    """Plot a station's series, over the logged period if it has one.

    Decades of daily values would squeeze that period into a line.
    """
    if not (stored := list_series(workspace, station.target)):
        return
    logs = [s for s in stored if not s.daily and s.value_count > 1000]
    first, last = days_spanned(workspace, *(logs or stored))
    traces = [read_trace(workspace, series, first, last, site.zone) for series in stored]
    if traces := [trace for trace in traces if len(trace.values)]:
        canvas.heading(f"{station.name}, {first} to {last}")
        figure = series_figure(traces, site.zone).update_xaxes(range=[first, last + timedelta(1)])
        canvas.figure(mark_simulated(figure, site.simulated))


def _draw(canvas: _ReportCanvas, workspace: Workspace, result: Result) -> None:
    title = tag("span", site_summary.title_of(workspace, result))
    canvas.html(Html(f'<h2 id="{_anchor(result)}">{title}</h2>'))
    if not draw_result(canvas, workspace, result):
        return
    for name, columns in VIEWS[result.analysis].printed.items():
        if (table := result.tables.get(name)) is not None and len(table):
            cut = f", the last {_MAX_ROWS} of {len(table):,}" * (len(table) > _MAX_ROWS)
            canvas.heading(label(name) + cut)
            canvas.listing(table.filter(list(columns or table.columns)).tail(_MAX_ROWS), name)
    with canvas.expander("Where this comes from"):
        show_provenance(canvas, workspace, result)


def _anchor(result: Result) -> str:
    return quote(f"{result.target}/{result.analysis}")
