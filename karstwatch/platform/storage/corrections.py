"""The corrections that have been made. One that is undone stays on record."""

import sqlalchemy as sa
from pydantic import TypeAdapter

from karstwatch.platform.model.configuration import Target
from karstwatch.platform.model.corrections import Action, Correction, Note, Rule, When
from karstwatch.platform.storage.database import schema

_ACTION: TypeAdapter[Action] = TypeAdapter(Action)


def read_corrections(connection: sa.Connection, within: Target | None = None) -> list[Correction]:
    """All corrections, or those of a site or station, oldest first and undone ones too."""
    query = sa.select(schema.corrections).order_by(schema.corrections.c.id)
    if within:
        query = query.filter_by(site=within.site)
    return [
        Correction(
            row.id,
            row.site,
            row.station,
            Rule(
                When(row.start_s, row.end_s, row.first_day_s, row.last_day_s),
                _ACTION.validate_json(row.action),
            ),
            Note(row.author, row.reason, row.made_s),
            Note(row.undone_by, row.undone_reason, row.undone_s) if row.undone_s else None,
        )
        for row in connection.execute(
            query.filter_by(station=within.part) if within and within.part else query
        )
    ]


def add_correction(
    connection: sa.Connection, station: Target, rule: Rule[Action], note: Note
) -> int:
    """Store a correction, and return its number."""
    statement = schema.corrections.insert().values(
        site=station.site,
        station=station.part,
        action=_ACTION.dump_json(rule.action).decode(),
        **vars(rule.when),
        author=note.author,
        reason=note.reason,
        made_s=note.time_s,
    )
    return int(connection.execute(statement.returning(schema.corrections.c.id)).scalar_one())


def mark_undone(connection: sa.Connection, correction_id: int, note: Note) -> None:
    undone = note.as_columns("undone")
    connection.execute(schema.corrections.update().filter_by(id=correction_id).values(undone))


def change_action(connection: sa.Connection, correction_id: int, action: Action) -> None:
    statement = schema.corrections.update().filter_by(id=correction_id)
    connection.execute(statement.values(action=_ACTION.dump_json(action).decode()))
