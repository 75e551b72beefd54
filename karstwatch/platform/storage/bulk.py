"""Moving many rows through the driver, without an object for each."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

Cells = NDArray[Any] | Sequence[object] | int | str | None
"""A column's values, or the one value that all its rows share."""

_PARAMETERS_PER_STATEMENT = 900
_ROWS_IN_MEMORY = 90_000


def insert_rows(
    connection: sa.Connection, table: sa.Table, columns: Mapping[str, Cells], once: bool = False
) -> None:
    """With `once`, a row whose key is already there is passed over."""
    count = max(len(c) for c in columns.values() if not isinstance(c, int | str | None))
    for start in range(0, count, _ROWS_IN_MEMORY):
        stop = min(start + _ROWS_IN_MEMORY, count)
        rows = list(zip(*(_slice(cells, start, stop) for cells in columns.values()), strict=True))
        target = f"{table.name} ({', '.join(columns)})"
        if connection.dialect.name == "postgresql" and not once:
            _copy(connection, target, rows)
        else:
            _insert(connection, target, rows, " ON CONFLICT DO NOTHING" * once)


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
    connection: sa.Connection, target: str, rows: Sequence[tuple[object, ...]], suffix: str
) -> None:
    width = len(rows[0])
    marks = f"({', '.join(['?' if connection.dialect.name == 'sqlite' else '%s'] * width)})"
    size = _PARAMETERS_PER_STATEMENT // width
    batches = [tuple(chain.from_iterable(rows[i : i + size])) for i in range(0, len(rows), size)]
    for alike in filter(None, (batches[:-1], batches[-1:])):
        values = ", ".join([marks] * (len(alike[0]) // width))
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES {values}{suffix}", alike)


def _copy(connection: sa.Connection, target: str, rows: Sequence[tuple[object, ...]]) -> None:
    driver_error = connection.dialect.loaded_dbapi.Error
    try:
        with connection.connection.cursor().copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
    except driver_error as error:
        raise sa.exc.DBAPIError.instance("COPY", None, error, driver_error) from None
