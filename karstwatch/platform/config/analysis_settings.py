"""The tables that carry an analysis's name, on a site, a station or a reach."""

from collections.abc import Iterator, Mapping

from karstwatch.errors import ConfigError, suggest
from karstwatch.platform.analyses import JOBS
from karstwatch.platform.config.problems import check
from karstwatch.platform.config.sites import check_station
from karstwatch.platform.config.tables import Raw
from karstwatch.platform.model.configuration import Scope, Site, Target
from karstwatch.platform.model.settings import ReachName, Settings, StationName


def read_analysis_settings(
    raw_sites: Mapping[str, Raw], sites: Mapping[str, Site]
) -> dict[tuple[Target, type[Settings]], Settings]:
    """Each target's analysis settings. A site's are defaults, which its parts override by key."""
    found, uses = {}, {}
    for target, scope, raw, where in _tables(raw_sites):
        for name in (job for job in JOBS if job in raw or job in raw_sites[target.site]):
            own_scope, kind = JOBS[name].scope, JOBS[name].settings
            if name in raw and scope not in ("site", own_scope):
                also = "" if own_scope == "site" else f"a {own_scope} or "
                raise ConfigError(
                    f"{where}.{name}: {name} is an analysis of a {own_scope}. "
                    f"Move this table to {also}[sites.{target.site}.{name}]."
                )
            inherited = raw_sites[target.site].get(name, {}) if scope == own_scope else {}
            stated = raw.get(name, {})
            if stated or inherited:
                inherits = isinstance(stated, dict) and scope != "site"
                merged = {**inherited, **stated} if inherits else stated
                settings = check(kind, merged, f"{where}.{name}")
                explained = target if target.part else sites[target.site].outlet
                _check_stations(settings, target, explained, sites, f"{where}.{name}")
                found[target, kind] = settings
                for key, value in settings:
                    if isinstance(value, ReachName) and scope == own_scope:
                        uses[target] = (target.resolve(value), f"{where}.{name}.{key}")
    _check_reaches(uses, sites)
    return found


def _tables(raw_sites: Mapping[str, Raw]) -> Iterator[tuple[Target, Scope, Raw, str]]:
    for site, raw in raw_sites.items():
        yield Target(site), "site", raw, f"sites.{site}"
        for part, table in raw.get("stations", {}).items():
            yield Target(site, part), "station", table, f"sites.{site}.stations.{part}"
        for part, table in raw.get("reaches", {}).items():
            yield Target(site, part), "reach", table, f"sites.{site}.reaches.{part}"


def _check_stations(
    settings: Settings,
    target: Target,
    explained: Target | None,
    sites: Mapping[str, Site],
    where: str,
) -> None:
    """Check that the named stations exist, and that none is set to explain its own values.

    The second check does not apply inside a list of tables.
    """
    for key, value in settings:
        for number, reference in enumerate(value if isinstance(value, tuple) else (value,), 1):
            if isinstance(reference, Settings):
                _check_stations(reference, target, None, sites, f"{where}.{key}[{number}]")
            elif isinstance(reference, StationName):
                station = target.resolve(reference)
                check_station(sites, station, target.site, f"{where}.{key}")
                if station == explained:
                    raise ConfigError(
                        f"{where}.{key}: {station} cannot explain itself. Name another station."
                    )


def _check_reaches(uses: Mapping[Target, tuple[Target, str]], sites: Mapping[str, Site]) -> None:
    """Check the reaches that settings name. `uses` gives each with the place of its setting."""
    for reach, (other, where) in uses.items():
        reaches = sites[reach.site].reaches
        if other.site != reach.site or other.part not in reaches:
            raise ConfigError(
                f"{where}: this site has no reach '{other.part}'. {suggest(other.part, reaches)}"
            )
        if reach.part and other in uses:
            raise ConfigError(
                f"{where}: '{other.part}' has a reference itself, so it cannot be one. "
                "Set the key on the partly flooded reaches alone."
            )
