"""Series for plots: few enough points to send, with every peak and every gap kept."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from karstwatch.analytics.thinning import break_at_gaps, keep_extremes
from karstwatch.platform.config.model import Target
from karstwatch.platform.storage.series import Catalogue, Series, read_day_ranges, read_values
from karstwatch.platform.workspace import Workspace
from karstwatch.vocabulary.times import DAY_S, as_index, as_seconds
from karstwatch.vocabulary.variables import VARIABLES, Variable

MOST_POINTS = 4000
_MOST_VALUES_READ = 120_000
"""Beyond this a plot shows each day's extremes, which are read from the daily table."""


@dataclass(frozen=True)
class Trace:
    """`values` is indexed by the site's wall clock, and is missing at each gap."""

    variable: Variable
    series: Series
    values: "pd.Series[float]"


def list_series(workspace: Workspace, station: Target) -> list[Series]:
    """Rain first, then flow, as a hydrograph is drawn. A derived series holds the measured one."""
    with workspace.database.reading() as connection:
        held = Catalogue(connection, station.site).at(station)
    derived = {(series.variable, series.daily) for series in held if series.derived}
    shown = [s for s in held if s.derived or (s.variable, s.daily) not in derived]
    order = [*VARIABLES, *(series.variable for series in shown)]
    return sorted(shown, key=lambda series: (order.index(series.variable), not series.daily))


def read_trace(workspace: Workspace, series: Series, first: date, last: date) -> Trace:
    zone = workspace.config.sites[series.site].zone
    variable = workspace.config.variables.get(
        series.variable, Variable(series.variable, series.unit)
    )
    dates_s = as_seconds(pd.DatetimeIndex([first, last]))
    # A day's margin covers any zone; the plot's axis sets the exact ends.
    span = (int(dates_s[0]) - DAY_S, int(dates_s[1]) + 2 * DAY_S)
    inside_s = min(span[1], series.last_s) - max(span[0], series.first_s)
    expected = series.value_count * inside_s / max(series.last_s - series.first_s, 1)
    with workspace.database.reading() as connection:
        by_day = not series.daily and expected > _MOST_VALUES_READ
        record = (read_day_ranges if by_day else read_values)(connection, series, span)
    # The two extremes of a day are drawn in its morning and its afternoon.
    shifts_s = np.resize([DAY_S // 4, 3 * DAY_S // 4], len(record)) if by_day else 0
    times_s, values = break_at_gaps(record.times_s + shifts_s, record.values)
    kept = keep_extremes(values, MOST_POINTS)
    index = as_index(times_s[kept], record.daily, zone).tz_localize(None)
    return Trace(variable, series, pd.Series(values[kept], index))


def days_spanned(workspace: Workspace, series: Series) -> tuple[date, date]:
    zone = workspace.config.sites[series.site].zone
    first, last = as_index(np.array([series.first_s, series.last_s]), series.daily, zone)
    return first.date(), last.date()


def thin(values: "pd.Series[float]") -> "pd.Series[float]":
    """A long column of a result, reduced for its plot."""
    return values.iloc[keep_extremes(values.to_numpy(), MOST_POINTS)]
