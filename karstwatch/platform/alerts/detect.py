"""The open alerts. They follow from the database and the clock, so each ends with its cause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date
from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch.platform.jobs.planner import Plan, Planner
from karstwatch.platform.loading.files import find_files
from karstwatch.platform.model.configuration import Station, Target
from karstwatch.platform.model.series import Series
from karstwatch.platform.model.tasks import SeriesNeed
from karstwatch.platform.storage import results
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.series import read_values
from karstwatch.safe_text import hide_secrets, printable
from karstwatch.vocabulary.flags import Flag
from karstwatch.vocabulary.times import DAY_S, HOUR_S, time_text
from karstwatch.vocabulary.wording import counted, describe_age, number

Kind = Literal[
    "silent station", "threshold", "low-flow outlook", "refused file", "no file", "failing job"
]

_DELIVERIES = 10
_LIVE_WITHIN_S = 7 * DAY_S
_FORECAST_DAYS, _OUTLOOK_DAYS = 30, 180


@dataclass(frozen=True)
class Alert:
    """An open problem, identified by its `key`. `since` is when `run` or `serve` first saw it."""

    kind: Kind
    target: str
    subject: str
    message: str
    since: str | None = None

    @property
    def key(self) -> tuple[str, str, str]:
        return self.kind, self.target, self.subject

    def __str__(self) -> str:
        return printable(f"{self.kind}: {self.target} {self.subject}: {self.message}")


def find_alerts(
    planner: Planner, plans: Sequence[Plan], stations: Sequence[Station], now_s: float
) -> list[Alert]:
    """All alerts that are open now for these stations and plans."""
    alerts: list[Alert] = []
    for station in stations:
        held = planner.catalogue(station.target.site).at(station.target)
        alerts += [*_silence(planner, station, held, now_s), *_thresholds(planner, station)]
        alerts += _files(planner, station, has_values=bool(held))
    for plan in plans:
        if plan.has_failed:
            reason = hide_secrets(plan.reason or "")
            alerts.append(Alert("failing job", str(plan.target), plan.job.name, reason))
        if plan.job.name == "simulation":
            alerts += _low_flow(planner, plan.target, now_s)
    return alerts


def newest_end_s(station: Station, series: Series) -> int:
    """The time of its newest value, or the end of that value's day."""
    return station.days.start_of_s(series.last_s + DAY_S) if series.daily else series.last_s


def was_silent(planner: Planner, station: Station, time_s: float) -> bool:
    """Whether the station's newest value was overdue at that time."""
    held = planner.catalogue(station.target.site).at(station.target)
    return any(_silence(planner, station, held, time_s))


def _silence(
    planner: Planner, station: Station, held: Sequence[Series], now_s: float
) -> Iterator[Alert]:
    end_s = max((newest_end_s(station, s) for s in held if not s.derived), default=None)
    limit_s = station.alerts.silent
    if end_s is None or limit_s == 0 or now_s - end_s <= (limit_s or DAY_S):
        return
    limit_s = limit_s or _usual_wait_s(planner.connection, station.target, end_s)
    if limit_s and now_s - end_s > limit_s:
        last = time_text(end_s, False, planner.config.sites[station.target.site].zone)
        message = f"none since {last}, and the limit is {describe_age(limit_s / HOUR_S)}"
        yield Alert("silent station", str(station.target), "values", message)


def _usual_wait_s(connection: sa.Connection, station: Target, end_s: int) -> float | None:
    """The learnt limit of silence: three times the longest recent wait. None for an archive."""
    col, given = schema.imports.c, schema.import_columns.c
    query = (
        sa.select(col.loaded_s)
        .join(schema.sources)
        .filter_by(site=station.site, station=station.part)
    )
    gave = sa.exists().where(given.import_id == col.id, given.new_count > 0)
    loaded_s = connection.scalars(
        query.where(gave).distinct().order_by(col.loaded_s.desc()).limit(_DELIVERIES)
    ).all()
    waits_s = -np.diff(loaded_s)
    if (waits_s > 60).sum() < 2 or loaded_s[0] - end_s > _LIVE_WITHIN_S:
        return None
    return float(3 * waits_s.max() + max(loaded_s[0] - end_s, 0))


def _thresholds(planner: Planner, station: Station) -> Iterator[Alert]:
    """Threshold alerts. A crossing counts within `hold` of the newest value, so none is missed."""
    zone, alerts = planner.config.sites[station.target.site].zone, station.alerts
    for side, sign, limits in (("above", 1, alerts.above), ("below", -1, alerts.below)):
        for name, limit in limits.items():
            need = SeriesNeed(station.target, name, "daily", "tds" if name == "tds" else None)
            if not (held := planner.sources(need)):
                continue
            series = max(held, key=lambda series: newest_end_s(station, series))
            span = (series.last_s - int(alerts.hold) + 1, series.last_s)
            recent = read_values(planner.connection, series, span)
            if name == "stage":  # water that ice has dammed is really that high
                recent = replace(recent, flags=recent.flags & ~int(Flag.ICE))
            recent = recent.usable()
            if len(recent) and (sign * (recent.values - limit) > 0).any():
                row = int(np.argmax(sign * recent.values))
                when = time_text(int(recent.times_s[row]), series.daily, zone)
                message = f"{number(recent.values[row])} {series.unit} at {when}"
                yield Alert("threshold", str(station.target), f"{name} {side} {limit:g}", message)


def _files(planner: Planner, station: Station, has_values: bool) -> list[Alert]:
    col, target = schema.sources.c, station.target
    query = sa.select(col.path, col.refusal).filter_by(site=target.site, station=target.part)
    refused = planner.connection.execute(query.where(col.refusal.is_not(None))).all()
    if has_values and not refused:
        return []
    listing = find_files(planner.config, station)
    alerts = [Alert("refused file", str(target), *r) for r in refused if r[0] in listing.files]
    if listing.problems and not has_values:
        alerts.append(Alert("no file", str(target), "files", "; ".join(listing.problems)))
    return alerts


def _low_flow(planner: Planner, target: Target, now_s: float) -> Iterator[Alert]:
    """By the outlook beyond 30 days, and by the forecast if `low_flow_days` is set."""
    alerts = planner.config.sites[target.site].alerts
    days, sources = alerts.low_flow_days or _OUTLOOK_DAYS, {}
    if days > _FORECAST_DAYS:
        sources["simulation"] = "outlook"
    if alerts.low_flow_days:
        sources["forecast"] = "daily"
    for analysis, name in sources.items():
        head = planner.plan(target, analysis).head
        tables = results.read_tables(planner.connection, head.id, UTC, name) if head else {}
        if not head or not len(ahead := tables.get(name, pd.DataFrame())[:days]):
            continue
        start, percent = ahead["time"].iloc[0].date(), ahead["below_by_then_percent"].iloc[-1]
        if (date.fromtimestamp(now_s) - start).days <= days and percent >= alerts.low_flow_percent:
            low_m3s = results.read_metrics(planner.connection, head.id)["threshold_m3s"]
            when = f"within {counted(len(ahead), 'day')} of {start}"
            message = f"{percent:.0f} % chance of under {number(low_m3s, 3)} m3/s {when}"
            yield Alert("low-flow outlook", str(target), "discharge", message)
            return
