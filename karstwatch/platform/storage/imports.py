"""Imports: each is one reading of a file, or of the lines that it had gained."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields

import sqlalchemy as sa

from karstwatch.ingest.model import Rejection
from karstwatch.platform.model.progress import Counts
from karstwatch.platform.storage.database import schema
from karstwatch.platform.storage.database.bulk import Cells, in_chunks, insert_rows


@dataclass(frozen=True)
class Import:
    """One reading of a file's lines: a row of the table `imports`. `id` is 0 until it is stored.

    When settings change, an import's lines are read again into another import. That one names the
    first as its `original_id`, and keeps its precedence. Users see only the originals.
    """

    id: int
    source_id: int
    loaded_s: int
    format: str
    first_line: int
    last_line: int
    sha256: str
    recipe: str
    replacing: bool
    withdrawn_s: int | None = None
    withdrawn_by: str | None = None
    withdrawn_reason: str | None = None
    original_id: int | None = None

    @property
    def rank(self) -> int:
        """Its place in the order of loading."""
        return self.original_id or self.id


COUNT_NAMES = [field.name for field in fields(Counts)]


@dataclass(frozen=True)
class ImportedColumn:
    """What one column of a file gave to a series in one import."""

    import_id: int
    series_id: int
    name: str
    file_unit: str
    has_qualifiers: bool
    counts: Counts


@dataclass(frozen=True)
class Origin:
    """A file that gave values to a series, and the lines of it that were read."""

    path: str
    first_line: int
    last_line: int


def read_imports(connection: sa.Connection, column: str, among: Collection[object]) -> list[Import]:
    """The imports that have one of these values in `column`, oldest first."""
    queries = (
        sa.select(schema.imports).where(schema.imports.c[column].in_(chunk))
        for chunk in in_chunks(list(among))
    )
    found = [Import(*row) for query in queries for row in connection.execute(query)]
    return sorted(found, key=lambda import_: import_.id)


def copied_hashes(connection: sa.Connection, among: Collection[str]) -> set[str]:
    """Those of these hashes whose content a second file has, as a copy."""
    col = schema.imports.c
    copied = sa.select(col.sha256).where(col.id.in_(sa.select(schema.sources.c.copy_of)))
    queries = (copied.where(col.sha256.in_(chunk)) for chunk in in_chunks(list(among)))
    return {sha256 for query in queries for sha256 in connection.scalars(query)}


def add_imports(connection: sa.Connection, imports: Sequence[Import]) -> list[int]:
    """Store the imports, and return their numbers, which rise in this order."""
    if not imports:
        return []
    statement = schema.imports.insert().returning(schema.imports.c.id)
    rows = [{key: cell for key, cell in vars(new).items() if key != "id"} for new in imports]
    return sorted(connection.scalars(statement, rows))


def update_import(connection: sa.Connection, changed: Import) -> None:
    connection.execute(schema.imports.update().filter_by(id=changed.id).values(vars(changed)))


def add_columns(
    connection: sa.Connection, columns: Sequence[ImportedColumn], growing: Collection[int]
) -> None:
    """Record what each column gave. Recorded counts stay, but those of `growing` imports rise."""
    table, rows = schema.import_columns, []
    for column in columns:
        heading = _storable(column.name)
        key = {"import_id": column.import_id, "series_id": column.series_id, "name": heading}
        counts = {f"{name}_count": count for name, count in vars(column.counts).items()}
        if column.import_id in growing:
            sums = {name: table.c[name] + count for name, count in counts.items()}
            connection.execute(table.update().filter_by(**key).values(sums))
        rows.append(
            key | counts | {"file_unit": column.file_unit, "has_qualifiers": column.has_qualifiers}
        )
    if rows:
        cells = {name: [row[name] for row in rows] for name in rows[0]}
        insert_rows(connection, table, cells, once=True)


def add_rejections(connection: sa.Connection, rows: Sequence[tuple[int, Rejection]]) -> None:
    """Store rejected rows, each paired with the number of its import."""
    columns: dict[str, Cells] = {
        "import_id": [import_id for import_id, _ in rows],
        "line": [row.line for _, row in rows],
        "column_name": [_storable(row.column or "") for _, row in rows],
        "reason": [_storable(row.reason) for _, row in rows],
    }
    insert_rows(connection, schema.rejections, columns, once=True)


def origins(connection: sa.Connection, series_ids: Iterable[int]) -> list[Origin]:
    """The files that gave values to these series, unless withdrawn.

    Identical values count too, because they stand in when the first file is withdrawn.
    """
    given, path = schema.import_columns.c, schema.sources.c.path
    has_values = sa.or_(
        given.new_count + given.identical_count + given.conflicting_count > 0,
        schema.imports.c.original_id.is_not(None),  # a missing file's values move without counts
    )
    query = (
        sa.select(
            path, sa.func.min(schema.imports.c.first_line), sa.func.max(schema.imports.c.last_line)
        )
        .select_from(schema.import_columns.join(schema.imports).join(schema.sources))
        .where(given.series_id.in_(list(series_ids)), has_values)
        .where(schema.imports.c.withdrawn_s.is_(None))
        .group_by(path)
    )
    return [Origin(*row) for row in sorted(connection.execute(query))]


def _storable(text: str) -> str:
    """PostgreSQL refuses the NUL characters that a failing memory card writes."""
    return text.replace("\0", "\N{REPLACEMENT CHARACTER}")
