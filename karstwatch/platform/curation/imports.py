"""Listing what was loaded, and withdrawing it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import sqlalchemy as sa

from karstwatch.errors import UsageError
from karstwatch.platform.config.workspace import Workspace
from karstwatch.platform.model.configuration import Station, Target
from karstwatch.platform.model.corrections import Note
from karstwatch.platform.storage import sources
from karstwatch.platform.storage.candidates import read_candidates, times_of_imports
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import in_chunks
from karstwatch.platform.storage.imports import COUNT_NAMES, read_imports
from karstwatch.platform.storage.precedence import Place, time_keys
from karstwatch.platform.storage.station_writer import StationWriter
from karstwatch.vocabulary.times import time_text

_COLUMNS = ["id", "station", "file", "first_line", "last_line", "format", "loaded", *COUNT_NAMES]


@dataclass(frozen=True)
class Withdrawn:
    """How many values are gone, and at how many times another file's value stands in."""

    removed: int = 0
    given_by_others: int = 0


def list_imports(workspace: Workspace, within: Target | None) -> pd.DataFrame:
    """A row for each import, which is one reading of a file or of the lines that it had gained."""
    col, file, given = schema.imports.c, schema.sources.c, schema.import_columns.c
    sums = [
        sa.func.coalesce(sa.func.sum(given[f"{name}_count"]), 0).label(name) for name in COUNT_NAMES
    ]
    query = (
        sa.select(schema.imports, file.site, file.station, file.path, *sums)
        .select_from(schema.imports.join(schema.sources).outerjoin(schema.import_columns))
        .where(file.site.in_([within.site] if within else list(workspace.config.sites)))
        .where(col.original_id.is_(None))
        .group_by(col.id, file.id)
        .order_by(col.id)
    )
    with workspace.database.reading() as connection:
        found = connection.execute(query).all()
    rows = []
    for row in found:
        if within is None or within.holds(Target(row.site, row.station)):
            zone, station = workspace.config.sites[row.site].zone, f"{row.site}/{row.station}"
            loaded, withdrawn = (
                s and time_text(s, False, zone) for s in (row.loaded_s, row.withdrawn_s)
            )
            read = (row.id, station, row.path, row.first_line, row.last_line, row.format, loaded)
            counts = (int(getattr(row, name)) for name in COUNT_NAMES)
            rows.append((*read, *counts, withdrawn, row.withdrawn_by, row.withdrawn_reason))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "withdrawn", "withdrawn_by", "withdrawn_reason"])


def withdraw(workspace: Workspace, station: Station, what: int | str, note: Note) -> Withdrawn:
    """Take back one import by its number, or all of a file's. Ingesting the file loads it again."""
    col = schema.imports.c
    workspace.database.require()
    with workspace.database.writing() as connection:
        if not (ids := _find(connection, station.target, what, workspace.config.folder)):
            raise UsageError(
                f"{station.target} has no import of {what} to withdraw. `karstwatch imports` "
                "lists them."
            )
        for chunk in in_chunks(ids):
            which = col.id.in_(chunk) | col.original_id.in_(chunk)
            connection.execute(
                schema.imports.update().where(which).values(note.as_columns("withdrawn"))
            )
        writer = StationWriter(connection, station, workspace.config.variables, note.time_s)
        marked = sa.select(col.id).filter_by(withdrawn_s=note.time_s)
        held = read_candidates(connection, times_of_imports(connection, writer.series, marked))
        arranged = writer.replace(held, held)
    gone = time_keys(held[(held["place"] == Place.STORED) & held["withdrawn"]])
    others = int(np.isin(gone, time_keys(arranged[arranged["place"] == Place.STORED])).sum())
    return Withdrawn(len(gone) - others, others)


def _find(connection: sa.Connection, station: Target, what: int | str, folder: Path) -> list[int]:
    """The original imports that are meant, unless they are withdrawn already."""
    if isinstance(what, str):
        source = sources.find_source(connection, station, what, folder)
        [found] = sources.imports_of(connection, [source])
    else:
        found = read_imports(connection, "id", [min(max(what, 0), 2**31 - 1)])
        files = sources.sources_by_id(connection, [import_.source_id for import_ in found])
        found = [import_ for import_ in found if files[import_.source_id].station == station]
    return [i.id for i in found if i.withdrawn_s is None and i.original_id is None]
