"""Reading candidates, which `precedence` explains, from the four tables that hold them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import in_chunks, select_array
from karstwatch.platform.storage.duplicates import read_duplicates
from karstwatch.platform.storage.imports import read_imports
from karstwatch.platform.storage.precedence import Place, value_keys
from karstwatch.platform.storage.series import spans_of
from karstwatch.vocabulary.arrays import Ints
from karstwatch.vocabulary.periods import Span
from karstwatch.vocabulary.times import DAY_S

Times = Mapping[int, Ints]
"""Times in each of some series, by the series' number."""

REASONS = {
    Place.REPLACED: "replaced",
    Place.WITHDRAWN: "its import was withdrawn",
    Place.LEFT_OUT: "the present settings leave it out",
    Place.MISREAD: "its file was read again, and differently",
}
"""The places that the table `replaced_values` holds, and their `reason` there."""

UNDECIDED = {"resolution_id": 0, "chosen": False, "after_import_id": 0}
_TABLES = (schema.observations, schema.conflicts, schema.replaced_values)
_COLUMNS = ("series_id", "time_s", "value", "flag", "import_id", "line", "place", "since_s")


def times_of(*tables: pd.DataFrame) -> Times:
    """The times that these rows have in each series."""
    series_ids, times_s = (
        np.concatenate([rows[name].to_numpy(np.int64) for rows in tables])
        for name in ("series_id", "time_s")
    )
    return {id_: times_s[series_ids == id_] for id_ in np.unique(series_ids).tolist()}


def has_candidates(connection: sa.Connection, series_id: int, times_s: Ints) -> bool:
    """Whether there is a candidate at one of these times, which must be in order."""
    spans = _spans(times_s)
    for table in _TABLES:  # a duplicate lies beside a stored value
        query = sa.select(table.c.time_s).where(_within(table, series_id, spans))
        held_s = select_array(connection, query)["time_s"]
        if (times_s[np.searchsorted(times_s, held_s)] == held_s).any():
            return True
    return False


def read_candidates(
    connection: sa.Connection, times: Times, duplicates_from: Collection[int] | None = None
) -> pd.DataFrame:
    """All candidates at these times, as a table.

    Duplicates can be many, so `duplicates_from` may limit them to those of some sources.
    """
    parts: list[pd.DataFrame] = []
    decisions: list[pd.DataFrame] = []
    for series_id, times_s in times.items():
        spans = _spans(times_s)
        found = pd.concat(_read_spans(connection, series_id, spans, duplicates_from))
        parts.append(found[np.isin(found["time_s"], times_s)])
        decisions += _read_decisions(connection, series_id, spans)
    rows = pd.concat(parts or [_table(0, {"time_s": np.zeros(0, np.int64)})], ignore_index=True)
    rows = _with_decisions(rows, pd.concat(decisions)) if decisions else rows.assign(**UNDECIDED)
    return with_imports(connection, rows)


