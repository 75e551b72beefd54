"""What a view is given, and what it supplies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd
import plotly.graph_objects as go

from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.model.series import Series
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.plot_series import Trace, days_spanned, list_series, read_trace
from karstwatch.platform.queries.stored_result import Result
from karstwatch.ui.drawing.canvas import Canvas, file_stem
from karstwatch.ui.figures.common import mark_simulated
from karstwatch.ui.figures.series import series_figure
from karstwatch.vocabulary.wording import name_and_unit, number


@dataclass(frozen=True)
class ViewContext:
    """What a view is given: a result that has tables, its site and target, and the canvas."""

    canvas: Canvas
    workspace: Workspace
    site: Site
    target: Target
    result: Result

    def table(self, name: str) -> pd.DataFrame:
        """One of the result's tables."""
        return self.result.tables[name]

    def show(self, figure: go.Figure) -> None:
        """Draw a figure, with a label if its data are simulated."""
        self.canvas.figure(mark_simulated(figure, self.result.simulated))

    def stem(self, *words: str) -> str:
        return result_stem(self.result, *words)

    def trace(self, series: Series, first: date, last: date) -> Trace:
        """Read a series for plotting, from the first day to the last."""
        return read_trace(self.workspace, series, first, last, self.site.zone)

    def choose_row(self, key: str, label: str, texts: Mapping[str, str], default: int) -> int:
        """Let the visitor choose a row, and return its index. `texts` maps URL values to titles."""
        keys = list(texts)
        return keys.index(self.canvas.choose(key, label, texts, keys[default]))


@dataclass(frozen=True)
class View:
    """How one analysis is shown, on the screen and in the report.

    `method` is a caption that describes it.
    """

    method: str
    headline: tuple[str, ...]
    """Up to four metrics to show large, if the finding is firm."""
    draw: Callable[[ViewContext], None]
    advice: str
    """What to do when it is skipped."""
    sources: tuple[str, ...] = ()
    printed: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The tables that the report prints, each with its columns. No columns means all."""


def result_stem(result: Result, *words: str) -> str:
    """The name of a download from a result, without its extension."""
    return file_stem(result.target, result.analysis, *words, simulated=result.simulated)


def show_whole_series(context: ViewContext, variable: str, beside: tuple[str, ...]) -> None:
    """Plot all of a derived variable, with the variables `beside` it over the same days."""
    workspace = context.workspace
    held = [s for s in list_series(workspace, context.target) if s.variable in (variable, *beside)]
    if derived := [series for series in held if series.variable == variable]:
        first, last = days_spanned(workspace, *derived)
        traces = [context.trace(series, first, last) for series in held]
        shown = [trace for trace in traces if len(trace.values) > 1] or traces
        context.show(series_figure(shown, context.site.zone))


def choose_flood(context: ViewContext, peak_column: str) -> int:
    """Let the visitor choose a flood, by default the largest, and return its row.

    The URL names the flood by its start.
    """
    events = context.table("events")
    starts = pd.DatetimeIndex(events["start"])
    shown = starts.strftime("%Y-%m-%d %H:%M" if starts.tz else "%Y-%m-%d")
    keys = starts.strftime("%Y%m%dT%H%M%S%z" if starts.tz else "%Y%m%d")
    peaks, name = events[peak_column].to_numpy(), name_and_unit(peak_column)[0].lower()
    texts = {
        key: f"{start}, {name} {number(peak, 3)} m³/s"
        for key, start, peak in zip(keys, shown, peaks, strict=True)
    }
    return context.choose_row("flood", "Flood", texts, int(peaks.argmax()))
