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


def _needed(name: str, kind: type[sa.types.TypeEngine]) -> sa.Column:  # type: ignore[type-arg]
    return sa.Column(name, kind, nullable=False)


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _owner(name: str, table: str, key: bool = True) -> sa.Column[int]:
    return sa.Column(name, sa.ForeignKey(f"{table}.id"), primary_key=key, nullable=False)


def _noted(deed: str) -> list[sa.Column[Any]]:
    """When something was done, by whom and why; all null until it is."""
    texts = [sa.Column(f"{deed}_{name}", sa.Text) for name in ("by", "reason")]
    return [sa.Column(f"{deed}_s", sa.BigInteger), *texts]


series = sa.Table(
    "series",
    metadata,
    _id(),
    _needed("site", sa.Text),
    _needed("station", sa.Text),
    _needed("variable", sa.Text),
    _needed("daily", sa.Boolean),
    _needed("derived", sa.Boolean),
    _needed("unit", sa.Text),
    _needed("value_count", sa.BigInteger),
    sa.Column("first_s", sa.BigInteger),
    sa.Column("last_s", sa.BigInteger),
    _needed("digest", sa.Text),
    _needed("adjusted_digest", sa.Text),
    _needed("checks_basis", sa.Text),
    _needed("days_digest", sa.Text),
    _needed("days_basis", sa.Text),
    sa.UniqueConstraint("site", "station", "variable", "daily", "derived"),
)

# No foreign keys: checking two for each of millions of rows would double the time to load them.
observations = sa.Table(
    "observations",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _needed("value", sa.Double),
    _needed("flag", sa.Integer),
    sa.Column("import_id", sa.Integer),
    sqlite_with_rowid=False,
)

# The rows in which corrections and checks make a series differ from its raw values.
adjusted_values = sa.Table(
    "adjusted_values",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _needed("value", sa.Double),
    _needed("flag", sa.Integer),
    sqlite_with_rowid=False,
)

corrections = sa.Table(
    "corrections",
    metadata,
    _id(),
    _needed("site", sa.Text),
    _needed("station", sa.Text),
    _needed("action", sa.Text),
    *(_needed(name, sa.BigInteger) for name in ("start_s", "end_s", "first_day_s", "last_day_s")),
    _needed("author", sa.Text),
    _needed("reason", sa.Text),
    _needed("made_s", sa.BigInteger),
    *_noted("undone"),
    sa.Index(None, "site"),
)

daily_values = sa.Table(
    "daily_values",
    metadata,
    _owner("series_id", "series"),
    sa.Column("date_s", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double),
    _needed("minimum", sa.Double),
    _needed("maximum", sa.Double),
    _needed("coverage", sa.Double),
    _needed("flag", sa.Integer),
    sqlite_with_rowid=False,
)

sources = sa.Table(
    "sources",
    metadata,
    _id(),
    _needed("site", sa.Text),
    _needed("station", sa.Text),
    _needed("path", sa.Text),
    _needed("named", sa.Boolean),
    _needed("seen_state", sa.Text),
    _needed("seen_recipe", sa.Text),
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
    _owner("source_id", "sources", key=False),
    _needed("loaded_s", sa.BigInteger),
    _needed("format", sa.Text),
    _needed("first_line", sa.Integer),
    _needed("last_line", sa.Integer),
    _needed("sha256", sa.Text),
    _needed("recipe", sa.Text),
    _needed("replacing", sa.Boolean),
    *_noted("withdrawn"),
    # Set where the lines of an earlier import were read again, under other settings.
    sa.Column("original_id", sa.Integer),
    sa.Index(None, "source_id"),
    sa.Index(None, "original_id"),
    sa.Index(None, "sha256"),
)

