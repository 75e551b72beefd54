"""The coordinator: it finds what is due, and has that computed."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.dispatch import Dispatch
from karstwatch.platform.jobs.planner import Plan, Planner
from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.progress import JobReport, Listener, Notice, ignore
from karstwatch.platform.storage.database.locks import exclusive
from karstwatch.platform.storage.results import ResultKey
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.series_writer import SeriesWriter, needs_refresh


@dataclass(frozen=True)
class Request:
    """Which results to bring up to date, with those they need. Unattended, failures back off.

    If `isolated`, a job that crashes or hangs cannot take this process with it.
    """

    within: Target | None = None
    analyses: tuple[str, ...] | None = None
    force: bool = False
    unattended: bool = False
    isolated: bool = False


def update_results(
    workspace: Workspace,
    request: Request,
    listener: Listener = ignore,
    should_stop: Callable[[], bool] = lambda: False,
) -> list[JobReport]:
    """Compute the requested results that are stale. One process does so at a time."""

    def say_waiting() -> None:
        listener(Notice("another karstwatch is analysing this database; waiting for it"))

    with exclusive(workspace.database, "analysis", say_waiting):
        _refresh_series(workspace)
        with workspace.database.reading() as connection:
            due = _find_due(Planner(workspace.config, connection), request)
        if not due:
            return []
        return Dispatch(workspace, due, listener, request.force, request.isolated).run(should_stop)


def _find_due(planner: Planner, request: Request) -> list[Plan]:
    due: dict[ResultKey, Plan] = {}

    def consider(plan: Plan, forced: bool) -> None:
        backing_off = request.unattended and plan.is_backing_off(time.time())
        if not (forced or plan.is_stale) or backing_off:
            return
        earlier = [planner.plan(*key) for key in plan.prerequisites]
        for prerequisite in earlier:
            consider(prerequisite, forced=False)
        if all(prerequisite.is_current or prerequisite.key in due for prerequisite in earlier):
            due[plan.key] = plan

    for plan in planner.plan_all(request.within, request.analyses):
        consider(plan, request.force)
    return list(due.values())


def _refresh_series(workspace: Workspace) -> None:
    """Check and aggregate again the series whose `checks`, zone or `day_start` have changed."""
    config = workspace.config
    with workspace.database.reading() as connection:
        catalogue = Catalogue(connection)
    for station in config.stations:
        for series in catalogue.at(station.target):
            variable = config.variables.get(series.variable)
            if variable and needs_refresh(series, station, variable):
                with workspace.database.writing() as connection:
                    kind = (series.daily, series.derived)
                    SeriesWriter(connection, station, variable, *kind).refresh()