def with_imports(connection: sa.Connection, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the columns that describe their `import_id`."""
    ids, positions = np.unique(rows["import_id"].to_numpy(np.int64), return_inverse=True)
    imports, given = read_imports(connection, "id", ids.tolist()), schema.import_columns.c
    facts = {
        "source_id": np.array([i.source_id for i in imports], np.int64),
        "rank": np.array([i.rank for i in imports], np.int64),
        "first_line": np.array([i.first_line for i in imports], np.int64),
        "last_line": np.array([i.last_line for i in imports], np.int64),
        "recipe": np.array([i.recipe for i in imports], object),
        "replacing": np.array([i.replacing for i in imports], bool),
        "withdrawn": np.array([i.withdrawn_s is not None for i in imports], bool),
    }
    query = sa.select(given.import_id, given.series_id).where(given.has_qualifiers)
    qualified = [
        (import_id << 32) + series_id
        for chunk in in_chunks(ids.tolist())
        for import_id, series_id in connection.execute(query.where(given.import_id.in_(chunk)))
    ]
    keys = (ids[positions] << 32) + rows["series_id"].to_numpy(np.int64)
    columns = {k: pd.Series(v[positions], rows.index, v.dtype) for k, v in facts.items()}
    return rows.assign(**columns, has_qualifiers=np.isin(keys, qualified))


def times_of_imports(
    connection: sa.Connection,
    series_ids: Collection[int],
    import_ids: sa.Select[Any],
    place: Place | None = None,
) -> Times:
    """The times at which these imports have candidates: any, or those in a place in `REASONS`."""
    found = {}
    for series_id in series_ids:
        parts = []
        for table in [schema.replaced_values] if place else _TABLES:
            query = sa.select(table.c.time_s).filter_by(series_id=series_id)
            query = query.filter_by(reason=REASONS[place]) if place else query
            query = query.where(table.c.import_id.in_(import_ids))
            parts.append(select_array(connection, query)["time_s"])
        if not place:
            runs = sa.select(schema.duplicates).filter_by(series_id=series_id)
            runs = runs.where(schema.duplicates.c.import_id.in_(import_ids))
            parts += [
                np.arange(run.first_s, run.last_s + 1, run.step_s)
                for run in connection.execute(runs)
            ]
        if len(times_s := np.concatenate(parts)):
            found[series_id] = times_s
    return found


def count_conflicts(connection: sa.Connection) -> dict[int, int]:
    """The number of times with an open conflict, in each series that has any."""
    col = schema.conflicts.c
    query = sa.select(col.series_id, sa.func.count(col.time_s.distinct()))
    query = query.where(col.resolved_s.is_(None)).group_by(col.series_id)
    return {row[0]: row[1] for row in connection.execute(query)}


def _spans(times_s: Ints) -> list[Span]:
    return spans_of(times_s, gap_s=2 * DAY_S, most=200)


def _within(table: sa.Table, series_id: int, spans: Sequence[Span]) -> sa.TextClause:
    """The SQL condition for these spans. Each repeats the series, so that the key is used."""
    series, time = f"{table.name}.series_id = {series_id:d}", f"{table.name}.time_s"
    parts = [f"{series} AND {time} BETWEEN {first:d} AND {last:d}" for first, last in spans]
    return sa.text(" OR ".join(parts) or "false")


def _read_spans(
    connection: sa.Connection,
    series_id: int,
    spans: Sequence[Span],
    source_ids: Collection[int] | None,
) -> Iterator[pd.DataFrame]:
    def read(table: sa.Table, *more: sa.ColumnElement[Any]) -> dict[str, NDArray[Any]]:
        col = table.c
        query = sa.select(col.time_s, col.value, col.flag, col.import_id, *more)
        rows = select_array(connection, query.where(_within(table, series_id, spans)))
        order = np.argsort(rows["time_s"], kind="stable")
        return {name: rows[name][order] for name in rows.dtype.names or ()}

    stored = read(schema.observations)
    yield _table(series_id, stored, Place.STORED)
    whole = (spans[0][0], spans[-1][1])
    times_s, import_ids = read_duplicates(connection, series_id, whole, source_ids)
    inside = np.isin(times_s, stored["time_s"])
    stored_rows, import_ids = np.searchsorted(stored["time_s"], times_s[inside]), import_ids[inside]
    same = {name: cells[stored_rows] for name, cells in stored.items()}
    yield _table(series_id, same | {"import_id": import_ids}, Place.DUPLICATE)
    col = schema.conflicts.c
    since = sa.func.coalesce(col.resolved_s, 0).label("since_s")
    yield _table(series_id, read(schema.conflicts, col.line, since), Place.CONFLICT)
    col = schema.replaced_values.c
    place = sa.case({text: int(place) for place, text in REASONS.items()}, value=col.reason)
    more = (col.line, col.replaced_s.label("since_s"), place.label("place"))
    yield _table(series_id, read(schema.replaced_values, *more))


def _table(
    series_id: int, columns: Mapping[str, NDArray[Any]], place: Place = Place.NEW
) -> pd.DataFrame:
    usual = dict.fromkeys(_COLUMNS, 0) | {"series_id": series_id, "value": 0.0, "place": int(place)}
    return pd.DataFrame({**usual, **columns})


def _read_decisions(
    connection: sa.Connection, series_id: int, spans: Sequence[Span]
) -> list[pd.DataFrame]:
    query = (
        sa.select(schema.resolved_values, schema.resolutions.c.after_import_id)
        .join(schema.resolutions)
        .where(_within(schema.resolved_values, series_id, spans))
    )
    return [pd.DataFrame(rows)] if len(rows := select_array(connection, query)) else []


def _with_decisions(rows: pd.DataFrame, decisions: pd.DataFrame) -> pd.DataFrame:
    ours, theirs = value_keys(rows, decisions)
    keys = ["value_key", "import_id"]
    decisions = decisions.assign(value_key=theirs).sort_values("resolution_id")
    latest = decisions.drop_duplicates(keys, keep="last").set_index(keys)[list(UNDECIDED)]
    decided = latest.reindex(pd.MultiIndex.from_arrays([ours, rows["import_id"]]), fill_value=0)
    return rows.join(decided.astype({"chosen": bool}).set_axis(rows.index))
