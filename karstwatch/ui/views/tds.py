"""Dissolved solids under the discharge that dilutes them."""

from karstwatch.platform.browsing import days_spanned, list_series, read_trace
from karstwatch.ui.series_page import series_figure
from karstwatch.ui.views.view import Subject, View


def _draw(subject: Subject) -> None:
    workspace = subject.workspace
    held = list_series(workspace, subject.target)
    spans = [days_spanned(workspace, series) for series in held if series.variable == "tds"]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    traces = [
        read_trace(workspace, s, first, last) for s in held if s.variable in ("discharge", "tds")
    ]
    subject.show(
        series_figure([trace for trace in traces if len(trace.values) > 1] or traces, subject.site)
    )


VIEW = View(
    "Total dissolved solids are a factor times the specific conductance at 25 °C. Conductivity "
    "measured at water temperature is brought to 25 °C first.",
    ("mean_mgl", "min_mgl", "max_mgl", "factor"),
    _draw,
)
