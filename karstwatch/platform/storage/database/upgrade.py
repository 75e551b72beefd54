"""Creating the schema, and migrating an older one."""

import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa

from karstwatch.errors import StorageError
from karstwatch.platform.storage.database.schema import metadata

if TYPE_CHECKING:
    from alembic.config import Config

HEAD = "0003"
"""The newest revision, stated here so that opening a current database need not import Alembic."""


def is_current(connection: sa.Connection, name: str) -> bool:
    """Whether the schema is the newest. Raises if it is newer still, or another program's."""
    tables = set(sa.inspect(connection).get_table_names())
    revision = _revision(connection) if "alembic_version" in tables else None
    if revision is None:
        foreign = bool(tables & metadata.tables.keys())
    else:
        foreign = not {"series", "observations"} <= tables
    if foreign:
        raise StorageError(
            f"the database {name} holds another program's tables. Give karstwatch one of its own."
        )
    if revision not in (None, HEAD) and revision not in _known_revisions():
        raise StorageError(
            f"the database {name} was written by a newer karstwatch (schema {revision}; this one "
            f"knows up to {HEAD}). Upgrade karstwatch; the database is untouched."
        )
    return revision == HEAD


def migrate(connection: sa.Connection, sqlite_file: Path | None) -> None:
    """Upgrade within the caller's transaction, after copying an SQLite file that holds data."""
    if sqlite_file and not sa.inspect(connection).has_table("alembic_version"):
        script = files("karstwatch.migrations").joinpath("sqlite.sql").read_text(encoding="utf-8")
        for statement in script.split(";\n"):
            connection.exec_driver_sql(statement)
        return
    from alembic import command

    if sqlite_file:
        copy = sqlite_file.with_name(f"{sqlite_file.name}.schema-{_revision(connection)}.bak")
        with closing(sqlite3.connect(sqlite_file)) as old, closing(sqlite3.connect(copy)) as new:
            old.backup(new)
    config = alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, "head")
    if sqlite_file and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
        raise StorageError(
            f"migrating {sqlite_file} would leave rows without their owner, so it is unchanged. "
            "Please report this."
        )


def alembic_config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", "karstwatch:migrations")
    return config


def _revision(connection: sa.Connection) -> str | None:
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _known_revisions() -> set[str]:
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory.from_config(alembic_config())
    return {script.revision for script in scripts.walk_revisions()}
