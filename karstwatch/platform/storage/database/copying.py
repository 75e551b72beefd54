"""Copying every table from one database to another, of either kind."""

import sqlalchemy as sa

from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import insert_rows

_ROWS_IN_MEMORY = 50_000


def is_empty(connection: sa.Connection) -> bool:
    """Whether the database has no file, series or correction."""
    kept = (schema.sources, schema.series, schema.corrections)
    return not any(connection.execute(sa.select(table).limit(1)).first() for table in kept)


def copy_tables(source: sa.Connection, target: sa.Connection) -> int:
    """Make the target a copy of the source, and return the number of raw values.

    Both connections must be in the caller's transactions.
    """
    for table in reversed(schema.metadata.sorted_tables):
        target.execute(table.delete())
    for table in schema.metadata.sorted_tables:
        query = (
            sa.select(table)
            .order_by(*table.primary_key)
            .execution_options(yield_per=_ROWS_IN_MEMORY)
        )
        for rows in source.execute(query).partitions():
            insert_rows(
                target, table, dict(zip(table.c.keys(), zip(*rows, strict=True), strict=True))
            )
        if target.dialect.name == "postgresql" and "id" in table.c:
            counter = sa.func.pg_get_serial_sequence(table.name, "id")
            target.execute(
                sa.select(sa.func.setval(counter, sa.func.coalesce(sa.func.max(table.c.id), 1)))
            )
    col = schema.series.c
    return int(target.scalar(sa.select(sa.func.sum(col.value_count)).where(~col.derived)) or 0)
