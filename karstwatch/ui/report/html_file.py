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
from karstwatch.ui.figures.common import labelled
from karstwatch.ui.figures.series import series_figure
from karstwatch.ui.report import site_summary
from karstwatch.ui.report.provenance import show_provenance
from karstwatch.ui.views import VIEWS, draw_result
from karstwatch.version import __version__
from karstwatch.vocabulary.times import time_text
from karstwatch.vocabulary.wording import label

_WIDTH_PX = 980
_MOST_ROWS = 25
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


class _Paper(Canvas):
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
    def folded(self, title: str) -> Iterator[None]:
        self.heading(title)
        yield


def compose_report(workspace: Workspace, name: str) -> str:
    """It shows what is stored, and marks what is stale."""
    if (target := workspace.config.find(name)).part:
        raise UsageError(f"a report is of a whole site. Name '{target.site}'.")
    site, paper, now_s = workspace.config.sites[target.site], _Paper(), int(time.time())
    state = read_state(workspace, now_s, target.site)
    written = f"Written at {time_text(now_s, False, site.zone)} by karstwatch {__version__}. "
    paper.html(page_title("Site report", site.name, site.simulated))
    paper.caption(f"{written}Times are in {site.zone}.")
    _summarise(paper, workspace, site, state)
    for station in site.stations.values():
        _draw_record(paper, workspace, site, station)
    shown = [own for own in state.analyses if own.status in ("ok", "failed")]
    shown.sort(key=lambda own: (list(VIEWS).index(own.analysis), own.target != str(site.outlet)))
    for own in shown:
        target = workspace.config.find(own.target)
        _draw(paper, workspace, read_result(workspace, target, own.analysis))
    paper.html(tag("h2", "The state of each analysis"))
    site_summary.show_analyses(paper, site, state)
    if sources := sorted({source for own in shown for source in VIEWS[own.analysis].sources}):
        paper.html(tag("h2", "References"))
        paper.html(tag("ul", *(tag("li", source) for source in sources), kind="references"))
    head = tag("head", _HEAD, tag("title", site.name), style_sheet("shared", "report"))
    body = tag("body", *paper.parts, tag("script", Html(get_plotlyjs())), tag("script", _DRAW))
    return f'<!DOCTYPE html>\n<html lang="en">{head}{body}</html>\n'


def _summarise(paper: _Paper, workspace: Workspace, site: Site, state: State) -> None:
    site_summary.show_alerts(paper, state)
    site_summary.show_conduit(paper, workspace, site, state)
    paper.html(tag("h2", "Findings"))
    results = site_summary.headline_results(workspace, site, state)
    for result in results:
        words = tag("b", site_summary.title_of(workspace, result))
        title = Html(f'<a href="#{_anchor(result)}">{words}</a>')
        paper.html(tag("div", title, site_summary.describe_finding(result), kind="finding"))
    if not results:
        paper.advise("info", "No analysis has a result yet. The last table says what each needs.")
    paper.html(tag("h2", "Stations"))
    site_summary.show_stations(paper, site, state)


def _draw_record(paper: _Paper, workspace: Workspace, site: Site, station: Station) -> None:
    """The log if there is one, since decades of daily values would squeeze it into a line."""
    if not (held := list_series(workspace, station.target)):
        return
    logs = [own for own in held if not own.daily and own.value_count > 1000]
    first, last = days_spanned(workspace, *(logs or held))
    traces = [read_trace(workspace, series, first, last, site.zone) for series in held]
    if traces := [own for own in traces if len(own.values)]:
        paper.heading(f"{station.name}, {first} to {last}")
        figure = series_figure(traces, site.zone).update_xaxes(range=[first, last + timedelta(1)])
        paper.figure(labelled(figure, site.simulated))


def _draw(paper: _Paper, workspace: Workspace, result: Result) -> None:
    title = tag("span", site_summary.title_of(workspace, result))
    paper.html(Html(f'<h2 id="{_anchor(result)}">{title}</h2>'))
    if not draw_result(paper, workspace, result):
        return
    for name, columns in VIEWS[result.analysis].printed.items():
        if (table := result.tables.get(name)) is not None and len(table):
            cut = f", the last {_MOST_ROWS} of {len(table):,}" * (len(table) > _MOST_ROWS)
            paper.heading(label(name) + cut)
            paper.listing(table.filter(list(columns or table.columns)).tail(_MOST_ROWS), name)
    with paper.folded("Where this comes from"):
        show_provenance(paper, workspace, result)


def _anchor(result: Result) -> str:
    return quote(f"{result.target}/{result.analysis}")
