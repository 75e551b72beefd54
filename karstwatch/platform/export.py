"""A station's variable as a table of time, value and flag."""

import re
from dataclasses import dataclass
from datetime import date, datetime, tzinfo

import numpy as np
import pandas as pd

from karstwatch.errors import UsageError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.model import Station
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.storage.records import Record
from karstwatch.platform.storage.series import (
    ALWAYS,
    Series,
    Span,
    read_all_days,
    read_values,
)
from karstwatch.platform.storage.series_writer import days_basis
from karstwatch.platform.workspace import Workspace
from karstwatch.vocabulary.flags import describe_flag
from karstwatch.vocabulary.times import DAY_S, as_index

Moment = str | date | datetime


@dataclass(frozen=True)
class Selection:
    """Both ends are included, and an end without a clock time includes its whole day."""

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
        logged = next((series for series in sources if not series.daily), None)
        if logged and not selection.daily:
            record = read_values(connection, logged, _span(selection, zone, daily=False))
        else:
            record = read_all_days(connection, sources, _span(selection, zone, daily=True))
    table = tabulate(record, zone)
    table.attrs = {
        "unit": sources[0].unit,
        "stale": stale,
        "has_daily_too": not record.daily and len(sources) > 1,
    }
    return table


def tabulate(record: Record, zone: tzinfo) -> pd.DataFrame:
    bits, which = np.unique(record.flags, return_inverse=True)
    flags = np.array([describe_flag(each) for each in bits.tolist()], dtype=object)[which]
    return pd.DataFrame(
        {"value": record.values, "flag": pd.array(flags, dtype="str")},
        as_index(record.times_s, record.daily, zone),
    )


def _is_stale(planner: Planner, station: Station, series: Series, by_day: bool) -> bool:
    deriving = [job for job in JOBS.values() if series.derived and job.derives == series.variable]
    variable = planner.config.variables.get(series.variable)
    other_days = variable is not None and series.days_basis != days_basis(station.days, variable)
    return (
        planner.awaits_loading([station.target])
        or any(planner.plan(station.target, job.name).is_stale for job in deriving)
        or (by_day and not series.daily and other_days)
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


def _span(selection: Selection, zone: tzinfo, daily: bool) -> Span:
    start, end = selection.start, selection.end
    first_s = ALWAYS[0] if start is None else _stored(start, zone, daily, is_end=False)
    last_s = ALWAYS[1] if end is None else _stored(end, zone, daily, is_end=True)
    if last_s < first_s:
        raise UsageError(f"the end ({end}) lies before the start ({start}). Swap them.")
    return first_s, last_s


def _stored(moment: Moment, zone: tzinfo, daily: bool, is_end: bool) -> int:
    text = str(moment).strip()
    try:
        stamp = pd.Timestamp(datetime.fromisoformat(text))
    except ValueError:
        raise UsageError(
            f"'{text}' is no ISO date or time. Write 2024-03-01 or 2024-03-01T12:15."
        ) from None
    if daily:
        return int(pd.Timestamp(stamp.date()).timestamp())
    whole_day = is_end and not re.search(r"[Tt :]", text)
    stamp += pd.Timedelta(seconds=DAY_S * whole_day)
    if stamp.tz is None:
        first_reading = not is_end or whole_day
        stamp = stamp.tz_localize(zone, ambiguous=first_reading, nonexistent="shift_forward")
    return int(stamp.timestamp()) - whole_day
