"""A cheap check of whether anything that results or alerts depend on has changed."""

import sqlalchemy as sa

from karstwatch.platform.storage.database import schema


def read_revision(connection: sa.Connection) -> int:
    """A number that changes with any series, result, correction or refused file."""
    series, results, made = schema.series.c, schema.results.c, schema.corrections.c
    queries = (
        sa.select(series.id, series.digest, series.adjusted_digest, series.days_digest),
        sa.select(results.id, results.fingerprint, results.failure_count),
        sa.select(made.id, made.undone_s),
        sa.select(schema.sources.c.id).where(schema.sources.c.refusal.is_not(None)),
    )
    return hash(tuple(frozenset(map(tuple, connection.execute(query))) for query in queries))
