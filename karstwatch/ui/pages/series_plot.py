"""The controls and the figure that all pages of series share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from karstwatch.platform.model.configuration import Site, Target
from karstwatch.platform.model.series import Series
from karstwatch.platform.queries import Workspace
from karstwatch.platform.queries.plot_series import days_spanned, read_trace
from karstwatch.ui.drawing.screen import Screen
from karstwatch.ui.figures.common import mark_simulated, shade
from karstwatch.ui.figures.series import can_be_logarithmic, series_figure

_DAYS = {"week": 7, "month": 31, "6-months": 183, "year": 365, "10-years": 3653}
_PERIODS = {key: key.replace("-", " ").capitalize() for key in (*_DAYS, "all", "dates")}


@dataclass(frozen=True)
class PlotSettings:
    """What the visitor has chosen for a plot. Both days are included."""

    first: date
    last: date
    logarithmic: bool
    flags: bool
    raw: bool


@dataclass(frozen=True)
class Plot:
    """A plot of series in `site`'s time zone. With `names`, each station has its own colour."""

    screen: Screen
    workspace: Workspace
    site: Site
    names: Mapping[Target, str]

    def choose(self, stored: Sequence[Series]) -> PlotSettings:
        """Show the controls, and return their values. Periods end at the last value, not today."""
        screen = self.screen
        earliest, last = days_spanned(self.workspace, *stored)
        usual = "10-years" if all(series.daily for series in stored) else "6-months"
        with screen.row():
            choice = screen.switch("period", "Period", _PERIODS, usual)
            days = _DAYS.get(choice, _DAYS[usual])
            first = earliest if choice == "all" else max(last - timedelta(days - 1), earliest)
            if choice == "dates":
                first = screen.day("from", "From", first, earliest, last)
                last = screen.day("to", "To", last, earliest, last)
            can_log = any(can_be_logarithmic(series.variable) for series in stored)
            return PlotSettings(
                min(first, last),
                max(first, last),
                can_log and screen.toggle("log", "Log scale"),
                screen.toggle("flags", "Flags", default=True),
                screen.toggle("raw", "Raw against corrected"),
            )

    def draw(
        self,
        shown: Sequence[Series],
        settings: PlotSettings,
        on_select: Callable[[pd.Timestamp, pd.Timestamp], None],
        hint: str,
        marked: tuple[str, str] | None = None,
    ) -> bool:
        """Draw the plot, shading the `marked` period. False if there was nothing to draw."""
        screen, zone, sites = self.screen, self.site.zone, self.workspace.config.sites
        first, last, raw = settings.first, settings.last, settings.raw
        traces = [read_trace(self.workspace, series, first, last, zone, raw) for series in shown]
        traces = [t for t in traces if len(t.values) or t.flagged or t.raw is not None]
        if not traces:
            screen.notice("info", "There is nothing to draw. Choose another period or variable.")
            return False
        figure = series_figure(traces, zone, self.names, settings.logarithmic, settings.flags)
        figure.update_xaxes(type="date", range=[first, last + timedelta(days=1)])
        if marked:
            shade(figure, *marked, "")
        screen.selectable(
            mark_simulated(figure, any(sites[s.site].simulated for s in shown)), on_select
        )
        reduced = " So long a period shows its highs and lows." * any(t.is_reduced for t in traces)
        same = raw and all(t.raw is None for t in traces)
        screen.caption(hint + reduced + " No value here differs from its raw one." * same)
        return True
