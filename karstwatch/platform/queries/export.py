"""A station's variable as a table of time, value and flag."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from karstwatch.errors import UsageError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.model.configuration import Station
from karstwatch.platform.model.records import Record
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.series import read_all_days, read_values
from karstwatch.platform.storage.series_writer import needs_refresh
from karstwatch.vocabulary.flags import describe_flag
from karstwatch.vocabulary.periods import Bounds, Moment
from karstwatch.vocabulary.times import as_index


@dataclass(frozen=True)
class Selection:
    """What to export. Both ends are included, and an end without a time includes its whole day."""

    variable: str
    raw: bool = False
    daily: bool = False
    start: Moment | None = None
    end: Moment | None = None


def export_series(workspace: Workspace, station: Station, selection: Selection) -> pd.DataFrame:
    """The logged values if there are any, else the daily ones. Instants are in the site's zone."""
    zone = workspace.config.sites[station.target.site].zone
    with workspace.database.reading() as connection:
        planner = Planner(workspace.config, connection)
        sources = _choose(
            planner.catalogue(station.target.site).at(station.target), station, selection
        )
        stale = _is_stale(planner, station, sources[0], selection.daily)
        bounds = Bounds(selection.start, selection.end)
        logged = next((series for series in sources if not series.daily), None)
        if selection.raw or (logged and not selection.daily):
            series = _raw_days(sources, station) if selection.daily else logged or sources[0]
            record = read_values(connection, series, bounds.span(zone, series.daily), selection.raw)
        else:
            record = read_all_days(connection, sources, bounds.span(zone, daily=True))
    table = tabulate(record, zone)
    table.attrs = {
        "unit": sources[0].unit,
        "stale": stale,
        "has_daily_too": not record.daily and len(sources) > 1,
    }
    return table


def _raw_days(sources: list[Series], station: Station) -> Series:
    if not (reported := [series for series in sources if series.daily]):
        raise UsageError(
            f"the days of {station.target} are made of corrected values. Drop --raw or --daily."
        )
    return reported[0]


def tabulate(record: Record, zone: tzinfo) -> pd.DataFrame:
    """A record as a table of `value` and `flag` in words, indexed by time."""
    bits, which = np.unique(record.flags, return_inverse=True)
    flags = np.array([describe_flag(each) for each in bits.tolist()], dtype=object)[which]
    return pd.DataFrame(
        {"value": record.values, "flag": pd.array(flags, dtype="str")},
        as_index(record.times_s, record.daily, zone),
    )


def _is_stale(planner: Planner, station: Station, series: Series, by_day: bool) -> bool:
    deriving = [job for job in JOBS.values() if job.derives == series.variable]
    variable = planner.config.variables.get(series.variable)
    return (
        planner.needs_reloading([station.target])
        or any(
            planner.plan(station.target, job.name).is_stale
            for job in deriving
            if series.derived or job.optional
        )
        or (variable is not None and needs_refresh(series, station, variable, by_day))
    )


def _choose(held: list[Series], station: Station, selection: Selection) -> list[Series]:
    named = [series for series in held if series.variable == selection.variable]
    measured = [series for series in named if not series.derived]
    if named and selection.raw and not measured:
        raise UsageError(
            f"{selection.variable} at {station.target} is derived, so it has no raw values. "
            "Export it without --raw."
        )
    if named:
        return measured if selection.raw else [s for s in named if s.derived] or measured
    if not held:
        raise UsageError(f"{station.target} has no values yet. Load them with `karstwatch run`.")
    variables = dict.fromkeys(series.variable for series in held)
    raise UsageError(
        f"{station.target} has no {selection.variable}. {suggest(selection.variable, variables)}"
    )
