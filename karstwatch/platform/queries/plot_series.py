"""Series for plots: few enough points to send, with every peak and every gap kept."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, tzinfo

import numpy as np
import pandas as pd

from karstwatch.analytics.timeseries.thinning import break_at_gaps, keep_extremes
from karstwatch.ingest.measurements import FileMeasurements
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.records import EMPTY_DIGEST, Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.series import Catalogue, read_day_ranges, read_failed, read_values
from karstwatch.vocabulary.arrays import Bools
from karstwatch.vocabulary.flags import UNUSABLE, Flag
from karstwatch.vocabulary.periods import Bounds
from karstwatch.vocabulary.times import DAY_S, as_index, on_clock_s
from karstwatch.vocabulary.variables import VARIABLES, Variable

MAX_POINTS = 4000
_MOST_VALUES_READ = 60_000
"""Beyond this a plot shows each day's extremes, which are read from the daily table."""
_UNMARKED = Flag.SIMULATED | Flag.ACCUMULATED
"""These say what kind of record it is, and nothing of one value's quality."""


@dataclass(frozen=True)
class Trace:
    """One variable, ready to plot. Each series is indexed by local time, and is NaN at each gap.

    `values` leaves out what failed a check. `flagged` has the values that bear each kind of flag.
    """

    variable: Variable
    station: Target
    daily: bool
    values: "pd.Series[float]"
    flagged: Mapping[Flag, "pd.Series[float]"] = field(default_factory=dict)
    raw: "pd.Series[float] | None" = None
    is_reduced: bool = False


def list_series(workspace: Workspace, station: Target) -> list[Series]:
    """A station's series in a hydrograph's order, rain first. A derived one hides the measured."""
    with workspace.database.reading() as connection:
        held = Catalogue(connection, station.site).at(station)
    derived = {(series.variable, series.daily) for series in held if series.derived}
    shown = [s for s in held if s.derived or (s.variable, s.daily) not in derived]
    order = [*VARIABLES, *(series.variable for series in shown)]
    return sorted(shown, key=lambda series: (order.index(series.variable), not series.daily))


def read_trace(
    workspace: Workspace,
    series: Series,
    first: date,
    last: date,
    zone: tzinfo,
    with_raw: bool = False,
) -> Trace:
    """A series from the first day to the last, thinned for a plot."""
    undeclared = Variable(series.variable, series.unit)
    variable = workspace.config.variables.get(series.variable, undeclared)
    span = Bounds(first, last).span(zone, series.daily)
    inside_s = min(span[1], series.last_s) - max(span[0], series.first_s)
    expected = series.value_count * inside_s / max(series.last_s - series.first_s, 1)
    by_day = not series.daily and expected > _MOST_VALUES_READ
    with workspace.database.reading() as connection:
        if by_day:
            days = read_day_ranges(connection, series, Bounds(first, last).span(zone, True))
            good, failed = _extremes_in_time(days, zone), read_failed(connection, series, span)
        else:
            record = read_values(connection, series, span)
            good, failed = record.usable(), record[record.flags & int(UNUSABLE) > 0]
        is_adjusted = with_raw and series.adjusted_digest != EMPTY_DIGEST
        raw = read_values(connection, series, span, raw=True) if is_adjusted else None
    flagged = {
        flag: _line(part, zone, part.flags & int(flag) > 0)
        for part, kinds in ((good, ~UNUSABLE & ~_UNMARKED), (failed, UNUSABLE))
        for flag in Flag(int(np.bitwise_or.reduce(part.flags))) & kinds
    }
    return Trace(
        variable,
        series.target,
        series.daily,
        _line(good, zone),
        flagged,
        _line(raw, zone) if raw else None,
        by_day or len(good) > MAX_POINTS,
    )


def traces_of(delivery: FileMeasurements, station: Target, zone: tzinfo) -> list[Trace]:
    """The traces of a file that has been parsed but not stored."""
    traces = []
    for column in delivery.measurements:
        record = Record(column.times_s, column.values, column.flags, delivery.daily)
        line = _line(record[np.unique(column.times_s, return_index=True)[1]], zone)
        traces.append(Trace(column.variable, station, delivery.daily, line))
    return traces


def _extremes_in_time(days: Record, zone: tzinfo) -> Record:
    """Each day's lowest and highest value, in its morning and afternoon, as the flow runs."""
    pairs = days.values.reshape(-1, 2)
    falling = np.diff(pairs.sum(axis=1), prepend=np.inf) < 0
    values = np.where(falling[:, None], pairs[:, ::-1], pairs).ravel()
    shifts_s = np.resize([DAY_S // 4, 3 * DAY_S // 4], len(days))
    return Record(on_clock_s(days.times_s, 0, zone) + shifts_s, values, days.flags)


def _line(record: Record, zone: tzinfo, only: Bools | None = None) -> "pd.Series[float]":
    values = record.values if only is None else np.where(only, record.values, np.nan)
    times_s, values = break_at_gaps(record.times_s, values)
    kept = keep_extremes(values, MAX_POINTS)
    return pd.Series(values[kept], as_index(times_s[kept], record.daily, zone).tz_localize(None))


def days_spanned(workspace: Workspace, *held: Series) -> tuple[date, date]:
    """The first and the last day of any of them, each in its own site's zone."""
    sites = workspace.config.sites
    days = [
        end.date()
        for s in held
        for end in as_index(np.array([s.first_s, s.last_s]), s.daily, sites[s.site].zone)
    ]
    return min(days), max(days)


def thin(values: "pd.Series[float]", most: int = MAX_POINTS) -> "pd.Series[float]":
    """A long column of a result, reduced for its plot."""
    return values.iloc[keep_extremes(values.to_numpy(), most)]
