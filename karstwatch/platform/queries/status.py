"""The state of the observatory: the age of its data, its results, and what needs attention."""

from dataclasses import dataclass

from karstwatch.platform.alerts.detect import Alert, find_alerts, newest_end_s
from karstwatch.platform.alerts.notify import with_since
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.jobs.planner import Plan, Planner, Status
from karstwatch.platform.model.configuration import Config, Station, Target
from karstwatch.platform.model.findings import Support
from karstwatch.platform.model.progress import describe_status
from karstwatch.platform.model.series import Series
from karstwatch.platform.queries.latest_flow import FlowState, latest_flow
from karstwatch.platform.queries.unconfigured import Unconfigured, find_unconfigured
from karstwatch.platform.storage.candidates import count_conflicts
from karstwatch.vocabulary.times import HOUR_S, time_text


@dataclass(frozen=True)
class SeriesState:
    """The extent of a series, and the number of its open conflicts."""

    variable: str
    unit: str
    daily: bool
    derived: bool
    count: int
    first_time: str
    last_time: str
    conflicts: int


@dataclass(frozen=True)
class StationState:
    """A station's series. `age_hours` counts from its newest measured value, or that day's end."""

    target: str
    simulated: bool
    last_time: str | None
    age_hours: float | None
    series: list[SeriesState]

    @property
    def conflicts(self) -> int:
        return sum(series.conflicts for series in self.series)


@dataclass(frozen=True)
class AnalysisState:
    """Whether one analysis of one target is computed and current, and if not, why."""

    target: str
    analysis: str
    status: Status
    stale: bool
    reason: str | None
    computed_at: str | None
    applies: bool
    support: Support | None

    @property
    def state(self) -> str:
        words = describe_status(self.status, self.applies, self.support)
        return f"{words}, stale" if self.stale and self.status != "pending" else words


@dataclass(frozen=True)
class State:
    """All that `status` shows."""

    database: str
    stations: list[StationState]
    analyses: list[AnalysisState]
    alerts: list[Alert]
    flows: list[FlowState]
    unconfigured: list[Unconfigured]


def read_state(workspace: Workspace, now_s: float, site: str | None = None) -> State:
    """The state of the observatory, or of one site, from one snapshot."""
    config, within = workspace.config, Target(site) if site else None
    stations = [s for s in config.stations if within is None or within.holds(s.target)]
    with workspace.database.reading() as connection:
        planner = Planner(config, connection)
        plans, conflicts = planner.plan_all(within), count_conflicts(connection)
        held = {s.target: planner.catalogue(s.target.site).at(s.target) for s in stations}
        analyses = [describe_plan(planner, plan) for plan in plans]
        alerts = with_since(connection, config, find_alerts(planner, plans, stations, now_s))
        sites = [config.sites[site]] if site else config.sites.values()
        flows = [flow for one in sites if (flow := latest_flow(planner, one))]
        unconfigured = [] if site else find_unconfigured(connection, config)
    return State(
        str(workspace.database),
        [_station(config, s, held[s.target], conflicts, now_s) for s in stations],
        analyses,
        alerts,
        flows,
        unconfigured,
    )


def read_unconfigured(workspace: Workspace) -> list[Unconfigured]:
    with workspace.database.reading() as connection:
        return find_unconfigured(connection, workspace.config)


def describe_plan(planner: Planner, plan: Plan) -> AnalysisState:
    """The state of a plan's stored result."""
    zone = planner.config.sites[plan.target.site].zone
    computed_s = plan.head and plan.head.computed_s
    return AnalysisState(
        target=str(plan.target),
        analysis=plan.job.name,
        status=plan.status,
        stale=plan.is_stale or planner.needs_reloading(planner.stations_used(plan)),
        reason=plan.reason,
        computed_at=time_text(computed_s, False, zone) if computed_s else None,
        applies=plan.applies,
        support=plan.finding.support if plan.finding else None,
    )


def _station(
    config: Config, station: Station, held: list[Series], conflicts: dict[int, int], now_s: float
) -> StationState:
    zone = config.sites[station.target.site].zone
    states = [
        SeriesState(
            series.variable,
            series.unit,
            series.daily,
            series.derived,
            series.value_count,
            time_text(series.first_s, series.daily, zone),
            time_text(series.last_s, series.daily, zone),
            conflicts.get(series.id, 0),
        )
        for series in held
    ]
    ends = [
        (newest_end_s(station, series), state)
        for series, state in zip(held, states, strict=True)
        if not series.derived
    ]
    if not ends:
        return StationState(str(station.target), station.simulated, None, None, states)
    end_s, newest = max(ends, key=lambda pair: pair[0])
    age_hours = round(max(now_s - end_s, 0) / HOUR_S, 2)
    return StationState(str(station.target), station.simulated, newest.last_time, age_hours, states)
