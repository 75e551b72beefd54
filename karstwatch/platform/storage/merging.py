"""Merging a file's values into a series. No value is lost: the one that gives way is kept aside."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from karstwatch.platform.storage import schema
from karstwatch.platform.storage.bulk import insert_rows, select_array
from karstwatch.platform.storage.records import Record
from karstwatch.platform.storage.series_writer import SeriesWriter
from karstwatch.vocabulary.arrays import Bools, Floats, Ints
from karstwatch.vocabulary.flags import Flag

_SAME_WITHIN = 1e-9
"""One reading, exported in two units, differs by the rounding of the conversion."""


@dataclass(frozen=True)
class Conflict:
    """A file's value that differed from the one already there."""

    line: int
    time_s: int
    value: float
    earlier: float


@dataclass(frozen=True)
class Merged:
    """What became of a column's values. `replaced` counts among `conflicting`."""

    new: int
    identical: int
    conflicting: int
    replaced: int
    first_conflict: Conflict | None


def merge(
    writer: SeriesWriter,
    incoming: Record,
    lines: Ints,
    import_id: int,
    replacing: Bools,
    approving: bool,
    now_s: int,
) -> Merged:
    """Store what is new. Where values differ the first stays, except in the rows `replacing`.

    From a file that is `approving`, a value that is no longer provisional takes its new flag.
    """
    if not len(incoming):
        return Merged(0, 0, 0, 0, None)
    stored = writer.read((int(incoming.times_s.min()), int(incoming.times_s.max())))
    # Where the file itself repeats a time, its first row speaks for it, or its last if it replaces.
    order = np.argsort(np.where(replacing, -lines, lines), kind="stable")
    speaking = order[np.unique(incoming.times_s[order], return_index=True)[1]]
    offered = incoming[speaking]
    rows = stored.locate(offered.times_s)
    is_new = rows < 0
    rivals = stored[rows[~is_new]]
    overrules = np.zeros(len(offered), dtype=bool)
    known = offered[~is_new]
    changed = _differ(rivals.values, known.values)
    approved = approving & ~changed & (rivals.flags & ~known.flags & Flag.PROVISIONAL > 0)
    replaces = replacing[speaking][~is_new] & (changed | (rivals.flags != known.flags))
    overrules[~is_new] = replaces | approved
    earlier = stored.over(offered)
    earlier_values = earlier.values[earlier.locate(incoming.times_s)]
    differs = _differ(earlier_values, incoming.values)
    added = offered[is_new | overrules]
    _set_aside(writer, stored[rows[overrules]], "replaced by a later file", now_s)
    writer.change(stored[rows[overrules]], added, import_id)
    final = added.over(stored)
    lost = _differ(final.values[final.locate(incoming.times_s)], incoming.values)
    _settle_conflicts(writer, offered[overrules])
    _record_conflicts(writer, incoming[lost], lines[lost], import_id)
    first = None
    if differs.any():
        row = int(differs.argmax())
        time_s, value = int(incoming.times_s[row]), float(incoming.values[row])
        first = Conflict(int(lines[row]), time_s, value, float(earlier_values[row]))
    new, conflicting = int(is_new.sum()), int(differs.sum())
    replaced = int((differs & ~lost).sum())
    return Merged(new, len(incoming) - new - conflicting, conflicting, replaced, first)


def find_given(writer: SeriesWriter, given: Record, import_ids: sa.Select[int]) -> Bools:
    """Which of these values are the stored ones, and were stored by one of these imports."""
    if not len(given):
        return np.zeros(0, dtype=bool)
    column = schema.observations.c
    rows = select_array(
        writer.connection,
        sa.select(column.time_s, column.value, column.flag)
        .where(column.series_id == writer.series.id, column.import_id.in_(import_ids))
        .where(column.time_s.between(int(given.times_s.min()), int(given.times_s.max())))
        .order_by(column.time_s),
    )
    stored = Record(rows["time_s"], rows["value"], rows["flag"])
    found = stored.locate(given.times_s)
    matches = found >= 0
    matches[matches] = ~_differ(stored.values[found[matches]], given.values[matches])
    return matches


def withdraw(writer: SeriesWriter, given: Record, was_stored: Bools, now_s: int) -> None:
    """Take back values that a file gave when it was misread, stored or in conflict."""
    _settle_conflicts(writer, given[~was_stored])
    if was_stored.any():
        times_s = given.times_s[was_stored]
        stored = writer.read((int(times_s.min()), int(times_s.max())))
        removed = stored[np.isin(stored.times_s, times_s)]
        _set_aside(writer, removed, "its file was read again, and differently", now_s)
        writer.change(removed, Record.empty())


def forget_restored(connection: sa.Connection, series_ids: Collection[int], now_s: int) -> None:
    """Drop the copies just set aside of values that came back unchanged."""
    old, current = schema.replaced_values.c, schema.observations.c
    restored = sa.exists().where(
        current.series_id == old.series_id, current.time_s == old.time_s, current.value == old.value
    )
    connection.execute(
        schema.replaced_values.delete().where(
            old.series_id.in_(series_ids), old.replaced_s == now_s, restored
        )
    )


def _differ(one: Floats, other: Floats) -> Bools:
    return ~np.isclose(one, other, rtol=_SAME_WITHIN, atol=1e-15)


def _set_aside(writer: SeriesWriter, stored: Record, reason: str, now_s: int) -> None:
    if not len(stored):
        return
    column = schema.observations.c
    span = (int(stored.times_s[0]), int(stored.times_s[-1]))
    origins = select_array(
        writer.connection,
        sa.select(column.time_s, column.import_id)
        .where(column.series_id == writer.series.id, column.time_s.between(*span))
        .order_by(column.time_s),
    )
    insert_rows(
        writer.connection,
        schema.replaced_values,
        {
            "series_id": writer.series.id,
            "time_s": stored.times_s,
            "import_id": origins["import_id"][np.searchsorted(origins["time_s"], stored.times_s)],
            "value": stored.values,
            "flag": stored.flags,
            "replaced_s": now_s,
            "reason": reason,
        },
        once=True,
    )


def _settle_conflicts(writer: SeriesWriter, settled: Record) -> None:
    """These values are no longer in conflict."""
    if len(settled):
        column = schema.conflicts.c
        writer.connection.execute(
            schema.conflicts.delete().where(
                column.series_id == writer.series.id,
                column.time_s == sa.bindparam("at_s"),
                column.value == sa.bindparam("won"),
            ),
            [
                {"at_s": time_s, "won": value}
                for time_s, value in zip(
                    settled.times_s.tolist(), settled.values.tolist(), strict=True
                )
            ],
        )


def _record_conflicts(writer: SeriesWriter, losers: Record, lines: Ints, import_id: int) -> None:
    insert_rows(
        writer.connection,
        schema.conflicts,
        {
            "series_id": writer.series.id,
            "time_s": losers.times_s,
            "value": losers.values,
            "flag": losers.flags,
            "import_id": import_id,
            "line": lines,
        },
        once=True,
    )
