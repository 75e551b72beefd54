"""Listing, moving and deleting all that is stored under the name of a site, station or reach."""

from collections.abc import Mapping
from dataclasses import replace

import sqlalchemy as sa

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.corrections import Compensation
from karstwatch.platform.storage import results
from karstwatch.platform.storage.corrections import change_action, read_corrections
from karstwatch.platform.storage.database import schema

_STATION_TABLES = (schema.series, schema.sources, schema.corrections)


def stored_stations(connection: sa.Connection) -> list[Target]:
    """The stations that have a series, a file or a correction."""
    queries = (sa.select(table.c.site, table.c.station) for table in _STATION_TABLES)
    return sorted(Target(*row) for row in connection.execute(sa.union(*queries)))


def stored_targets(connection: sa.Connection) -> set[Target]:
    """The stations, and the sites and reaches that have results."""
    query = sa.select(schema.results.c.site, schema.results.c.part).distinct()
    return {*stored_stations(connection), *(Target(*row) for row in connection.execute(query))}


def count_decisions(connection: sa.Connection, station: Target) -> int:
    """The number of a station's corrections in force, resolutions and withdrawn imports."""
    imports, resolved = schema.imports.c, schema.resolved_values.c
    queries = (
        _ids(schema.corrections, station).where(schema.corrections.c.undone_s.is_(None)),
        sa.select(resolved.resolution_id).where(
            resolved.series_id.in_(_ids(schema.series, station))
        ),
        sa.select(imports.id)
        .where(imports.source_id.in_(_ids(schema.sources, station)))
        .where(imports.withdrawn_s.is_not(None), imports.original_id.is_(None)),
    )
    return sum(len(connection.execute(query.distinct()).all()) for query in queries)


def delete_loaded(connection: sa.Connection, station: Target) -> None:
    """Forget a station's files, and every value that they gave."""
    files, imports = _ids(schema.sources, station), schema.imports.c
    owners = {
        "series_id": _ids(schema.series, station),
        "import_id": sa.select(imports.id).where(imports.source_id.in_(files)),
        "source_id": files,
    }
    for table in reversed(schema.metadata.sorted_tables):
        if column := next((name for name in owners if name in table.c), None):
            connection.execute(table.delete().where(table.c[column].in_(owners[column])))
    for table in (schema.series, schema.sources):
        connection.execute(table.delete().filter_by(site=station.site, station=station.part))
    # SQLite gives the numbers of deleted imports out again, and those imports come later.
    last = connection.scalar(sa.select(sa.func.max(imports.id))) or 0
    too_late = schema.resolutions.c.after_import_id > last
    connection.execute(schema.resolutions.update().where(too_late).values(after_import_id=last))


def move_targets(connection: sa.Connection, names: Mapping[Target, Target]) -> None:
    """Move all that is stored under each old name to its new one.

    Of two names, only one may have files or series. The new one's results and alerts are deleted.
    """
    alerts = schema.told_alerts
    for old, new in names.items():
        for table in _STATION_TABLES:
            statement = table.update().filter_by(site=old.site, station=old.part)
            connection.execute(statement.values(site=new.site, station=new.part))
        results.move_results(connection, old, new)
        connection.execute(alerts.delete().filter_by(target=str(new)))
        connection.execute(alerts.update().filter_by(target=str(old)).values(target=str(new)))
    barometers = {str(old): str(new) for old, new in names.items()}
    for made in read_corrections(connection):
        if isinstance(action := made.rule.action, Compensation) and action.barometer in barometers:
            change_action(
                connection, made.id, replace(action, barometer=barometers[action.barometer])
            )


def _ids(table: sa.Table, station: Target) -> sa.Select[int]:
    return sa.select(table.c.id).filter_by(site=station.site, station=station.part)
