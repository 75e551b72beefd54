"""Tracks values that more than one import supplied, so that withdrawing one import keeps them.

A duplicate has the stored value and flag, so only its time and its import are kept. Loggers record
at a fixed step, so the times are stored as evenly spaced runs.
"""

from collections.abc import Collection

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import insert_rows, select_array
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.periods import ALL_TIME, Span


def read_duplicates(
    connection: sa.Connection, series_id: int, span: Span, source_ids: Collection[int] | None
) -> tuple[Ints, Ints]:
    """The time and the import of each duplicate in the span, from these files or from any."""
    query = (
        sa.select(schema.duplicates, schema.imports.c.source_id)
        .join(schema.imports)
        .where(_touching(series_id, span))
    )
    runs = select_array(connection, query)
    if source_ids is not None:
        runs = runs[np.isin(runs["source_id"], list(source_ids))]
    return _expand(runs, span)


def add_duplicates(
    connection: sa.Connection, series_id: int, times_s: Ints, import_ids: Ints
) -> None:
    """Record that each import also supplied the stored value at its time."""
    if not len(times_s):
        return
    order = np.lexsort((times_s, import_ids))
    times_s, import_ids = times_s[order], import_ids[order]
    steps_s = np.diff(times_s)
    starts = np.append(True, np.diff(import_ids) != 0)
    starts[2:] |= (np.diff(steps_s) != 0) & ~starts[1:-1]
    firsts = np.flatnonzero(starts)
    lasts = np.append(firsts[1:], len(times_s)) - 1
    runs = {
        "import_id": import_ids[firsts],
        "first_s": times_s[firsts],
        "last_s": times_s[lasts],
        "step_s": np.where(lasts > firsts, np.append(steps_s, 1)[firsts], 1),
    }
    insert_rows(connection, schema.duplicates, {"series_id": series_id, **runs})


def remove_duplicates(
    connection: sa.Connection, series_id: int, times_s: Ints, import_ids: Ints
) -> None:
    """Take these times out of their imports' runs."""
    for import_id in np.unique(import_ids).tolist():
        gone_s = times_s[import_ids == import_id]
        span = (int(gone_s.min()), int(gone_s.max()))
        which = _touching(series_id, span) & (schema.duplicates.c.import_id == import_id)
        runs = select_array(connection, sa.select(schema.duplicates).where(which))
        held_s, ids = _expand(runs, ALL_TIME)
        connection.execute(schema.duplicates.delete().where(which))
        kept = ~np.isin(held_s, gone_s)
        add_duplicates(connection, series_id, held_s[kept], ids[kept])


def _touching(series_id: int, span: Span) -> sa.ColumnElement[bool]:
    col = schema.duplicates.c
    return (col.series_id == series_id) & (col.first_s <= span[1]) & (col.last_s >= span[0])


def _expand(runs: NDArray[np.void], span: Span) -> tuple[Ints, Ints]:
    steps_s = runs["step_s"]
    firsts_s = runs["first_s"] - np.minimum(runs["first_s"] - span[0], 0) // steps_s * steps_s
    counts = ((np.minimum(runs["last_s"], span[1]) - firsts_s) // steps_s + 1).clip(0)
    positions = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    times_s = np.repeat(firsts_s, counts) + positions * np.repeat(steps_s, counts)
    return times_s, np.repeat(runs["import_id"], counts)
