"""Storing how a computation ended, in one transaction with its fingerprint."""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace

import sqlalchemy as sa

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.computing import Computed
from karstwatch.platform.jobs.planner import Plan
from karstwatch.platform.jobs.snapshot import Snapshot
from karstwatch.platform.model.configuration import Config
from karstwatch.platform.model.progress import JobReport
from karstwatch.platform.model.records import Record
from karstwatch.platform.storage import results
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.series_writer import SeriesWriter
from karstwatch.safe_text import hide_secrets, printable

log = logging.getLogger(__name__)


def record_failure(workspace: Workspace, plan: Plan, error: BaseException) -> JobReport:
    log.debug("%s %s failed", plan.target, plan.job.name, exc_info=error)
    reason = printable(" ".join(hide_secrets(f"{type(error).__name__}: {error}").split()))[:500]
    with workspace.database.writing() as connection:
        results.save_failure(connection, plan.key, plan.fingerprint, reason, int(time.time()))
    return JobReport(plan.target, plan.job.name, "failed", reason)


def record_result(workspace: Workspace, snapshot: Snapshot, computed: Computed) -> JobReport:
    """Store a computed result, and any series that it derives."""
    plan, content = snapshot.plan, computed.content
    if not content.skip_reason:
        content = replace(content, warnings=(*content.warnings, *snapshot.warnings))
    with workspace.database.writing() as connection:
        _store_derived(connection, workspace.config, plan, computed.derived)
        results.save_result(
            connection, plan.key, plan.fingerprint, content, snapshot.provenance, int(time.time())
        )
    return JobReport(
        plan.target,
        plan.job.name,
        "skipped" if content.skip_reason else "ok",
        content.skip_reason,
        len(content.warnings),
        computed.seconds,
        plan.applies,
        content.finding.text if content.finding else None,
        content.finding.support if content.finding else None,
    )


def _store_derived(
    connection: sa.Connection, config: Config, plan: Plan, records: Iterable[Record]
) -> None:
    if (name := plan.job.derives) is None:
        return
    catalogue = Catalogue(connection, plan.target.site)
    for daily in (False, True):
        record = next((r for r in records if r.daily == daily), Record.empty(daily))
        if len(record) or catalogue.find(plan.target, name, daily, derived=True):
            station, variable = config.station(plan.target), config.variables[name]
            SeriesWriter(connection, station, variable, daily, derived=True).overwrite(record)
