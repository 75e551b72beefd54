"""Moving many rows through the driver, without an object for each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

Cells = NDArray[Any] | Sequence[object] | int | str | None
"""A column's values, or the one value that all its rows share."""

_ROWS_PER_STATEMENT = 80
_ROWS_IN_MEMORY = 20_000
_KEYS_PER_STATEMENT = 900
T = TypeVar("T")


def insert_rows(
    connection: sa.Connection, table: sa.Table, columns: Mapping[str, Cells], once: bool = False
) -> None:
    """Insert columns as rows. With `once`, a row whose key is already there is skipped."""
    count = max(len(c) for c in columns.values() if not isinstance(c, int | str | None))
    if connection.dialect.name == "postgresql" and not once:
        _copy(connection, table, columns, count)
    else:
        _insert(connection, table, columns, count, once)


def in_chunks(keys: Sequence[T]) -> Iterator[Sequence[T]]:
    """Split keys into chunks that one SQL `IN` can list."""
    for start in range(0, len(keys), _KEYS_PER_STATEMENT):
        yield keys[start : start + _KEYS_PER_STATEMENT]


def delete_times(
    connection: sa.Connection, table: sa.Table, series_id: int, times_s: NDArray[np.int64]
) -> None:
    """Delete a series' rows at these times."""
    for chunk in in_chunks(times_s.tolist()):
        times = ", ".join(map(str, chunk))
        connection.exec_driver_sql(
            f"DELETE FROM {table.name} WHERE series_id = {series_id:d} AND time_s IN ({times})"
        )


def select_array(connection: sa.Connection, query: sa.Select[*tuple[Any, ...]]) -> NDArray[np.void]:
    """The numeric rows of a query as a structured array. NULL in a float column becomes NaN."""
    fields = [
        (column.name, float if isinstance(column.type, sa.Float) else np.int64)
        for column in query.selected_columns
    ]
    with connection.execute(query) as result:
        return np.fromiter(result.cursor, dtype=fields)  # type: ignore[call-overload,no-any-return]


def _slice(cells: Cells, start: int, stop: int) -> Sequence[object]:
    if isinstance(cells, int | str | None):
        return [cells] * (stop - start)
    part = cells[start:stop]
    if isinstance(part, np.ndarray):
        has_gaps = part.dtype.kind == "f" and np.isnan(part).any()
        return list((np.where(np.isnan(part), np.array(None), part) if has_gaps else part).tolist())
    return part


def _insert(
    connection: sa.Connection, table: sa.Table, columns: Mapping[str, Cells], count: int, once: bool
) -> None:
    """Many rows to a statement, with a whole number that they all share written into it."""
    on_sqlite = connection.dialect.name == "sqlite"
    fixed = {name: text for name, cells in columns.items() if (text := _literal(cells))}
    varying = [cells for name, cells in columns.items() if name not in fixed]
    row = f"({', '.join(fixed.get(name, '?' if on_sqlite else '%s') for name in columns)})"
    # OR FAIL spares SQLite a journal for each statement; an error rolls back the transaction.
    start = f"INSERT{' OR FAIL' * on_sqlite} INTO {table.name} ({', '.join(columns)}) VALUES "
    end, width = " ON CONFLICT DO NOTHING" * once, len(varying)
    for first in range(0, count, _ROWS_IN_MEMORY):
        last = min(first + _ROWS_IN_MEMORY, count)
        flat: list[object] = [None] * (width * (last - first))
        for place, cells in enumerate(varying):
            flat[place::width] = _slice(cells, first, last)
        size = _ROWS_PER_STATEMENT * width
        batches = [tuple(flat[index : index + size]) for index in range(0, len(flat), size)]
        for alike in filter(None, (batches[:-1], batches[-1:])):
            connection.exec_driver_sql(
                start + ", ".join([row] * (len(alike[0]) // width)) + end, alike
            )


def _literal(cells: Cells) -> str | None:
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "i" and len(cells) > 1000:
        return None if cells.any() else "0"
    return str(cells) if type(cells) is int else "NULL" if cells is None else None


def _copy(
    connection: sa.Connection, table: sa.Table, columns: Mapping[str, Cells], count: int
) -> None:
    driver_error = connection.dialect.loaded_dbapi.Error
    statement = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN"
    for first in range(0, count, _ROWS_IN_MEMORY):
        last = min(first + _ROWS_IN_MEMORY, count)
        try:
            with connection.connection.cursor().copy(statement) as copy:
                for row in zip(
                    *(_slice(cells, first, last) for cells in columns.values()), strict=True
                ):
                    copy.write_row(row)
        except driver_error as error:
            raise sa.exc.DBAPIError.instance("COPY", None, error, driver_error) from None
