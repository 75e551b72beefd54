"""One `run`: load what is new, then bring results up to date."""

import time
from dataclasses import dataclass

from karstwatch.platform.alerts.notify import ScanStart, notify_alerts
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Planner, find_job, targets_of
from karstwatch.platform.jobs.runner import Request, update_results
from karstwatch.platform.loading.loader import load_configured
from karstwatch.platform.model.progress import FileReport, JobReport, Listener, Notice, ignore
from karstwatch.platform.queries.status import read_unconfigured


@dataclass(frozen=True)
class RunReport:
    """The files that a run read, and the results that it computed."""

    files: list[FileReport]
    jobs: list[JobReport]

    @property
    def has_failures(self) -> bool:
        return any(f.refusal for f in self.files) or any(j.status == "failed" for j in self.jobs)


def run_once(
    workspace: Workspace,
    target: str | None = None,
    analysis: str | None = None,
    force: bool = False,
    listener: Listener = ignore,
) -> RunReport:
    """Load new files, compute stale results, and send alerts.

    With a target, the files are those of its own stations and of any that its results use.
    """
    config = workspace.config
    within = config.find(target) if target else None
    job = find_job(analysis) if analysis else None
    if within and job:
        targets_of(config, job, within)
    request = Request(within, (job.name,) if job else None, force)
    stations = None
    if within:
        with workspace.database.reading() as connection:
            planner = Planner(config, connection)
            plans = planner.plan_all(within, request.analyses)
            stations = {station for plan in plans for station in planner.stations_used(plan)}
        stations |= {s.target for s in config.stations if within.holds(s.target)}
    scan = ScanStart(time.time(), stations)
    files = load_configured(workspace, stations, listener=listener)
    jobs = update_results(workspace, request, listener)
    notify_alerts(workspace, scan, listener)
    for unused in read_unconfigured(workspace):
        listener(Notice(str(unused)))
    return RunReport(files, jobs)
