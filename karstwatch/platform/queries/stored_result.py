"""Reading a result back, with its state."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from karstwatch.errors import UsageError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner, Status, find_job, targets_of
from karstwatch.platform.jobs.snapshot import with_present_files
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.findings import Support
from karstwatch.platform.model.tasks import Job, Metric
from karstwatch.platform.queries.status import describe_plan
from karstwatch.platform.queries.table_files import as_workbook
from karstwatch.platform.storage import results


@dataclass(frozen=True)
class Result:
    """One analysis of one target. After a failure, the figures are the last good ones."""

    target: str
    analysis: str
    status: Status
    stale: bool
    reason: str | None
    applies: bool
    finding: str | None
    support: Support | None
    simulated: bool
    metrics: dict[str, Metric]
    warnings: list[str]
    tables: dict[str, pd.DataFrame]
    provenance: dict[str, Any]

    def __repr__(self) -> str:
        marks = [self.status, *["stale"] * self.stale, *["simulated data"] * self.simulated]
        return f"<Result {self.target} {self.analysis}: {', '.join(marks)}; {list(self.tables)}>"


def read_result(
    workspace: Workspace, within: Target, analysis: str, with_tables: bool = True
) -> Result:
    """The stored result of an analysis. A site stands for its only station or reach."""
    config, job = workspace.config, find_job(analysis)
    target, *others = targets_of(config, job, within)
    if others:
        names = [str(each) for each in (target, *others)]
        raise UsageError(f"{analysis} is an analysis of a {job.scope}. {suggest('', names)}")
    site = config.sites[target.site]
    with workspace.database.reading() as connection:
        planner = Planner(config, connection)
        plan = planner.plan(target, analysis)
        state = describe_plan(planner, plan)
        result_id = plan.head.id if plan.head else None
        warnings, provenance = results.read_notes(connection, result_id) if result_id else ([], {})
        provenance = with_present_files(planner, plan, provenance)
        metrics = results.read_metrics(connection, result_id) if result_id else {}
        tables = (
            results.read_tables(connection, result_id, site.zone)
            if result_id and with_tables
            else {}
        )
    return Result(
        target=state.target,
        analysis=analysis,
        status=state.status,
        stale=state.stale,
        reason=state.reason,
        applies=state.applies,
        finding=plan.finding.text if plan.finding else None,
        support=state.support,
        simulated=site.simulated or provenance.get("simulated", False),
        metrics=metrics,
        warnings=warnings,
        tables=tables,
        provenance=provenance | {"computed_at": state.computed_at} if provenance else {},
    )


def result_workbook(result: Result) -> bytes:
    """An Excel file with a sheet for the finding, warnings and metrics, and one for each table."""
    about = {
        "target": result.target,
        "analysis": result.analysis,
        "data": "simulated" if result.simulated else "measured",
        "state": "stale" if result.stale else "up to date",
        "computed_at": result.provenance["computed_at"],
        "finding": result.finding,
        "support": result.support,
    }
    rows = [
        *about.items(),
        *(("warning", text) for text in result.warnings),
        *result.metrics.items(),
    ]
    sheets = {"summary": pd.DataFrame(rows, columns=["name", "value"]), **result.tables}
    return as_workbook(sheets)


def inputs_used(workspace: Workspace, result: Result) -> list[dict[str, Any]]:
    """The inputs in its provenance, and in that of the results that it used."""
    found: dict[tuple[object, ...], dict[str, Any]] = {}
    waiting, seen = [result.provenance], set[str]()
    with workspace.database.reading() as connection:
        planner = Planner(workspace.config, connection)
        while waiting:
            provenance = waiting.pop(0)
            for entry in provenance.get("inputs", ()):
                found.setdefault((entry["station"], entry["variable"], entry["daily"]), entry)
            for used in sorted(set(provenance.get("results_used", ())) - seen):
                seen.add(used)
                waiting.append(_provenance_of(planner, used))
    return list(found.values())


def _provenance_of(planner: Planner, used: str) -> dict[str, Any]:
    """The provenance of the result "TARGET ANALYSIS", which may no longer be configured."""
    name, analysis = used.rsplit(" ", 1)
    site, _, part = name.partition("/")
    key = (Target(site, part), analysis)
    if not (head := results.read_headers(planner.connection, site).get(key)):
        return {}
    provenance = results.read_notes(planner.connection, head.id)[1]
    plans = planner.plan_all(key[0], JOBS.keys() & {analysis})
    plan = next((plan for plan in plans if plan.key == key), None)
    return with_present_files(planner, plan, provenance) if plan else provenance


def jobs_of(workspace: Workspace, target: Target) -> list[tuple[Job, Status, bool]]:
    """The analyses of exactly this target, each with its status and whether it applies."""
    with workspace.database.reading() as connection:
        plans = Planner(workspace.config, connection).plan_all(target)
    return [(plan.job, plan.status, plan.applies) for plan in plans if plan.target == target]
