"""Reviewing and resolving the values on which files disagree."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch.errors import UsageError, suggest
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Config, Target
from karstwatch.platform.model.corrections import Note
from karstwatch.platform.model.series import Series
from karstwatch.platform.storage.candidates import count_conflicts, read_candidates, times_of
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import select_array
from karstwatch.platform.storage.precedence import Place, is_live, value_keys
from karstwatch.platform.storage.series import Catalogue
from karstwatch.platform.storage.sources import find_source, imports_of
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.periods import Bounds
from karstwatch.vocabulary.times import as_index, as_text

_COLUMNS = ["station", "variable", "time", "stored", "stored_file", "offered", "file", "line"]


@dataclass(frozen=True)
class ConflictFilter:
    """Which open conflicts are meant. `file` is the one that offers the other value."""

    within: Target | None
    variable: str | None
    bounds: Bounds
    file: str | None


def list_conflicts(workspace: Workspace, which: ConflictFilter) -> pd.DataFrame:
    """A row for each open conflict, with the stored and the offered value and their files."""
    col, stored = schema.conflicts.c, schema.observations.c
    offering, storing = schema.sources.alias(), schema.sources.alias()
    query = (
        sa.select(col.time_s, stored.value, storing.c.path, col.value, offering.c.path, col.line)
        .join_from(schema.conflicts, offering, offering.c.id == col.source_id)
        .join(
            schema.observations, (stored.series_id == col.series_id) & (stored.time_s == col.time_s)
        )
        .join(schema.imports, schema.imports.c.id == stored.import_id)
        .join(storing, storing.c.id == schema.imports.c.source_id)
        .order_by(col.time_s, col.import_id, col.line)
    )
    rows = []
    with workspace.database.reading() as connection:
        for series, chosen in _select(connection, workspace.config, which):
            found = connection.execute(query.where(chosen)).all()
            zone, times_s = workspace.config.sites[series.site].zone, [row[0] for row in found]
            times = as_text(as_index(np.array(times_s, dtype=np.int64), series.daily, zone))
            pairs = zip(times, found, strict=True)
            rows += [(str(series.target), series.variable, time, *row[1:]) for time, row in pairs]
    return pd.DataFrame(rows, columns=_COLUMNS)


def resolve(workspace: Workspace, which: ConflictFilter, take: bool, note: Note) -> int:
    """Keep the stored values, or take the offered ones: of several, the last that was loaded.

    The value that loses stays on record, and does not conflict again. Returns the number of times
    that were in conflict.
    """
    config, col, count, resolution = workspace.config, schema.conflicts.c, 0, None
    with workspace.database.reading() as connection:
        if not list(_select(connection, config, which)):  # so no database is created for nothing
            return 0
    with workspace.database.writing() as connection:
        for series, chosen in _select(connection, config, which):
            query = sa.select(col.series_id, col.time_s, col.value, col.source_id).where(chosen)
            if not len(offered := pd.DataFrame(select_array(connection, query))):
                continue
            count += offered["time_s"].nunique()
            resolution = resolution or _add_resolution(connection, note)
            held = read_candidates(connection, times_of(offered))
            station = config.station(series.target)
            writer = StationWriter(connection, station, config.variables, note.time_s)
            writer.replace(held, _decided(held, offered, take, resolution))
    return count


def _add_resolution(connection: sa.Connection, note: Note) -> tuple[int, int]:
    """Store a resolution. Returns its number, and that of the last import before it."""
    last_import = connection.execute(sa.select(sa.func.max(schema.imports.c.id))).scalar_one()
    statement = schema.resolutions.insert().values(
        author=note.author, reason=note.reason, made_s=note.time_s, after_import_id=last_import
    )
    number = connection.execute(statement.returning(schema.resolutions.c.id)).scalar_one()
    return number, last_import


def _decided(
    held: pd.DataFrame, offered: pd.DataFrame, take: bool, resolution: tuple[int, int]
) -> pd.DataFrame:
    """The candidates, with the decision on each that has an offered or an overturned value."""
    keys, offered_keys = value_keys(held, offered)
    is_offered, chosen = np.isin(keys, offered_keys), np.zeros(len(held), bool)
    is_meant = is_offered
    if take:
        meant = is_offered & held["source_id"].isin(offered["source_id"])
        offers = held.assign(key=keys)[meant & (held["place"] == Place.CONFLICT)]
        last = offers.sort_values(["rank", "line"]).drop_duplicates("time_s", keep="last")
        chosen = np.isin(keys, last["key"])
        is_meant = is_offered | np.isin(keys, keys[held["place"] == Place.STORED])
    is_meant = is_meant & is_live(held)
    return held.assign(
        resolution_id=np.where(is_meant, resolution[0], held["resolution_id"]),
        after_import_id=np.where(is_meant, resolution[1], held["after_import_id"]),
        chosen=np.where(is_meant, chosen, held["chosen"]),
    )


def _select(
    connection: sa.Connection, config: Config, which: ConflictFilter
) -> Iterator[tuple[Series, sa.ColumnElement[bool]]]:
    if which.variable and which.variable not in config.variables:
        raise UsageError(
            f"there is no variable '{which.variable}'. {suggest(which.variable, config.variables)}"
        )
    if which.file and not (which.within and which.within.part):
        raise UsageError("a file belongs to a station. Name it, as SITE/STATION.")
    col, disputed = schema.conflicts.c, count_conflicts(connection)
    catalogue, conditions = Catalogue(connection), [col.resolved_s.is_(None)]
    if which.file and which.within:
        source = find_source(connection, which.within, which.file, config.folder)
        [imports] = imports_of(connection, [source])
        conditions.append(col.source_id.in_({one.source_id for one in imports}))
    for station in config.stations:
        for series in catalogue.at(station.target):
            wanted = (which.within or station.target).holds(station.target)
            if (
                wanted
                and series.id in disputed
                and series.variable in config.variables
                and which.variable in (None, series.variable)
            ):
                span = which.bounds.span(config.sites[series.site].zone, series.daily)
                yield (
                    series,
                    sa.and_(col.series_id == series.id, col.time_s.between(*span), *conditions),
                )
