"""What each result should be computed from, and whether the stored one was."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from karstwatch.analytics.floods import MIN_SAMPLES
from karstwatch.errors import UsageError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.model import Config, Target
from karstwatch.platform.digests import digest
from karstwatch.platform.jobs.contract import Job, Need, SeriesNeed, TableNeed, Task
from karstwatch.platform.loading.files import recipe_of
from karstwatch.platform.storage.results import ResultHead, ResultKey, read_heads
from karstwatch.platform.storage.series import Catalogue, Series
from karstwatch.platform.storage.series_writer import days_basis
from karstwatch.platform.storage.sources import awaits_recipe
from karstwatch.vocabulary.times import DAY_S

Status = Literal["ok", "skipped", "failed", "pending"]

_FIRST_RETRY_S = 60
_LONGEST_RETRY_S = 6 * 3600


@dataclass(frozen=True)
class Plan:
    """A task, the fingerprint that its result must have, and what is stored."""

    target: Target
    job: Job
    task: Task
    fingerprint: str
    head: ResultHead | None

    @property
    def key(self) -> ResultKey:
        return self.target, self.job.name

    @property
    def prerequisites(self) -> list[ResultKey]:
        return list(filter(None, map(_producer, self.task.needs)))

    @property
    def is_current(self) -> bool:
        return self.head is not None and self.head.fingerprint == self.fingerprint

    @property
    def has_failed(self) -> bool:
        """A failure is over once the inputs are back to those of the last good result."""
        if self.head is None or self.head.failure is None:
            return False
        return self.head.failed_fingerprint == self.fingerprint or not self.is_current

    @property
    def is_stale(self) -> bool:
        return self.has_failed or not self.is_current

    @property
    def status(self) -> Status:
        if self.head is None:
            return "pending"
        return "failed" if self.has_failed else "skipped" if self.head.skip_reason else "ok"

    @property
    def reason(self) -> str | None:
        if self.head is None:
            return None
        return self.head.failure if self.has_failed else self.head.skip_reason

    def is_backing_off(self, now_s: float) -> bool:
        """The wait doubles with each failure, and new inputs end it."""
        head = self.head
        if head is None or head.failed_s is None or head.failed_fingerprint != self.fingerprint:
            return False
        wait_s = min(_FIRST_RETRY_S * 2 ** min(head.failure_count - 1, 20), _LONGEST_RETRY_S)
        return bool(head.failed_s <= now_s < head.failed_s + wait_s)


class Planner:
    """Plans within one snapshot. It reads what is known of a site when that is first asked for."""

    def __init__(self, config: Config, connection: sa.Connection) -> None:
        self.config, self.connection = config, connection
        self._sites: dict[str, tuple[Catalogue, dict[ResultKey, ResultHead]]] = {}
        self._plans: dict[ResultKey, Plan] = {}

    def plan(self, target: Target, analysis: str) -> Plan:
        if (key := (target, analysis)) not in self._plans:
            job, site = JOBS[analysis], self.config.sites[target.site]
            task = job.plan(self.config, target)
            inputs = [self._digest(need) for need in task.needs]
            fingerprint = digest(job.name, job.version, task, inputs, site.timezone, site.simulated)
            head = self._site(target.site)[1].get(key)
            self._plans[key] = Plan(target, job, task, fingerprint, head)
        return self._plans[key]

    def plan_all(
        self, within: Target | None = None, analyses: Iterable[str] | None = None
    ) -> list[Plan]:
        jobs = [JOBS[name] for name in (JOBS if analyses is None else analyses)]
        return [
            self.plan(target, job.name)
            for site in self.config.sites.values()
            for target in site.targets
            for job in jobs
            if job.scope == self.config.scope(target) and (within is None or within.holds(target))
        ]

    def stations_behind(self, plan: Plan) -> set[Target]:
        """The stations whose values reach a result, directly or through other results."""
        own = {need.station for need in plan.task.needs if isinstance(need, SeriesNeed)}
        return own.union(*(self.stations_behind(self.plan(*key)) for key in plan.prerequisites))

    def awaits_loading(self, stations: Iterable[Target]) -> bool:
        """Whether changed settings may yet give one of these stations other values."""
        return any(
            awaits_recipe(self.connection, station, recipe_of(self.config.station(station)))
            for station in stations
        )

    def catalogue(self, site: str) -> Catalogue:
        return self._site(site)[0]

    def sources(self, need: SeriesNeed) -> list[Series]:
        """The stored series that answer a need."""
        catalogue = self.catalogue(need.station.site)
        logged, daily = (
            catalogue.find(need.station, need.variable, d, bool(need.derived_by))
            for d in (False, True)
        )
        if need.resolution == "finest":
            chosen = [logged if logged and (daily is None or _is_a_log(logged)) else daily]
        else:
            chosen = {"logged": [logged], "reported daily": [daily], "daily": [logged, daily]}[
                need.resolution
            ]
        return [series for series in chosen if series]

    def _digest(self, need: Need) -> object:
        if isinstance(need, TableNeed):
            return self.plan(need.target, need.analysis).fingerprint
        if need.derived_by:
            return self.plan(need.station, need.derived_by).fingerprint
        days, variable = (
            self.config.station(need.station).days,
            self.config.variables[need.variable],
        )
        return [
            (series.days_digest, days_basis(days, variable))
            if need.resolution == "daily" and not series.daily
            else (series.digest, series.daily)
            for series in self.sources(need)
        ]

    def _site(self, site: str) -> tuple[Catalogue, dict[ResultKey, ResultHead]]:
        if site not in self._sites:
            self._sites[site] = Catalogue(self.connection, site), read_heads(self.connection, site)
        return self._sites[site]


def find_job(name: str) -> Job:
    if name not in JOBS:
        raise UsageError(f"there is no analysis '{name}'. {suggest(name, JOBS)}")
    return JOBS[name]


def targets_of(config: Config, job: Job, within: Target) -> list[Target]:
    """The targets inside `within` that the job applies to. Raises if there is none."""
    fitting = [t for t in config.sites[within.site].targets if config.scope(t) == job.scope]
    if inside := [target for target in fitting if within.holds(target)]:
        return inside
    raise UsageError(
        f"{job.name} is an analysis of a {job.scope}, and '{within}' "
        f"{'is none' if within.part else 'has none'}. {suggest('', map(str, fitting))}"
    )


def _producer(need: Need) -> ResultKey | None:
    if isinstance(need, TableNeed):
        return need.target, need.analysis
    return (need.station, need.derived_by) if need.derived_by else None


def _is_a_log(series: Series) -> bool:
    """As against a few spot gaugings."""
    days = (series.last_s - series.first_s) / DAY_S
    return series.value_count >= max(MIN_SAMPLES, min(2 * days, 1000))
