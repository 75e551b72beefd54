"""Building sites, stations and reaches from their tables."""

from collections.abc import Collection, Mapping, Sequence

from karstwatch.analytics.timeseries.daily import DayBoundary
from karstwatch.errors import ConfigError, suggest
from karstwatch.ingest.model import ColumnMeaning, ReadSettings
from karstwatch.platform.config.alerts import read_station_alerts
from karstwatch.platform.config.checks import read_checks
from karstwatch.platform.config.problems import check, check_name
from karstwatch.platform.config.tables import Raw, ReachTable, SiteTable, StationTable
from karstwatch.platform.model.alert_settings import SiteAlerts
from karstwatch.platform.model.configuration import Reach, Site, Station, Target
from karstwatch.vocabulary.times import HOUR_S
from karstwatch.vocabulary.variables import Variable


def read_site(
    name: str, raw: Raw, variables: Mapping[str, Variable], analyses: Collection[str]
) -> Site:
    """Check a site's table, and build the site with its stations and reaches."""
    check_name(name, "sites")
    here, where = Target(name), f"sites.{name}"
    table = check(SiteTable, raw, where, also=analyses)
    stations, reaches, alerts = {}, {}, check(SiteAlerts, table.alerts, f"{where}.alerts")
    for part, raw_part in table.stations.items():
        check_name(part, f"{where}.stations")
        station = check(StationTable, raw_part, f"{where}.stations.{part}", also=analyses)
        stations[part] = _station(Target(name, part), station, table, alerts, variables)
    for part, raw_part in table.reaches.items():
        check_name(part, f"{where}.reaches")
        if part in stations:
            raise ConfigError(f"{where}.reaches.{part}: a station has this name too. Rename one.")
        reach = check(ReachTable, raw_part, f"{where}.reaches.{part}", also=analyses)
        ends = here.resolve(reach.upstream), here.resolve(reach.downstream)
        reaches[part] = Reach(Target(name, part), reach.name or part, *ends, reach.length_m)
    weather_stations = [part for part, station in stations.items() if station.kind == "weather"]
    others = [part for part in stations if part not in weather_stations]
    outlet, weather = table.outlet or _only(others), table.weather or _only(weather_stations)
    zones = [table.timezone, *(station.reading.timezone for station in stations.values())]
    return Site(
        target=here,
        name=table.name or name,
        timezone=next(filter(None, zones), "UTC"),
        latitude=table.latitude,
        longitude=table.longitude,
        area_km2=table.area_km2,
        outlet=here.resolve(outlet) if outlet else None,
        weather=here.resolve(weather) if weather else None,
        simulated=table.simulated,
        stations=stations,
        reaches=reaches,
        alerts=alerts,
    )


def _only(names: Sequence[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def check_references(sites: Mapping[str, Site]) -> None:
    """Raise unless each outlet, weather station and end of a reach is a configured station."""
    for name, site in sites.items():
        for key, station in (("outlet", site.outlet), ("weather", site.weather)):
            if station:
                check_station(sites, station, name, f"sites.{name}.{key}")
        for part, reach in site.reaches.items():
            where = f"sites.{name}.reaches.{part}"
            check_station(sites, reach.upstream, name, f"{where}.upstream")
            check_station(sites, reach.downstream, name, f"{where}.downstream")
            if reach.upstream == reach.downstream:
                raise ConfigError(f"{where}: upstream and downstream must be different stations.")


def check_station(sites: Mapping[str, Site], station: Target, home: str, where: str) -> None:
    """Raise unless the station exists. `home` is the site whose table names it."""
    if station.site in sites and station.part in sites[station.site].stations:
        return
    if station.site == home:
        word, choices = station.part, list(sites[home].stations)
    else:
        word = str(station)
        choices = [str(s.target) for site in sites.values() for s in site.stations.values()]
    raise ConfigError(f"{where}: there is no station '{word}'. {suggest(word, choices)}")


def read_settings(
    table: StationTable, site_timezone: str | None, variables: Mapping[str, Variable], where: str
) -> ReadSettings:
    """The keys of a station's table that say how its files are read."""
    return ReadSettings(
        columns={
            column: _meaning(text, variables, f"{where}.columns.{column}")
            for column, text in table.columns.items()
        },
        timezone=table.timezone or site_timezone,
        time_column=table.time_column,
        date_order=table.date_order,
        decimal=table.decimal,
        encoding=table.encoding,
        daily=table.daily,
        stamps=table.stamps,
        missing=table.missing,
        site_in_file=table.site_in_file,
        rain=table.rain,
    )


def _station(
    target: Target,
    table: StationTable,
    site: SiteTable,
    alerts: SiteAlerts,
    variables: Mapping[str, Variable],
) -> Station:
    where = f"sites.{target.site}.stations.{target.part}"
    start_s = table.day_start.hour * HOUR_S + table.day_start.minute * 60
    return Station(
        target=target,
        name=table.name or target.part,
        files=table.files,
        reading=read_settings(table, site.timezone, variables, where),
        replaces=table.on_conflict == "replace",
        # A logger may run on UTC, but its days are still the site's.
        days=DayBoundary(site.timezone or table.timezone or "UTC", start_s),
        simulated=site.simulated,
        checks=read_checks(table.checks, variables, f"{where}.checks"),
        alerts=read_station_alerts(table.alerts, alerts, variables, f"{where}.alerts"),
        kind=table.kind,
    )


def _meaning(text: str, variables: Mapping[str, Variable], where: str) -> ColumnMeaning:
    name, _, unit = (part.strip() for part in text.strip().partition(" "))
    if name not in variables:
        raise ConfigError(
            f"{where}: unknown variable '{name}'. {suggest(name, variables)} "
            "Others can be declared in a [variables.NAME] table."
        )
    if unit and variables[name].match_unit(unit) is None:
        raise ConfigError(
            f"{where}: '{unit}' is no known unit of {name}. "
            f"Use one of {', '.join(variables[name].accepted_units)}."
        )
    return ColumnMeaning(name, unit or None)
