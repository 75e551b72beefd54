"""The tables. Only a migration creates or changes them; users read the views.

Columns ending in `_s` are UTC epoch seconds. A local date is stored as that date's 00:00 UTC.
"""

from typing import Any

import sqlalchemy as sa

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def _required(name: str, kind: type[sa.types.TypeEngine]) -> sa.Column:  # type: ignore[type-arg]
    return sa.Column(name, kind, nullable=False)


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _foreign_key(name: str, table: str, key: bool = True) -> sa.Column[int]:
    return sa.Column(name, sa.ForeignKey(f"{table}.id"), primary_key=key, nullable=False)


def _note_columns(prefix: str) -> list[sa.Column[Any]]:
    """When something was done, by whom and why; all null until it is."""
    texts = [sa.Column(f"{prefix}_{name}", sa.Text) for name in ("by", "reason")]
    return [sa.Column(f"{prefix}_s", sa.BigInteger), *texts]


series = sa.Table(
    "series",
    metadata,
    _id(),
    _required("site", sa.Text),
    _required("station", sa.Text),
    _required("variable", sa.Text),
    _required("daily", sa.Boolean),
    _required("derived", sa.Boolean),
    _required("unit", sa.Text),
    _required("value_count", sa.BigInteger),
    sa.Column("first_s", sa.BigInteger),
    sa.Column("last_s", sa.BigInteger),
    _required("digest", sa.Text),
    _required("adjusted_digest", sa.Text),
    _required("checks_basis", sa.Text),
    _required("days_digest", sa.Text),
    _required("days_basis", sa.Text),
    sa.UniqueConstraint("site", "station", "variable", "daily", "derived"),
)

# No foreign keys: checking two for each of millions of rows would double the time to load them.
observations = sa.Table(
    "observations",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _required("value", sa.Double),
    _required("flag", sa.Integer),
    sa.Column("import_id", sa.Integer),
    sqlite_with_rowid=False,
)

# The rows in which corrections and checks make a series differ from its raw values.
adjusted_values = sa.Table(
    "adjusted_values",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _required("value", sa.Double),
    _required("flag", sa.Integer),
    sqlite_with_rowid=False,
)

corrections = sa.Table(
    "corrections",
    metadata,
    _id(),
    _required("site", sa.Text),
    _required("station", sa.Text),
    _required("action", sa.Text),
    *(_required(name, sa.BigInteger) for name in ("start_s", "end_s", "first_day_s", "last_day_s")),
    _required("author", sa.Text),
    _required("reason", sa.Text),
    _required("made_s", sa.BigInteger),
    *_note_columns("undone"),
    sa.Index(None, "site"),
)

daily_values = sa.Table(
    "daily_values",
    metadata,
    _foreign_key("series_id", "series"),
    sa.Column("date_s", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double),
    _required("minimum", sa.Double),
    _required("maximum", sa.Double),
    _required("coverage", sa.Double),
    _required("flag", sa.Integer),
    sqlite_with_rowid=False,
)

sources = sa.Table(
    "sources",
    metadata,
    _id(),
    _required("site", sa.Text),
    _required("station", sa.Text),
    _required("path", sa.Text),
    _required("named", sa.Boolean),
    _required("seen_state", sa.Text),
    _required("seen_recipe", sa.Text),
    sa.Column("bookmark", sa.Text),
    sa.Column("refusal", sa.Text),
    # The import that had read the same content from another file.
    sa.Column("copy_of", sa.Integer),
    sa.UniqueConstraint("site", "station", "path"),
)

imports = sa.Table(
    "imports",
    metadata,
    _id(),
    _foreign_key("source_id", "sources", key=False),
    _required("loaded_s", sa.BigInteger),
    _required("format", sa.Text),
    _required("first_line", sa.Integer),
    _required("last_line", sa.Integer),
    _required("sha256", sa.Text),
    _required("recipe", sa.Text),
    _required("replacing", sa.Boolean),
    *_note_columns("withdrawn"),
    # Set where the lines of an earlier import were read again, under other settings.
    sa.Column("original_id", sa.Integer),
    sa.Index(None, "source_id"),
    sa.Index(None, "original_id"),
    sa.Index(None, "sha256"),
)

