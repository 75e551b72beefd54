"""Keep decisions on conflicts as records of their own, and know files by their content."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_WITHDRAWN = "its import was withdrawn"
_MISREAD = "its file was read again, and differently"
_READ_AGAIN = """(SELECT i.id FROM imports i WHERE EXISTS (
    SELECT 1 FROM imports l WHERE l.source_id = i.source_id AND l.id > i.id AND l.recipe <> i.recipe
))"""
_NOTE = "(c.resolved_s, c.resolved_by, c.resolved_reason)"
_UPGRADE = ("karstwatch", "kept as release 0.1.0 had stored it")


def upgrade() -> None:
    op.add_column("sources", sa.Column("copy_of", sa.Integer()))
    op.add_column("imports", sa.Column("original_id", sa.Integer()))
    op.add_column(
        "import_columns",
        sa.Column("has_qualifiers", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.create_index(op.f("ix_imports_original_id"), "imports", ["original_id"])
    op.create_index(op.f("ix_imports_sha256"), "imports", ["sha256"])
    _rebuild_replaced_values()
    _create_resolutions()
    _record_resolutions()
    _keep_stored_values()
    _keep_approvals()


def _candidate_key(table: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("time_s", sa.BigInteger(), nullable=False),
        sa.Column("import_id", sa.Integer(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["import_id"], ["imports.id"], name=f"fk_{table}_import_id"),
        sa.ForeignKeyConstraint(["series_id"], ["series.id"], name=f"fk_{table}_series_id"),
        sa.PrimaryKeyConstraint("series_id", "time_s", "import_id", "value", name=f"pk_{table}"),
    ]


def _rebuild_replaced_values() -> None:
    """Its key gains the value. What a file gave before it was read again cannot come back."""
    op.execute("CREATE TABLE replaced_values_0001 AS SELECT * FROM replaced_values")
    op.drop_table("replaced_values")
    op.create_table(
        "replaced_values",
        *_candidate_key("replaced_values"),
        sa.Column("flag", sa.Integer(), nullable=False),
        sa.Column("replaced_s", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
    )
    op.execute(
        f"""INSERT INTO replaced_values
        SELECT series_id, time_s, import_id, value, flag, replaced_s, CASE
            WHEN reason = '{_WITHDRAWN}, and its file loaded again' THEN '{_WITHDRAWN}'
            WHEN reason = 'replaced' AND import_id IN {_READ_AGAIN} THEN '{_MISREAD}'
            ELSE reason END, 0
        FROM replaced_values_0001"""
    )
    op.drop_table("replaced_values_0001")


def _create_resolutions() -> None:
    op.create_table(
        "resolutions",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("made_s", sa.BigInteger(), nullable=False),
        sa.Column("after_import_id", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_resolutions"),
    )
    op.create_table(
        "resolved_values",
        *_candidate_key("resolved_values"),
        sa.Column("resolution_id", sa.Integer(), nullable=False),
        sa.Column("chosen", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["resolution_id"], ["resolutions.id"], name="fk_resolved_values_resolution_id"
        ),
    )


def _record_resolutions() -> None:
    """A resolved conflict becomes a value that was turned down, in every file that gives it.

    If its file has been read again since, the value may be a misreading. It is then only kept on
    record, under the file's last import, where the next reading finds it if it is still valid.
    """
    twin = """FROM conflicts t WHERE t.resolved_s IS NOT NULL AND (t.series_id, t.time_s, t.value)
        = (conflicts.series_id, conflicts.time_s, conflicts.value)"""
    op.execute(
        f"""UPDATE conflicts SET (resolved_s, resolved_by, resolved_reason) = (
            SELECT t.resolved_s, t.resolved_by, t.resolved_reason {twin} LIMIT 1)
        WHERE resolved_s IS NULL AND EXISTS (SELECT 1 {twin})"""
    )
    op.execute(
        """INSERT INTO resolutions (made_s, author, reason, after_import_id)
        SELECT DISTINCT resolved_s, resolved_by, resolved_reason, 0
        FROM conflicts WHERE resolved_s IS NOT NULL ORDER BY resolved_s"""
    )
    last = "(SELECT max(id) FROM imports WHERE source_id = c.source_id)"
    outdated = f"resolved_s IS NOT NULL AND import_id IN {_READ_AGAIN}"
    op.execute(
        f"""INSERT INTO resolved_values
        SELECT series_id, time_s, CASE WHEN {outdated} THEN {last} ELSE import_id END, value, r.id,
               false
        FROM conflicts c JOIN resolutions r ON (r.made_s, r.author, r.reason) = {_NOTE}"""
    )
    op.execute(
        f"""INSERT INTO replaced_values
        SELECT series_id, time_s, {last}, value, flag, resolved_s, '{_MISREAD}', line
        FROM conflicts c WHERE {outdated} ON CONFLICT DO NOTHING"""
    )
    op.execute(f"DELETE FROM conflicts WHERE {outdated}")


def _keep_stored_values() -> None:
    """A stored value that the order of loading does not explain was chosen by someone."""
    rivals = """FROM (
            SELECT series_id, time_s, import_id, value, 1 AS is_conflict FROM conflicts UNION ALL
            SELECT series_id, time_s, import_id, value, 0 FROM replaced_values
            WHERE reason = 'replaced'
        ) v
        JOIN observations o ON (o.series_id, o.time_s) = (v.series_id, v.time_s)
        JOIN imports theirs ON theirs.id = v.import_id JOIN imports ours ON ours.id = o.import_id
        WHERE abs(v.value - o.value) > 1e-9 * abs(o.value) AND theirs.withdrawn_s IS NULL
          AND (theirs.replacing OR theirs.id < ours.id OR is_conflict = 0)
          AND NOT (ours.replacing AND ours.id >= theirs.id)"""
    if op.get_bind().scalar(sa.text(f"SELECT 1 {rivals} LIMIT 1")) is None:
        return
    op.execute(
        f"""INSERT INTO resolutions (author, reason, made_s, after_import_id)
        SELECT '{_UPGRADE[0]}', '{_UPGRADE[1]}', max(loaded_s), max(id) FROM imports"""
    )
    number = "(SELECT max(id) FROM resolutions)"
    op.execute(
        f"""INSERT INTO resolved_values
        SELECT DISTINCT o.series_id, o.time_s, o.import_id, o.value, {number}, true {rivals}
        ON CONFLICT (series_id, time_s, import_id, value)
        DO UPDATE SET resolution_id = excluded.resolution_id, chosen = true"""
    )
    op.execute(
        f"""INSERT INTO resolved_values
        SELECT v.series_id, v.time_s, v.import_id, v.value, {number}, false {rivals}
        AND NOT EXISTS (SELECT 1 FROM conflicts c
            WHERE (c.series_id, c.time_s, c.value) = (v.series_id, v.time_s, v.value))
        ON CONFLICT DO NOTHING"""
    )


def _keep_approvals() -> None:
    """Only a column with qualifiers can have taken the place of the same, provisional value."""
    provisional = 2
    op.execute(
        f"""UPDATE import_columns SET has_qualifiers = true WHERE (import_id, series_id) IN (
            SELECT o.import_id, o.series_id FROM replaced_values v
            JOIN observations o ON (o.series_id, o.time_s) = (v.series_id, v.time_s)
            WHERE abs(v.value - o.value) <= 1e-9 * abs(o.value)
              AND (v.flag & {provisional}) > (o.flag & {provisional}))"""
    )
