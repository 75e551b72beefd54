"""Sites, stations and reaches, once the configuration has been checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator

from karstwatch.analytics.sensors.checks import default_checks
from karstwatch.analytics.sensors.limits import Checks
from karstwatch.analytics.timeseries.daily import DayBoundary
from karstwatch.errors import UsageError, suggest
from karstwatch.ingest.model import ReadSettings
from karstwatch.platform.model.alert_settings import (
    Channels,
    MailAddress,
    SiteAlerts,
    StationAlerts,
)
from karstwatch.platform.model.corrections import Correction
from karstwatch.platform.model.settings import Settings, as_list
from karstwatch.vocabulary.times import parse_zone
from karstwatch.vocabulary.variables import Variable

CONFIG_VARIABLE = "KARSTWATCH_CONFIG"
DATABASE_VARIABLE = "KARSTWATCH_DATABASE_URL"


Scope = Literal["site", "station", "reach"]
Kind = Literal["spring", "cave", "sink", "stream", "well", "weather"]
KARST_OUTLETS: tuple[Kind, ...] = ("spring", "cave")
FLOWING: tuple[Kind, ...] = (*KARST_OUTLETS, "sink", "stream")
IN_WATER: tuple[Kind, ...] = (*FLOWING, "well")
S = TypeVar("S", bound=Settings)


@dataclass(frozen=True, order=True)
class Target:
    """A site or, with `part`, one of its stations or reaches."""

    site: str
    part: str = ""

    def __str__(self) -> str:
        return f"{self.site}/{self.part}" if self.part else self.site

    def holds(self, other: "Target") -> bool:
        """Whether `other` is this target or, if this is a site, a part of it."""
        return self.site == other.site and self.part in ("", other.part)

    def resolve(self, reference: str) -> "Target":
        """What "SITE/STATION" or "STATION" means when it is written in this site."""
        site, _, part = reference.rpartition("/")
        return Target(site or self.site, part)


@dataclass(frozen=True)
class Station:
    """A place that delivers files."""

    target: Target
    name: str
    files: tuple[str, ...]
    reading: ReadSettings
    replaces: bool
    days: DayBoundary
    simulated: bool
    checks: Mapping[str, Checks]
    alerts: StationAlerts
    kind: Kind | None = None

    def checks_of(self, variable: str) -> Checks:
        return self.checks.get(variable) or default_checks(variable)

    def ice_sources(self, variable: str) -> list[str]:
        """The variables that its ice is judged by, directly or through one another."""
        source = self.checks_of(variable).ice_source
        return [*self.ice_sources(source), source] if source else []


@dataclass(frozen=True)
class Reach:
    """The conduit or channel between two stations."""

    target: Target
    name: str
    upstream: Target
    downstream: Target
    length_m: float


@dataclass(frozen=True)
class Site:
    """A catchment. Its instants are shown in `timezone`."""

    target: Target
    name: str
    timezone: str
    latitude: float | None
    longitude: float | None
    area_km2: float | None
    outlet: Target | None
    weather: Target | None
    simulated: bool
    stations: Mapping[str, Station]
    reaches: Mapping[str, Reach]
    alerts: SiteAlerts

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)

    @property
    def targets(self) -> list[Target]:
        parts = [*self.stations, *self.reaches]
        return [self.target, *(Target(self.target.site, part) for part in parts)]


@dataclass(frozen=True)
class Schedule:
    """The timing of `serve`. An analysis without an interval runs after each scan of the files."""

    watch_s: float
    settle_s: float
    job_limit_s: float
    intervals_s: Mapping[str, float]


def _host(name: str) -> str:
    if not re.fullmatch(r"[\w.-]+", name):
        raise ValueError(
            'needs a name or an IPv4 address with no port, such as "karst.example.org"'
        )
    return name


class UiTable(Settings):
    """The `ui` table: the host names that the UI answers to, and who may edit."""

    hosts: Annotated[
        tuple[Annotated[str, AfterValidator(_host)], ...], BeforeValidator(as_list)
    ] = ()
    editors: Annotated[tuple[MailAddress, ...], BeforeValidator(as_list)] = ()


@dataclass(frozen=True)
class Config:
    """The whole observatory. The planner adds the stored `corrections` of the site in hand."""

    path: Path
    database_url: str = field(repr=False)
    workers: int | None
    cluster: str | None
    channels: Channels
    ui: UiTable
    schedule: Schedule
    variables: Mapping[str, Variable]
    sites: Mapping[str, Site]
    analyses: Mapping[tuple[Target, type[Settings]], Settings]
    corrections: Sequence[Correction] = ()

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def stations(self) -> list[Station]:
        return [station for site in self.sites.values() for station in site.stations.values()]

    def settings(self, target: Target, kind: type[S]) -> S:
        """An analysis's settings for a target: the target's own over its site's over defaults."""
        found = self.analyses.get((target, kind))
        return found if isinstance(found, kind) else kind()

    def corrections_at(self, station: Target) -> list[Correction]:
        return [made for made in self.corrections if Target(made.site, made.station) == station]

    def has_station(self, target: Target) -> bool:
        return target.site in self.sites and target.part in self.sites[target.site].stations

    def scope(self, target: Target) -> Scope:
        if not target.part:
            return "site"
        return "station" if target.part in self.sites[target.site].stations else "reach"

    def station(self, target: Target) -> Station:
        return self.sites[target.site].stations[target.part]

    def kind(self, target: Target) -> Kind | None:
        """The kind of a station, or of a site's outlet; None if it is not stated."""
        station = target if target.part else self.sites[target.site].outlet
        return self.station(station).kind if station and self.has_station(station) else None

    def find(self, text: str) -> Target:
        """The target that a user typed."""
        name, _, part = text.partition("/")
        if name in self.sites and (exact := Target(name, part)) in self.sites[name].targets:
            return exact
        known = {str(target): target for site in self.sites.values() for target in site.targets}
        if (target := known.get(text.rstrip("/"))) is None:
            meant = [name for name, target in known.items() if target.part == text]
            hint = f"Did you mean '{meant[0]}'?" if meant else suggest(text, known)
            raise UsageError(f"{self.path.name} has no site, station or reach '{text}'. {hint}")
        return target

    def find_station(self, text: str) -> Station:
        target = self.find(text)
        if (scope := self.scope(target)) != "station":
            names = [str(s.target) for s in self.sites[target.site].stations.values()]
            raise UsageError(
                f"'{text}' is a {scope}, and a station is needed. {suggest('', names)}"
            )
        return self.station(target)