import_columns = sa.Table(
    "import_columns",
    metadata,
    _foreign_key("import_id", "imports"),
    sa.Column("name", sa.Text, primary_key=True),
    _foreign_key("series_id", "series"),
    _required("file_unit", sa.Text),
    *(
        _required(f"{count}_count", sa.Integer)
        for count in ("new", "identical", "conflicting", "missing", "rejected")
    ),
    sa.Column("has_qualifiers", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Index(None, "series_id"),
)

rejections = sa.Table(
    "rejections",
    metadata,
    _foreign_key("import_id", "imports"),
    sa.Column("line", sa.Integer, primary_key=True),
    sa.Column("column_name", sa.Text, primary_key=True),
    _required("reason", sa.Text),
)

conflicts = sa.Table(
    "conflicts",
    metadata,
    _foreign_key("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double, primary_key=True),
    _foreign_key("source_id", "sources"),
    _required("flag", sa.Integer),
    _foreign_key("import_id", "imports", key=False),
    _required("line", sa.Integer),
    *_note_columns("resolved"),
)

# Values that equal the stored one, as evenly spaced runs of times. The table keeps its first name.
duplicates = sa.Table(
    "echoes",
    metadata,
    _foreign_key("series_id", "series"),
    sa.Column("last_s", sa.BigInteger, primary_key=True),
    _foreign_key("import_id", "imports"),
    _required("first_s", sa.BigInteger),
    _required("step_s", sa.BigInteger),
)

replaced_values = sa.Table(
    "replaced_values",
    metadata,
    _foreign_key("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _foreign_key("import_id", "imports"),
    sa.Column("value", sa.Double, primary_key=True),
    _required("flag", sa.Integer),
    _required("replaced_s", sa.BigInteger),
    _required("reason", sa.Text),
    _required("line", sa.Integer),
)

# One for each `resolve`. Only an import after `after_import_id` can replace what it chose.
resolutions = sa.Table(
    "resolutions",
    metadata,
    _id(),
    _required("author", sa.Text),
    _required("reason", sa.Text),
    _required("made_s", sa.BigInteger),
    _required("after_import_id", sa.Integer),
)

# The values that a resolution chose or turned down. A row moves when its value is read again.
resolved_values = sa.Table(
    "resolved_values",
    metadata,
    _foreign_key("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _foreign_key("import_id", "imports"),
    sa.Column("value", sa.Double, primary_key=True),
    _foreign_key("resolution_id", "resolutions", key=False),
    _required("chosen", sa.Boolean),
)

results = sa.Table(
    "results",
    metadata,
    _id(),
    _required("site", sa.Text),
    _required("part", sa.Text),
    _required("analysis", sa.Text),
    # The last computation that ended, with a result or with too little data.
    sa.Column("fingerprint", sa.Text),
    sa.Column("computed_s", sa.BigInteger),
    sa.Column("skip_reason", sa.Text),
    sa.Column("warnings", sa.Text),
    sa.Column("provenance", sa.Text),
    sa.Column("finding", sa.Text),
    sa.Column("support", sa.Text),
    # The failures since then.
    _required("failure_count", sa.Integer),
    sa.Column("failure", sa.Text),
    sa.Column("failed_fingerprint", sa.Text),
    sa.Column("failed_s", sa.BigInteger),
    sa.UniqueConstraint("site", "part", "analysis"),
)

result_metrics = sa.Table(
    "result_metrics",
    metadata,
    _foreign_key("result_id", "results"),
    sa.Column("name", sa.Text, primary_key=True),
    _required("position", sa.Integer),
    _required("value", sa.Text),
)

result_tables = sa.Table(
    "result_tables",
    metadata,
    _foreign_key("result_id", "results"),
    sa.Column("name", sa.Text, primary_key=True),
    _required("position", sa.Integer),
    _required("column_kinds", sa.Text),
    _required("row_count", sa.Integer),
    _required("page_digests", sa.Text),
)

result_rows = sa.Table(
    "result_rows",
    metadata,
    _foreign_key("result_id", "results"),
    sa.Column("table_name", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    _required("cells", sa.Text),
    sqlite_with_rowid=False,
)

result_steps = sa.Table(
    "result_steps",
    metadata,
    _foreign_key("result_id", "results"),
    sa.Column("digest", sa.Text, primary_key=True),
    _required("value", sa.Text),
)

told_alerts = sa.Table(
    "told_alerts",
    metadata,
    *(
        sa.Column(name, sa.Text, primary_key=True)
        for name in ("channel", "kind", "target", "subject")
    ),
    _required("message", sa.Text),
    _required("told_s", sa.BigInteger),
)
