"""Notifying the log, the webhook and each mail address once that an alert has opened or is over.

A notification is recorded after its receiver has accepted it. So a failed delivery is tried again,
to that receiver alone, and only a crash between the two can repeat one.
"""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from karstwatch.errors import UsageError
from karstwatch.platform.alerts.detect import Alert, find_alerts, was_silent
from karstwatch.platform.alerts.messages import AlertChanges
from karstwatch.platform.alerts.sending import MAIL, FileMeasurements, deliver, receivers
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.progress import Listener, Notice
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.locks import exclusive
from karstwatch.vocabulary.times import time_text

_LOG = "log"
_KEY = ("kind", "target", "subject")
_Alerts = dict[tuple[str, str, str], Alert]


@dataclass(frozen=True)
class ScanStart:
    """When the scan for new files began, and at which stations; None stands for all."""

    start_s: float
    stations: Collection[Target] | None = None


def notify_alerts(workspace: Workspace, scan: ScanStart, listener: Listener) -> None:
    """Send each receiver the alerts that have opened or cleared since it was last notified."""
    config, database, now_s = workspace.config, workspace.database, int(time.time())
    with exclusive(database, "alerts", lambda: None):
        _split_mail_by_address(workspace)
        with database.reading() as connection:
            notified = {
                name: _read_notified(connection, config, name)
                for name in (_LOG, *receivers(config.channels))
            }
            open_ = _open_alerts(Planner(config, connection), scan, notified[_LOG], now_s)
        waiting: dict[AlertChanges, list[str]] = {}
        for name, known in notified.items():
            opened = tuple(alert for key, alert in open_.items() if key not in known)
            cleared = tuple(alert for key, alert in known.items() if key not in open_)
            if opened or cleared:
                waiting.setdefault(AlertChanges(opened, cleared), []).append(name)
        for changes, names in waiting.items():
            _notify(workspace, changes, names, listener, now_s)


def _notify(
    workspace: Workspace,
    changes: AlertChanges,
    names: Sequence[str],
    listener: Listener,
    now_s: int,
) -> None:
    def remember(reached: Sequence[str]) -> None:
        for name in reached:
            with workspace.database.writing() as connection:
                _record(connection, name, changes, now_s)

    if _LOG in names:
        for line in changes.summary():
            listener(Notice(line))
        remember([_LOG])
    for delivery in deliver(workspace.config.channels, changes, names):
        remember(delivery.reached)
        for problem in delivery.problems:
            listener(Notice(f"{problem}; it will be tried again"))


def _open_alerts(planner: Planner, scan: ScanStart, logged: _Alerts, now_s: int) -> _Alerts:
    """The open alerts. A new silence must have held at the scan, as files may have grown since."""
    config = planner.config

    def is_certain(alert: Alert) -> bool:
        if alert.kind != "silent station" or alert.key in logged:
            return True
        station = config.find_station(alert.target)
        was_scanned = scan.stations is None or station.target in scan.stations
        return was_scanned and was_silent(planner, station, scan.start_s)

    found = find_alerts(planner, planner.plan_all(), config.stations, now_s)
    return {alert.key: _labelled(alert, config) for alert in found if is_certain(alert)}


def _read_notified(connection: sa.Connection, config: Config, name: str) -> _Alerts:
    col = schema.told_alerts.c
    query = sa.select(col.kind, col.target, col.subject, col.message).filter_by(channel=name)
    alerts = (Alert(*row) for row in connection.execute(query.order_by(*_KEY)))
    return {alert.key: alert for alert in alerts if alert.target.partition("/")[0] in config.sites}


def _split_mail_by_address(workspace: Workspace) -> None:
    """Copy release 0.1's one record for all mail addresses to each, since all were notified."""
    table, shared = schema.told_alerts, schema.told_alerts.c.channel == MAIL
    names = [name for name in receivers(workspace.config.channels) if name.startswith(MAIL)]
    with workspace.database.reading() as connection:
        rows = connection.execute(table.select().where(shared)).mappings().all()
    if rows and names:
        with workspace.database.writing() as connection:
            connection.execute(table.delete().where(shared | table.c.channel.in_(names)))
            connection.execute(table.insert(), [{**r, "channel": n} for r in rows for n in names])


def with_since(connection: sa.Connection, config: Config, alerts: list[Alert]) -> list[Alert]:
    """The alerts, each with the time at which it was first logged."""
    col = schema.told_alerts.c
    query = sa.select(col.kind, col.target, col.subject, col.told_s).filter_by(channel=_LOG)
    starts_s = {tuple(row[:3]): row[3] for row in connection.execute(query)}

    def since(alert: Alert) -> str:
        zone = config.sites[config.find(alert.target).site].zone
        return time_text(starts_s[alert.key], False, zone)

    return [replace(a, since=since(a)) if a.key in starts_s else a for a in alerts]


def send_test(config: Config) -> list[FileMeasurements]:
    """Send a test alert by every channel, even if one fails."""
    if not (names := receivers(config.channels)):
        raise UsageError(
            f"{config.path.name} has no `webhook` or `email_to` under [alerts]. Add one."
        )
    changes = AlertChanges((Alert("threshold", "test", "only", "alerts arrive here"),), ())
    return list(deliver(config.channels, changes, names))


def _labelled(alert: Alert, config: Config) -> Alert:
    simulated = config.sites[alert.target.partition("/")[0]].simulated
    return replace(alert, message=alert.message + " (simulated data)" * simulated)


def _record(connection: sa.Connection, channel: str, changes: AlertChanges, now_s: int) -> None:
    opened = set(changes.opened)
    for alert in (*changes.cleared, *changes.opened):
        key = dict(zip(_KEY, alert.key, strict=True))
        connection.execute(schema.told_alerts.delete().filter_by(channel=channel, **key))
        if alert in opened:
            row = {"channel": channel, "message": alert.message, "told_s": now_s}
            connection.execute(schema.told_alerts.insert().values(**key, **row))
