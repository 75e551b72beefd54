"""What each result should be computed from, and whether the stored one was."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import sqlalchemy as sa

from karstwatch.analytics.floods.separation import MIN_SAMPLES
from karstwatch.errors import UsageError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.loading.files import recipe_of
from karstwatch.platform.model.configuration import Config, Kind, Target
from karstwatch.platform.model.corrections import Correction
from karstwatch.platform.model.digests import digest
from karstwatch.platform.model.findings import Finding
from karstwatch.platform.model.series import Series
from karstwatch.platform.model.tasks import (
    Impossible,
    Job,
    Need,
    NotSetUp,
    SeriesNeed,
    TableNeed,
    Task,
)
from karstwatch.platform.storage.corrections import read_corrections
from karstwatch.platform.storage.results import ResultHeader, ResultKey, read_headers
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.series_writer import needs_refresh
from karstwatch.platform.storage.sources import has_outdated_sources
from karstwatch.vocabulary.flags import UNUSABLE
from karstwatch.vocabulary.times import DAY_S, HOUR_S

Status = Literal["ok", "skipped", "failed", "pending"]

_CONVERSIONS = {"stage": "compensation", "discharge": "rating"}
_FIRST_RETRY_S = 60
_LONGEST_RETRY_S = 6 * 3600


@dataclass(frozen=True)
class Plan:
    """A task, the fingerprint that its result must have, and the stored result's state (`head`).

    While it `awaits` a prerequisite, its fingerprint may yet change. An `idle` one has no work.
    Where it `applies`, a skipped result needs more data.
    """

    target: Target
    job: Job
    task: Task
    fingerprint: str
    head: ResultHeader | None
    prerequisites: tuple[ResultKey, ...]
    awaits: bool
    idle: bool
    applies: bool

    @property
    def key(self) -> ResultKey:
        return self.target, self.job.name

    @property
    def is_current(self) -> bool:
        is_stored = self.head is not None and self.head.fingerprint == self.fingerprint
        return self.idle or (is_stored and not self.awaits)

    @property
    def has_failed(self) -> bool:
        """Whether it last failed, unless the inputs are back to those of the last good result."""
        if self.head is None or self.head.failure is None:
            return False
        return self.head.failed_fingerprint == self.fingerprint or not self.is_current

    @property
    def is_stale(self) -> bool:
        return self.has_failed or not self.is_current

    @property
    def status(self) -> Status:
        if self.head is None:
            return "skipped" if self.idle else "pending"
        return "failed" if self.has_failed else "skipped" if self.head.skip_reason else "ok"

    @property
    def reason(self) -> str | None:
        if self.head is None:
            return self.task.reason if self.idle and isinstance(self.task, Impossible) else None
        return self.head.failure if self.has_failed else self.head.skip_reason

    @property
    def finding(self) -> Finding | None:
        return self.head.judged if self.head else None

    def is_backing_off(self, now_s: float) -> bool:
        """Whether a retry must wait. The wait doubles with each failure, and new inputs end it."""
        head = self.head
        if head is None or head.failed_s is None or head.failed_fingerprint != self.fingerprint:
            return False
        wait_s = min(_FIRST_RETRY_S * 2 ** min(head.failure_count - 1, 20), _LONGEST_RETRY_S)
        return bool(head.failed_s <= now_s < head.failed_s + wait_s)


@dataclass(frozen=True)
class _Known:
    config: Config
    catalogue: Catalogue
    heads: dict[ResultKey, ResultHeader]


class Planner:
    """Makes plans within one transaction. It reads a site's state when that is first needed."""

    def __init__(self, config: Config, connection: sa.Connection) -> None:
        self.config, self.connection = config, connection
        self._sites: dict[str, _Known] = {}
        self._plans: dict[ResultKey, Plan] = {}

    def plan(self, target: Target, analysis: str) -> Plan:
        if (key := (target, analysis)) not in self._plans:
            job, site = JOBS[analysis], self.config.sites[target.site]
            known = self._site(target.site)
            kind, held = self.config.kind(target), known.catalogue.at(target)
            is_offered = kind is None or not job.kinds or kind in job.kinds
            task = job.plan(known.config, target) if is_offered else _wrong_kind(kind)
            needs = task.needs
            inputs = [self._digest(need) for need in needs]
            fingerprint = digest(job.name, job.version, task, inputs, site.timezone, site.simulated)
            earlier = tuple(dict.fromkeys(filter(None, map(self._producer, needs))))
            awaits = not all(self.plan(*other).is_current for other in earlier)
            left = any(s.derived and s.variable == job.derives for s in held)
            idle = (job.optional or not is_offered) and isinstance(task, Impossible) and not left
            head = None if idle else known.heads.get(key)
            applies = not idle and _applies(job, task, held)
            self._plans[key] = Plan(
                target, job, task, fingerprint, head, earlier, awaits, idle, applies
            )
        return self._plans[key]

    def plan_all(
        self, within: Target | None = None, analyses: Iterable[str] | None = None
    ) -> list[Plan]:
        jobs = [JOBS[name] for name in (JOBS if analyses is None else analyses)]
        plans = (
            self.plan(target, job.name)
            for site in self.config.sites.values()
            for target in site.targets
            for job in jobs
            if job.scope == self.config.scope(target) and (within is None or within.holds(target))
        )
        return [plan for plan in plans if not plan.idle]

    def series_used(self, plan: Plan) -> set[SeriesNeed]:
        """The series that reach a result, directly or through other results."""
        direct = {need for need in plan.task.needs if isinstance(need, SeriesNeed)}
        return direct.union(*(self.series_used(self.plan(*key)) for key in plan.prerequisites))

    def stations_used(self, plan: Plan) -> set[Target]:
        return {need.station for need in self.series_used(plan)}

    def needs_reloading(self, stations: Iterable[Target]) -> bool:
        """Whether changed settings may yet give one of these stations other values."""
        return any(
            has_outdated_sources(self.connection, station, recipe_of(self.config.station(station)))
            for station in stations
        )

    def catalogue(self, site: str) -> Catalogue:
        return self._site(site).catalogue

    def corrections_at(self, station: Target) -> list[Correction]:
        return self._site(station.site).config.corrections_at(station)

    def sources(self, need: SeriesNeed) -> list[Series]:
        """The stored series that answer a need."""
        catalogue, derived = self.catalogue(need.station.site), bool(self._producer(need))
        if need.only_with and all(s.variable != need.only_with for s in catalogue.at(need.station)):
            return []
        logged, daily = (
            catalogue.find(need.station, need.variable, d, derived) for d in (False, True)
        )
        if need.resolution == "finest":
            chosen = [logged if logged and (daily is None or _is_a_log(logged)) else daily]
        elif need.resolution == "occasional":
            chosen = [logged if logged and _is_occasional(logged) else None]
        else:
            others = {"reported daily": [daily], "daily": [logged, daily]}
            chosen = others.get(need.resolution, [logged])
        return [series for series in chosen if series]

    def day_under_way_s(self, need: SeriesNeed) -> int | None:
        """The date of a last day to leave out, since over an hour of it is not yet logged."""
        logs = [series for series in self.sources(need) if not series.daily] if need.ended else []
        if not logs:
            return None
        last_s, days = logs[0].last_s, self.config.station(need.station).days
        date_s, an_hour_on_s = days.dates_s(np.array([last_s, last_s + HOUR_S])).tolist()
        return int(date_s) if date_s == an_hour_on_s else None

    def _producer(self, need: Need) -> ResultKey | None:
        if isinstance(need, TableNeed):
            return need.target, need.analysis
        if need.derived_by:
            return need.station, need.derived_by
        name = None if need.measured else _CONVERSIONS.get(need.variable)
        if name and not isinstance(self.plan(need.station, name).task, Impossible):
            return need.station, name
        return None

    def _digest(self, need: Need) -> object:
        """A digest of a need's content, so that a change which leaves it as it was stops here."""
        if isinstance(need, TableNeed):
            return self.plan(need.target, need.analysis).fingerprint
        station, variable = self.config.station(need.station), self.config.variables[need.variable]
        digests = []
        for series in self.sources(need):
            by_day = need.resolution == "daily" and not series.daily
            content = series.days_digest if by_day else series.digest + series.adjusted_digest
            outdated = needs_refresh(series, station, variable, by_day)
            # The same flags give other results once a release changes which are left out.
            digests.append((content, series.daily, outdated, int(UNUSABLE)))
        return [*digests, self.day_under_way_s(need)] if need.ended else digests

    def _site(self, site: str) -> _Known:
        if site not in self._sites:
            corrections = read_corrections(self.connection, Target(site))
            self._sites[site] = _Known(
                replace(self.config, corrections=corrections),
                Catalogue(self.connection, site),
                read_headers(self.connection, site),
            )
        return self._sites[site]


def find_job(name: str) -> Job:
    """The analysis with this name. Raises with a suggestion if there is none."""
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


def _wrong_kind(kind: Kind | None) -> Task:
    return NotSetUp(f"does not apply to a {kind}{' station' * (kind == 'weather')}")


def _applies(job: Job, task: Task, held: Sequence[Series]) -> bool:
    if isinstance(task, NotSetUp):
        return False
    return not (job.variables and held) or any(one.variable in job.variables for one in held)


def _is_occasional(series: Series) -> bool:
    return series.value_count < (series.last_s - series.first_s) / DAY_S


def _is_a_log(series: Series) -> bool:
    """Whether the series is a logger's record, rather than a few spot gaugings."""
    days = (series.last_s - series.first_s) / DAY_S
    return series.value_count >= max(MIN_SAMPLES, min(2 * days, 1000))