import_columns = sa.Table(
    "import_columns",
    metadata,
    _owner("import_id", "imports"),
    sa.Column("name", sa.Text, primary_key=True),
    _owner("series_id", "series"),
    _needed("file_unit", sa.Text),
    *(
        _needed(f"{count}_count", sa.Integer)
        for count in ("new", "identical", "conflicting", "missing", "rejected")
    ),
    sa.Column("has_qualifiers", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Index(None, "series_id"),
)

rejections = sa.Table(
    "rejections",
    metadata,
    _owner("import_id", "imports"),
    sa.Column("line", sa.Integer, primary_key=True),
    sa.Column("column_name", sa.Text, primary_key=True),
    _needed("reason", sa.Text),
)

conflicts = sa.Table(
    "conflicts",
    metadata,
    _owner("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    sa.Column("value", sa.Double, primary_key=True),
    _owner("source_id", "sources"),
    _needed("flag", sa.Integer),
    _owner("import_id", "imports", key=False),
    _needed("line", sa.Integer),
    *_noted("resolved"),
)

# Values that equal the stored one, as evenly spaced runs of times.
echoes = sa.Table(
    "echoes",
    metadata,
    _owner("series_id", "series"),
    sa.Column("last_s", sa.BigInteger, primary_key=True),
    _owner("import_id", "imports"),
    _needed("first_s", sa.BigInteger),
    _needed("step_s", sa.BigInteger),
)

replaced_values = sa.Table(
    "replaced_values",
    metadata,
    _owner("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _owner("import_id", "imports"),
    sa.Column("value", sa.Double, primary_key=True),
    _needed("flag", sa.Integer),
    _needed("replaced_s", sa.BigInteger),
    _needed("reason", sa.Text),
    _needed("line", sa.Integer),
)

# One for each `resolve`. Only an import after `after_import_id` can replace what it chose.
resolutions = sa.Table(
    "resolutions",
    metadata,
    _id(),
    _needed("author", sa.Text),
    _needed("reason", sa.Text),
    _needed("made_s", sa.BigInteger),
    _needed("after_import_id", sa.Integer),
)

# The values that a resolution chose or turned down. A row moves when its value is read again.
resolved_values = sa.Table(
    "resolved_values",
    metadata,
    _owner("series_id", "series"),
    sa.Column("time_s", sa.BigInteger, primary_key=True),
    _owner("import_id", "imports"),
    sa.Column("value", sa.Double, primary_key=True),
    _owner("resolution_id", "resolutions", key=False),
    _needed("chosen", sa.Boolean),
)

results = sa.Table(
    "results",
    metadata,
    _id(),
    _needed("site", sa.Text),
    _needed("part", sa.Text),
    _needed("analysis", sa.Text),
    # The last computation that ended, with a result or with too little data.
    sa.Column("fingerprint", sa.Text),
    sa.Column("computed_s", sa.BigInteger),
    sa.Column("skip_reason", sa.Text),
    sa.Column("warnings", sa.Text),
    sa.Column("provenance", sa.Text),
    # The failures since then.
    _needed("failure_count", sa.Integer),
    sa.Column("failure", sa.Text),
    sa.Column("failed_fingerprint", sa.Text),
    sa.Column("failed_s", sa.BigInteger),
    sa.UniqueConstraint("site", "part", "analysis"),
)

result_metrics = sa.Table(
    "result_metrics",
    metadata,
    _owner("result_id", "results"),
    sa.Column("name", sa.Text, primary_key=True),
    _needed("position", sa.Integer),
    _needed("value", sa.Text),
)

result_tables = sa.Table(
    "result_tables",
    metadata,
    _owner("result_id", "results"),
    sa.Column("name", sa.Text, primary_key=True),
    _needed("position", sa.Integer),
    _needed("column_kinds", sa.Text),
    _needed("row_count", sa.Integer),
    _needed("page_digests", sa.Text),
)

result_rows = sa.Table(
    "result_rows",
    metadata,
    _owner("result_id", "results"),
    sa.Column("table_name", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    _needed("cells", sa.Text),
    sqlite_with_rowid=False,
)

result_steps = sa.Table(
    "result_steps",
    metadata,
    _owner("result_id", "results"),
    sa.Column("digest", sa.Text, primary_key=True),
    _needed("value", sa.Text),
)

told_alerts = sa.Table(
    "told_alerts",
    metadata,
    *(
        sa.Column(name, sa.Text, primary_key=True)
        for name in ("channel", "kind", "target", "subject")
    ),
    _needed("message", sa.Text),
    _needed("told_s", sa.BigInteger),
)
